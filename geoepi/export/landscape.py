"""The layers of a landscape, before any model runs on it."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
from shapely.geometry.base import BaseGeometry

from geoepi.export.columns import Columns
from geoepi.export.credits import write_credits
from geoepi.export.geotiff import RasterFolder, source_tags
from geoepi.export.vector import features
from geoepi.export.vector.graphml import write_graphml
from geoepi.export.vector.writer import write_layers
from geoepi.measures import POPULATION
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice
from geoepi.space.patches import Patches


def write_landscape(
    space: Lattice | CityGraph,
    folder: Path,
    *,
    region: BaseGeometry | None,
    zones: gpd.GeoDataFrame | None,
    links: features.Links | None,
    cell_values: Columns,
    credits: Sequence[str] = (),
    estimate_notice: str | None = None,
) -> None:
    """Write the population, zones and links as GIS layers into an empty folder.

    `zones` has id, name and perhaps population. `links` is origins, destinations and people. Cells
    whose value named "dense" is 1 also make a layer of their own.
    """
    write_credits(credits, folder)
    columns = {POPULATION: space.population} | cell_values
    layers = features.place_layers(space, columns, None)
    if isinstance(space, CityGraph):
        if not isinstance(space, Patches):
            write_graphml(space, folder / "cities.graphml")
        layers += features.link_layers("flows", space, links or space.links())
    else:
        tags = source_tags(credits, estimate_notice)
        RasterFolder(space, folder / "rasters", tags).add_layers(columns)
        dense = [values == 1 for measure, values in columns.items() if measure.name == "dense"]
        if (cells := np.flatnonzero(dense)).size:
            layers.append(features.cell_layer("dense_cells", "Dense cells", space, cells, columns))
        if links is not None:
            layers += features.link_layers("links", space, links)
    if zones is not None:
        people = {POPULATION: zones[POPULATION.name].to_numpy()} if POPULATION.name in zones else {}
        layers.append(features.zone_layer(zones, people))
    write_layers(layers + features.region_layers(region), folder)
