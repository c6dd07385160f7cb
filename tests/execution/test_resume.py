"""An interrupted job goes on, and never from stale or damaged work."""

from types import SimpleNamespace

import pytest
from ensembles import assert_same, at_run, counting, interrupt

import geoepi
from geoepi.execution.resume import Journal
from geoepi.studies import ensemble


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GEOEPI_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_an_interrupted_ensemble_resumes_to_the_same_result(small, small_result, monkeypatch):
    with pytest.raises(KeyboardInterrupt), at_run(5, interrupt):
        geoepi.run(small, workers=1)
    runs = counting(monkeypatch, ensemble)
    assert_same(geoepi.run(small, workers=1), small_result)
    assert runs == list(range(5, 12))


@pytest.mark.parametrize(("seconds", "saves"), [(0, 3), (1, 1)])
def test_sums_are_saved_often_unless_saving_is_slow(small, monkeypatch, seconds, saves):
    """By a clock on which each run takes a second, and a save takes `seconds`."""
    clock, saved = [0], []

    def put(journal, name, value):
        clock[0] += seconds if name == "sums" else 1
        saved.append(name)

    monkeypatch.setattr(Journal, "put", put)
    monkeypatch.setattr(ensemble, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    geoepi.run(small.with_settings({"days": 2, "runs": 11}), workers=1)
    assert saved.count("sums") == saves


def test_a_resumed_ensemble_saves_every_runs_state(small, small_result):
    saving = small.with_settings({"output.state_day": 20})
    with pytest.raises(KeyboardInterrupt), at_run(5, interrupt):
        geoepi.run(saving, workers=1)
    state = geoepi.run(saving, workers=1)._contents.state_file
    assert_same(geoepi.run(small.with_settings({"start_from": state}), workers=1), small_result)


@pytest.mark.parametrize("which", [0, 3, -1])
def test_a_damaged_entry_is_done_again(small, small_result, cache, which):
    with pytest.raises(KeyboardInterrupt), at_run(5, interrupt):
        geoepi.run(small, workers=1)
    entry = sorted(cache.glob("jobs/*/*"), key=lambda path: path.stat().st_size)[which]
    data = bytearray(entry.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 16] = b"\x41" * 16
    entry.write_bytes(data)
    assert_same(geoepi.run(small, workers=1), small_result)
    assert not list(cache.glob("jobs/*"))


def test_editing_a_swept_file_starts_the_sweep_again(small, tmp_path):
    def write_flow(name, people):
        (tmp_path / name).write_text(f"origin,destination,flow\nSouth,North,{people}")
        return tmp_path / name

    changes = {"ranges": None, "runs": 1, "outbreak.infected": 50, "mobility.kind": "observed"}
    base = small.with_settings(changes)
    values = {"mobility.file": [write_flow("a.csv", 1000), write_flow("b.csv", 9000)]}
    with pytest.raises(KeyboardInterrupt), at_run(1, interrupt):
        geoepi.sweep(base, values, workers=1)
    write_flow("a.csv", 9000)
    first, second = geoepi.sweep(base, values, workers=1)["infections"]
    assert first == second > 1000


def test_editing_an_input_starts_the_ensemble_again(small, tmp_path, monkeypatch):
    (tmp_path / "now.csv").write_text("zone,cases\nSouth,30")
    scenario = small.with_settings({"outbreak": {"file": tmp_path / "now.csv"}})
    with pytest.raises(KeyboardInterrupt), at_run(5, interrupt):
        geoepi.run(scenario, workers=1)
    (tmp_path / "now.csv").write_text("zone,cases\nSouth,31")
    runs = counting(monkeypatch, ensemble)
    geoepi.run(scenario, workers=1)
    assert runs == list(range(12))


def test_an_unwritable_cache_stops_no_job(small, small_result, cache, caplog):
    # Permissions do not bind the superuser, but nobody can make a folder in a file.
    cache.write_text("")
    with caplog.at_level("INFO", "geoepi"):
        assert_same(geoepi.run(small, workers=1), small_result)
        assert len(geoepi.sweep(small, {"days": [5]}, workers=1)) == 12
    assert f"{cache} cannot be written" in caplog.text and "GEOEPI_CACHE" in caplog.text
