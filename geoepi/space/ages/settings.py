"""The [ages] table of a scenario."""

import math
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from geoepi.by_age import OLDEST, Amount, band_labels, read_number
from geoepi.settings import LocalPath, Share, TableReading, as_list, choose, plain_key
from geoepi.space.by_place.settings import ZoneAgeColumns, names_file

Matrix = list[list[float]]
MOST_BANDS = 101
SETTINGS = ("home", "school", "work", "other")
# The name of a matrix that is given alone, and so holds every setting.
ALL = "all"
PREM = "prem"


class ContactFile(TableReading):
    """A file that holds one matrix of contacts."""

    file: LocalPath = Field(description="A square table of contacts, whose rows make them.")


def _matrix(given: object, info: ValidationInfo, name: str = "") -> Matrix | ContactFile:
    if isinstance(given, ContactFile):
        return given
    if names_file(given):
        keys = given if isinstance(given, Mapping) else {"file": given}
        return ContactFile.model_validate(keys, context=info.context)
    rows = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(rows, list | tuple) or not all(isinstance(r, list | tuple) for r in rows):
        others = "" if name else f', a table with one for each setting, or "{PREM}"'
        raise ValueError(
            f"{name} must be a matrix such as [[8, 4], [2, 6]], the name of a file{others}, "
            f"not {given!r:.60}".lstrip()
        )

    def number(cell: object) -> float:
        if (found := read_number(cell)) is None or not 0 <= found < math.inf:
            raise ValueError(f"{name} must hold numbers of 0 or more, not {cell!r:.60}".lstrip())
        return found

    return [[number(cell) for cell in row] for row in rows]


def _contacts(given: object, info: ValidationInfo) -> object:
    """Check a value as the one form that it looks like, so that a mistake gets one message."""
    if isinstance(given, str) and plain_key(given) == PREM:
        return PREM
    if not isinstance(given, Mapping) or not given or names_file(given):
        return _matrix(given, info)
    names = [choose("setting", key, [*SETTINGS, ALL]) for key in given]
    if len(set(names)) < len(names) or (ALL in names and len(names) > 1):
        raise ValueError(f"give each setting once, or {ALL} alone")
    matrices = zip(names, given.values(), strict=True)
    return {name: _matrix(matrix, info, name) for name, matrix in matrices}


def _with_folders_listed(paths: list[Path]) -> list[Path]:
    """A folder stands for its rasters, so that each is checked and hashed as an input."""
    files = []
    for path in paths:
        inside = sorted(path.iterdir()) if path.is_dir() else [path]
        rasters = [
            file
            for file in inside
            if file == path or (file.suffix.lower() in (".tif", ".tiff") and file.name[0] != ".")
        ]
        if not rasters:
            raise ValueError(f"the folder {path.name} holds no GeoTIFF files")
        files += rasters
    return files


def kind_of_shares(shares: list[float]) -> Literal["fractions", "percentages", "counts"] | None:
    """What `shares` are written as, to judge by their sum; None if they look mistyped."""
    total = sum(shares)
    if abs(total - 1) <= 0.0201:
        return "fractions"
    if abs(total - 100) <= 2.01:
        return "percentages"
    whole = not any(share % 1 for share in shares)
    return "counts" if total > 200 or (whole and not 80 <= total <= 120) else None


Contacts = Annotated[
    Matrix | ContactFile | str | dict[str, Matrix | ContactFile], BeforeValidator(_contacts)
]
Rasters = Annotated[
    list[LocalPath],
    Field(min_length=1),
    BeforeValidator(as_list),
    AfterValidator(_with_folders_listed),
]


class AgeSettings(ZoneAgeColumns):
    """The age bands of a run, their people, and their contacts."""

    exclusive_keys = (("shares", "file", "rasters"),)

    bands: Annotated[
        list[Annotated[float, Field(ge=0, le=OLDEST)]], Field(max_length=MOST_BANDS)
    ] = Field(default=[0, 5, 20, 50, 65], description="The lower edge of each band, in years.")
    shares: list[Amount] | None = Field(
        default=None,
        description="Each band's share of the people. Left out, the country's own pyramid.",
    )
    file: LocalPath | None = Field(
        default=None,
        description="A table of people by age, for the region or for each zone or city, in place "
        "of the country's pyramid.",
    )
    population: str | None = Field(
        default=None, description="The table's column of people; guessed if left out."
    )
    rasters: Rasters | None = Field(
        default=None,
        description="WorldPop's rasters by age and sex, as a folder, a zip or a list of files, in "
        "place of the country's pyramid.",
    )
    contacts: Contacts | None = Field(
        default=None,
        description="The daily contacts of a person in each band (rows) with each band (columns): "
        'a matrix or a file, one of those for each of home, school, work and other, or "prem". '
        "Left out, they are estimated from the pyramid.",
    )
    travel: list[Share] | None = Field(
        default=None, description="How much each band travels, against what [mobility] says."
    )

    @model_validator(mode="after")
    def _one_for_each_band(self) -> Self:
        count = len(self.bands)
        if self.bands[:1] != [0] or any(low >= high for low, high in pairwise(self.bands)):
            raise ValueError("bands are lower edges, so they must start at 0 and rise")
        for key in ("shares", "travel"):
            if (values := getattr(self, key)) is not None and len(values) != count:
                raise ValueError(f"{key} has {len(values)} values for {count} bands")
        for name, matrix in self.given_contacts.items():
            if isinstance(matrix, list) and {len(matrix), *map(len, matrix)} != {count}:
                key = "contacts" if name == ALL else f"contacts.{name}"
                raise ValueError(f"{key} needs {count} rows of {count} numbers, one for each band")
        self.require(dict.fromkeys(["population", *ZoneAgeColumns.model_fields], "file"))
        return self

    @model_validator(mode="after")
    def _shares_add_up(self) -> Self:
        if self.shares and 0 in self.shares:
            empty = band_labels(self.bands)[self.shares.index(0)]
            raise ValueError(f"shares gives the band {empty} nobody. Join it to its neighbour")
        if self.shares and kind_of_shares(self.shares) is None:
            raise ValueError(
                f"shares add up to {sum(self.shares):g}. Give fractions that add up to 1, "
                "percentages that add up to 100, or numbers of people"
            )
        return self

    @property
    def given_contacts(self) -> dict[str, Matrix | ContactFile]:
        """The user's own matrices by setting, of which there may be none."""
        if self.contacts is None or isinstance(self.contacts, str):
            return {}
        return self.contacts if isinstance(self.contacts, dict) else {ALL: self.contacts}
