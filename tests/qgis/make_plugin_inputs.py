"""Write the plugin's zip and made-up layers for its checks: python make_plugin_inputs.py FOLDER

Six square districts of 20 km lie round Łódź, in Poland's own projection.
"""

import shutil
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import from_origin
from shapely import Point, box

from geoepi.plugin.packing import write_zip

WEST, NORTH = 500_000, 450_000
NAMES = ["Łęczyca", "Zgierz", "Głowno", "Łask", "Łódź", "Brzeziny"]
# In each pixel of 1 km, of which a district has 400.
PEOPLE = [50, 200, 75, 100, 1500, 125]


def main(folder):
    shutil.rmtree(folder, ignore_errors=True)
    (data := folder / "Données & Łódź 100%").mkdir(parents=True)
    write_zip(folder / "geoepi.zip")
    corners = [(WEST + 20_000 * (n % 3), NORTH - 20_000 * (n // 3)) for n in range(6)]
    columns = {
        "nazwa": NAMES,
        "kod": [f"0{n + 1}" for n in range(6)],
        "ludność": [400 * each for each in PEOPLE],
        "odporni": [90, 80, 70, 60, 50, 40],
        # Merged layers often have a column of this name whose values are not unique.
        "fid": [1, 1, 2, 2, 3, 3],
    }
    shapes = [box(x, y - 20_000, x + 20_000, y) for x, y in corners]
    districts = gpd.GeoDataFrame(columns, geometry=shapes, crs=2180)
    districts.to_file(data / "powiaty łódzkie.shp", encoding="cp1250")
    people = np.kron(np.reshape(PEOPLE, (2, 3)), np.ones((20, 20))).astype("float32")
    grid = {"height": 40, "width": 60, "transform": from_origin(WEST, NORTH, 1000, 1000)}
    for name, crs in (("ludność.tif", "EPSG:2180"), ("bez układu.tif", None)):
        with rasterio.open(data / name, "w", count=1, dtype="float32", crs=crs, **grid) as raster:
            raster.write(people, 1)
    write_cases(data)


def write_cases(folder):
    """Cases that grow in the north and fall in the south, by week and one by one."""
    rng, ends = np.random.default_rng(1), pd.date_range("2026-01-04", periods=12, freq="7D")
    weeks, points = [], []
    for zone in range(6):
        means = 15 * 1.2 ** np.arange(12) if zone < 3 else 150 * 0.8 ** np.arange(12)
        for end, cases in zip(ends, rng.poisson(means), strict=True):
            weeks.append((f"0{zone + 1}", end.date(), cases))
            x, y = WEST + 10_000 + 20_000 * (zone % 3), NORTH - 10_000 - 20_000 * (zone // 3)
            days = [end - pd.Timedelta(days=case % 7) for case in range(cases)]
            points += [(day, Point(x, y)) for day in days]
    table = pd.DataFrame(weeks, columns=["powiat", "tydzień", "liczba"])
    table.to_csv(folder / "zachorowania ż.csv", index=False)
    cases = gpd.GeoDataFrame(points, columns=["początek", "geometry"], crs=2180)
    cases.to_file(folder / "przypadki.gpkg", VERSION="1.2")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
