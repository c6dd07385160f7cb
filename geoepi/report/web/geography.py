"""The geography of the web map: where its cells or cities lie, and what is drawn round them."""

from typing import Any

import numpy as np
import shapely

from geoepi.compiled import Floats
from geoepi.ingest.longitudes import KM_PER_DEGREE, Bounds, near_meridian, widened
from geoepi.report.basemap import Ground, Shapes
from geoepi.report.blocks import Blocks
from geoepi.report.web.packing import pack, pack_shapes
from geoepi.space.cities import CityGraph
from geoepi.space.projection import WGS84

MERCATOR_LIMIT = 85.05
_MESH_STEPS_PER_CELL = 256
_MESH_ERROR_CELLS = 0.04
_MOST_MESH_STEPS = 512
_MOST_VERTICES = 250_000
_MOST_FLOWS = 300


def lattice_data(blocks: Blocks, ground: Ground) -> dict[str, Any]:
    """The browser finds each pixel's cell through a mesh from Web Mercator to the lattice.

    So cells keep their true shapes at every zoom, whatever the lattice's CRS.
    """
    west, south, east, north = _on_the_web(widened(ground.bounds, ground.span_km / 50), ground)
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


def cities_data(cities: CityGraph, ground: Ground) -> dict[str, Any]:
    flows = ground.main_flows(_MOST_FLOWS)
    return {
        "kind": "cities",
        "names": cities.names,
        "lon": near_meridian(cities.lon, ground.meridian).round(5).tolist(),
        "lat": cities.lat.round(5).tolist(),
        "people": cities.population.round(1).tolist(),
        "flows": np.c_[flows.origins, flows.destinations, flows.people.round(2)].tolist(),
    }


def backdrop_data(ground: Ground) -> dict[str, Any]:
    around = widened(ground.mainland, max(1.6 * ground.span_km, 30))
    west, south, east, north = ground.bounds
    slack = max(east - west, north - south) * (len(ground.groups) > 1)
    corners = np.array([around, (west - slack, south - slack, east + slack, north + slack)])
    reach = _on_the_web((*corners.min(axis=0)[:2], *corners.max(axis=0)[2:]), ground)
    names, land = ground.countries(reach)
    region = ground.unwrapped([] if ground.region is None else [ground.region])
    boxes = {"home": ground.mainland, "whole": ground.bounds, "reach": reach}
    return {
        **{name: _corners(_on_the_web(box, ground)) for name, box in boxes.items()},
        "land": shapes_data(land, ground, 4000),
        "region": shapes_data(region, ground),
        "zones": shapes_data(ground.zones, ground),
        "zonesFillRegion": bool(ground.zones_fill_region),
        "borders": ground.atlas_is_fine_enough,
        "towns": ground.towns.round(5).to_numpy().tolist(),
        "countries": _country_labels(names, land, ground),
    }


def shapes_data(shapes: Shapes, ground: Ground, detail: int = 12_000) -> dict[str, Any]:
    """Good to one part in `detail` of the region's width, or less if that would slow the page."""
    tolerance = ground.span_km / KM_PER_DEGREE / detail
    for _ in range(4):
        if shapely.get_num_coordinates(shapes).sum() <= _MOST_VERTICES:
            break
        simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_VERTICES:
            break
        tolerance *= 2
    return pack_shapes(shapes, tolerance)


def _country_labels(names: list[str], land: Shapes, ground: Ground) -> list[list[Any]]:
    near = widened(ground.mainland, ground.span_km / 4)
    labels = []
    for name, shape in zip(names, shapely.clip_by_rect(land, *near), strict=True):
        rough = shape.simplify(ground.span_km / KM_PER_DEGREE / 200, preserve_topology=False)
        if rough.area > 0:
            radius = shapely.maximum_inscribed_circle(rough)
            lon, lat = radius.coords[0]
            if not shapely.contains_xy(ground.footprint, lon, lat):
                labels.append([name, round(lon, 4), round(lat, 4), round(radius.length, 4)])
    return labels


def _corners(box: Bounds) -> list[list[float]]:
    return [[box[1], box[0]], [box[3], box[2]]]


def _on_the_web(box: Bounds, ground: Ground) -> Bounds:
    west, east = np.clip(box[::2], ground.meridian - 180, ground.meridian + 180).tolist()
    south, north = np.clip(box[1::2], -MERCATOR_LIMIT, MERCATOR_LIMIT).tolist()
    return west, south, east, north
