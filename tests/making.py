"""Small inputs that tests of several layers make."""

import geopandas
import numpy as np
import rasterio
from rasterio.transform import from_origin

import geoepi

# No births or deaths, so that theory applies exactly.
CLOSED = {"birth_rate": 0, "death_rate": 0, "disease_death_rate": 0}


def write_raster(path, people, west=20.0, north=52.0, size=0.1, crs="EPSG:4326"):
    people = np.asarray(people, dtype="float64")
    grid = {"height": people.shape[0], "width": people.shape[1], "crs": crs, "count": 1}
    transform = from_origin(west, north, size, size)
    with rasterio.open(path, "w", "GTiff", dtype="float64", transform=transform, **grid) as file:
        file.write(people, 1)
    return path


def write_shapes(path, shapes, **columns):
    geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=4326).to_file(path)
    return path


def run(**tables):
    return geoepi.run(geoepi.Scenario(**{"start": "2026-01-05"} | tables))


def layer(result, name):
    """A measure for each populated cell."""
    return result._contents.data[name].values


def on_grid(result, name):
    return result._contents.space.to_raster(layer(result, name))


def worldpop(data, code):
    return data / f"worldpop/{code}_ppp_2020_1km_Aggregated_UNadj.tif"
