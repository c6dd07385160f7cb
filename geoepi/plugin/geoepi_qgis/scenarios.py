"""From a tool's answers to the scenario files that geoepi runs."""

from __future__ import annotations

import datetime
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .errors import ToolError
from .parameters import STRENGTHS, Parameter

# By parameter: its value, if it has one. A layer is the path of its file, and `inputs.as_files`
# adds what geoepi needs to read that as QGIS does.
Answers = Mapping[str, Any]
Tables = dict[str, Any]

_TABLE_OF_KIND = {"compartments": "model", "vaccination": "intervention"}
_LISTS = ("outbreak", "intervention", "observed")
_USUAL_BANDS = (0, 5, 20, 50, 65)


def scenario_key(parameter: Parameter) -> str:
    """Its key as a scenario file and geoepi's messages spell it."""
    table, dot, key = parameter.key.partition(".")
    return _TABLE_OF_KIND.get(table, table) + dot + key


def tables_of(parameters: Iterable[Parameter], answers: Answers) -> Tables:
    """The scenario that the answers describe. Its [[intervention]] is yet to be given a kind."""
    if not answers.keys() & {"COUNTRY", "BOUNDARY", "POPULATION", "ZONES"}:
        raise ToolError("Choose a country, or a layer for the region, population or zones.")
    tables: Tables = {}
    for parameter in parameters:
        if parameter.key and parameter.name in answers:
            table, _, key = scenario_key(parameter).rpartition(".")
            (tables.setdefault(table, {}) if table else tables)[key] = answers[parameter.name]
    if "COUNTRY" in answers and not answers.keys() & {"BOUNDARY", "ZONES"}:
        tables.setdefault("zones", {})["builtin"] = "provinces"
    if "POPULATION_CRS" in answers:
        tables["region"]["population_crs"] = answers["POPULATION_CRS"]
    return tables


def outbreak_tables(parameters: Iterable[Parameter], answers: Answers) -> Tables:
    """A scenario by age, with a date that stays the same when it is run again."""
    tables = tables_of(parameters, answers)
    tables["ages"] = {}
    tables.setdefault("start", datetime.date.today())
    if "POINT" in answers:
        if "PLACE" in answers:
            raise ToolError("Say where it starts by a point or by a name, not both.")
        tables.setdefault("outbreak", {}).update(zip(("lon", "lat"), answers["POINT"]))
    if "IMMUNITY_FIELD" in answers:
        if answers.get("IMMUNITY"):
            raise ToolError("Give the share already immune as one number or by zone, not both.")
        by_zone = {"file": answers["IMMUNITY_TABLE"], "zone": answers["IMMUNITY_ZONE"]}
        by_zone["value"] = answers["IMMUNITY_FIELD"]
        tables["prior_immunity"] = by_zone | _decimal_mark(answers, "IMMUNITY_FIELD")
    if tables.get("runs", 1) > 1:
        tables["model"]["counts"] = "binomial"
    return tables


def forecast_tables(parameters: Iterable[Parameter], answers: Answers) -> Tables:
    if not answers.keys() & {"COUNTRY", "ZONES"}:
        raise ToolError("Choose a layer of zones, or a country for its built-in provinces.")
    tables = tables_of(parameters, answers)
    tables["observed"] |= _decimal_mark(answers, "TABLE_COUNT")
    if "TABLE_POINTS" in answers:
        tables["observed"]["coordinates"] = list(answers["TABLE_POINTS"])
    return tables


def _decimal_mark(answers: Answers, field: str) -> Tables:
    """Where QGIS holds numbers, 1.234 is not a thousand. In text, geoepi must find that out."""
    return {"decimal": "."} if answers.get(f"{field}_IS_NUMERIC") else {}


def comparison_tables(
    parameters: Iterable[Parameter], answers: Answers, baseline_file: str
) -> tuple[Tables, Tables]:
    """The baseline, and the scenario that extends it with the intervention."""
    baseline = outbreak_tables(parameters, answers)
    kind, strength = answers["KIND"], answers["STRENGTH"]
    action = {
        "kind": kind,
        STRENGTHS[kind]: round(1 - strength, 12) if kind == "cordon" else strength,
    }
    action |= baseline.pop("intervention", {})
    if kind == "cordon" and "polygon" not in action:
        raise ToolError("A cordon needs an area. Choose a layer of polygons, or draw one.")
    if kind != "vaccination":
        if "ages" in action:
            raise ToolError(f"Only vaccination can be given by age. Clear the ages for {kind}.")
        action.pop("efficacy", None)
    if "ages" in action:
        action["ages"] = [each.strip() for each in re.split("[,;]", action["ages"]) if each.strip()]
        baseline["ages"] = {"bands": sorted({*_USUAL_BANDS, *_edges(action["ages"])})}
    name = baseline["name"]
    baseline["name"] = f"{name}, no action"
    changed = {"extends": baseline_file, "name": f"{name}, {kind.replace('-', ' ')}"}
    return baseline, changed | {"intervention": action}


def _edges(ranges: list[str]) -> list[int]:
    """The ages at which bands must begin, so that each range is made of whole bands."""
    edges = []
    for text in ranges:
        found = re.fullmatch(r"(\d+)(?:(\+)|[-–](\d+))?", text.replace(" ", ""))
        if not found or int(found[3] or found[1]) < int(found[1]):
            raise ToolError(f"'{text}' is not a range of ages. Write them like 0-14, 65+.")
        edges += [int(found[1])] + ([] if found[2] else [int(found[3] or found[1]) + 1])
    return edges


def write_scenario(tables: Tables, path: Path) -> Path:
    """Save a scenario as TOML. Files beside it are named alone, so that the folder can move."""

    def pairs(table: Tables) -> list[str]:
        return [f"{key} = {_value(value, path.parent)}" for key, value in table.items()]

    inner = {key: table for key, table in tables.items() if isinstance(table, dict)}
    lines = ["# Written by geoepi's QGIS plugin. Edit it, and use the tool Run a scenario file."]
    lines += pairs({key: value for key, value in tables.items() if key not in inner})
    for key, table in inner.items():
        lines += ["", f"[[{key}]]" if key in _LISTS else f"[{key}]", *pairs(table)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def keep_settings(answers: Answers, folder: Path) -> list[str]:
    """The further settings, which are also saved beside the scenario that they change."""
    lines = [line.strip() for line in answers.get("SETTINGS", "").splitlines()]
    lines = [line for line in lines if line and not line.startswith("#")]
    if lines:
        (folder / "further-settings.txt").write_text("\n".join([*lines, ""]), encoding="utf-8")
    return lines


def _value(value: object, folder: Path) -> str:
    if isinstance(value, list):
        return f"[{', '.join(_value(item, folder) for item in value)}]"
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Path):
        value = value.name if value.parent == folder else value.as_posix()
    # TOML's strings and numbers are JSON's, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
