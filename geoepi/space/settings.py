"""The [region], [zones] and [cities] tables of a scenario."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geoepi.settings import LocalPath, NotNegative, Positive, Settings, as_list

Value = str | int | float
Where = dict[str, Value | list[Value]]
Count = Annotated[int, Field(ge=1)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Crs = Annotated[str, BeforeValidator(lambda crs: f"EPSG:{crs}" if isinstance(crs, int) else crs)]


class VectorFile(Settings):
    """How to read a file of features, where it does not say so itself."""

    layer: str | None = None
    encoding: str | None = None
    crs: Crs | None = None
    where: Where | None = None

    @property
    def reading(self) -> dict[str, Any]:
        return {"layer": self.layer, "encoding": self.encoding, "crs": self.crs}


class RegionSettings(VectorFile):
    exclusive_keys = (("cell_km", "aggregate"), ("boundary", "bbox", "town"))

    country: str | None = None
    boundary: LocalPath | None = None
    bbox: tuple[Longitude, Latitude, Longitude, Latitude] | None = None
    town: str | None = None
    radius_km: Annotated[Positive, Field(le=5000)] | None = None

    population: Annotated[list[LocalPath], BeforeValidator(as_list)] | None = None
    units: Literal["count", "density"] | None = None
    land_area: LocalPath | None = None
    year: int | None = None
    band: Count | None = None
    population_crs: Crs | None = None

    cell_km: Annotated[Positive, Field(le=2000)] | None = None
    aggregate: tuple[Count, Count] | None = None

    grid: tuple[Count, Count] | None = None
    people_per_cell: Positive | None = None

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        raster = ["units", "land_area", "year", "band", "population_crs", "aggregate"]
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

    @property
    def rasters(self) -> list[Path]:
        return [*(self.population or []), *([self.land_area] if self.land_area else [])]


class ZoneSettings(VectorFile):
    file: LocalPath
    name: str | None = None
    id: str | None = None


class CitySettings(VectorFile):
    """Without a file, the cities are the atlas's towns in the region."""

    file: LocalPath | None = None
    name: str | None = None
    id: str | None = None
    population: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    min_population: NotNegative = Field(
        default_factory=lambda given: 0 if given.get("file") else 50_000
    )

    @model_validator(mode="after")
    def _columns_need_a_file(self) -> Self:
        self.require(dict.fromkeys(set(type(self).model_fields) - {"min_population"}, "file"))
        return self
