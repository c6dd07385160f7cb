"""The [region], [zones] and [cities] tables of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geoepi.settings import LocalPath, NotNegative, Positive, Settings, as_list, plain_key

Value = str | int | float
Where = dict[str, Value | list[Value]]
Count = Annotated[int, Field(ge=1)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Crs = Annotated[str, BeforeValidator(lambda crs: f"EPSG:{crs}" if isinstance(crs, int) else crs)]


class VectorFile(Settings):
    """The keys that say how to read a vector file, where it does not say so itself."""

    layer: str | None = Field(
        default=None, description="The layer to read, when the file holds several."
    )
    encoding: str | None = Field(
        default=None,
        description="The encoding of the file's text, such as cp1250, if names come out garbled.",
    )
    crs: Crs | None = Field(
        default=None,
        description="The file's coordinate system, such as EPSG:2180, if it is missing or wrong.",
    )
    where: Where | None = Field(
        default=None,
        description="The features to use, as column names with the value or values that each must"
        " have.",
    )

    @property
    def reading(self) -> dict[str, Any]:
        return {"layer": self.layer, "encoding": self.encoding, "crs": self.crs}


class PlacesFile(VectorFile):
    """The keys that say how to read places, which may be a table of coordinates."""

    lon: str | None = Field(
        default=None,
        description="A table's column of longitudes, or of x in the system that crs names; guessed "
        "if left out.",
    )
    lat: str | None = Field(
        default=None,
        description="A table's column of latitudes, or of y in the system that crs names; guessed "
        "if left out.",
    )
    sheet: str | None = Field(
        default=None, description="The sheet to read, when the file is a workbook with several."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The table's decimal mark, if numbers such as 1,234 could be read either way.",
    )


class RegionSettings(VectorFile):
    """The [region] table: the area to simulate, its population raster and its cells."""

    exclusive_keys = (("cell_km", "aggregate"), ("boundary", "bbox", "town"))

    country: str | None = Field(
        default=None, description="The country to simulate, by English name or ISO code."
    )
    boundary: LocalPath | None = Field(
        default=None,
        description="A file of polygons, such as a shapefile, that outlines the region.",
    )
    bbox: tuple[Longitude, Latitude, Longitude, Latitude] | None = Field(
        default=None,
        description="A box that outlines the region: west, south, east and north, in degrees.",
    )
    town: str | None = Field(
        default=None,
        description="The town at the centre of a circular region, whose size is radius_km.",
    )
    radius_km: Annotated[Positive, Field(le=5000)] | None = Field(
        default=None, description="The radius of the region around the town, in km."
    )

    population: Annotated[list[LocalPath], BeforeValidator(as_list)] | None = Field(
        default=None,
        description="A population raster, a list of its tiles or of its age and sex groups, or a "
        "file of polygons or points with people, in place of the built-in estimate.",
    )
    population_column: str | None = Field(
        default=None,
        description="The column of people, when the population is polygons or points; guessed if "
        "left out.",
    )
    population_layer: str | None = Field(
        default=None, description="The layer to read, when that file holds several."
    )
    raster_stops_at_border: bool | None = Field(
        default=None,
        description="True if the raster counts only the region's people, so that all within 25 km "
        "of the outline are kept; false if it counts the neighbours too. Left out, the raster's "
        "footprint decides.",
    )
    units: Literal["count", "density"] | None = Field(
        default=None,
        description="Whether the raster holds people per pixel (count) or people per km² "
        "(density).",
    )
    land_area: LocalPath | None = Field(
        default=None,
        description="A raster of the km² of land in each pixel, for densities per km² of land.",
    )
    year: int | None = Field(
        default=None, description="The year to read, when the population file holds several."
    )
    band: Count | None = Field(
        default=None,
        description="The band of the raster that holds the population, counting from 1.",
    )
    population_crs: Crs | None = Field(
        default=None,
        description="The raster's coordinate system, such as EPSG:2180, if it is missing or wrong.",
    )

    cell_km: Annotated[Positive, Field(le=2000)] | None = Field(
        default=None,
        description="The side of each square cell, in km; left out, it is chosen to suit the "
        "region.",
    )
    aggregate: tuple[Count, Count] | None = Field(
        default=None,
        description="The rows and columns of raster pixels that make one cell, in place of "
        "cell_km.",
    )

    grid: tuple[Count, Count] | None = Field(
        default=None,
        description="The rows and columns of a plain grid with no geography, in place of a real "
        "region.",
    )
    people_per_cell: Positive | None = Field(
        default=None,
        description="The number of people in each cell of a plain grid; 1 if left out.",
    )

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        raster = ["units", "land_area", "year", "band", "population_crs", "aggregate"]
        raster += ["population_column", "population_layer", "raster_stops_at_border"]
        self.require(
            dict.fromkeys(raster, "population")
            | dict.fromkeys(["where", "layer", "encoding", "crs"], "boundary")
            | {"radius_km": "town", "town": "radius_km", "people_per_cell": "grid"}
        )
        if self.grid and (self.has_outline or self.population):
            raise ValueError("a plain grid has no geography, so give grid or a place, not both")
        if self.bbox and (self.bbox[1] >= self.bbox[3] or self.bbox[0] == self.bbox[2]):
            raise ValueError("bbox must be [west, south, east, north], in degrees")
        return self

    @property
    def has_outline(self) -> bool:
        return bool(self.country or self.boundary or self.bbox or self.town)


class ZoneSettings(PlacesFile):
    """The [zones] table: the areas, such as districts, that results are reported by."""

    exclusive_keys = (("file", "builtin"),)

    file: LocalPath | None = Field(
        default=None,
        description="A file of polygons, such as districts, to report results by. Points, or a "
        "table of coordinates, make patches.",
    )
    builtin: Literal["provinces"] | None = Field(
        default=None,
        description="Report by the built-in provinces, which may be out of date, in place of a "
        "file.",
    )
    name: str | None = Field(
        default=None, description="The column that holds each zone's name; guessed if left out."
    )
    id: str | None = Field(
        default=None,
        description="The column of unique codes by which your tables of cases or flows name the "
        "zones.",
    )
    population: str | bool | None = Field(
        default=None,
        description="The column of each zone's people, to which the raster or estimate is scaled. "
        "Left out, a column called population is used for patches, or if there is no raster; false "
        "uses none.",
    )
    patches: bool | None = Field(
        default=None,
        description="Whether each zone is one well-mixed patch, which is far quicker than cells. "
        "Left out, points are patches and polygons are not, except in a forecast or from a saved "
        "state of patches.",
    )
    gaps: Literal["apart", "nearest"] | None = Field(
        default=None,
        description="Whether inhabited gaps between zones are kept apart, or their people are "
        "given to the nearest zone. Left out, they are kept apart, except narrow ones between "
        "patches.",
    )

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.file is None and self.builtin is None:
            raise ValueError('give a file of polygons or points, or builtin = "provinces"')
        reading = [key for key in PlacesFile.model_fields if key != "where"]
        self.require(dict.fromkeys(["name", "id", "population", *reading], "file"))
        if self.builtin and self.where:
            keys = [plain_key(key) for key in self.where]
            if keys not in (["name"], ["id"]) or [] in self.where.values():
                raise ValueError(
                    "built-in provinces are chosen by either name or id, as in "
                    'where = { name = ["Bavaria", "Hesse"] }'
                )
        return self


class CitySettings(PlacesFile):
    """The [cities] table, which makes the space a graph of cities in place of a lattice.

    Without a file, the cities are the atlas's towns in the region.
    """

    file: LocalPath | None = Field(
        default=None,
        description="A file of cities as points, polygons, a table or GraphML, in place of the "
        "built-in towns.",
    )
    name: str | None = Field(
        default=None, description="The column that holds each city's name; guessed if left out."
    )
    id: str | None = Field(
        default=None,
        description="The column of unique codes by which your tables of cases or flows name the "
        "cities.",
    )
    population: str | None = Field(
        default=None,
        description="The column that holds each city's number of people; guessed if left out.",
    )
    min_population: NotNegative = Field(
        default_factory=lambda given: 0 if given.get("file") else 50_000,
        description="The fewest people that a city may have; 50,000 for the built-in towns, and "
        "0 for a file.",
    )

    @model_validator(mode="after")
    def _columns_need_a_file(self) -> Self:
        self.require(dict.fromkeys(set(type(self).model_fields) - {"min_population"}, "file"))
        return self
