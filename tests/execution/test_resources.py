import re
import sys
from types import SimpleNamespace

import pytest

import geoepi
from geoepi.execution import memory, resources


def context(cells, zones):
    people = SimpleNamespace(sum=lambda: 1e6)
    space, areas = SimpleNamespace(size=cells, population=people), SimpleNamespace(ids=range(zones))
    return SimpleNamespace(landscape=SimpleNamespace(space=space, zones=areas, cell_km=2))


@pytest.fixture
def refusal(monkeypatch):
    monkeypatch.setattr(resources, "tightest_cap", lambda: memory.Cap(4e9, 3e8, "the machine has"))
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1e15))

    def check(cells, zones, **tables):
        try:
            resources.check_size(geoepi.Scenario(**tables), context(cells, zones))
        except geoepi.GeoepiError as error:
            return str(error)

    return check


def figure(pattern, text):
    return float(re.search(pattern, text)[1].replace(",", ""))


def test_many_zones_get_advice_that_works_and_none_that_cannot(refusal):
    said = refusal(2000, 100_000)
    assert "cell_km" not in said and "every_days" not in said
    zones, days = int(figure(r"at most ([\d,]+) zones", said)), int(figure(r"days to (\d+)", said))
    assert refusal(2000, zones) is refusal(2000, 100_000, days=days) is None
    assert refusal(2000, 2 * zones) and refusal(2000, 100_000, days=2 * days)


def test_many_cells_get_a_cell_size_that_works(refusal):
    said = refusal(20_000_000, 10)
    assert "zones" not in said and "days" not in said
    assert refusal(int(20_000_000 * (2 / figure(r"cell_km to ([\d.]+)", said)) ** 2), 10) is None


def test_interventions_count(refusal):
    actions = [{"kind": "contact-reduction", "reduction": 0.1}] * 100
    assert refusal(4_000_000, 10) is None
    most = int(figure(r"at most (\d+) interventions", refusal(4_000_000, 10, intervention=actions)))
    assert refusal(4_000_000, 10, intervention=actions[:most]) is None


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/jobs/7/step", "jobs/7/memory.max"),
        ("0::/", "memory.max"),
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, line, file):
    for name, text in {"own": line, "jobs/7/step/memory.max": "max", file: "200000000\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_ALL_GROUPS", tmp_path)
    assert str(memory.tightest_cap()) == "this container or job may use 0.2 GB"
    assert memory.room_for_workers() < 2e8


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_ulimit_counts(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (10**8, 10**8))
    with pytest.raises(geoepi.GeoepiError, match=r"ulimit allows this process 0\.1 GB"):
        resources.check_size(geoepi.Scenario(), context(1000, 10))


def test_memory_that_runs_out_all_the_same_is_explained(monkeypatch):
    monkeypatch.setattr("geoepi.api.result.build_context", lambda _: bytearray(2**60))
    with pytest.raises(geoepi.GeoepiError, match=r"memory ran out.*fewer zones or days"):
        geoepi.run(geoepi.Scenario())
