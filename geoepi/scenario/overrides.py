"""Change a scenario's raw tables, for `--set`, `extends`, ranges and sweeps."""

from collections.abc import Mapping
from typing import Any

from geoepi.errors import GeoepiError, note, suggest
from geoepi.ingest.names import fold
from geoepi.settings import Settings, is_set, plain_key

Raw = dict[str, Any]
LISTS = ("outbreak", "intervention", "landmark", "trips")
# Keys that mean nothing once the first has gone.
_COMPANIONS = {
    "lon": ["lat"],
    "row": ["col"],
    "town": ["radius_km"],
    "boundary": ["where", "layer", "encoding", "crs"],
    "polygon": ["where", "layer", "encoding", "crs"],
    "builtin": ["where"],
    "imported_per_day": ["end_day", "end_date"],
    # Of an outbreak, and of zones.
    "file": [
        *("zone", "cases", "sheet", "encoding", "decimal", "unknown_ids", "infections_per_case"),
        *("name", "id", "layer", "crs", "where"),
    ],
}
# An area given by these has no radius.
_WITHOUT_RADIUS = {"zones", "polygon"}


def given(value: Any) -> Any:
    """Only what the user wrote, so that defaults follow the values that they depend on."""
    if isinstance(value, Settings):
        keys = [k for k in type(value).model_fields if k in value.model_fields_set or k == "kind"]
        return {key: given(getattr(value, key)) for key in keys}
    if isinstance(value, Mapping):
        return {key: given(item) for key, item in value.items()}
    return [given(item) for item in value] if isinstance(value, list) else value


def locate(raw: Raw, key: str) -> tuple[Raw, str, str]:
    """The table that holds a dotted key, the scenario's name for that table, and the last part.

    An entry of a list is chosen by its number, from 1, or its name, unless it is the only one.
    """
    section, _, rest = key.strip().partition(".")
    section = plain_key(section)
    if not rest:
        return raw, "", section
    if section not in LISTS:
        if raw.get(section) is None:
            raw[section] = {}
        if not isinstance(raw[section], dict):
            raise GeoepiError(f"'{key}' is not a setting: {section} is a value, not a table.")
        return raw[section], section, rest if section == "ranges" else plain_key(rest)
    entries = raw[section] = raw.get(section) or []
    which, _, last = rest.rpartition(".")
    if which == str(len(entries) + 1) or not (which or entries):
        entries.append({})
    entry = entries[0] if not which and len(entries) == 1 else _entry(entries, which)
    if entry is None:
        names = [label for entry in entries for label in _labels(entry)]
        raise GeoepiError(
            f"'{key}' does not say which of the {len(entries)} [[{section}]] tables it means."
            f"{suggest(which, names)} Count from 1, as in {section}.1.{last}."
        )
    return entry, section, plain_key(last)


def update(table: Raw, changes: Raw, exclusive_keys: list[tuple[str, ...]]) -> None:
    """A value replaces the keys that it excludes, as r0 does beta. A new kind starts afresh."""
    if "kind" in changes and plain_key(changes["kind"]) != plain_key(
        table.get("kind", changes["kind"])
    ):
        if dropped := sorted(table.keys() - {"kind"} - changes.keys()):
            note(f"{changes['kind']} starts from its own defaults, without {', '.join(dropped)}.")
        table.clear()
    for key in [key for key, value in changes.items() if is_set(value)]:
        for other in excluded_by(key, exclusive_keys) & {
            k for k, value in table.items() if is_set(value)
        }:
            for name in (other, *_COMPANIONS.get(other, [])):
                table.pop(name, None)
            if key in _WITHOUT_RADIUS:
                table.pop("radius_km", None)
    table.update(changes)


def excluded_by(key: str, exclusive_keys: list[tuple[str, ...]]) -> set[str]:
    return {other for group in exclusive_keys if key in group for other in group} - {key}


def entry_named(raw: Raw, key: str) -> Raw | None:
    """The entry of a list that a key such as `intervention.2` means as a whole, if it means one."""
    section, _, which = key.strip().partition(".")
    return _entry(raw.get(plain_key(section)) or [], which) if plain_key(section) in LISTS else None


def _entry(entries: list[Raw], which: str) -> Raw | None:
    if which.isdecimal():
        return entries[int(which) - 1] if 1 <= int(which) <= len(entries) else None
    found = [entry for entry in entries if which and fold(which) in _labels(entry)]
    return found[0] if len(found) == 1 else None


def _labels(entry: Raw) -> list[str]:
    return [fold(entry[key]) for key in ("name", "kind") if entry.get(key)]
