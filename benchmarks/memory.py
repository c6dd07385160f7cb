"""Peak memory of whole commands: a country from a global raster, and a graph of 20,000 towns."""

import numpy as np
import rasterio
from common import measure, scratch
from rasterio.transform import from_origin
from rasterio.windows import Window

from geoepi.ingest import atlas


def write_globe(path):
    """30 arc-seconds, in compressed rows as GPW has them."""
    shape = {"width": 43_200, "height": 21_600, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    transform = from_origin(-180, 90, 1 / 120, 1 / 120)
    band = np.tile(np.random.default_rng(0).uniform(0, 140, (240, 60)).astype("float32"), 720)
    with rasterio.open(
        path, "w", transform=transform, compress="deflate", zlevel=1, **shape
    ) as file:
        for top in range(0, 21_600, 240):
            file.write(band, 1, window=Window(0, top, 43_200, 240))


def main(folder):
    write_globe(folder / "globe_population_count.tif")
    run = ["-m", "geoepi", "run", "--out", folder / "out"]
    raster = ["--population", folder / "globe_population_count.tif", "--set", "region.cell_km=1"]
    seconds, _, peak, _ = measure(*run, "--country", "Poland", *raster)
    print(
        f"Poland at 1 km from a 43,200 by 21,600 raster, for a year: {peak:.0f} MB, {seconds:.0f} s"
    )

    towns = atlas.towns_of(list(atlas.countries())).query("not district").head(20_000)
    towns[["name", "lon", "lat", "population"]].to_csv(folder / "towns.csv", index=False)
    for model in ("graph-sis", "commuter-seir"):
        settings = ["--set", f"cities.file={folder / 'towns.csv'}", "--set", f"model.kind={model}"]
        seconds, _, peak, _ = measure(*run, *settings)
        print(f"{model} on 20,000 towns for a year: {peak:.0f} MB, {seconds:.0f} s")


if __name__ == "__main__":
    with scratch() as folder:
        main(folder)
