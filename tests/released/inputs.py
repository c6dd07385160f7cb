"""The input files of the frozen scenarios: a made-up country, from formulas alone.

The frozen results came from exactly these numbers, so they must not change.
"""

import json

import numpy as np
import rasterio
from rasterio.transform import from_origin

# Where the files were when the release saved its scenarios.
SAVED_FOLDER = "/tmp/geoepi"

WEST, NORTH, PIXEL, ROWS, COLS = -5.0, 40.2, 0.05, 24, 36
# Name, longitude, latitude and people. There is one in each zone, in the zones' order.
TOWNS = [
    ("Alder", -4.72, 39.93, 420_000),
    ("Birch", -4.08, 39.88, 60_000),
    ("Cedar", -3.47, 39.97, 260_000),
    ("Damson", -4.68, 39.27, 35_000),
    ("Elm", -4.13, 39.32, 150_000),
    ("Fir", -3.42, 39.22, 310_000),
]
ZONES = ["Northwest", "Północ", "Northeast", "Southwest", "South", "Côte"]


def write(folder):
    folder.mkdir(parents=True, exist_ok=True)
    _write_people(folder / "people.tif")
    _write_zones(folder / "zones.geojson")
    towns = [",".join(map(str, town)) for town in TOWNS]
    _write_lines(folder / "towns.csv", ["name,lon,lat,population", *towns])
    flows = [
        f"0{a},0{b},{round(p * q / 2e7 / ((x - u) ** 2 + (y - v) ** 2) * (1 + (a + 2 * b) % 3))}"
        for a, (_, x, y, p) in enumerate(TOWNS, 1)
        for b, (_, u, v, q) in enumerate(TOWNS, 1)
        if a != b
    ]
    _write_lines(folder / "flows.csv", ["origin,destination,flow", *flows])
    cases = [f"2026-01-{day:02},{round(4 * 1.15**day) + day % 3}" for day in range(6, 26)]
    _write_lines(folder / "cases.csv", ["date,cases", *cases])
    return folder


def _write_people(path):
    row, col = np.indices((ROWS, COLS))
    people = 150 + (37 * row + 91 * col + 13 * row * col) % 700
    people[10:14, 22:27] = 0
    for _, lon, lat, size in TOWNS:
        people[int((NORTH - lat) / PIXEL), int((lon - WEST) / PIXEL)] += size
    place = {"crs": "EPSG:4326", "transform": from_origin(WEST, NORTH, PIXEL, PIXEL)}
    with rasterio.open(path, "w", "GTiff", COLS, ROWS, 1, dtype="float32", **place) as raster:
        raster.write(people.astype("float32"), 1)


def _write_zones(path):
    """Three by two, with slanting borders that cut through cells."""
    lats = [40.2, 39.6, 39.0]
    lons = [[-5.0, -4.45, -3.75, -3.2], [-5.0, -4.38, -3.83, -3.2], [-5.0, -4.42, -3.7, -3.2]]
    features = []
    for number, name in enumerate(ZONES):
        row, col = divmod(number, 3)
        corners = [(row, col), (row + 1, col), (row + 1, col + 1), (row, col + 1), (row, col)]
        ring = [[lons[r][c], lats[r]] for r, c in corners]
        features.append(
            {
                "type": "Feature",
                "properties": {"code": f"0{number + 1}", "name": name},
                "geometry": {"type": "Polygon", "coordinates": [ring]},
            }
        )
    _write_lines(path, [json.dumps({"type": "FeatureCollection", "features": features})])


def _write_lines(path, lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
