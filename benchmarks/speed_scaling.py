"""The jobs of speed.py on how time and memory grow with cells, zones and members."""

import re
import shutil

import geopandas as gpd
import numpy as np
import shapely
from common import measure
from speed_commands import command

import geoepi
from geoepi.ingest.atlas import find_country

# Imports and the loading of kernels are done first, on a few cells, since their time is unsteady.
_TIMED = """
import sys, time, geoepi
scenario, folder = geoepi.Scenario.from_file(sys.argv[1]), sys.argv[2]
few = {"region": {"country": "Malta"}, "zones": None, "days": 7, "runs": min(scenario.runs, 2)}
geoepi.run(scenario.with_settings(few), workers=1).save(folder + "/first")
began = time.perf_counter()
result = geoepi.run(scenario, workers=1)
result.save(folder + "/timed")
seconds, zones = time.perf_counter() - began, len(result.zones) if scenario.zones else 0
print(seconds, result.summary["cells"], zones, scenario.runs)
"""
_SIZES = ["cells", "zones", "members"]
# Peak memory differs by about this much between two runs of one job.
_NOISE_MB = 10


def _poland(cell_km, **keys):
    scenario = geoepi.Scenario(region={"country": "Poland", "cell_km": cell_km}, days=120)
    return scenario.with_settings({"zones": None} | keys)


def _squares(count, folder):
    """A file of about so many square zones, which cover Poland."""
    outline = find_country("Poland").outline
    west, south, east, north = outline.bounds
    side = np.sqrt(outline.area / count)
    x, y = np.meshgrid(np.arange(west, east, side), np.arange(south, north, side))
    squares = shapely.box(x, y, x + side, y + side).ravel()
    squares = squares[shapely.intersects(outline, squares)]
    path = folder / f"squares{count}.gpkg"
    ids = [f"z{number}" for number in range(len(squares))]
    gpd.GeoDataFrame({"id": ids, "name": ids}, geometry=squares, crs=4326).to_file(path)
    return {"file": path}


def _cost(scenario, kind, folder):
    """The size, seconds and peak megabytes of building the landscape, running and saving."""
    work = folder / "work"
    shutil.rmtree(work, ignore_errors=True)
    (file := folder / "scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
    found = measure("-c", _TIMED, file, work, GEOEPI_CACHE=work / "cache")
    seconds, *sizes = map(float, found.printed.split()[-4:])
    return np.array([sizes[_SIZES.index(kind)], seconds, found.peak_mb])


def scaling(bench, folder):
    """Poland for 120 days with every output, on ten times the cells, zones or members.

    Each is run at three sizes. The least gives the fixed costs, which are taken from the others.
    The middle one must need far more memory than what the imports leave free.
    """
    zones = [_squares(count, folder) for count in bench.size((10, 3000, 30_000), (4, 20, 200))]
    series = {
        "cells": [_poland(km) for km in bench.size((8, 0.95, 0.3), (40, 25, 8))],
        "zones": [_poland(bench.size(5, 10), zones=each) for each in zones],
        "members": [
            _poland(20, **{"runs": runs, "model.counts": "binomial"})
            for runs in bench.size((2, 100, 1000), (2, 4, 40))
        ],
    }
    for kind, scenarios in series.items():
        # So that no size compiles, which takes memory.
        _cost(scenarios[0].with_settings({"days": 7}), kind, folder)
        fixed, few, many = costs = [_cost(scenario, kind, folder) for scenario in scenarios]
        for size, seconds, megabytes in costs:
            bench.show(f"{size:,.0f} {kind}", f"{seconds:.1f} s, {megabytes:,.0f} MB")
        few, many = np.maximum([few - fixed, many - fixed], [1, 0.01, _NOISE_MB])
        growth = many / few
        for name, ratio in zip(("time", "memory"), 10 * growth[1:] / growth[0], strict=True):
            bench.judge(f"ten times the {kind}, times the {name}", ratio, most=12)


def largest(bench, folder):
    """China at 0.9 km for a year, with default mobility, no zones and every output."""
    settings = [f"region.cell_km={bench.size(0.9, 40)}", "zones="]
    found = command(folder, "run", "--country", "China", settings=settings)
    bench.show(re.search(r"[\d,]+ cells", found.printed)[0], found)
    bench.judge("ten million cells, peak memory", found.peak_mb / 1000, most=4, unit=" GB")
