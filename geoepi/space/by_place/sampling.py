"""Find the pixels of a raster that lie in each cell of a lattice, or round each city."""

from collections.abc import Callable, Iterator

import numpy as np
import shapely
from pyproj import Transformer
from scipy import sparse
from scipy.spatial import KDTree

from geoepi.compiled import Flags, Floats, Ints
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.crs import transformer
from geoepi.ingest.longitudes import near_meridian, polygons_of, widened
from geoepi.ingest.raster.base import PopulationRaster
from geoepi.progress import track
from geoepi.space.base import Space, on_earth_km
from geoepi.space.cities import CityGraph
from geoepi.space.gridding.overlap import pixel_overlaps
from geoepi.space.gridding.tiles import TILE, Georeference, Tile
from geoepi.space.lattice import Lattice
from geoepi.space.projection import box_of

# The lattice is outlined by about this many boxes each way, to choose the tiles to read.
_BOXES = 32
# Coasts and borders leave a few people without data, which is no cause for a warning.
_MANY_PEOPLE = 0.02


def sums_in_cells(
    raster: PopulationRaster, read: Callable[[slice, slice], Floats], lattice: Lattice
) -> Iterator[tuple[Ints, Floats]]:
    """For each tile of a raster, some cells and the sums [layer, cell] of the pixels in them.

    `read` gives a window as [layer, row, column]. A pixel counts by the share of its area.
    """
    if lattice.crs is None:
        raise GeoepiError(f"A plain grid has no place for {raster.name}. Give a real region.")
    georeference = Georeference(raster)
    whole = shapely.box(*georeference.whole.bounds)
    covered = polygons_of(georeference.to_raster_crs(_surroundings(lattice)) & whole)
    if covered.is_empty:
        return
    down, right = (
        int(np.clip(np.ceil(km / lattice.side_km - 0.1), 1, TILE))
        for km in georeference.pixel_km(covered)
    )
    to_lattice = transformer(raster.crs, lattice.crs)
    keys = lattice.rows * lattice.shape[1] + lattice.cols
    for tile in track(f"Reading {raster.name}", georeference.tiles(covered, (down, right))):
        layers = read(tile.rows, tile.cols)
        rows, cols = np.nonzero(layers.any(axis=0).repeat(down, axis=0).repeat(right, axis=1))
        if rows.size:
            cells, shares = _overlaps(tile, rows, cols, lattice, keys, to_lattice)
            sums = [layer[rows // down, cols // right] @ shares for layer in layers]
            yield cells, np.array(sums) / (down * right)


def _surroundings(lattice: Lattice) -> shapely.Geometry:
    """WGS84 boxes that together hold every cell."""
    step = max(lattice.shape) // _BOXES + 1
    one_cell = np.full((_BOXES + 1) ** 2, -1)
    one_cell[lattice.rows // step * (_BOXES + 1) + lattice.cols // step] = np.arange(lattice.size)
    km = 1.5 * step * max(lattice.cell_km)
    points = zip(*lattice.lon_lat_of(one_cell[one_cell >= 0]), strict=True)
    return shapely.union_all([box_of(*widened((x, y, x, y), km)) for x, y in points])


def _overlaps(
    tile: Tile, rows: Ints, cols: Ints, lattice: Lattice, keys: Ints, to_lattice: Transformer
) -> tuple[Ints, sparse.csr_array]:
    """The cells under some subpixels, and the share [subpixel, cell] of each that is in each."""
    corners = np.zeros(np.add(tile.shape, 1), dtype=bool)
    for down, right in np.ndindex(2, 2):
        corners[rows + down, cols + right] = True
    east, north = to_lattice.transform(*tile.xy(*np.nonzero(corners)))
    grid, (height, width) = lattice.transform, lattice.shape
    if lattice.crs and lattice.crs.is_geographic:
        east = near_meridian(east, grid.c + grid.a * width / 2)
    x, y = np.zeros((2, *corners.shape))
    x[corners], y[corners] = (east - grid.c) / grid.a, (north - grid.f) / grid.e
    starts, row, col, shares = pixel_overlaps(y, x, rows, cols)
    key = row.astype(np.int64) * width + col
    cell = np.minimum(np.searchsorted(keys, key), keys.size - 1)
    hit = (keys[cell] == key) & (col >= 0) & (col < width) & (row < height) & (shares > 0)
    cells, column = np.unique(cell[hit], return_inverse=True)
    subpixel = np.repeat(np.arange(rows.size), np.diff(starts))[hit]
    return cells, sparse.csr_array((shares[hit], (subpixel, column)), (rows.size, cells.size))


def windows_round(
    raster: PopulationRaster, cities: CityGraph, chosen: Ints, km: float
) -> Iterator[tuple[int, slice, slice, Floats]]:
    """Each chosen city near the raster, a window `km` round it, and how far each pixel is."""
    georeference, grid = Georeference(raster), raster.transform
    x, y = georeference.to_lon_lat.transform(cities.lon, cities.lat, direction="INVERSE")
    if raster.crs.is_geographic:
        x = near_meridian(x, grid.c + grid.a * raster.shape[1] / 2)
    places = np.stack([(y - grid.f) / grid.e, (x - grid.c) / grid.a], axis=1)
    for city in chosen[np.isfinite(places[chosen]).all(axis=1)]:
        pixel_km = georeference.pixel_km(shapely.Point(x[city], y[city])) if km else (1, 1)
        spans, gaps = [], []
        for at, side, size in zip(places[city], pixel_km, raster.shape, strict=True):
            reach = km / max(side, 1e-3)
            first, last = (
                max(int(np.floor(at - reach)), 0),
                min(int(np.floor(at + reach)) + 1, size),
            )
            spans.append(slice(first, last))
            gaps.append(side * (np.arange(first, last) + 0.5 - at))
        if gaps[0].size and gaps[1].size:
            yield int(city), spans[0], spans[1], np.hypot(gaps[0][:, None], gaps[1])


def nearest_known(space: Space, known: Flags) -> Ints:
    """For each cell that is not `known`, in order, the nearest that is."""
    if isinstance(space, Lattice):
        points = np.stack([space.rows, space.cols], axis=1) * np.array(space.cell_km)
    else:
        points = on_earth_km(*space.lon_lat)
    tree = KDTree(points[known], balanced_tree=False, compact_nodes=False)
    return np.asarray(np.flatnonzero(known)[tree.query(points[~known])[1]])


def report_gaps(space: Space, lacking: Flags, source: str) -> None:
    """Say how many people live in the cells that a raster has no data for."""
    share = space.population[lacking].sum() / space.population.sum()
    (warn if share > _MANY_PEOPLE else note)(
        f"{source}: there is no data where {f'{share:.1%}' if share >= 0.001 else 'a few'} of the "
        "people live. They take that of the nearest place."
    )
