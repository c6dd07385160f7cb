"""Count the people in polygons, to judge zones before the lattice is built."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from geoepi.compiled import Floats
from geoepi.space.gaps import GapPeople, Shapes
from geoepi.space.gridding.tiles import Georeference

# A pixel is clear of the zones if they cover less of it than this.
_GRAZED = 0.05


def people_in(georeference: Georeference, shapes: Shapes) -> Floats:
    """A raster's people in each WGS84 polygon, with pixels shared by area."""
    total = np.zeros(shapes.size)
    for covered, people in _coverages(georeference, shapes):
        total += covered @ people
    return total


def gap_people_on(georeference: Georeference, gaps: Shapes, zones: Shapes) -> GapPeople:
    """A raster's people in some gaps and in the zones beside them."""
    total, (clear, clear_area) = np.zeros(gaps.size + zones.size), np.zeros((2, gaps.size))
    for covered, people in _coverages(georeference, np.concatenate([gaps, zones])):
        is_clear = covered[gaps.size :].sum(axis=0) < _GRAZED
        total += covered @ people
        clear += covered[: gaps.size] @ (people * is_clear)
        clear_area += covered[: gaps.size] @ is_clear.astype(np.float64)
    clear[clear_area == 0] = np.nan
    return GapPeople(total[gaps.size :], total[: gaps.size], clear)


def gap_people_among(towns: pd.DataFrame, gaps: Shapes, zones: Shapes) -> GapPeople:
    """The same from `towns` with lon, lat and population, when there is no raster."""
    tree = shapely.STRtree(shapely.points(towns["lon"], towns["lat"]))
    shape, town = tree.query(np.concatenate([gaps, zones]), "intersects")
    people = towns["population"].to_numpy(float)[town]
    total = np.bincount(shape, people, gaps.size + zones.size).astype(np.float64)
    return GapPeople(total[gaps.size :], total[: gaps.size], total[: gaps.size])


def _coverages(
    georeference: Georeference, shapes: Shapes
) -> Iterator[tuple[sparse.csr_array, Floats]]:
    """For each tile under the shapes, each one's share of its pixels, and their people."""
    shapes = np.array([georeference.to_raster_crs(shape) for shape in shapes], dtype=object)
    if (boxes := shapely.union_all(shapely.envelope(shapes))).is_empty:
        return
    for tile in georeference.tiles(boxes):
        yield tile.coverage(shapes), georeference.raster.read(tile.rows, tile.cols).ravel()
