"""All that release aa4227a offered to programs and scenario files is still offered.

More may be added. Nothing in aa4227a/surface.json may be changed to make a test pass.
"""

import inspect
import logging
import tomllib
from pathlib import Path

import folium
import numpy as np
import pytest
from released import user

import geoepi

SURFACE = user.frozen("surface.json")


@pytest.fixture(scope="module")
def got(made_up, tmp_path_factory):
    return user.call_everything(made_up, tmp_path_factory.mktemp("prepared"))


def test_every_name_is_exported():
    assert set(SURFACE["names"]) <= set(geoepi.__all__)
    assert [name for name in SURFACE["names"] if not hasattr(geoepi, name)] == []


@pytest.mark.parametrize("name", SURFACE["parameters"])
def test_parameters_keep_their_names_order_kinds_and_defaults(name):
    recorded = SURFACE["parameters"][name]
    then = inspect.signature(eval(f"lambda {recorded[1:-1]}: None")).parameters
    now = dict(inspect.signature(user.named(name)).parameters)
    now.pop("self", None)
    for position, old in enumerate(then.values()):
        if old.kind in (old.VAR_POSITIONAL, old.VAR_KEYWORD):
            assert old.kind in [new.kind for new in now.values()]
        else:
            assert (now[old.name].kind, now[old.name].default) == (old.kind, old.default)
        if old.kind in (old.POSITIONAL_OR_KEYWORD, old.VAR_POSITIONAL):
            assert [*now.values()][position].kind == old.kind
        if old.kind == old.POSITIONAL_OR_KEYWORD:
            assert [*now][position] == old.name
    for new in (now[added] for added in now.keys() - then.keys()):
        assert new.default is not new.empty or new.kind in (new.VAR_POSITIONAL, new.VAR_KEYWORD)


@pytest.mark.parametrize("source", SURFACE["attributes"])
def test_what_a_function_gives_keeps_its_attributes(got, source):
    assert [name for name in SURFACE["attributes"][source] if not hasattr(got[source], name)] == []


def test_functions_give_the_exported_classes(got):
    assert isinstance(got["run"], geoepi.Result)
    assert isinstance(got["compare"], geoepi.Compared)
    assert isinstance(got["compare"].results[0], geoepi.Result)
    assert isinstance(got["calibrate"], geoepi.Calibrated)
    assert isinstance(got["calibrate"].scenario, geoepi.Scenario)
    assert isinstance(got["run"].map(), folium.Map)


def test_tables_and_dicts_keep_their_keys(got):
    now = user.keys_within(got)
    for holder, keys in SURFACE["keys and columns"].items():
        assert set(keys) <= set(now[holder]), holder


def test_functions_give_the_released_figures_within_a_thousandth(got):
    now = user.figures_within(got)
    for name, figure in SURFACE["figures"].items():
        assert now[name] == pytest.approx(figure, rel=1e-3), name


def test_the_paths_on_the_model_pages_give_the_released_values():
    now = user.call_model_pages()
    for name, values in SURFACE["model pages"].items():
        np.testing.assert_allclose(now[name], values, rtol=1e-6, err_msg=name, strict=True)


def test_mistakes_doubts_and_choices_reach_the_program_as_they_did(caplog):
    with pytest.raises(geoepi.GeoepiError):
        geoepi.Scenario(days=-1)
    sis = {"kind": "graph-sis", "rounding": 0.01}
    with caplog.at_level(logging.INFO, "geoepi"), pytest.warns(geoepi.GeoepiWarning) as doubts:
        summary = geoepi.run(
            geoepi.Scenario(days=2, region={"country": "Belgium"}, model=sis)
        ).summary
    assert summary["notes"] and set(summary["notes"]) <= set(caplog.messages)
    assert summary["warnings"] and set(summary["warnings"]) <= {str(d.message) for d in doubts}


@pytest.mark.parametrize("table", SURFACE["scenario keys"])
def test_every_scenario_key_and_word_is_taken_and_saved(table):
    section = table.partition(":")[0]
    for key, sample in SURFACE["scenario keys"][table].items():
        for value in sample["values"]:
            text = user.scenario_with(table, sample.get("beside", {}) | {key: value}).to_toml()
            saved, read = tomllib.loads(text), geoepi.Scenario.from_toml(text)
            if section != "top":
                saved, read = saved[section], getattr(read, section)
            if isinstance(saved, list):
                saved, read = saved[0], read[0]
            assert hasattr(read, key)
            # A later release may save in a later format.
            assert key == "format" or _as_given(saved[key]) == value, key


def _as_given(saved):
    """Saving makes paths absolute, and dates dates."""
    if isinstance(saved, list):
        return [_as_given(each) for each in saved]
    if isinstance(saved, str) and Path(saved).is_absolute():
        return Path(saved).name
    return saved.isoformat() if hasattr(saved, "isoformat") else saved


def test_a_scenario_extends_another_and_changes_by_dotted_keys(tmp_path):
    (tmp_path / "base.toml").write_text("days = 9\n[model]\nbeta = 0.4\nlatent_days = 3")
    (tmp_path / "child.toml").write_text('extends = "base.toml"\n[model]\nr0 = 1.5')
    child = geoepi.Scenario.from_file(tmp_path / "child.toml")
    assert (child.name, child.days, child.model.latent_days) == ("child", 9, 3)
    changed = child.with_settings({"model.beta": 0.3, "model.latent_days": None})
    assert (changed.model.r0, changed.setting("model.beta")) == (None, 0.3)
    assert (changed.model.latent_days, child.model.r0) == (2, 1.5)
