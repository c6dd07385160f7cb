import subprocess
import sys
import time

import numpy as np
import pytest
from making import layer

import geoepi
from geoepi import GeoepiError
from geoepi.progress import reporting_to
from geoepi.simulate.context import build_context
from geoepi.simulate.runs import run_once, run_together
from geoepi.studies import ensemble
from geoepi.studies import sweep as sweeping


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    from making import write_shapes
    from shapely import box

    halves = [box(5.5, 49, 7, 49.75), box(5.5, 49.75, 7, 50.5)]
    zones = write_shapes(
        tmp_path_factory.mktemp("zones") / "z.gpkg", halves, name=["South", "North"]
    )
    return geoepi.Scenario(
        start="2026-01-05",
        days=90,
        runs=12,
        region={"country": "Luxembourg", "cell_km": 4},
        zones={"file": zones},
        model={"counts": "binomial"},
        outbreak={"infected": 1},
        ranges={"model": {"r0": [1.2, 2.5]}, "model.latent_days": [1, 3]},
    )


@pytest.fixture(scope="module")
def local(scenario):
    return geoepi.run(scenario, workers=1)


def assert_same(first, second):
    assert first._contents.data.identical(second._contents.data)
    np.testing.assert_array_equal(first._contents.frames, second._contents.frames)
    assert all(table.equals(second.tables[name]) for name, table in first.tables.items())


def test_an_ensemble_reduces_its_runs(scenario, local):
    filled, context = build_context(scenario)
    records = [run_once(filled, context, run) for run in range(12)]
    curves, layers = (
        {
            measure.name: np.array([getattr(r, part)[measure] for r in records])
            for measure in getattr(records[0], part)
        }
        for part in ("daily", "layers")
    )
    spread = np.quantile(curves["infected"], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
    np.testing.assert_allclose(layer(local, "infected_quantiles"), spread[:, 0])
    np.testing.assert_allclose(layer(local, "zone_infected_quantiles"), spread[:, 1:])
    np.testing.assert_allclose(layer(local, "infections"), layers["infections"].mean(axis=0))
    np.testing.assert_allclose(
        layer(local, "reach_chance"), (layers["infections"] >= 1).mean(axis=0)
    )
    np.testing.assert_allclose(
        layer(local, "threshold_chance"), (layers["peak_prevalence"] > 0.05).mean(axis=0)
    )
    assert 0 < np.median(layer(local, "reach_chance")) < 1
    drawn = local.tables["runs"]
    assert (
        set(drawn["model.latent_days"]) == {1, 2, 3} and drawn["model.r0"].between(1.2, 2.5).all()
    )


def test_a_day_that_never_comes_is_later_than_all_others():
    days = np.array([[3.0], [1], [np.nan], [2], [np.nan]])
    np.testing.assert_allclose(ensemble.quantiles_of(days)[:, 0], [1.2, 2, 3, np.nan, np.nan])


def test_two_processes_give_the_same_ensemble(scenario, local):
    assert_same(geoepi.run(scenario, workers=2), local)


def at_run(number, act):
    def listen(label, done, total):
        if label in ("Running the ensemble", "Sweeping") and done == number:
            act()

    return reporting_to(listen)


def interrupt():
    raise KeyboardInterrupt


def counting(monkeypatch, module):
    runs = []

    def counted(context, tasks, *more):
        runs.extend(task.run for task in tasks)
        return run_together(context, tasks, *more)

    monkeypatch.setattr(module, "run_together", counted)
    return runs


def test_an_interrupted_ensemble_resumes_to_the_same_result(scenario, local, monkeypatch):
    with pytest.raises(KeyboardInterrupt), at_run(5, interrupt):
        geoepi.run(scenario, workers=1)
    runs = counting(monkeypatch, ensemble)
    assert_same(geoepi.run(scenario, workers=1), local)
    assert runs == list(range(5, 12))


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on loopback."""
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with LocalCluster(n_workers=0, processes=False, scheduler_port=0, **local) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        options = ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard"]
        options += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]
        workers = [subprocess.Popen(command + options, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
            yield address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_dask_gives_the_same_ensemble_though_a_worker_dies(scenario, local, cluster):
    address, workers = cluster
    assert_same(geoepi.run(scenario, scheduler=address), local)
    with at_run(3, lambda: (workers[0].kill(), time.sleep(0.2))):
        assert_same(geoepi.run(scenario, scheduler=address), local)
    assert workers[0].poll() is not None


def test_a_preloaded_context_reads_no_file(scenario, tmp_path):
    import pickle

    (tmp_path / "flows.csv").write_text("origin,destination,flow\nSouth,North,900")
    (tmp_path / "now.csv").write_text("zone,cases\nSouth,30")
    (tmp_path / "area.gpkg").write_bytes(scenario.zones.file.read_bytes())
    changes = {"mobility": {"kind": "observed", "file": tmp_path / "flows.csv"}}
    changes["outbreak"] = {"file": tmp_path / "now.csv"}
    changes["intervention"] = {"kind": "isolation", "share": 0.1, "polygon": tmp_path / "area.gpkg"}
    filled, context = build_context(scenario.with_settings(changes))
    sent = pickle.dumps(context)
    for path in tmp_path.iterdir():
        path.unlink()
    varied = filled.with_settings({"mobility.mixing_km": 3, "intervention.share": 0.2})
    assert run_once(varied, pickle.loads(sent)).in_force.sum() == 91


def test_a_comparison_pairs_its_runs(scenario):
    base = scenario.with_settings({"outbreak.infected": 30, "days": 300})
    late = base.with_settings({"intervention": {"kind": "isolation", "share": 1, "start_day": 300}})
    vaccine = base.with_settings(
        {"intervention": {"kind": "vaccination", "coverage": 0.1}, "runs": 3}
    )
    compared = geoepi.compare(base, vaccine.with_settings({"name": "Vaccine"}), late, workers=1)
    table = compared.table.set_index(["scenario", "measure"])
    averted = (
        compared.results[0].tables["runs"]["infections"]
        - compared.results[1].tables["runs"]["infections"]
    )
    row = table.loc["Vaccine", "infections_averted"]
    assert (row["q05"], row["median"]) == pytest.approx((averted.quantile(0.05), averted.median()))
    assert row["q05"] > 0 and table.loc["Vaccine", "peak_delay_days"]["median"] > 0
    assert layer(compared.results[1], "infections_averted").sum() == pytest.approx(averted.mean())
    # Until a measure acts, the paired runs are the same run.
    assert table.loc["Scenario 3", "peak_lowered"][["q05", "q95"]].tolist() == [0, 0]
    with pytest.raises(GeoepiError, match="other cells"):
        geoepi.compare(base, base.with_settings({"region.cell_km": 5}))


def test_a_sweep_is_a_tidy_table_of_plain_runs_and_resumes(scenario, monkeypatch):
    base = scenario.with_settings({"ranges": None, "runs": 2, "outbreak.infected": 30})
    values = {"model.beta": np.array([0.4, 0.6]), "region.cell_km": [4, 8]}
    with pytest.raises(KeyboardInterrupt), at_run(3, interrupt):
        geoepi.sweep(base, values, workers=1)
    runs = counting(monkeypatch, sweeping)
    table = geoepi.sweep(base, values, workers=1).set_index([*values, "run"])
    assert len(table) == 8 and len(runs) == 5
    alone = geoepi.run(base.with_settings({"model.beta": 0.4, "region.cell_km": 8, "runs": 1}))
    assert table.loc[0.4, 8, 0]["infections"] == alone.summary["infections"]
