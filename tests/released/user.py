"""A user's programs. `freeze.py` records what they get from the release, and the tests repeat them.

They use only what the release documented, so they must never need a change to keep working.
"""

import functools
import importlib
import inspect
import json
import runpy
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy import sparse

import geoepi

FROZEN = Path(__file__).with_name("aa4227a")
PLAIN = {
    "start": "2026-01-05",
    "days": 25,
    "region": {"grid": [4, 5], "people_per_cell": 5000},
    "mobility": {"kind": "neighbours", "dense_population": 1000},
    "outbreak": [{"row": 1, "col": 1, "infected": 20}],
}


def frozen(name):
    return json.loads((FROZEN / name).read_text(encoding="utf-8"))


def command(*words):
    """Run `python -m geoepi` in this process, and give its exit status."""
    with mock.patch.object(sys, "argv", ["geoepi", *map(str, words)]):
        try:
            runpy.run_module("geoepi", run_name="__main__")
        except SystemExit as stop:
            return stop.code or 0
    return 0


def named(path):
    """What `from module import name` gives, or a method of a class in `geoepi`."""
    if path.startswith("geoepi.models."):
        parts = path.split(".")
        module, names = ".".join(parts[:3]), parts[3:]
    else:
        module, *names = path.split(".")
    return functools.reduce(getattr, names, importlib.import_module(module))


def parameters(function):
    """Each as `name`, `name=default`, `*name` or `**name`. Those after a star are keyword-only."""
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature([each for each in bare if each.name != "self"]))


def on_made_up_country(folder, **more):
    tables = {
        "start": "2026-01-05",
        "days": 60,
        "region": {
            "boundary": folder / "zones.geojson",
            "population": folder / "people.tif",
            "units": "count",
            "cell_km": 12,
        },
        "zones": {"file": folder / "zones.geojson", "id": "code", "name": "name"},
        "model": {"r0": 2.4},
        "outbreak": [{"lon": -4.72, "lat": 39.93, "infected": 200}],
    }
    return geoepi.Scenario(**tables | more)


def on_made_up_towns(folder, **more):
    tables = {
        "start": "2026-01-05",
        "days": 60,
        "cities": {"file": folder / "towns.csv"},
        "mobility": {"kind": "gravity", "long_distance_share": 0.0},
        "outbreak": [{"place": "Alder", "infected": 200}],
    }
    return geoepi.Scenario(**tables | more)


def with_observed_flows(folder):
    return on_made_up_country(folder, mobility={"kind": "observed", "file": folder / "flows.csv"})


def with_observed_cases(folder):
    fit = {"file": folder / "cases.csv", "fit": {"model.r0": [1.1, 3]}, "evaluations": 20}
    fit["counts"] = "daily"
    return geoepi.Scenario(**PLAIN, calibration=fit)


def call_everything(folder, out):
    """What each function of docs/python.md gives. `folder` holds the inputs."""
    plain = geoepi.Scenario(**PLAIN)
    return {
        "Scenario": plain,
        "run": geoepi.run(on_made_up_country(folder, days=10)),
        "compare": geoepi.compare(plain, plain.with_settings({"name": "Less", "model.beta": 0.4})),
        "sweep": geoepi.sweep(plain, {"model.r0": [1.4, 1.8]}, workers=1),
        "calibrate": geoepi.calibrate(with_observed_cases(folder), workers=1),
        "prepare": geoepi.prepare(on_made_up_country(folder), out),
        "city_graph": geoepi.city_graph(on_made_up_towns(folder)),
        "fit_mobility": geoepi.fit_mobility(with_observed_flows(folder)),
        "measure_r0": geoepi.measure_r0(plain),
    }


def keys_within(got):
    """The keys and columns that a program can ask those objects for."""
    run, fit, graph = got["run"], got["calibrate"], got["city_graph"]
    holders = {
        "run().summary": run.summary,
        "run().totals": run.totals,
        "run().zones": run.zones,
        "run().dataset": run.dataset.variables,
        "run().tables": run.tables,
        "run().tables['weekly']": run.tables["weekly"],
        "compare().table": got["compare"].table,
        "compare().results[1].dataset": got["compare"].results[1].dataset.variables,
        "sweep()": got["sweep"],
        "calibrate().estimates": fit.estimates,
        "calibrate().counts": fit.counts,
        "calibrate().summary": fit.summary,
        "prepare()": got["prepare"],
        "city_graph(), a node": next(iter(graph.nodes.values())),
        "city_graph(), an edge": next(iter(graph.edges.values())),
    }
    return {name: list(holder) for name, holder in holders.items()}


def figures_within(got):
    fit, graph = got["fit_mobility"], got["city_graph"]
    names = "population_exponent distance_exponent commuter_share gravity_cpc radiation_cpc"
    return {f"fit_mobility().{name}": getattr(fit, name) for name in names.split()} | {
        "measure_r0()": got["measure_r0"],
        "sweep().infections": got["sweep"]["infections"].tolist(),
        "prepare()['population']": got["prepare"]["population"],
        "prepare()['cells']": got["prepare"]["cells"],
        "city_graph(), all flows": graph.size("flow"),
        "city_graph(), all distances": graph.size("distance_km"),
    }


def call_model_pages():
    """The `geoepi.models...` paths of docs/models, called as those pages describe."""
    from geoepi.models.graph_sis import GraphSis, SisEquation
    from geoepi.models.odes import seiajr, sirs
    from geoepi.models.pushdown_rules import lattice_r0

    rates = {"recovery_rate": 0.1, "waning_rate": 0.02, "vaccination_rate": 0.002}
    geneva = {
        "beta": 8.3,
        "onset_rate": 0.53,
        "symptomatic_share": 0.1,
        "recovery_rate": 0.42,
        "diagnosis_rate": 0.51,
        "diagnosed_recovery_rate": 2.3,
        "asymptomatic_infectiousness": 0.003,
        "diagnosed_infectiousness": 0.8,
        "disease_death_rate": 0.002,
        "birth_rate": 5e-5,
        "death_rate": 4e-5,
    }
    found = {
        "sirs": sirs([990, 10, 0, 0], [0, 10, 40], beta=0.5, **rates, vaccine_leak=0.2),
        "sirs, by default": sirs([990, 10, 0, 0], [0, 10, 40], beta=0.5, recovery_rate=0.1),
        "seiajr": seiajr([170_000, 207, 136, 0, 0, 0, 0], [0, 10, 40], **geneva),
        "lattice_r0": lattice_r0(6, 2, 0.3),
    }
    people = np.array([9000.0, 4000, 2500, 700])
    flows = sparse.csr_array([[0.0, 80, 30, 0], [50, 0, 20, 5], [10, 25, 0, 0], [0, 15, 0, 0]])
    infected = np.array([0.2, 0.05, 0.01, 0.03])
    for travel in ("printed", "weighted"):
        keys = {"transmission": 0.3, "recovery": 0.4, "travelling_share": 0.1, "rounding": 0.01}
        keys["travel"] = travel
        for source, settings in {
            "GraphSis": GraphSis(**keys),
            "Scenario.model": geoepi.Scenario(model={"kind": "graph-sis"} | keys).model,
        }.items():
            equation = SisEquation(settings, people, flows)
            spreading = equation.spreading_thresholds(0)
            label = f"SisEquation, {travel}, from {source}"
            found |= {
                f"{label}: spreading, printed": spreading.printed,
                f"{label}: spreading, exact": sorted(spreading.exact.items()),
                f"{label}: growth": equation.growth_thresholds(infected),
                f"{label}: growth, not exact": equation.growth_thresholds(infected, exact=False),
            }
    return {name: np.asarray(value).tolist() for name, value in found.items()}


def scenario_with(table, keys):
    """A scenario with these keys in one table, which is named as in surface.json."""
    section, _, kind = table.partition(": ")
    if section == "top":
        return geoepi.Scenario(**keys)
    keys = keys | ({"kind": kind} if kind else {})
    others = {"model": {"kind": "pushdown"}} if kind == "quarantine" else {}
    listed = section in ("outbreak", "intervention", "landmark")
    return geoepi.Scenario(**{section: [keys] if listed else keys}, **others)


def places_of(result):
    """A row for each zone, or else for each city."""
    if result.scenario.zones:
        return pd.DataFrame(result.zones.drop(columns="geometry"))
    cities = result.dataset
    names = [name for name, each in cities.data_vars.items() if each.dims == ("city",)]
    return pd.DataFrame({"name": cities["city_name"].values} | {n: cities[n].values for n in names})


def everything_in(result):
    """All that a result shows, as JSON's values. Anything missing is None."""
    dataset = result.dataset
    tables = {f"tables.{name}": table for name, table in result.tables.items()}
    tables["totals"] = result.totals
    if result.scenario.zones:
        zones = result.zones
        tables["zones"] = zones.to_wkt(rounding_precision=-1).assign(crs=zones.crs.to_epsg())
    crs = dataset.rio.crs
    return {
        "summary": result.summary,
        "crs": crs and crs.to_dict(),
        "dataset": {
            name: {
                "dims": list(each.dims),
                "about": {k: each.attrs[k] for k in ("unit", "scale") if k in each.attrs},
                "values": _plain(each.values),
            }
            for name, each in dataset.variables.items()
        },
    } | {
        name: {column: _plain(values.to_numpy()) for column, values in table.items()}
        for name, table in tables.items()
    }


def _plain(values):
    shown = values.astype("datetime64[D]").astype(str) if values.dtype.kind == "M" else values
    cells = np.where(pd.isna(values), None, shown.astype(object))
    return json.loads(json.dumps(cells.tolist(), default=str))
