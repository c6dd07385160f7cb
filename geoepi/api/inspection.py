"""Look at a scenario's landscape, travel and transmission, without a whole run."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np

from geoepi.api.failures import explained
from geoepi.api.jobs import job_of
from geoepi.api.result import as_scenario
from geoepi.api.saving import PathLike
from geoepi.compiled import Floats
from geoepi.errors import GeoepiError, collect_remarks
from geoepi.measures import Measure
from geoepi.mobility.fitting import MobilityFit, fit_laws
from geoepi.mobility.flow_tables import read_trips
from geoepi.mobility.kernels.sparse import scale_rows
from geoepi.mobility.settings import Observed
from geoepi.scenario import Scenario
from geoepi.scenario.inputs import input_credits
from geoepi.simulate.context import build_context
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice
from geoepi.space.neighbourhood import DENSE_PEOPLE, nearest_dense, populated_neighbours
from geoepi.studies.reproduction import Count, equation_24, measured_r0

if TYPE_CHECKING:
    import networkx as nx


def prepare(scenario: Scenario | PathLike, folder: PathLike) -> dict[str, Any]:
    """Write the lattice or cities, dense cells and commuter links as GIS layers, with no run.

    Parameters
    ----------
    scenario
        A `Scenario`, or the path of a scenario file.
    folder
        Where to write. It is made if need be, and files of your own in it stay.

    Returns
    -------
    dict
        `population`, `cells`, `people_outside` and `population_is_estimate`. `folder` is where
        the files are: beside the one given, if a file there is open in another program.

    Raises
    ------
    GeoepiError
        If the region cannot be built or is a plain grid, or the folder cannot be written.

    Examples
    --------
    >>> malta = geoepi.Scenario(days=60, region={"country": "Malta"})
    >>> geoepi.prepare(malta, "landscape")["population_is_estimate"]
    True
    """
    from geoepi.export.folder.atomic import staged
    from geoepi.export.landscape import write_landscape

    with collect_remarks(), explained(asked := as_scenario(scenario)):
        scenario, context = build_context(asked)
        landscape, mobility = context.landscape, context.model_inputs(scenario).mobility
    space, zones, values = landscape.space, None, {}
    if isinstance(space, CityGraph):
        space = replace(space, flows=mobility and mobility.flows)
    elif space.crs is None:
        raise GeoepiError("A plain grid has no geography to write. Give [region] a place.")
    else:
        values = _neighbourhoods(
            space, getattr(scenario.mobility, "dense_population", DENSE_PEOPLE)
        )
    if areas := landscape.zones:
        columns = {"id": areas.ids, "name": areas.names, "population": areas.population}
        zones = gpd.GeoDataFrame(columns, geometry=areas.shapes, crs=4326)
    links = mobility.links() if mobility else None
    saving = staged(Path(folder), job_of("prepare", asked))
    with saving as temporary:
        write_landscape(
            space,
            temporary,
            region=landscape.outline,
            zones=zones,
            links=links,
            cell_values=values,
            credits=[*landscape.source.credits, *input_credits(scenario)],
            estimate_notice=landscape.source.notice,
        )
    return {
        "population": float(space.population.sum()),
        "cells": space.size,
        "people_outside": landscape.source.people_outside,
        "population_is_estimate": landscape.source.is_estimate,
        "folder": str(saving.saved_in),
    }


def _neighbourhoods(lattice: Lattice, dense_people: float) -> dict[Measure, Floats]:
    nearest = nearest_dense(lattice, dense_people)
    km = np.linalg.norm(lattice.points_km - lattice.points_km[nearest], axis=1)
    return {
        Measure("dense", f"Over {dense_people:,.0f} people", "share", "1 if so"): (
            (lattice.population > dense_people).astype(float)
        ),
        Measure("neighbours", "Populated neighbours", "ratio", "cells"): (
            (populated_neighbours(lattice) >= 0).sum(axis=0).astype(float)
        ),
        Measure("dense_km", "Distance to the nearest dense cell", "ratio", "km"): (
            np.where(nearest >= 0, km, np.nan)
        ),
    }


def city_graph(scenario: Scenario | PathLike) -> "nx.DiGraph[str]":
    """Build a scenario's cities and the travel between them.

    Parameters
    ----------
    scenario
        A `Scenario`, or the path of a scenario file.

    Returns
    -------
    networkx.DiGraph
        Nodes have name, population, lon and lat. Edges have flow and distance_km.

    Raises
    ------
    GeoepiError
        If the scenario has no [cities] table, or its cities cannot be read.

    Examples
    --------
    >>> spain = geoepi.Scenario(region={"country": "Spain"}, cities={"min_population": 1e6})
    >>> [name for _, name in geoepi.city_graph(spain).nodes(data="name")]
    ['Madrid', 'Barcelona']
    """
    with collect_remarks(), explained(asked := as_scenario(scenario)):
        scenario, context = build_context(asked)
    if not isinstance(cities := context.landscape.space, CityGraph):
        raise GeoepiError("This scenario has a lattice. Add a [cities] table for a city graph.")
    return replace(cities, flows=context.mobility(scenario).flows).to_networkx()


def measure_r0(scenario: Scenario | PathLike) -> float:
    """Count the cases that the first ones cause, over their number: equation 24 of Holko et al.

    Parameters
    ----------
    scenario
        A `Scenario`, or the path of a scenario file.

    Returns
    -------
    float
        A mean over the scenario's runs, with no intervention, season or prior immunity.

    Raises
    ------
    GeoepiError
        If the model is not commuter-seir, or nobody is infected on day 0.

    Examples
    --------
    >>> malta = geoepi.Scenario(days=60, region={"country": "Malta"})
    >>> round(geoepi.measure_r0(malta.with_settings({"model.r0": 1.8})), 2)
    1.8
    """
    return reproduction_numbers(scenario, equation_24)[0]


def reproduction_numbers(scenario: Scenario | PathLike, *counts: Count) -> list[float]:
    """R0 by each way of counting it."""
    scenario = as_scenario(scenario)
    with collect_remarks(), explained(scenario):
        return measured_r0(scenario, counts)


def fit_mobility(scenario: Scenario | PathLike) -> MobilityFit:
    """Fit the gravity law to the observed flows between a scenario's zones or cities.

    Parameters
    ----------
    scenario
        A `Scenario`, or the path of a scenario file.

    Returns
    -------
    MobilityFit
        `population_exponent`, `distance_exponent` and `commuter_share`, which are keys of
        [mobility], and the common part of commuters of each law: `gravity_cpc`, `radiation_cpc`.

    Raises
    ------
    GeoepiError
        If [mobility] is not "observed", or its flows join fewer than three places.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("flows.csv").write_text("origin,destination,flow\\nMadrid,Barcelona,9000")
    >>> spain = geoepi.Scenario(
    ...     region={"country": "Spain"},
    ...     cities={"min_population": 700_000},
    ...     mobility={"kind": "observed", "file": "flows.csv"},
    ... )
    >>> geoepi.fit_mobility(spain).commuter_share < 0.01
    True
    """
    scenario = as_scenario(scenario)
    if not isinstance(settings := scenario.mobility, Observed):
        raise GeoepiError('Fitting needs [mobility] with kind = "observed" and a file of flows.')
    with collect_remarks(), explained(scenario):
        landscape = build_context(scenario)[1].landscape
        space, zones = landscape.space, landscape.zones
        ends = space if isinstance(space, CityGraph) else zones
        assert ends is not None
        if settings.file:
            flows = scale_rows(read_trips(settings, landscape).shares, ends.population)
        else:
            flows = getattr(space, "flows")  # noqa: B009
    kept, points = np.flatnonzero(ends.population), space.points_km
    if ends is zones and zones is not None:
        points = (
            (zones.shares * space.population)
            @ points
            / np.maximum(zones.population, 1e-300)[:, None]
        )
    return fit_laws(points[kept], ends.population[kept], flows[kept][:, kept])
