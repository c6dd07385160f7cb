"""The content of summary.json."""

import platform
from importlib.metadata import version
from typing import Any

import numpy as np

from geoepi import __version__, measures
from geoepi.compiled import Floats
from geoepi.errors import Remarks, warn
from geoepi.ingest import atlas
from geoepi.results.ensemble_summary import EnsembleSummary
from geoepi.scenario import Scenario
from geoepi.scenario.fields import date_of
from geoepi.scenario.inputs import hashes_by_name, input_credits
from geoepi.simulate.context import RunContext
from geoepi.space.lattice import Lattice

QUANTILE_NAMES = ("q05", "q25", "median", "q75", "q95")
_NOT_SUMMARISED = (measures.POPULATION, measures.ONSET_DAY, measures.ARRIVAL_DAY)
_LIBRARIES = ("numpy", "numba", "scipy", "rasterio", "shapely", "pyproj", "geopandas")


def summary_of(
    scenario: Scenario, context: RunContext, runs: EnsembleSummary, remarks: Remarks
) -> dict[str, Any]:
    landscape, space = context.landscape, context.landscape.space
    whole = {
        "deaths" if measure == measures.TOTAL_DEATHS else measure.name: measure
        for axis, measure in runs.statistics
        if not axis and not measure.dims and measure not in _NOT_SUMMARISED
    }
    statistics = {name: float(runs.statistics["", measure][0]) for name, measure in whole.items()}
    statistics["peak_day"] = round(statistics["peak_day"])
    interventions = _interventions(scenario, runs)
    summary = {
        "name": scenario.name,
        "model": scenario.model.kind,
        "start": scenario.start.isoformat(),
        "days": scenario.days,
        "runs": scenario.runs,
        "population": float(space.population.sum()),
        "cells": space.size,
        "cell_km": (landscape.cell_km or space.side_km) if isinstance(space, Lattice) else None,
        **statistics,
        "peak_date": date_of(scenario.start, statistics["peak_day"]).isoformat(),
        **population_facts(scenario, context),
        "interventions": interventions,
        "model_facts": _median_facts(runs.facts),
    }
    if runs.quantiles:
        summary["intervals"] = {
            name: named_quantiles(runs.quantiles["", measure][:, 0])
            for name, measure in whole.items()
        }
    return summary | provenance(scenario, remarks)


def population_facts(scenario: Scenario, context: RunContext) -> dict[str, Any]:
    """Where the people and their ages came from, and the credits."""
    source, credits = context.landscape.source, []
    if context.landscape.towns is not None:
        credits += [*source.credits, *input_credits(scenario), atlas.CREDIT]
    if scenario.model.has_groups:
        credits += context.ages(scenario).credits
    return {
        "people_outside": round(source.people_outside, 3),
        "people_outside_of": "the raster" if source.whole_raster_counted else "the part read",
        "population_source": source.name,
        "population_is_estimate": source.is_estimate,
        "estimate_notice": source.notice,
        "credits": [*dict.fromkeys(credits)],
    }


def provenance(scenario: Scenario, remarks: Remarks) -> dict[str, Any]:
    """What was said on the way, and the versions and inputs that were used."""
    return {
        "warnings": list(remarks.warnings),
        "notes": list(remarks.notes),
        "versions": {"geoepi": __version__, "python": platform.python_version()}
        | {library: version(library) for library in _LIBRARIES},
        "inputs": hashes_by_name(scenario),
    }


def named_quantiles(values: Floats) -> dict[str, float]:
    return dict(zip(QUANTILE_NAMES, map(float, values), strict=True))


def _interventions(scenario: Scenario, runs: EnsembleSummary) -> list[dict[str, Any]]:
    """An ensemble's spells are the days with at least half of the most runs that had it on."""
    found = []
    for number, action in enumerate(scenario.intervention):
        share, ever = runs.in_force[number], float(runs.ever_in_force[number])
        if not ever:
            warn(f"intervention.{number + 1} ({action.description}) never came into force.")
        usual = (share > 0) & (share >= share.max() / 2)
        spells = np.flatnonzero(np.diff(usual, prepend=False, append=False)).reshape(-1, 2) - [0, 1]
        found.append(
            {
                "description": action.description,
                "spells": spells.tolist(),
                "days_in_force": float(share.sum()),
                "share_of_runs": ever,
            }
        )
    return found


def _median_facts(facts: list[dict[str, Any]]) -> dict[str, Any]:
    """Numbers are medians over the runs; anything else is the first run's."""
    merged = dict(facts[0])
    for key, value in merged.items():
        numbers = [run[key] for run in facts if type(run.get(key)) in (int, float)]
        if len(facts) > 1 and numbers and not isinstance(value, bool):
            merged[key] = float(np.median(numbers))
    return merged
