import numpy as np
import pytest
from ensembles import assert_same
from making import layer, run

import geoepi
from geoepi.simulate.context import build_context
from geoepi.simulate.runs import run_once
from geoepi.studies import ensemble


def test_an_ensemble_reduces_its_runs(small, small_result):
    filled, context = build_context(small)
    frames = [[] for _ in range(12)]
    records = [run_once(filled, context, number, frames[number].append) for number in range(12)]
    np.testing.assert_allclose(small_result._contents.frames, np.mean(frames, axis=0), atol=1e-6)
    curves, layers = (
        {
            measure.name: np.array([getattr(r, part)[measure] for r in records])
            for measure in getattr(records[0], part)
        }
        for part in ("daily", "layers")
    )
    spread = np.quantile(curves["infected"], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    np.testing.assert_allclose(layer(small_result, "infected_quantiles"), spread[:, 0])
    np.testing.assert_allclose(layer(small_result, "zone_infected_quantiles"), spread[:, 1:])
    np.testing.assert_allclose(layer(small_result, "infections"), layers["infections"].mean(axis=0))
    np.testing.assert_allclose(
        layer(small_result, "reach_chance"), (layers["infections"] >= 1).mean(axis=0)
    )
    np.testing.assert_allclose(
        layer(small_result, "threshold_chance"), (layers["peak_prevalence"] > 0.05).mean(axis=0)
    )
    assert 0 < np.median(layer(small_result, "reach_chance")) < 1
    drawn = small_result.tables["runs"]
    assert (
        set(drawn["model.latent_days"]) == {1, 2, 3} and drawn["model.r0"].between(1.2, 2.5).all()
    )


def test_batches_change_nothing(small, small_result, monkeypatch):
    monkeypatch.setattr(ensemble, "_batch_size", lambda *given: 5)
    assert_same(geoepi.run(small, workers=1), small_result)


@pytest.mark.parametrize(
    "chance",
    [
        {},
        {"model": {"counts": "binomial"}},
        {"ranges": {"model.r0": [1, 3]}},
        {"outbreak": {"random_cells": 1}},
    ],
)
def test_runs_are_said_to_be_the_same_only_when_they_are(chance):
    result = run(days=12, runs=4, region={"grid": [4, 4], "people_per_cell": 500}, **chance)
    warned = any("Nothing in this scenario is random" in w for w in result.summary["warnings"])
    assert warned == (result.tables["runs"]["infections"].nunique() == 1) == (not chance)
