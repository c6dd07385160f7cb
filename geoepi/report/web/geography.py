"""The geography of the web map: where its cells or cities lie, and what is drawn round them."""

from typing import Any

import numpy as np
import shapely

from geoepi.compiled import Floats
from geoepi.ingest.longitudes import KM_PER_DEGREE, Bounds, near_meridian, widened
from geoepi.report.basemap import Basemap, Shapes
from geoepi.report.blocks import CellBlocks
from geoepi.report.web.packing import pack, pack_shapes
from geoepi.space.cities import CityGraph
from geoepi.space.patches import Patches
from geoepi.space.projection import WGS84

MERCATOR_LIMIT = 85.05
_MESH_STEPS_PER_CELL = 256
_MESH_ERROR_CELLS = 0.04
_MOST_MESH_STEPS = 512
_MOST_VERTICES = 250_000
_MOST_FLOWS = 300


def lattice_data(blocks: CellBlocks, basemap: Basemap) -> dict[str, Any]:
    """Where a lattice's cells lie, as a mesh from Web Mercator to its rows and columns.

    The browser finds each pixel's cell through the mesh, so cells keep their true shapes at every
    zoom, whatever the lattice's CRS.
    """
    west, south, east, north = _within_mercator(
        widened(basemap.bounds, basemap.span_km / 50), basemap
    )
    west, east = west + 1e-7, east - 1e-7
    low, high = np.arcsinh(np.tan(np.radians([south, north])))

    def mesh(steps: int) -> Floats:
        lat = np.degrees(np.arctan(np.sinh(np.linspace(high, low, steps + 1))))
        lon, lat = np.meshgrid(np.linspace(west, east, steps + 1), lat)
        return np.stack(blocks.columns_and_rows(lon, lat, WGS84), axis=-1)

    steps, nodes = 16, mesh(16)
    while steps < _MOST_MESH_STEPS:
        finer = mesh(2 * steps)
        guessed = (nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[:-1, :-1]) / 4
        exact = finer[1::2, 1::2]
        on_grid = ((exact > -1) & (exact < np.array(blocks.shape[::-1]) + 1)).all(axis=-1)
        if not (np.abs(guessed - exact)[on_grid] > _MESH_ERROR_CELLS).any():
            break
        steps, nodes = 2 * steps, finer
    whole = np.rint(np.nan_to_num(nodes * _MESH_STEPS_PER_CELL, nan=-1e12)).astype(np.int64)
    return {
        "kind": "lattice",
        "shape": blocks.shape,
        "positions": pack(blocks.positions),
        "bounds": _corners((west, south, east, north)),
        "steps": steps,
        "nodes": pack(whole, 2),
        "perCell": _MESH_STEPS_PER_CELL,
        "cellKm": blocks.side * blocks.lattice.side_km,
    }


def cities_data(cities: CityGraph, basemap: Basemap) -> dict[str, Any]:
    """The names, positions, residents and main travel links of a city graph."""
    flows = basemap.main_flows(_MOST_FLOWS)
    return {
        "kind": "cities",
        "patches": isinstance(cities, Patches),
        "names": cities.names,
        "lon": near_meridian(cities.lon, basemap.meridian).round(5).tolist(),
        "lat": cities.lat.round(5).tolist(),
        "people": cities.population.round(1).tolist(),
        "flows": np.c_[flows.origins, flows.destinations, flows.people.round(2)].tolist(),
    }


def basemap_data(basemap: Basemap) -> dict[str, Any]:
    """The page's extents, outlines, and names of towns and countries."""
    around = widened(basemap.mainland, max(1.6 * basemap.span_km, 30))
    west, south, east, north = basemap.bounds
    slack = max(east - west, north - south) * (len(basemap.groups) > 1)
    corners = np.array([around, (west - slack, south - slack, east + slack, north + slack)])
    reach = _within_mercator((*corners.min(axis=0)[:2], *corners.max(axis=0)[2:]), basemap)
    names, land = basemap.countries(reach)
    region = basemap.unwrapped([] if basemap.region is None else [basemap.region])
    boxes = {"home": basemap.mainland, "whole": basemap.bounds, "reach": reach}
    return {
        **{name: _corners(_within_mercator(box, basemap)) for name, box in boxes.items()},
        "land": shapes_data(land, basemap, 4000),
        "lakes": shapes_data(basemap.lakes(reach), basemap, 4000),
        "region": shapes_data(region, basemap),
        "zones": shapes_data(basemap.zones, basemap),
        "zonesFillRegion": bool(basemap.zones_fill_region),
        "borders": basemap.atlas_is_fine_enough,
        "towns": basemap.towns.round(5).to_numpy().tolist(),
        "countries": _country_labels(names, land, basemap),
    }


def shapes_data(shapes: Shapes, basemap: Basemap, detail: int = 12_000) -> dict[str, Any]:
    """Pack shapes, good to one part in `detail` of the region's width, or coarser if too many."""
    tolerance = basemap.span_km / KM_PER_DEGREE / detail
    for _ in range(4):
        if shapely.get_num_coordinates(shapes).sum() <= _MOST_VERTICES:
            break
        simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_VERTICES:
            break
        tolerance *= 2
    return pack_shapes(shapes, tolerance)


def _country_labels(names: list[str], land: Shapes, basemap: Basemap) -> list[list[Any]]:
    near = widened(basemap.mainland, basemap.span_km / 4)
    labels = []
    for name, shape in zip(names, shapely.clip_by_rect(land, *near), strict=True):
        rough = shape.simplify(basemap.span_km / KM_PER_DEGREE / 200, preserve_topology=False)
        if rough.area > 0:
            radius = shapely.maximum_inscribed_circle(rough)
            lon, lat = radius.coords[0]
            if not shapely.contains_xy(basemap.footprint, lon, lat):
                labels.append([name, round(lon, 4), round(lat, 4), round(radius.length, 4)])
    return labels


def _corners(box: Bounds) -> list[list[float]]:
    return [[box[1], box[0]], [box[3], box[2]]]


def _within_mercator(box: Bounds, basemap: Basemap) -> Bounds:
    west, east = np.clip(box[::2], basemap.meridian - 180, basemap.meridian + 180).tolist()
    south, north = np.clip(box[1::2], -MERCATOR_LIMIT, MERCATOR_LIMIT).tolist()
    return west, south, east, north
