"""Label a scenario's runs: the dataset, shapes and tables of a `ResultData`."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from geoepi import measures
from geoepi.by_age import band_labels
from geoepi.compiled import Floats
from geoepi.errors import Remarks
from geoepi.measures import in_parts
from geoepi.results.data import QUANTILES, ResultData
from geoepi.results.ensemble_summary import EnsembleSummary
from geoepi.results.statistics import week_starts
from geoepi.results.summary import summary_of
from geoepi.scenario import Scenario
from geoepi.scenario.fields import date_of
from geoepi.scenario.ranges import drawn_settings
from geoepi.simulate.context import RunContext
from geoepi.simulate.places import distances_km
from geoepi.simulate.recorder import frame_days
from geoepi.space.cities import CityGraph
from geoepi.space.patches import Patches
from geoepi.space.zones import Zones

# The columns of totals.csv that follow the compartments, before any others.
_FIRST = [measures.NEW_INFECTIONS, measures.DEATHS, measures.BIRTHS, measures.OTHER_DEATHS]


def assemble(
    scenario: Scenario, context: RunContext, runs: EnsembleSummary, remarks: Remarks
) -> ResultData:
    landscape = context.landscape
    space, zones = landscape.space, landscape.zones
    if isinstance(space, CityGraph):
        space = replace(space, flows=context.mobility(scenario).flows)
    if isinstance(space, Patches):
        space = replace(space, homes=None)
    summary = summary_of(scenario, context, runs, remarks)
    if scenario.model.has_groups:
        summary["contacts_notice"] = context.ages(scenario).notice
    result = ResultData(scenario, summary, _dataset(scenario, zones, runs), runs.frames, space)
    result.state_file, result.region = runs.state_file, landscape.outline
    if zones:
        labels = {"id": zones.ids, "name": zones.names}
        result.zones = gpd.GeoDataFrame(labels, geometry=zones.shapes, crs=4326)
    areas = [(action.description, context.area(action)[1]) for action in scenario.intervention]
    if areas := [area for area in areas if area[1] is not None]:
        result.areas = gpd.GeoDataFrame(areas, columns=["name", "geometry"], crs=4326)
    result.tables["weekly"] = _weekly(scenario, zones, runs)
    if scenario.ages:
        result.tables["ages"] = _ages(scenario, runs)
    if scenario.landmark:
        result.tables["landmarks"] = _landmarks(scenario, context, runs)
    if scenario.runs > 1 or scenario.ranges:
        drawn = [{"run": run} | drawn_settings(scenario, run) for run in range(scenario.runs)]
        statistics = {
            measure.name: values[:, 0] for measure, values in in_parts(runs.each_run, 2).items()
        }
        result.tables["runs"] = pd.DataFrame(drawn).assign(**statistics)
    return result


def _dataset(scenario: Scenario, zones: Zones | None, runs: EnsembleSummary) -> xr.Dataset:
    days = np.arange(scenario.days + 1)
    dates = (np.datetime64(scenario.start) + days).astype("datetime64[ns]")
    data = xr.Dataset(
        coords={"day": days, "date": ("day", dates), "time": dates[frame_days(scenario)]}
    )
    if zones:
        names = np.array(zones.names, dtype=object)
        data = data.assign_coords(zone=np.array(zones.ids, dtype=object), zone_name=("zone", names))
    if runs.quantiles:
        data = data.assign_coords(quantile=list(QUANTILES))
    keys = [key for key in runs.statistics if key[0] != "week"]
    compartments = keys.index(("day", measures.NEW_INFECTIONS))
    keys = [*dict.fromkeys([*keys[:compartments], *(("day", m) for m in _FIRST), *keys])]
    variables = {}
    for axis, measure in keys:
        values, spread = runs.statistics[axis, measure], runs.quantiles.get((axis, measure))
        data = data.assign_coords({d.name: np.array(d.labels, dtype=object) for d in measure.dims})
        inner = (*measure.sizes, *([axis] if axis else []))
        views: list[tuple[str, tuple[str, ...], int | slice]] = []
        if axis:
            views.append((measure.name, inner, 0))
        if len(values) > 1:
            views.append((f"zone_{measure.name}", ("zone", *inner), slice(1, None)))
        for name, dims, rows in views:
            variables[name] = dims, values[rows], measure.attrs
            if spread is not None and measure != measures.POPULATION:
                variables[f"{name}_quantiles"] = ("quantile", *dims), spread[:, rows], measure.attrs
    # GIS tools take one layer at a time.
    for measure, values in in_parts(runs.layers).items():
        variables[measure.name] = ("cell",), values, measure.attrs
    return data.assign(variables)


def _weekly(scenario: Scenario, zones: Zones | None, runs: EnsembleSummary) -> pd.DataFrame:
    """A row for each ISO week, for the whole region (with no id) and then for each zone."""
    starts = week_starts(scenario)
    dates = [date_of(scenario.start, day) for day in starts]
    weeks = pd.DataFrame(
        {
            "week": ["{}-W{:02d}".format(*date.isocalendar()[:2]) for date in dates],
            "first_date": [date.isoformat() for date in dates],
            "days": np.diff(starts, append=scenario.days + 1),
        }
    )
    ids, names = (zones.ids, zones.names) if zones else ([], [])
    places = pd.DataFrame({"id": ["", *ids], "name": ["Whole region", *names]})
    table = places.merge(weeks, how="cross")
    for (axis, measure), values in runs.statistics.items():
        if axis == "week":
            columns = {"": values}
            if (spread := runs.quantiles.get((axis, measure))) is not None:
                columns |= {"_q05": spread[0], "_q95": spread[-1]}
            for suffix, column in columns.items():
                for part, own in in_parts({measure: column}, 1).items():
                    table[part.name + suffix] = pd.Series(own.ravel())
    return table


def _ages(scenario: Scenario, runs: EnsembleSummary) -> pd.DataFrame:
    """A row for each age band, for the whole region."""
    found: dict[str, Floats] = {}
    bounds: dict[str, Floats] = {}
    for (axis, measure), values in runs.statistics.items():
        if not axis and [*measure.sizes] == ["age"]:
            name = measure.name.removesuffix("_by_age").removeprefix("total_")
            found[name] = values[0]
            if (spread := runs.quantiles.get((axis, measure))) is not None and name != "population":
                bounds |= {f"{name}_q05": spread[0, 0], f"{name}_q95": spread[-1, 0]}
    if "attack_rate" not in found:
        found["attack_rate"] = np.minimum(found["infections_per_person"], 1)
    first = {name: found[name] for name in ("population", "infections", "attack_rate", "deaths")}
    return pd.DataFrame({"age": band_labels(scenario.bands)} | first | found | bounds)


def _landmarks(scenario: Scenario, context: RunContext, runs: EnsembleSummary) -> pd.DataFrame:
    cells = [context.cell(landmark) for landmark in scenario.landmark]
    table = pd.DataFrame({"name": [mark.name or mark.spot for mark in scenario.landmark]})
    origin = next((outbreak for outbreak in scenario.outbreak if outbreak.spot), None)
    table["distance_km"] = (
        distances_km(context.landscape, context.cell(origin))[cells] if origin else np.nan
    )
    for measure, values in in_parts(runs.layers).items():
        if measure.scale != "count":
            table[measure.name] = values[cells]
    return table
