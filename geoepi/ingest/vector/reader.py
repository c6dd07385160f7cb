"""Read boundaries, points and lines from any vector file, as valid shapes in WGS84."""

from pathlib import Path
from typing import Literal

import geopandas as gpd
import numpy as np
import shapely

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.crs import WGS84, resolve_crs
from geoepi.ingest.text import find_name, listed
from geoepi.ingest.vector.layers import Layer, open_layers
from geoepi.ingest.vector.shapes import in_wgs84

Kind = Literal["polygons", "points", "lines", "places"]

_DIMENSIONS = {"points": (0,), "lines": (1,), "polygons": (2,), "places": (0, 2)}
_SHAPE_WORDS = ("points", "lines", "polygons")


def read_features(
    path: Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    kind: Kind = "polygons",
    section: str,
    key_prefix: str = "",
    or_points: bool = False,
) -> gpd.GeoDataFrame:
    """The features of one kind; "places" are points or polygons.

    `section` is the scenario table that names the file, and `key_prefix` is how its keys `layer`
    and `crs` begin. Both are for messages. With `or_points`, a file that has none of that kind
    gives its points.
    """
    with open_layers(path, encoding) as layers:
        if or_points and len(layers) > 1 and not any(_may_hold(each, kind) for each in layers):
            kind = "places"
        features = _choose_layer(
            layers, layer, kind, path.name, section, f"{section}.{key_prefix}layer"
        )
    if or_points and not _fitting(features, kind).any():
        kind = "places"
    shapes = features.geometry.to_numpy()
    fitting = _fitting(features, kind)
    if not fitting.any():
        present = np.unique(shapely.get_dimensions(shapes[_has_shape(features)]))
        found = " and ".join(_SHAPE_WORDS[each] for each in present) or "no shapes"
        raise GeoepiError(
            f"{path.name} holds {found}, but [{section}] needs {_words(kind)}. Give another file "
            "or layer."
        )
    key = f"{section}.{key_prefix}crs"
    bounds = shapely.total_bounds(shapes[fitting])
    system = resolve_crs(features.crs, crs, tuple(bounds), source=path.name, key=key)
    clean = in_wgs84(shapes[fitting], system, source=path.name, key=key)
    kept = features[fitting].set_geometry(gpd.array.from_shapely(clean, crs=WGS84))
    kept = kept[_has_shape(kept)].reset_index(drop=True)
    if kept.empty:
        raise GeoepiError(f"{path.name}: its shapes have no extent. Draw or export them again.")
    if len(kept) < len(features):
        warn(
            f"{path.name}: {len(features) - len(kept):,} of its {len(features):,} features are "
            f"empty or are not {_words(kind)}, and are left out."
        )
    return kept


def _words(kind: Kind) -> str:
    return " or ".join(_SHAPE_WORDS[dimension] for dimension in _DIMENSIONS[kind])


def _has_shape(features: gpd.GeoDataFrame) -> np.typing.NDArray[np.bool_]:
    return np.asarray(shapely.get_num_coordinates(features.geometry.to_numpy()) > 0)


def _fitting(features: gpd.GeoDataFrame, kind: Kind) -> np.typing.NDArray[np.bool_]:
    dimensions = shapely.get_dimensions(features.geometry.to_numpy())
    return np.isin(dimensions, _DIMENSIONS[kind]) & _has_shape(features)


def _may_hold(layer: Layer, kind: Kind) -> bool:
    words = ("Point", "LineString", "Polygon")
    stated = [dimension for dimension, word in enumerate(words) if word in layer.geometry_type]
    return stated[0] in _DIMENSIONS[kind] if stated else bool(_fitting(layer.read(), kind).any())


def _choose_layer(
    layers: list[Layer], wanted: str | None, kind: Kind, source: str, section: str, key: str
) -> gpd.GeoDataFrame:
    by_name = {layer.name: layer for layer in layers}
    if wanted is not None:
        wanted = wanted if wanted in by_name else wanted.removesuffix(".shp")
        return by_name[find_name(by_name, wanted, source=source, what="layer")].read()
    if len(layers) == 1:
        return layers[0].read()
    candidates = [layer for layer in layers if _may_hold(layer, kind)]
    if not candidates:
        raise GeoepiError(
            f"{source} has no layer of {_words(kind)}, which [{section}] needs. Its layers are "
            f"{listed(by_name)}. Give another file."
        )
    # A country and its provinces outline the same region. As zones they differ.
    if len(candidates) > 1 and not (key == "region.layer" and _same_area(candidates)):
        raise GeoepiError(
            f"{source} has several layers of {_words(kind)}. Set {key} to one of "
            f"{listed((layer.name for layer in candidates), 30)}."
        )
    note(f"{source}: the layer '{candidates[0].name}' is used. Set {key} for another.")
    return candidates[0].read()


def _same_area(layers: list[Layer]) -> bool:
    outlines = (
        shapely.union_all(shapely.make_valid(layer.read().geometry.array)) for layer in layers
    )
    first = next(outlines)
    return all(first.symmetric_difference(other).area < 1e-4 * first.area for other in outlines)
