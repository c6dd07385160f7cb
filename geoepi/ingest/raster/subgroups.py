"""Rasters of one age group or sex: recognise them by name, and choose a set that adds up."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.raster.bands import Band, year_in
from geoepi.ingest.text import listed

# Who a raster counts: pairs of a sex, "f" or "m", and a year of age.
Group = frozenset[tuple[str, int]]

_OLDEST = 100
_SEXES = {"f": "f", "m": "m", "t": "fm", "b": "fm"}
_SEX_WORDS = {"women": "f", "female": "f", "females": "f", "men": "m", "male": "m", "males": "m"}
_NAMED_AGES = {"children_under_five": (0, 4), "under_?5": (0, 4), "under_?18": (0, 17)}


def _group(sexes: str, first: int = 0, last: int = _OLDEST) -> Group:
    return frozenset((sex, age) for sex in sexes for age in range(first, min(last, _OLDEST) + 1))


EVERYBODY = _group("fm")


def group_of(name: str) -> Group:
    """Who a raster counts, by the file names of WorldPop, GPW and Meta. Otherwise, everybody."""
    words = "_" + re.sub(r"[^a-z0-9]+", "_", name.lower()) + "_"
    if found := re.search(r"_([fmt])_(\d\d?)_(19|20)\d\d_", words):
        first = int(found[2])
        # WorldPop's last group is open: from 80 until 2020, and from 90 in its later releases.
        is_last = first >= (90 if re.search(r"_r20\d\d[a-z]_|_(cn|uc)_", words) else 80)
        last = _OLDEST if is_last else {0: 0, 1: 4}.get(first, first + 4)
        return _group(_SEXES[found[1]], first, last)
    if found := re.search(r"_a(?:(\d{3})(?:_(\d{3})|plus)|totpop)([bfm])t_", words):
        return _group(_SEXES[found[3]], int(found[1] or 0), int(found[2] or _OLDEST))
    lettered = re.search(r"_t_([fm])_(?:19|20)\d\d_|_([fm])_under_", words)
    sexes = {sex for word, sex in _SEX_WORDS.items() if f"_{word}_" in words}
    sex = (lettered[1] or lettered[2]) if lettered else "".join(sexes) or "fm"
    if found := re.search(r"_(?:youth|elderly|ages?)_(\d\d?)_(?:(\d\d?)|plus)_", words):
        return _group(sex, int(found[1]), int(found[2] or _OLDEST))
    ages = next((ages for word, ages in _NAMED_AGES.items() if re.search(f"_{word}_", words)), None)
    return _group(sex, *ages) if ages else _group(sex)


def without_repeats(tiles: Sequence[Band]) -> list[Band]:
    """The tiles without groups that others include, such as the totals in a download.

    Raises GeoepiError if groups overlap in part, or are of different years.
    """
    by_place: dict[tuple[float, ...], list[Band]] = defaultdict(list)
    for tile in tiles:
        by_place[tuple(round(edge / tile.transform.a) for edge in tile.bounds)].append(tile)
    dropped = {id(tile) for own in by_place.values() for tile in _repeats(own)}
    if names := [tile.name for tile in tiles if id(tile) in dropped]:
        note(f"Left out {listed(names, 2)}, whose people are in the other population files.")
    kept = [tile for tile in tiles if id(tile) not in dropped]
    years = {year_in(tile.name) for tile in kept} - {None}
    if len(years) > 1 and len({group_of(tile.name) for tile in kept}) > 1:
        raise GeoepiError(
            f"The age and sex rasters are of several years, {listed(sorted(map(str, years)))}. "
            "Set region.year, or give those of one year."
        )
    return kept


def _repeats(tiles: list[Band]) -> list[Band]:
    chosen: set[Group] = set()
    covered: Group = frozenset()
    for group in sorted(dict.fromkeys(group_of(tile.name) for tile in tiles), key=len)[::-1]:
        if covered.isdisjoint(group):
            chosen.add(group)
            covered |= group
    repeats = [tile for tile in tiles if group_of(tile.name) not in chosen]
    for tile in repeats:
        if not group_of(tile.name) <= covered:
            raise GeoepiError(
                f"{tile.name} counts some of the same people as another of the population files. "
                "Give age and sex groups that do not overlap."
            )
    return repeats


def check_everybody(tiles: Sequence[Band], source: str) -> None:
    """Warn unless the groups of each place make up the whole population."""
    groups = {group_of(tile.name) for tile in tiles}
    if groups == {EVERYBODY}:
        return
    for tile in tiles:
        west, south, east, north = tile.bounds
        x, y = (west + east) / 2, (south + north) / 2
        here = [t for t in tiles if t.bounds[0] < x < t.bounds[2] and t.bounds[1] < y < t.bounds[3]]
        if (covered := frozenset().union(*(group_of(t.name) for t in here))) != EVERYBODY:
            warn(
                f"{source} counts only {_in_words(covered)}, to judge by its name, and nobody else "
                "is modelled. Give the total population, or the rasters of all ages and both "
                "sexes, which are added up."
            )
            return
    note(f"{source} are age and sex groups, and are added up.")


def _in_words(group: Group) -> str:
    spans = {sex: _spans(sorted(age for own, age in group if own == sex)) for sex in "fm"}
    if spans["f"] == spans["m"]:
        return f"people aged {spans['f']}"
    nouns = {"f": "females", "m": "males"}
    return " and ".join(f"{nouns[sex]} aged {ages}" for sex, ages in spans.items() if ages)


def _spans(ages: list[int]) -> str:
    runs = [[age for _, age in run] for _, run in groupby(enumerate(ages), lambda p: p[1] - p[0])]
    ends = [" and over" if run[-1] == _OLDEST else f" to {run[-1]}" for run in runs]
    return ", ".join(f"{run[0]}{end}" for run, end in zip(runs, ends, strict=True))
