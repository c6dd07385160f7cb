"""The built-in diseases, which are scenario files with a [model] table."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from geoepi.settings import choose, plain_key

FOLDER = Path(__file__).with_name("presets")
_VECTOR_BORNE = ("chikungunya", "dengue", "malaria", "west_nile", "yellow_fever", "zika")


def preset_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def preset_named(name: object) -> str:
    """A preset's own spelling of its name. Raises ValueError if there is none."""
    if plain_key(name) in _VECTOR_BORNE:
        raise ValueError(f"{name} is carried by mosquitoes, and geoepi covers no such disease")
    return choose("preset", name, preset_names())


def preset_text(name: str) -> str:
    return (FOLDER / f"{preset_named(name)}.toml").read_text(encoding="utf-8")


def preset_heading(name: str) -> list[str]:
    """The lines of a preset's first comment: its title, two on its use, and then its caveats."""
    return [line.lstrip("# ") for line in preset_text(name).partition("\n\n")[0].splitlines()]


def with_preset(given: Mapping[str, Any]) -> dict[str, Any]:
    """A [model] table with its preset's values wherever it has none.

    Compartments that make a whole model by themselves, as a saved scenario's do, stand alone.
    """
    table = {plain_key(key): value for key, value in given.items()}
    preset = tomllib.loads(preset_text(table["preset"]))["model"]
    if table.get("beta") is not None:
        del preset["r0"]
    if _is_whole(table.get("compartments")):
        del preset["compartments"]
    return merged(preset, table) | {"preset": preset_named(table["preset"])}


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables within tables are merged key by key, whatever their case. None removes a table."""
    found, spelt = dict(base), {plain_key(key): key for key in base}
    for given, value in changes.items():
        key = given if given in base else spelt.get(plain_key(given), given)
        both = isinstance(value, Mapping) and isinstance(found.get(key), Mapping)
        if value is None and isinstance(found.get(key), Mapping):
            del found[key]
        else:
            found[key] = merged(found[key], value) if both else value
    return found


def _is_whole(compartments: Any) -> bool:
    if not isinstance(compartments, Mapping) or not compartments:
        return False
    tables = [table if isinstance(table, Mapping) else {} for table in compartments.values()]
    named = [
        name for table in tables for key in ("infected", "next") for name in _names(table.get(key))
    ]
    passing = [table for table in tables if table.get("days") is not None]
    return (
        bool(tables[0].get("infected"))
        and all(name in compartments for name in named)
        and any(table.get("infectiousness") or table.get("shedding") for table in passing)
    )


def _names(target: Any) -> list[Any]:
    return list(target) if isinstance(target, Mapping) else [target] * isinstance(target, str)
