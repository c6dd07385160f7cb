"""Every public function documents its parameters and errors, and its example runs."""

import doctest
import inspect
import sys

import known_rt
import pytest

import geoepi


def public_functions():
    for name in geoepi.__all__:
        thing = getattr(geoepi, name)
        if inspect.isfunction(thing):
            yield thing
        for key in [key for key in [*vars(thing), "save"] if not key.startswith(("_", "model_"))]:
            if callable(method := getattr(thing, key, None)):
                yield method


@pytest.mark.parametrize(
    "function", [*dict.fromkeys(public_functions())], ids=lambda each: each.__qualname__
)
def test_a_docstring_is_whole_and_true(function, tmp_path, monkeypatch):
    text = inspect.getdoc(function)
    parameters = set(inspect.signature(function).parameters) - {"self"}
    assert parameters <= {line.lstrip("*") for line in text.splitlines()}
    assert "Returns" in text and ("Raises" in text or not parameters)
    monkeypatch.chdir(tmp_path)
    if "forecast.toml" in text:
        scenario = known_rt.small_scenario(tmp_path, weeks=4, zones=2)
        (tmp_path / "forecast.toml").write_text(scenario.to_toml())
    names = vars(sys.modules[function.__module__]) | {"geoepi": geoepi}
    example = doctest.DocTestParser().get_doctest(text, names, function.__name__, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
