import sys

import pytest

from geoepi.cli import process


@pytest.mark.parametrize(
    ("xarray", "has_dask", "is_hidden"),
    [("2026.9.0", True, True), ("2026.12.0", True, False), ("2026.9.0", False, False)],
)
def test_dask_is_hidden_only_from_an_xarray_that_allows_it(
    monkeypatch, xarray, has_dask, is_hidden
):
    """From 2026.12, xarray takes any entry for Dask to mean that it has been imported."""
    for name in ("xarray", "dask"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.setattr(process, "find_spec", lambda name: has_dask)
    monkeypatch.setattr("importlib.metadata.version", lambda name: xarray)
    with process.tuned_for_one_command(["run"]):
        assert ("dask" in sys.modules) == is_hidden
    assert "dask" not in sys.modules
