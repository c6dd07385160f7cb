"""The vector layers of a result or a landscape, whatever format they go to."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import Geod
from shapely.geometry.base import BaseGeometry

from geoepi.compiled import Floats, Ints
from geoepi.errors import note
from geoepi.export.columns import Columns, by_name, columns_of, rate_of, zone_columns
from geoepi.export.vector.geometry import Shapes, cell_polygons, link_lines
from geoepi.measures import INFECTED, POPULATION, PREVALENCE, Measure
from geoepi.results.data import ResultData
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice
from geoepi.space.patches import Patches

MOST_CELLS = 50_000
MOST_LINKS = 50_000
MOST_DATED_ROWS = 250_000

FLOW = Measure("flow", "Travellers", unit="people a day")
DISTANCE = Measure("distance_km", "Distance", "ratio", "km")

Links = tuple[Ints, Ints, Floats]


@dataclass
class DatedValues:
    """A layer's values on each recorded date: every array is features by dates."""

    dates: NDArray[np.datetime64]
    columns: Columns
    shown: Measure
    # How long the last date's values hold. The others' hold until the next date.
    last_days: int = 1
    # The layer's labels that do not hold on every date.
    undated: tuple[str, ...] = ()


@dataclass
class VectorLayer:
    """Features in WGS84 with their columns. `shown` colours them; without it they are outlines."""

    name: str
    title: str
    shapes: Shapes
    labels: dict[str, Any] = field(default_factory=dict)
    columns: Columns = field(default_factory=dict)
    shown: Measure | None = None
    dated: DatedValues | None = None
    # Whether it is also a GeoJSON file.
    has_geojson: bool = True

    @property
    def dimensions(self) -> int:
        """0 for points, 1 for lines and 2 for polygons."""
        return int(shapely.get_dimensions(self.shapes).max())

    def features(self) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(self.labels | by_name(self.columns), geometry=self.shapes, crs=4326)


def zone_features(result: ResultData) -> gpd.GeoDataFrame:
    """Each zone with its measures, as counts and per 100,000, and an ensemble's intervals."""
    return _measured_zones(result).features()


def result_layers(result: ResultData) -> list[VectorLayer]:
    """Every vector layer of a result: cells or cities, flows, zones, areas and region."""
    space, dates = result.space, result.data["time"].values
    layers = place_layers(space, columns_of(result, "cell"), result.scenario.output.cell_layers)
    if layers and _few_enough(layers[0], dates):
        frames = np.column_stack([result.frames[index] for index in range(len(dates))])
        layers[0].dated = DatedValues(dates, {PREVALENCE: frames}, PREVALENCE)
    if isinstance(space, CityGraph):
        layers += link_layers("flows", space, space.links())
    if result.zones is not None:
        layers.append(zones := _measured_zones(result))
        if _few_enough(zones, dates):
            recorded = np.searchsorted(result.data["date"].values, dates)
            daily = zone_columns(result, "day")
            columns = {measure: values[:, recorded] for measure, values in daily.items()}
            zones.dated = DatedValues(dates, columns, rate_of(INFECTED))
    if (areas := result.areas) is not None:
        shapes, names = areas.geometry.to_numpy(), {"name": areas["name"].to_numpy()}
        title = "Where interventions act"
        layers.append(VectorLayer("intervention_areas", title, shapes, names, has_geojson=False))
    return layers + region_layers(result.region)


def place_layers(
    space: Lattice | CityGraph, columns: Columns, wanted: bool | None
) -> list[VectorLayer]:
    """The layers of the cities, or of the cells if `wanted`. None means up to MOST_CELLS.

    Patches have none, since they are the layer of zones.
    """
    if isinstance(space, Patches):
        return []
    shown = _default_measure(columns)
    if isinstance(space, CityGraph):
        labels = {"id": space.ids, "name": space.names}
        layers = [
            VectorLayer("cities", "Cities", shapely.points(*space.lon_lat), labels, columns, shown)
        ]
        if space.shapes is not None:
            title = "The cities' areas"
            areas = VectorLayer("city_areas", title, space.shapes, labels, columns, shown)
            areas.has_geojson = False
            layers.append(areas)
        return layers
    if wanted is None and space.size > MOST_CELLS:
        note(
            f"The {space.size:,} cells are saved as rasters only, since they are more than "
            f"{MOST_CELLS:,}. In a run, output.cell_layers = true saves them as polygons too."
        )
        return []
    if wanted is False:
        return []
    return [cell_layer("cells", "Populated cells", space, np.arange(space.size), columns)]


def cell_layer(
    name: str, title: str, lattice: Lattice, cells: NDArray[np.intp], columns: Columns
) -> VectorLayer:
    """Some cells of a lattice as polygons, with their values from per-cell columns."""
    labels = {"row": lattice.rows[cells], "col": lattice.cols[cells]}
    columns = {measure: values[cells] for measure, values in columns.items()}
    return VectorLayer(
        name, title, cell_polygons(lattice, cells), labels, columns, _default_measure(columns)
    )


def link_layers(name: str, space: Lattice | CityGraph, links: Links) -> list[VectorLayer]:
    """The strongest links between different places, the weakest first so that it lies beneath."""
    origins, destinations, people = links
    kept = np.flatnonzero((origins != destinations) & (people > 0))
    if (count := kept.size) > MOST_LINKS:
        everyone = people[kept].sum()
        kept = kept[np.argpartition(people[kept], -MOST_LINKS)[-MOST_LINKS:]]
        note(
            f"The {name} layer has the {MOST_LINKS:,} strongest of {count:,} links, which carry "
            f"{people[kept].sum() / everyone:.0%} of the travellers."
        )
    if not kept.size:
        return []
    kept = kept[np.argsort(people[kept], kind="stable")]
    labels: dict[str, Any] = {}
    points = []
    for end, cells in (("origin", origins[kept]), ("destination", destinations[kept])):
        if isinstance(space, CityGraph):
            labels[end] = np.array(space.ids, dtype=object)[cells]
            labels[f"{end}_name"] = np.array(space.names, dtype=object)[cells]
            points.append((space.lon[cells], space.lat[cells]))
        else:
            labels |= {f"{end}_row": space.rows[cells], f"{end}_col": space.cols[cells]}
            points.append(space.lon_lat_of(cells))
    km = Geod(ellps="WGS84").inv(*points[0], *points[1])[2] / 1000
    columns = {FLOW: people[kept], DISTANCE: km}
    return [VectorLayer(name, "Daily travel", link_lines(*points), labels, columns, FLOW)]


def zone_layer(zones: gpd.GeoDataFrame, columns: Columns) -> VectorLayer:
    """Zones with their ids, names and these columns."""
    labels = {name: zones[name].to_numpy() for name in ("id", "name")}
    return VectorLayer(
        "zones", "Zones", zones.geometry.to_numpy(), labels, columns, _default_measure(columns)
    )


def region_layers(region: BaseGeometry | None) -> list[VectorLayer]:
    """The region's outline as a list of one layer, or of none if there is no outline."""
    if region is None or region.is_empty:
        return []
    return [VectorLayer("region", "The region's outline", np.array([region]), has_geojson=False)]


def _measured_zones(result: ResultData) -> VectorLayer:
    columns = zone_columns(result, bounds=("q05", "q25", "q75", "q95"))
    if isinstance(result.space, Patches):
        known = by_name(columns)
        columns |= {
            m: values for m, values in columns_of(result, "cell").items() if m.name not in known
        }
    return zone_layer(result.zones, columns)


def _default_measure(columns: Columns) -> Measure | None:
    """The measure to colour by: a comparison's difference, else attack rate, else population."""
    differences = [measure for measure in columns if measure.scale == "difference"]
    rates = [measure for measure in differences if rate_of(measure) in columns]
    burdens = [
        measure for measure in columns if measure.unit.endswith(("of residents", "per resident"))
    ]
    people = [POPULATION] if POPULATION in columns else []
    return next(iter([*map(rate_of, rates), *differences, *burdens, *people]), None)


def _few_enough(layer: VectorLayer, dates: NDArray[np.datetime64]) -> bool:
    rows = len(layer.shapes) * len(dates)
    # Cells need no note, since prevalence.tif has every date.
    if rows > MOST_DATED_ROWS and layer.name != "cells":
        note(
            f"The {layer.name}_by_date layer is left out: it would have {rows:,} rows, and the "
            f"limit is {MOST_DATED_ROWS:,}. A larger output.every_days gives fewer."
        )
    return rows <= MOST_DATED_ROWS
