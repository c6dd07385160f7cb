"""Open WorldPop's rasters of people by age and sex, which are known by their file names."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from geoepi.errors import GeoepiError, note
from geoepi.ingest.archives import is_zip, unzipped
from geoepi.ingest.crs import resolve_crs
from geoepi.ingest.raster.bands import Values
from geoepi.ingest.raster.base import PopulationRaster
from geoepi.ingest.raster.formats import SUFFIXES
from geoepi.ingest.raster.reader import open_grid
from geoepi.ingest.text import listed

_NAME = re.compile(r"(?:^|(.*)_)([fmt])_(\d{1,2}|100)_((?:19|20)\d\d)(?!\d)")
# WorldPop's last group is 80 and over, or in later releases 90 and over.
_LAST_GROUPS = (80, 90, 100)
# The files of each country, by sex and by the lower edge of the age group.
_Files = dict[str, dict[tuple[str, int], Path]]


class AgeRasters(PopulationRaster):
    """Rasters on one grid, which hold the people of each age group. `edges` are lower edges."""

    def __init__(self, groups: dict[int, list[list[Path]]], stack: ExitStack) -> None:
        self.edges = [float(age) for age in groups]
        self._groups = [
            [open_grid(tiles, None, None, stack) for tiles in sexes] for sexes in groups.values()
        ]
        first = self._groups[0][0]
        count = sum(len(tiles) for sexes in groups.values() for tiles in sexes)
        self.name = f"{first.tiles[0].name} and {count - 1} more"
        self.transform, self.shape = first.transform, first.shape
        self.crs = resolve_crs(first.crs, None, first.bounds, source=self.name, key="their CRS")
        self.credit = "Ages: WorldPop (CC BY 4.0)"
        for grid in (grid for sexes in self._groups for grid in sexes):
            aligned = np.allclose(grid.bounds, first.bounds, rtol=0, atol=first.transform.a / 20)
            if grid.shape != first.shape or not aligned:
                raise GeoepiError(
                    f"{grid.tiles[0].name} is not on the same grid as {first.tiles[0].name}. Give "
                    "ages.rasters the files of one product, at one resolution."
                )

    def read_groups(self, rows: slice, cols: slice) -> Values:
        """The people of a window, as [group, row, column]."""
        return np.array([sum(grid.read(rows, cols) for grid in sexes) for sexes in self._groups])

    def read(self, rows: slice, cols: slice) -> Values:
        return np.asarray(self.read_groups(rows, cols).sum(axis=0))


@contextmanager
def open_age_rasters(paths: Sequence[Path]) -> Iterator[AgeRasters]:
    """Open the files, which may be zipped. Raises GeoepiError if a group or a sex is missing."""
    with ExitStack() as stack:
        files = []
        for path in paths:
            files += stack.enter_context(unzipped(path, SUFFIXES)) if is_zip(path) else [path]
        yield AgeRasters(_complete_groups(_by_name(files)), stack)


def _by_name(files: Sequence[Path]) -> _Files:
    names = {file: found for file in files if (found := _NAME.search(file.name.lower()))}
    others = [file.name for file in files if file not in names]
    if not names:
        raise GeoepiError(
            f"ages.rasters: {listed(others, 3)} cannot be told by age and sex. Keep WorldPop's "
            "names, such as ken_f_0_2020.tif."
        )
    if others:
        note(f"ages.rasters: {listed(others, 3)} name no age group, and are left out.")
    if len(years := sorted({found[4] for found in names.values()})) > 1:
        raise GeoepiError(f"ages.rasters mixes the years {', '.join(years)}. Give those of one.")
    countries: _Files = defaultdict(dict)
    for file, found in names.items():
        other = countries[found[1] or ""].setdefault((found[2], int(found[3])), file)
        if other != file:
            raise GeoepiError(
                f"ages.rasters: {other.name} and {file.name} hold the same people. Keep one."
            )
    return countries


def _complete_groups(countries: _Files) -> dict[int, list[list[Path]]]:
    """For each age group and each sex, the file of every country."""
    present = {group for files in countries.values() for group in files}
    oldest = max(age for _, age in present)
    last = next(age for age in _LAST_GROUPS if age >= oldest)
    ages = sorted({0, 1, *range(5, last + 1, 5)} | {age for _, age in present})

    def missing(sexes: str) -> list[str]:
        return [
            f"{country}_{sex}_{age}".lstrip("_")
            for country, files in countries.items()
            for age in ages
            for sex in sexes
            if (sex, age) not in files
        ]

    # The files marked t hold both sexes already.
    sexes = min(("t", "fm"), key=lambda sexes: len(missing(sexes)) / len(sexes))
    if lacking := missing(sexes):
        raise GeoepiError(
            f"ages.rasters lacks {listed(lacking, 6)}. Give every age group, for both sexes."
        )
    return {
        age: [[files[sex, age] for files in countries.values()] for sex in sexes] for age in ages
    }
