"""Any workers give the same result, and so does losing some."""

import os
import pickle
import subprocess
import sys
import time

import psutil
import pytest
from ensembles import assert_same, at_run

import geoepi
from geoepi import GeoepiError
from geoepi.execution import cluster as clusters
from geoepi.execution.workers import Compute, Workers
from geoepi.simulate.context import build_context
from geoepi.simulate.runs import run_once


def test_two_processes_give_the_same_ensemble(small, small_result):
    assert_same(geoepi.run(small, workers=2), small_result)


def test_a_long_job_is_shared_between_this_process_and_others_in_order(monkeypatch, tmp_path):
    def meet(context, task):
        """It waits for the other of two tasks to begin."""
        (tmp_path / str(task)).touch()
        deadline = time.monotonic() + 120
        while len(list(tmp_path.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        return os.getpid()

    monkeypatch.setattr("geoepi.execution.workers._START_SECONDS", 0)
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    with Workers(None, Compute(), 30, 0) as workers:
        assert list(workers.map(lambda context, task: -task, range(30))) == [*range(0, -30, -1)]
        # A calibration asks for a few tasks at a time.
        first, second = workers.map(meet, range(2))
    assert first != second == os.getpid()


def test_a_preloaded_context_reads_no_file(small, tmp_path):
    (tmp_path / "flows.csv").write_text("origin,destination,flow\nSouth,North,900")
    (tmp_path / "now.csv").write_text("zone,cases\nSouth,30")
    (tmp_path / "area.gpkg").write_bytes(small.zones.file.read_bytes())
    changes = {"mobility": {"kind": "observed", "file": tmp_path / "flows.csv"}}
    changes["outbreak"] = {"file": tmp_path / "now.csv"}
    changes["intervention"] = {"kind": "isolation", "share": 0.1, "polygon": tmp_path / "area.gpkg"}
    filled, context = build_context(small.with_settings(changes))
    sent = pickle.dumps(context)
    for path in tmp_path.iterdir():
        path.unlink()
    varied = filled.with_settings({"mobility.mixing_km": 3, "intervention.share": 0.2})
    assert run_once(varied, pickle.loads(sent)).in_force.sum() == 91


def test_a_killed_local_worker_changes_nothing(small, small_result):
    before, killed = set(psutil.Process().children()), []

    def kill_one():
        new = set(psutil.Process().children()) - before
        killed.append(next(child for child in new if "popen_loky" in " ".join(child.cmdline())))
        killed[0].kill()
        while killed[0].is_running() and killed[0].status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.01)

    with at_run(1, kill_one):
        assert_same(geoepi.run(small, workers=2), small_result)
    assert killed


def test_local_workers_that_keep_dying_give_one_message():
    refused = pytest.raises(GeoepiError, match=r"keep dying.*--workers 1")
    with refused, Workers(None, Compute(workers=2), 3, 0) as workers:
        list(workers.map(lambda context, status: os._exit(status), [1, 1, 1]))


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


def test_dask_gives_the_same_ensemble_while_any_worker_is_left(
    small, small_result, cluster, monkeypatch
):
    from distributed import Client

    address, workers = cluster

    def kill_the_first_holder():
        """It may hold the only copy of the context."""
        with Client(address, set_as_default=False) as client:
            pids = client.run(os.getpid)
            holders = next(at for key, at in client.who_has().items() if "loads" in key and at)
        next(worker for worker in workers if worker.pid == pids[holders[0]]).kill()

    with at_run(1, kill_the_first_holder):
        assert_same(geoepi.run(small, scheduler=address), small_result)
    assert [worker.poll() for worker in workers].count(None) == 1

    def kill_all():
        monkeypatch.setattr(clusters, "_PATIENCE_SECONDS", 0.1)
        for worker in workers:
            worker.kill()

    with pytest.raises(GeoepiError, match="has had no worker"), at_run(1, kill_all):
        geoepi.run(small, scheduler=address)
    assert_same(geoepi.run(small, workers=1), small_result)
