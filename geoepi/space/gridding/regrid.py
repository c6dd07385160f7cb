"""Move a raster's people onto a lattice, a tile at a time, conserving their total."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from rasterio.features import rasterize
from scipy import sparse

from geoepi import limits
from geoepi.compiled import Floats, Ints
from geoepi.errors import GeoepiError, warn
from geoepi.ingest.crs import transformer
from geoepi.progress import track
from geoepi.space.gridding.cells import CellGrid
from geoepi.space.gridding.census import scaled_to_census
from geoepi.space.gridding.edges import EdgeIndex
from geoepi.space.gridding.islands import warn_of_missing_islands
from geoepi.space.gridding.masking import RegionMask, ZoneMask
from geoepi.space.gridding.tiles import Georeference, Tile
from geoepi.space.lattice import Lattice
from geoepi.space.projection import WGS84, projected
from geoepi.space.region import Region
from geoepi.space.zones import Areas

# Up to this size, the whole raster is read to count the people left outside.
_PIXELS_COUNTED = 30_000_000
_OVERLAP_NOTICED = 0.005


@dataclass
class RegridResult:
    """A lattice, its people by zone, and how many of the raster's people it leaves out."""

    lattice: Lattice
    # People of each zone in each cell.
    zone_people: sparse.csr_array
    people_outside: float
    whole_raster_counted: bool
    # The rows of `zone_people`.
    zones: Areas | None = None


@dataclass
class _CellCounts:
    """People by zone, cell row and cell column. A cell may appear many times."""

    columns: tuple[list[NDArray[Any]], ...] = field(default_factory=lambda: ([], [], []))
    people: list[Floats] = field(default_factory=list)

    def add(self, people: Floats, *indices: NDArray[np.integer]) -> None:
        self.people.append(people)
        for column, values in zip(self.columns, indices, strict=True):
            column.append(values.astype(np.int32))


def regrid(
    georeference: Georeference,
    cells: CellGrid,
    region: Region | None,
    zones: Areas | None,
    pixel_km: tuple[float, float],
    stops_at_border: bool | None = None,
) -> RegridResult:
    """Share each pixel's people among the cells and zones that it overlaps.

    Without a `region` the whole raster is taken. `pixel_km` is a pixel's height and width. Zones
    that have census totals are scaled to them. Raises GeoepiError if nobody lives in the region.
    """
    raster = georeference.raster
    diagonal_km = float(np.hypot(*pixel_km))
    mask = RegionMask(region, georeference, diagonal_km, stops_at_border) if region else None
    zone_mask = ZoneMask(zones.shapes, georeference, zones.may_overlap) if zones else None
    counts, seen = _CellCounts(), 0.0
    tiles = georeference.tiles(mask.reach if mask else None, cells.split(pixel_km))
    for tile in track("Cutting the region", tiles):
        people = raster.read(tile.rows, tile.cols)
        seen += people.sum()
        if not people.any():
            continue
        people = (
            mask.residents(tile, people)
            if mask
            else tile.to_subpixels(people / np.prod(tile.split))
        )
        if people.any():
            _allocate(tile, people, cells, zone_mask, counts)
    if zones and zones.census is not None and raster.is_estimate:
        # A census needs no help from the estimate, which may know of nobody here.
        counts.add(np.zeros(0), *np.zeros((3, 0), dtype=np.int32))
    if not counts.people and raster.is_estimate:
        raise GeoepiError(
            f"{raster.name} puts no people in the region, which may be all water or far from any "
            "town. Widen the region, or give a population raster."
        )
    if not counts.people:
        raise GeoepiError(
            f"{raster.name} has no people{' in the region' if region else ''}. Check with "
            "`geoepi inspect` that the raster covers the place, and that both have the right CRS."
        )
    zone, rows, cols = map(np.concatenate, counts.columns)
    people = np.concatenate(counts.people)
    del counts
    taken = people.sum()
    if zones and zone_mask:
        _warn_of_overlaps(zones, zone_mask.given_up, np.bincount(zone, people, len(zones.ids)))
    if zones and zones.census is not None:
        source = None if raster.is_estimate else raster.name
        people, zone, rows, cols = scaled_to_census(
            (people, zone, rows, cols), zones, cells, source
        )
    if region:
        _move_inside(region, cells, rows, cols)
    lattice, cell = _lattice_of(cells, rows, cols, people)
    if region is None and cells.crs is raster.crs:
        lattice = _on_whole_grid(lattice, cells, raster.transform, raster.shape)

    counted = mask is None or raster.shape[0] * raster.shape[1] <= _PIXELS_COUNTED
    if mask and counted:
        seen = sum(raster.read(tile.rows, tile.cols).sum() for tile in georeference.tiles(None))
    shape = (0 if zones is None else len(zones.ids), lattice.size)
    zone_people = sparse.csr_array(shape if zones is None else (people, (zone, cell)), shape)
    outside = max(float(seen - taken), 0.0)
    if (
        region
        and not raster.is_estimate
        and (outside > 1 or not counted)
        and region.is_whole_country
    ):
        warn_of_missing_islands(region, georeference, diagonal_km)
    return RegridResult(lattice, zone_people, outside, counted, zones)


def _warn_of_overlaps(zones: Areas, given_up: Floats, people: NDArray[np.number]) -> None:
    share = given_up / np.maximum(given_up + people, 1)
    if share[worst := int(share.argmax())] > _OVERLAP_NOTICED:
        warn(
            f"Zones overlap, and the people on common ground are shared equally. That takes "
            f"{given_up[worst]:,.0f} people ({share[worst]:.1%}) from {zones.names[worst]}. Mend "
            "the file, or if it mixes levels, choose one with zones.where."
        )


def _allocate(
    tile: Tile, people: Floats, cells: CellGrid, zone_mask: ZoneMask | None, counts: _CellCounts
) -> None:
    rows, cols = np.nonzero(people)
    starts, down, right, shares = cells.overlaps(tile, rows, cols)
    if not shares.size:
        return
    top, left, width = int(down.min()), int(right.min()), int(np.ptp(right)) + 1
    at = (down - top).astype(np.int64) * width + (right - left)
    in_cells = sparse.csr_array((shares, at, starts), shape=(rows.size, int(at.max()) + 1))
    in_zones = (
        zone_mask.shares(tile, rows, cols, people[rows, cols])
        if zone_mask
        else np.ones((1, rows.size))
    )
    found = (sparse.csr_array(in_zones * people[rows, cols]) @ in_cells).tocoo()
    found.eliminate_zeros()
    counts.add(found.data, found.row, found.col // width + top, found.col % width + left)


def _window(cells: CellGrid, rows: Ints, cols: Ints) -> tuple[int, int, tuple[int, int], Affine]:
    top, left = int(rows.min()), int(cols.min())
    shape = int(rows.max()) - top + 1, int(cols.max()) - left + 1
    limits.check_grid(shape)
    return top, left, shape, cells.transform * Affine.translation(left, top)


def _move_inside(region: Region, cells: CellGrid, rows: Ints, cols: Ints) -> None:
    """Move people in cells that the region does not touch to the nearest cell that it does."""
    top, left, shape, transform = _window(cells, rows, cols)
    meridian = transform.c + transform.a * shape[1] / 2
    outline = projected(region.shape, cells.crs, meridian)
    touched = rasterize([outline], shape, transform=transform, all_touched=True, dtype="uint8")
    if not (stray := np.flatnonzero(touched[rows - top, cols - left] == 0)).size:
        return
    grid, to_lon_lat = cells.transform, transformer(cells.crs, WGS84)
    centres = grid.c + grid.a * (cols[stray] + 0.5), grid.f + grid.e * (rows[stray] + 0.5)
    shore = EdgeIndex([region.shape]).nearest(
        *np.nan_to_num(to_lon_lat.transform(*centres), posinf=0)
    )
    x, y = to_lon_lat.transform(shore[2][:, 0], shore[2][:, 1], direction="INVERSE")
    if cells.crs.is_geographic:
        x = (x - meridian + 180) % 360 + meridian - 180
    rows[stray], cols[stray] = np.floor((y - grid.f) / grid.e), np.floor((x - grid.c) / grid.a)


def _lattice_of(cells: CellGrid, rows: Ints, cols: Ints, people: Floats) -> tuple[Lattice, Ints]:
    """The lattice, and the cell of each count."""
    top, left, shape, transform = _window(cells, rows, cols)
    keys = (rows - top).astype(np.int64) * shape[1] + (cols - left)
    occupied = np.zeros(shape[0] * shape[1], dtype=bool)
    occupied[keys] = True
    kept = np.flatnonzero(occupied)
    limits.check_cells(kept.size)
    cell = np.searchsorted(kept, keys)
    rows, cols = np.divmod(kept, shape[1])
    population = np.asarray(np.bincount(cell, people), dtype=np.float64)
    return Lattice(population, rows, cols, shape, transform, cells.crs), cell


def _on_whole_grid(
    lattice: Lattice, cells: CellGrid, source: Affine, size: tuple[int, int]
) -> Lattice:
    """Give a lattice the extent of its raster, so rows and columns count from that corner."""
    left, top = map(round, ~cells.transform * (lattice.transform.c, lattice.transform.f))
    width, height = (int(np.ceil(n - 1e-6)) for n in ~cells.transform * (source * size[::-1]))
    limits.check_grid((height, width))
    rows, cols = lattice.rows + top, lattice.cols + left
    return Lattice(lattice.population, rows, cols, (height, width), cells.transform, cells.crs)
