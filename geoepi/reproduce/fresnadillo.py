"""Fresnadillo et al. (2009): SIS on the complete graph of ten cities."""

from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import numpy as np
from scipy import sparse

from geoepi.models.graph_sis import GraphSis, SisEquation
from geoepi.reproduce.study import COLOURS, Study
from geoepi.reproduce.table import EXACT, ORDER, THEORY, Row, between, held_against, near
from geoepi.scenario import Scenario

MODEL = "graph-sis"
CITIES, PEOPLE = 10, 100


def rows(study: Study) -> list[Row]:
    graph = nx.complete_graph(CITIES)
    nx.set_edge_attributes(graph, 1.0, "flow")
    for city in graph:
        graph.nodes[city].update(population=PEOPLE, lon=city / 10, lat=0.0)
    with TemporaryDirectory() as folder:
        nx.write_graphml(graph, file := Path(folder, "cities.graphml"))
        trials = {p: study.trials(_scenario(file, p)) for p in (0.25, 0.15)}
    with study.figure("1", "Figure 1: ten cities, all linked", 1, 2, sharey=True) as panels:
        for panel, (p, trial) in zip(panels, trials.items(), strict=True):
            for name in "SI":
                panel.plot(trial.mean(name), color=COLOURS[name], label=name)
            panel.set(title=f"p = {p}", xlabel="step", ylabel="people")
    strong, weak = (trial.mean("I") for trial in trials.values())
    drift = max(np.ptp(strong[-10:]), np.ptp(weak[-10:]))
    equation = SisEquation(
        GraphSis(rounding=0.01),
        np.full(CITIES, float(PEOPLE)),
        sparse.csr_array(nx.to_numpy_array(graph)),
    )
    thresholds = equation.spreading_thresholds(0)
    fixed_point = "The reference is the fixed point of equation 1: the paper has only a figure."
    return [
        *held_against(
            ORDER,
            between("Change in the last ten steps", "constant", drift, 0, 0),
            between("Infected at p = 0.25", "more than half", strong[-1], 501, 1000),
            between("Infected at p = 0.15", "fewer than half", weak[-1], 1, 499),
        ),
        *held_against(
            THEORY,
            near("Level at p = 0.25", _fixed_point(0.25), strong[-1], EXACT, fixed_point),
            near("Level at p = 0.15", _fixed_point(0.15), weak[-1], EXACT, fixed_point),
        ),
        near(
            "Least share that spreads (section 4.1)",
            thresholds.printed,
            min(thresholds.exact.values()),
            EXACT,
            "The theorem overlooks that rounding to the nearest step lets half a step through.",
        ),
    ]


def _fixed_point(p: float) -> float:
    """With equal cities and every w at 1, r = p (1 - eta) S times the number of cities."""
    paper = GraphSis()
    return CITIES * PEOPLE * (1 - paper.recovery / (p * (1 - paper.travelling_share) * CITIES))


def _scenario(cities: Path, p: float) -> Scenario:
    return Scenario(
        days=40,
        cities={"file": cities},
        mobility={"kind": "observed"},
        model={"kind": MODEL, "transmission": p, "rounding": 0.01},
        outbreak=[{"place": "0", "infected": 10}],
    )
