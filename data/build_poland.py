"""Build the small GeoTIFF and shapefile of Poland from the atlas: run `make atlas`."""

from pathlib import Path

import geopandas
import numpy as np
import rasterio

from geoepi.ingest.atlas import find_country
from geoepi.ingest.atlas.estimate import EstimatedRaster
from geoepi.space.landscape import build_landscape
from geoepi.space.settings import RegionSettings

FOLDER = Path(__file__).with_name("poland")


def main():
    FOLDER.mkdir(exist_ok=True)
    poland = find_country("Poland")
    outline = geopandas.GeoDataFrame({"name": [poland.name]}, geometry=[poland.outline], crs=4326)
    outline.to_file(FOLDER / "poland.shp", DBF_DATE_LAST_UPDATE="2026-01-01")

    lattice = build_landscape(RegionSettings(country="Poland", cell_km=3), None, None).space
    with rasterio.open(
        FOLDER / "poland_population_count.tif",
        "w",
        width=lattice.shape[1],
        height=lattice.shape[0],
        count=1,
        dtype="int32",
        nodata=-1,
        crs=lattice.crs,
        transform=lattice.transform,
        compress="deflate",
    ) as raster:
        whole, _ = lattice.with_whole_people()
        raster.write(np.nan_to_num(whole.to_raster(whole.population), nan=-1).astype("int32"), 1)
        raster.update_tags(GEOEPI_ESTIMATE="yes", TIFFTAG_COPYRIGHT=EstimatedRaster.credit)


if __name__ == "__main__":
    main()
