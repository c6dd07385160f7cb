"""Read age groups as people write them: 0-4, 5 to 9, 85+, under 1, 6-11 months."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from geoepi.by_age import OLDEST
from geoepi.errors import GeoepiError
from geoepi.ingest.dates import is_date, month_number
from geoepi.ingest.names import fold

_MOST_YEARS = 130
# A last group that ends at this age or later stands for everybody older too.
_NEARLY_ALL = 75
_MONTHS = r"months?|mos?|mths?|m|mois|meses|mesi|monate"
_YEARS = r"years?|yrs?|y|ans?|anos?|anni|jahren?|lat|jaar"
_AGE = rf"(\d+(?:\.\d+)?) ?(?:({_MONTHS})\b|(?:{_YEARS})\b)?"
_BELOW = r"<|under|below|less than|younger than|lt|u|unter|moins de|menos de"
_ABOVE = r">=?|≥|over|above|older than|more than|ge|gt|ab"
_ONWARD = (
    r"\+|plus|p|inf|(?:and|or|&|und|et|y|e|i) ?"
    r"(?:over|older|above|more|up|alter|mehr|plus|mas|oltre|piu|wiecej)"
)
# Only these may stand before a lone number, since `dose 1` and `NAME_1` are no ages.
_AGE_WORDS = r"age[ds]?|y|pop(?:ulation)?|[mft]|(?:fe)?males?|(?:wo)?men|total"


class Ages(NamedTuple):
    """The ages from `low` up to `high`, which is None if only a lower edge was given.

    `slack` is how much sooner the next group may start, as it does in 0-5, 5-10.
    """

    low: float
    high: float | None
    slack: float = 0


def parse_ages(label: str) -> Ages | None:
    """The ages that a label covers, or None if it is not an age group."""
    text = re.sub(r"\b(old|of age)\b|\([a-z %]*\)", "", fold(label)).strip()
    if interval := re.fullmatch(r"\[([\d.]+), ?([\d.]+|inf)([)\]])", text):
        text = f"{interval[1]} {'<' if interval[3] == ')' else ''}{interval[2]}"
        text = text.replace("<inf", "inf")
    if looks_like_date(label) and re.search("[a-z]", text):
        return None
    text = re.sub(r"^(\d+),(\d\d?)$", r"\1.\2", text)
    found = None if label.lstrip().startswith("-") else _parse(text)
    return found if found and found.low <= _MOST_YEARS else None


def _parse(text: str) -> Ages | None:
    if lone := re.fullmatch(rf"(?:(?:{_AGE_WORDS}) ?)*{_AGE}", text):
        return Ages(_years(*lone.groups()), None)
    words = r"(?:[a-z][a-z0-9]* )*?(?:[a-z]+?)??"
    if span := re.fullmatch(
        rf"{words}{_AGE}(?: | ?(?:to|a|bis) ?| ?(?=<))({_BELOW})? ?{_AGE}", text
    ):
        first, first_unit, below, last, unit = span.groups()
        low = _years(first, first_unit or unit)
        step = 0 if below or "." in last else _years("1", unit)
        high = _years(last, unit) + step
        return Ages(low, high, step) if low < high <= 1000 else None
    if young := re.fullmatch(rf"(?:[a-z][a-z0-9]* )*?(?:{_BELOW})(=?) ?{_AGE}", text):
        equal, last, unit = young.groups()
        return Ages(0, _years(last, unit) + (_years("1", unit) if equal else 0))
    old = re.fullmatch(rf"(?:[a-z][a-z0-9]* )*?(?:{_ABOVE}) ?{_AGE}", text) or re.fullmatch(
        rf"{words}{_AGE} ?(?:{_ONWARD})(?: ?(?:{_YEARS}))?", text
    )
    return Ages(_years(*old.groups()), math.inf) if old else None


def _years(number: str, months: str | None) -> float:
    return float(number) / (12 if months else 1)


def age_groups(
    labels: Sequence[str], source: str, *, gaps_ok: bool = False
) -> tuple[list[float], list[int]]:
    """The lower edges, from 0, of the groups that labels name, and each label's group.

    With `gaps_ok`, ages that no label covers are groups too. Raises GeoepiError, naming `source`,
    for a label that is no age group, and for groups that overlap.
    """
    ages = {label: parse_ages(label) or _refuse(label, source) for label in dict.fromkeys(labels)}
    names = {found: label for label, found in ages.items()}
    edges: list[float] = []
    group: dict[Ages, int] = {}
    before = Ages(-1, 0)
    for this in sorted(names, key=lambda each: (each.low, each.high or 0)):
        if this[:2] == before[:2]:
            group[this], before = group[before], this
            continue
        low, end = this.low, this.low if before.high is None else before.high
        # After 60-65, "over 65" starts at 66.
        if this.high == math.inf and low == end - 1 and _is_strictly_over(names[this]):
            low = end
        if this.low == before.low or low < end - before.slack - 1e-9:
            raise GeoepiError(
                f"{source}: the age groups '{names[before]}' and '{names[this]}' overlap. Keep "
                "one set of groups, without subtotals."
            )
        if low > end + 1e-9:
            edges.append(end)
        group[this] = len(edges)
        edges.append(low)
        before = this
    if before.high is not None and before.high < _NEARLY_ALL:
        edges.append(before.high)
    if not gaps_ok and (gaps := sorted(set(range(len(edges))) - set(group.values()))):
        raise GeoepiError(
            f"{source} has no age group that starts at {edges[gaps[0]]:g}. Its groups must cover "
            "every age, with a last one such as 65+."
        )
    return edges, [group[ages[label]] for label in labels]


def age_spans(
    labels: Sequence[str], zones: Sequence[int], source: str
) -> tuple[list[float], list[slice]]:
    """Lower edges from 0 that suit every zone, and the groups that each label spans.

    `zones` numbers each label's zone. Zones may have age groups of their own, and gaps.
    """
    with suppress(GeoepiError):
        edges, groups = age_groups(labels, source, gaps_ok=True)
        return edges, [slice(group, group + 1) for group in groups]
    rows = defaultdict(list)
    for row, zone in enumerate(zones):
        rows[zone].append(row)
    ends: dict[int, list[float]] = {}
    for own in rows.values():
        edges, groups = age_groups([labels[row] for row in own], source, gaps_ok=True)
        ends |= {row: [*edges, math.inf][at : at + 2] for row, at in zip(own, groups, strict=True)}
    edges = sorted({0.0, math.inf, *chain(*ends.values())})
    return edges[:-1], [slice(*map(edges.index, ends[row])) for row in range(len(labels))]


def _is_strictly_over(label: str) -> bool:
    return bool(re.search(r"(>(?!=)|over|above|than|gt) ?\d", fold(label)))


def _refuse(label: str, source: str) -> Ages:
    if looks_like_date(label):
        raise GeoepiError(
            f"{source}: the age group '{label}' is a date, as a spreadsheet makes of 5-9. Write it "
            "as '5 to 9', or format the cells as text."
        )
    raise GeoepiError(
        f"{source}: '{label}' is not an age group. Write groups like 0-4, 5 to 9 and 85+, or as "
        f"their lower edges in years, from 0 to {OLDEST}."
    )


def looks_like_date(label: str) -> bool:
    """Whether a label is what a spreadsheet makes of a range of ages, such as 05-Sep."""
    parts = re.split(r"[-/. ]+", label)
    named = len(parts) == 2 and any(part.isalpha() and month_number(part) for part in parts)
    return is_date(label) or (named and any(part.isdigit() for part in parts))
