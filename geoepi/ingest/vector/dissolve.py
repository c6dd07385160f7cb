"""Join the rows of a layer that are parts of one zone, such as its islands."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from geoepi.errors import note
from geoepi.ingest.keys import is_code_title, is_counter_title
from geoepi.ingest.text import find_column
from geoepi.ingest.vector.attributes import column_texts, name_column


def dissolved(
    features: gpd.GeoDataFrame, *, name: str | None, id: str | None, source: str
) -> tuple[gpd.GeoDataFrame, NDArray[np.int64]]:
    """The features with one row for each code, and the new row of each old one.

    The code is the column `id`. Without one, rows are joined only if they share both a name and a
    code, since two places may have one name. A value that differs between joined rows is blanked.
    """
    columns = column_texts(features)
    name = find_column(columns, name, source=source) if name else name_column(columns)
    code = find_column(columns, id, source=source) if id else _repeated_code(columns, name)
    if code is None or not all(columns[code]) or len(set(columns[code])) == len(features):
        return features, np.arange(len(features))
    zone = pd.factorize(np.array(columns[code], dtype=object))[0]
    groups = pd.DataFrame(columns, dtype=object).groupby(zone)
    attributes = groups.first().where(groups.nunique() == 1, "")
    shapes = features.geometry.to_numpy()
    joined = [shapely.union_all(shapes[rows]) for _, rows in sorted(groups.indices.items())]
    note(
        f"{source}: rows with the same '{code}' are one zone, so its {len(features):,} rows make "
        f"{len(joined):,}."
    )
    return gpd.GeoDataFrame(attributes, geometry=joined, crs=features.crs), zone


def _repeated_code(columns: dict[str, list[str]], name: str | None) -> str | None:
    """The code that tells most rows apart, if rows that share it share their name too."""
    codes = [c for c in columns if is_code_title(c) and not is_counter_title(c) and all(columns[c])]
    code = max(codes, key=lambda column: len(set(columns[column])), default=None)
    if name is None or code is None or len(set(columns[code])) < 2:
        return None
    pairs = set(zip(columns[code], columns[name], strict=True))
    return code if len(pairs) == len(set(columns[code])) else None
