"""One real raster, saved again in each form that population grids come in."""

import zipfile
from dataclasses import dataclass, replace

import numpy as np
import rasterio
import xarray as xr
from affine import Affine
from pyproj import CRS, Geod, Transformer

from geoepi.ingest.raster.reader import open_population, total_people

FORMS = {}


@dataclass
class Grid:
    people: np.ndarray
    transform: Affine
    crs: str | None = "EPSG:4326"

    @classmethod
    def poland(cls, data):
        with rasterio.open(data / "gpw/polp00ag.asc") as file:
            return cls(file.read(1).astype(float), file.transform)

    def axes(self):
        rows, cols = (np.arange(size) + 0.5 for size in self.people.shape)
        return (
            self.transform.c + self.transform.a * cols,
            self.transform.f + self.transform.e * rows,
        )

    def part(self, rows, cols):
        corner = Affine.translation(cols.start, rows.start)
        return Grid(self.people[rows, cols], self.transform * corner, self.crs)

    def holding(self, values, empty=None):
        return replace(self, people=values if empty is None else np.where(values, values, empty))

    def areas_km2(self):
        """Geodesic areas, which share no code with geoepi's."""
        x, y = self.axes()
        w, h = self.transform.a / 2, self.transform.e / 2
        to_degrees = Transformer.from_crs(self.crs, 4326, always_xy=True).transform
        rings = (
            to_degrees(x[0] + np.array([-w, w, w, -w]), at + np.array([h, h, -h, -h])) for at in y
        )
        geod = Geod(ellps="WGS84")
        return np.array([[abs(geod.polygon_area_perimeter(*ring)[0]) / 1e6] for ring in rings])

    def projected(self, crs, metres):
        """Each pixel's people, from 25 points within it, gathered in a projected grid."""
        fine = Grid(
            np.kron(self.people, np.full((5, 5), 1 / 25)), self.transform * Affine.scale(0.2)
        )
        x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*np.meshgrid(*fine.axes()))
        rows, cols = (((y.max() - y) // metres).astype(int), ((x - x.min()) // metres).astype(int))
        people = np.zeros((rows.max() + 1, cols.max() + 1))
        np.add.at(people, (rows, cols), fine.people)
        return Grid(people, Affine(metres, 0, x.min(), 0, -metres, y.max()), crs)

    def save(self, path, dtype="float32", driver="GTiff", set_to=(), **profile):
        bands = self.people.reshape(-1, *self.people.shape[-2:])
        count, height, width = bands.shape
        place = (width, height, count, self.crs, self.transform)
        with rasterio.open(path, "w", driver, *place, dtype=dtype, **profile) as file:
            file.write((bands.round() if "int" in dtype else bands).astype(dtype))
            for attribute, value in dict(set_to).items():
                setattr(file, attribute, value)
        return path

    def as_array(self, y="lat", x="lon"):
        across, down = self.axes()
        return xr.DataArray(self.people, {y: down, x: across}, (y, x))


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


def form(make):
    """A form returns the [region] keys that read it."""
    FORMS[make.__name__] = make
    return make


def plain(name, file, empty=None, **profile):
    def make(grid, folder):
        return {"population": [grid.holding(grid.people, empty).save(folder / file, **profile)]}

    FORMS[name] = make


plain("gpw4_geotiff", "gpw_v4_population_count_rev11_2000.tif", -3.40282e38, nodata=-3.40282e38)
plain("worldpop", "pol_ppp_2020_1km_Aggregated.tif", -99999, nodata=-99999, compress="lzw")
plain("cloud_optimized", "people.tif", np.nan, driver="COG")
plain("odd_file_name", "ludność #1 (a!b);.TIF")
plain("integers", "people.tif", -1, dtype="int32", nodata=-1)
plain("positive_nodata", "people.tif", 123456.7, nodata=123456.7)
plain("bil", "polp00ag.bil", -9999, driver="EHdr", nodata=-9999)
plain("envi_bil", "people.bil", driver="ENVI", interleave="bil")
plain("undeclared_negative", "people.tif", -9999)
plain("undeclared_infinity", "people.tif", np.inf)
plain("undeclared_float_max", "people.tif", 3.4e38)
plain("undeclared_netcdf_fill", "people.tif", 9.96921e36)
plain("undeclared_uint32_max", "people.tif", 2**32 - 1, dtype="uint32")
plain("undeclared_int32_max", "people.tif", 2**31 - 1, dtype="int32")
plain("undeclared_nines", "people.tif", 999_999)


@form
def undeclared_uint16_max(grid, folder):
    packed = grid.holding(grid.people / 2, 65535)
    return {"population": [packed.save(folder / "a.tif", "uint16", set_to={"scales": [2]})]}


@form
def scale_and_offset(grid, folder):
    packed = grid.holding((grid.people - 60_000) / 2)
    packing = {"scales": [2], "offsets": [60_000]}
    return {"population": [packed.save(folder / "people.tif", "int16", set_to=packing)]}


@form
def mask_band(grid, folder):
    path = grid.holding(grid.people, 500).save(folder / "people.tif")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as file:
        file.write_mask(grid.people > 0)
    return {"population": [path]}


@form
def south_up(grid, folder):
    flip = Affine.translation(0, len(grid.people)) * Affine.scale(1, -1)
    return {"population": [Grid(grid.people[::-1], grid.transform * flip).save(folder / "a.tif")]}


@form
def a_turn_further_east(grid, folder):
    moved = replace(grid, transform=Affine.translation(360, 0) * grid.transform)
    return {"population": [moved.save(folder / "people.tif")]}


@form
def world_file(grid, folder):
    path = replace(grid, crs=None).save(folder / "people.tif", profile="BASELINE", tfw="YES")
    path.with_suffix(".tif.aux.xml").unlink(missing_ok=True)
    return {"population": [path]}


@form
def second_band(grid, folder):
    bands = grid.holding(np.stack([grid.people / 2, grid.people]))
    return {"population": [bands.save(folder / "people.tif")], "band": 2}


@form
def band_of_a_year(grid, folder):
    bands = grid.holding(np.stack([grid.people / 2, grid.people]))
    path = bands.save(folder / "people.tif", set_to={"descriptions": ["pop_1990", "pop_2000"]})
    return {"population": [path], "year": 2000}


def _tiles(grid, folder, margin=0):
    bare = replace(grid, crs=None)
    parts = [
        bare.part(rows, cols)
        for rows in (slice(0, 100 + margin), slice(100, None))
        for cols in (slice(150, None), slice(0, 150 + margin))
    ]
    name = "gpw_v4_population_count_rev11_2000_30_sec_{}.asc"
    return [part.save(folder / name.format(n), driver="AAIGrid") for n, part in enumerate(parts)]


@form
def ascii_tiles(grid, folder):
    return {"population": _tiles(grid, folder)}


@form
def overlapping_tiles(grid, folder):
    return {"population": _tiles(grid, folder, margin=9)}


@form
def zip_of_tiles(grid, folder):
    (folder / "readme.txt").write_text("About these data")
    files = [*_tiles(grid, folder), folder / "readme.txt"]
    return {"population": [zipped(folder / "gpw-v4-population-count_asc.zip", files, "gpw/")]}


@form
def zip_of_years(grid, folder):
    grid.save(folder / "polp00ag.bil", driver="EHdr")
    grid.holding(grid.people / 2).save(folder / "polp95ag.bil", driver="EHdr")
    return {"population": [zipped(folder / "pol.zip", list(folder.iterdir()))], "year": 2000}


def gpw_netcdf(grid, path, quantity, layers):
    """Twenty layers, of which the first five are years and the ninth is land area."""
    stack = [grid.holding(layers.get(at, grid.people / 2)).as_array() for at in range(1, 21)]
    cube = xr.concat(stack, "raster").assign_coords(raster=range(1, 21)).astype("float32")
    name = f"Population {quantity}, v4.11 (2000, 2005, 2010, 2015, 2020): 2.5 arc-minutes"
    cube = cube.where(cube > 0).rename(lat="latitude", lon="longitude")
    cube.to_dataset(name=name).to_netcdf(path, encoding={name: {"_FillValue": -3.4028231e38}})
    return path


@form
def gpw_netcdf_year(grid, folder):
    path = gpw_netcdf(grid, folder / "gpw_v4_count.nc", "Count", {3: grid.people})
    return {"population": [path], "year": 2010}


@form
def gpw_netcdf_zip_takes_latest_year(grid, folder):
    path = gpw_netcdf(grid, folder / "renamed.nc", "Count", {5: grid.people})
    return {"population": [zipped(folder / "download.zip", [path])]}


@form
def gpw_netcdf_density_with_its_own_land(grid, folder):
    land = np.broadcast_to(0.6 * grid.areas_km2(), grid.people.shape)
    layers = {5: grid.people / land, 9: land}
    return {"population": [gpw_netcdf(grid, folder / "renamed.nc", "Density", layers)]}


@form
def netcdf_with_time_packed_transposed_south_up(grid, folder):
    times = np.array(["1990-07-01", "2000-07-01"], dtype="datetime64[ns]")
    cube = xr.concat([grid.as_array() / 2, grid.as_array()], "time").assign_coords(time=times)
    cube = cube.sortby("lat").transpose("time", "lon", "lat")
    packing = {"dtype": "int32", "scale_factor": 0.01, "_FillValue": 7**10}
    dataset = xr.Dataset({"pop": cube.where(cube > 0), "quality": cube * 0})
    dataset.to_netcdf(folder / "a.nc", encoding={"pop": packing}, format="NETCDF3_CLASSIC")
    return {"population": [folder / "a.nc"], "year": 2000}


@form
def projected_netcdf(grid, folder):
    people = grid.projected("EPSG:3035", 4000).as_array("y", "x").assign_attrs(grid_mapping="laea")
    xr.Dataset({"n": people, "laea": ((), 0, CRS(3035).to_cf())}).to_netcdf(folder / "a.nc")
    return {"population": [folder / "a.nc"]}


@form
def ghs_pop(grid, folder):
    moll = grid.projected("ESRI:54009", 4000)
    path = folder / "GHS_POP_E2000_GLOBE_R2023A_54009_1000_V1_0.tif"
    return {"population": [moll.holding(moll.people, -200).save(path, "float64")]}


@form
def national_grid(grid, folder):
    path = grid.projected("EPSG:2180", 4000).save(folder / "siatka.asc", driver="AAIGrid")
    return {"population": [path]}


@form
def national_grid_without_crs(grid, folder):
    bare = replace(grid.projected("EPSG:2180", 4000), crs=None)
    return {"population": [bare.save(folder / "siatka.tif")], "population_crs": "EPSG:2180"}


def _density(grid):
    return grid.holding(grid.people / grid.areas_km2())


@form
def worldpop_density(grid, folder):
    return {"population": [_density(grid).save(folder / "pol_pd_2020_1km.tif")]}


@form
def worldpop_per_hectare(grid, folder):
    per_hectare = grid.holding(_density(grid).people / 100)
    return {"population": [per_hectare.save(folder / "POL_pph_v2b_2010.tif")]}


@form
def density_by_metadata(grid, folder):
    path = _density(grid).save(folder / "a.tif", set_to={"units": ["persons/km²"]})
    return {"population": [path]}


@form
def web_mercator_density(grid, folder):
    path = _density(grid.projected("EPSG:3857", 6000)).save(folder / "a.tif")
    return {"population": [path], "units": "density"}


@form
def gpw3_density_with_a_larger_land_grid(grid, folder):
    land = grid.holding(np.broadcast_to(0.6 * grid.areas_km2(), grid.people.shape))
    density = grid.holding(grid.people / land.people).part(slice(10, 190), slice(7, 280))
    return {
        "population": [density.save(folder / "polds00ag.tif")],
        "land_area": land.save(folder / "polareag.tif"),
    }


def total(*paths, **options):
    """The people in some rasters, as geoepi reads them."""
    with open_population(paths, **options) as raster:
        return total_people(raster)
