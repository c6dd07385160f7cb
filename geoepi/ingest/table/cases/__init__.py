"""Tables of reported cases: long or wide, by date, place or age, or with a row for each case."""

from pathlib import Path
from typing import Any

import pandas as pd

from geoepi.ingest.table.cases.entries import entries_of, open_table
from geoepi.ingest.table.cases.reading import Reading


def read_cases(file: Path, **keys: Any) -> pd.DataFrame:
    """A table's `date` and `cases` as they stand, in the file's order, and its `zone` if named.

    `keys` are those of `Reading`. Blank counts are NaN.
    """
    reading = Reading(**keys)
    entries = entries_of(open_table(file, reading), reading)
    zone = {"zone": entries.labels[entries.zone].astype(str)} if entries.zone else {}
    return pd.DataFrame({"date": entries.dates.astype("datetime64[s]"), **zone}).assign(
        cases=entries.counts
    )
