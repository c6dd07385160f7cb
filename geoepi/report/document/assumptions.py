"""What went into a run, for the last part of its report."""

import datetime
from pathlib import PurePath
from typing import Any

from geoepi.report import wording
from geoepi.results.data import ResultData

_TABLES = {
    "model": "Parameters",
    "ages": "Ages",
    "mobility": "Travel",
    "trips": "Further trips",
    "outbreak": "Outbreak",
    "prior_immunity": "Immune at the start",
    "season": "Season",
    "burden": "Reporting and hospital care",
    "ranges": "Drawn afresh in each run",
}
_CAPITALS = {"r0": "R₀"}


def assumptions_of(result: ResultData) -> dict[str, list[str]]:
    """A run's settings as lines of text, keyed by their headings in the report."""
    scenario, summary = result.scenario, result.summary
    model, settings = scenario.model, scenario.model_dump(exclude_none=True)
    found = {
        "Model": [f"{model.description} It follows {model.source}."],
        "Population": [f"{wording.number(summary['population'])} in {wording.places_text(result)}"],
        "Runs": [f"{summary['runs']:,}, with random seed {scenario.random_seed}"],
    }
    if not model.uses_mobility:
        del settings["mobility"], settings["trips"]
    if model.diagram():
        # The diagram shows them.
        del settings["model"]["compartments"]
    # A single run has the first row of a joint sample, and no range.
    for key, bounds in (scenario.varied if scenario.runs > 1 else scenario.ranges).items():
        # The value that a range replaces is in no run.
        table, _, last = key.rpartition(".")
        together = " (joint sample)" * (key in scenario.joint_sample)
        settings["ranges"][key] = "{:g} to {:g}".format(*bounds) + together
        if isinstance(holder := settings.get(table) if table else settings, dict):
            holder[last] = settings["ranges"][key]
    for key, heading in _TABLES.items():
        if value := settings.get(key):
            entries = value if isinstance(value, list) and isinstance(value[0], dict) else [value]
            found[heading] = [_text(one) for one in entries]
    found["Interventions"] = [_intervention(result, one) for one in summary["interventions"]]
    found["Interventions"] = found["Interventions"] or ["None"]
    facts = summary["model_facts"].items()
    if facts := {key: value for key, value in facts if isinstance(value, int | float | str)}:
        found["From the model"] = [_text(facts)]
    return {heading: [*map(wording.without_folders, lines)] for heading, lines in found.items()}


def _intervention(result: ResultData, action: dict[str, Any]) -> str:
    if not action["spells"]:
        return f"{action['description']} (never came into force)"
    period = wording.periods_text(result.scenario.start, action["spells"])
    if action["share_of_runs"] < 1:
        period += f", in {action['share_of_runs']:.0%} of runs"
    return f"{action['description']} ({period})"


def _text(value: Any) -> str:
    match value:
        case dict():
            return "; ".join(
                _text(item) if key == "kind" else f"{_name(str(key))} {_text(item)}"
                for key, item in value.items()
            )
        case list() | tuple():
            return ", ".join(map(_text, value[:12])) + (", …" if len(value) > 12 else "")
        case bool():
            return "yes" if value else "no"
        case float() | int():
            return wording.figure(value, 4)
        case PurePath():
            return value.name
        case datetime.date():
            return wording.date_text(value, 0)
    return str(value)


def _name(key: str) -> str:
    return _CAPITALS.get(key, key.replace("_", " "))
