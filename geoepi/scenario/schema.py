"""The JSON Schema of scenario files, for editors.

It is made from the tables' classes, and widened to the forms that their validators take. It checks
each key alone; whether the keys agree is checked when the scenario is read.
"""

import json
from pathlib import Path
from typing import Any, get_args

from pydantic.json_schema import GenerateJsonSchema

from geoepi.by_age import Amount, ByAge
from geoepi.models.compartments.preset import preset_names
from geoepi.scenario.fields import Date, dotted
from geoepi.scenario.interventions import KINDS
from geoepi.scenario.interventions.base import Label
from geoepi.scenario.scenario import Scenario
from geoepi.settings import LocalPath, as_list
from geoepi.space.ages.settings import Contacts
from geoepi.space.by_place import ByPlace
from geoepi.space.settings import Crs

Schema = dict[str, Any]

# What `geoepi init` calls it.
FILE = "geoepi.schema.json"
_TITLE = "geoepi scenario"
# The draft that most editors know.
_DRAFT = "http://json-schema.org/draft-07/schema#"
_EXTENDS = "A scenario file to start from. Its tables are merged with these, key by key."

_TEXT = {"type": "string"}
_NUMBER_AS_TEXT = {"type": "string", "pattern": r"^\s*[\d.,]+([eE][-+]?\d+)?\s*%?\s*$"}
_AMOUNT = {"anyOf": [{"type": "number", "minimum": 0}, _NUMBER_AS_TEXT]}
_FILE_NAME = {"type": "string", "pattern": r"\.\w+\s*$"}
# Such as { "0-4" = 0.5, "5+" = 0.9 }.
_BY_BAND = {
    "type": "object",
    "patternProperties": {r"^\s*\d": _AMOUNT},
    "additionalProperties": False,
}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _any_of(*forms: Schema) -> Schema:
    return {"anyOf": [each for form in forms for each in form.get("anyOf", [form])]}


def _validator(annotated: object) -> object:
    return get_args(annotated)[1].func


_BY_AGE = _any_of(
    _AMOUNT, {"type": "array", "items": _AMOUNT, "minItems": 1}, _ref("AgeTable"), _BY_BAND
)
_MATRIX = _any_of(
    {"type": "array", "items": {"type": "array", "items": _AMOUNT}}, _FILE_NAME, _ref("ContactFile")
)
# Kinds of value that are written in other forms than the type in which they are kept.
_FORMS: dict[str, tuple[object, Schema]] = {
    "Amount": (Amount, _AMOUNT),
    "ByAge": (ByAge, _BY_AGE),
    "ByPlace": (
        ByPlace,
        _any_of(
            _BY_AGE,
            _FILE_NAME,
            _ref("ValueFile"),
            {"type": "object", "additionalProperties": _ref("ByAge"), "minProperties": 1},
        ),
    ),
    "Contacts": (
        Contacts,
        _any_of(_MATRIX, {"const": "prem"}, {"type": "object", "additionalProperties": _MATRIX}),
    ),
    "Crs": (Crs, {"type": ["string", "integer"]}),
    # Some editors take a TOML date for text, and others match it by its format.
    "Date": (Date, _any_of(_TEXT | {"format": "date"}, _TEXT)),
    "Label": (Label, {"type": ["string", "integer"]}),
    "LocalPath": (LocalPath, _TEXT),
}
_NAMES = {_validator(annotated): name for name, (annotated, _) in _FORMS.items()}


class _ForToml(GenerateJsonSchema):
    """Pydantic's schema, for files that have no null and are read forgivingly."""

    def function_before_schema(self, schema: Any) -> Schema:
        found, function = super().function_before_schema(schema), schema["function"]["function"]
        if function is as_list:
            return _any_of(found, found["items"])
        if function is dotted:
            # An unquoted key, such as model.beta, is a table within a table. Deeper ones pass.
            value = found["additionalProperties"]
            inner = {"type": "object", "additionalProperties": _any_of(value, {"type": "object"})}
            return found | {"additionalProperties": _any_of(value, inner)}
        # Pydantic refuses a reference that it did not make, so these get theirs at the end.
        return {"form": _NAMES[function], "kept": found} if function in _NAMES else found

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def tuple_schema(self, schema: Any) -> Schema:
        found = super().tuple_schema(schema)
        if "prefixItems" in found:
            found["items"] = _any_of(*{str(x): x for x in found.pop("prefixItems")}.values())
        return found

    def default_schema(self, schema: Any) -> Schema:
        found = super().default_schema(schema)
        if not isinstance(found.get("default"), str | int | float):
            found.pop("default", None)
        return found

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _linked(part: Any) -> Any:
    """A part of the schema, with a reference for each kind of value in `_FORMS`."""
    if isinstance(part, list):
        return [*map(_linked, part)]
    if not isinstance(part, dict):
        return part
    rest = {key: _linked(value) for key, value in part.items()}
    if isinstance(part.get("form"), str):
        del rest["kept"]
        rest |= _ref(rest.pop("form"))
    # In this draft, a description beside a reference would be ignored.
    return (
        {"allOf": [{"$ref": rest.pop("$ref")}], **rest}
        if "$ref" in rest and len(rest) > 1
        else rest
    )


def scenario_schema() -> Schema:
    """The schema, which needs no other file."""
    root: Schema = _linked(
        Scenario.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_ForToml)
    )
    tables = root.pop("$defs")
    for table in tables.values():
        # The rest of a docstring lists the keys again.
        table["description"] = table["description"].partition("\n\nKeys\n")[0]
        del table["title"]
    for kind in KINDS:
        tables[kind.__name__].setdefault("required", []).append("kind")
    tables["Compartments"]["properties"]["preset"]["enum"] = preset_names()
    root["properties"]["extends"] = _TEXT | {"description": _EXTENDS}
    # A base scenario or a preset may supply the keys that a single table lacks.
    for name in _single_tables(root, tables):
        tables[name].pop("required", None)
    tables |= {name: form for name, (_, form) in _FORMS.items()}
    about = {"title": _TITLE, "description": "What geoepi simulates."}
    return {"$schema": _DRAFT} | root | about | {"definitions": tables}


def _single_tables(table: Schema, tables: dict[str, Schema]) -> set[str]:
    """The names of the tables within a table, but for the entries of lists."""
    names = set()
    for key in table["properties"].values():
        forms = key.get("anyOf", key.get("allOf", []))
        if not any(form.get("type") == "array" for form in forms):
            names |= {form.get("$ref", "").rpartition("/")[2] for form in forms} & tables.keys()
    return names.union(*(_single_tables(tables[name], tables) for name in names))


def schema_text() -> str:
    return json.dumps(scenario_schema(), indent=1) + "\n"


def may_replace(path: Path) -> bool:
    """Whether a file is absent, or is this schema from some version of geoepi."""
    try:
        return bool(json.loads(path.read_text(encoding="utf-8-sig"))["title"] == _TITLE)
    except FileNotFoundError:
        return True
    except (OSError, ValueError, LookupError, TypeError):
        return False
