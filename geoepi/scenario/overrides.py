"""Change a scenario's raw tables, for `--set`, `extends`, ranges and sweeps."""

import copy
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from geoepi.errors import GeoepiError, note
from geoepi.models.compartments import preset
from geoepi.scenario.dotted_keys import (
    BY_PLACE,
    DRAWN,
    INNER,
    LISTS,
    Raw,
    entry_named,
    locate,
    with_lists,
)
from geoepi.scenario.fields import dotted
from geoepi.scenario.messages import settings_classes
from geoepi.settings import Settings, as_list, is_set, plain_key

# By table: its groups of keys of which at most one may be given.
_Exclusive = dict[str, list[tuple[str, ...]]]
# Keys that mean nothing once the first has gone.
_COMPANIONS = {
    "lon": ["lat"],
    "row": ["col"],
    "town": ["radius_km"],
    "boundary": ["where", "layer", "encoding", "crs"],
    "polygon": ["where", "layer", "encoding", "crs"],
    "builtin": ["where"],
    "imported_per_day": ["end_day", "end_date"],
    # Of an outbreak, of zones, and of ages.
    "file": [
        *("zone", "cases", "sheet", "encoding", "decimal", "unknown_ids", "infections_per_case"),
        *("coordinates", "counts", "dated_by", "week_system", "day_first", "missing", "since"),
        *("aliases", "date_column", "ongoing", "first_year"),
        *("name", "id", "layer", "crs", "where", "age", "population"),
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


def with_tables_replaced(raw: Raw, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Clear or replace in `raw` each table whose keys are then set, and give the other changes.

    Changes that name both a whole table and its keys act in their order.
    """
    left: dict[str, Any] = {}
    for key, value in changes.items():
        section, _, rest = key.strip().partition(".")
        section = plain_key(section)
        if not rest:
            left = {k: v for k, v in left.items() if plain_key(k.partition(".")[0]) != section}
        for whole in [each for each in left if rest and plain_key(each) == section]:
            table = given(left.pop(whole))
            is_list = section in LISTS and table is not None
            raw[section] = as_list(table) if is_list else table
        for earlier in [each for each in left if key.lower().startswith(f"{each.lower()}.")]:
            fate = "removed" if left[earlier] is None else "given whole"
            raise GeoepiError(f"'{key}' is a key of {earlier}, which is {fate}. Keep one of them.")
        left[key] = value
    return left


def changed(base: Settings, raw: Raw, changes: Mapping[str, Any]) -> Raw:
    """`raw`, the tables of `base`, with new values by dotted key. None removes a key."""
    drawn = dotted({key: changes[key] for key in DRAWN if key in changes})
    keys = [key for key, value in (changes | drawn).items() if value is not None]
    exclusive = _exclusive_keys_of(type(base))
    _drop_ranges(raw, keys, exclusive)
    by_table: dict[int, tuple[Raw, str, Raw]] = {}
    removed = []
    for key, value in changes.items():
        if value is None and (entry := entry_named(raw, key)) is not None:
            removed.append(id(entry))
            continue
        table, section, last = locate(raw, key)
        by_table.setdefault(id(table), (table, section, {}))[2][last] = value
    for table, section, new in by_table.values():
        known = getattr(base, section) if section in DRAWN else keys_of(type(base))[section]
        _update(table, new, exclusive[section])
        # An unknown key stays, to be refused by name.
        for last in [last for last, value in new.items() if value is None]:
            if last in known or section == INNER:
                del table[last]
    for section in set(LISTS) & raw.keys() if removed else ():
        raw[section] = [entry for entry in raw[section] if id(entry) not in removed]
    return dict(with_lists(raw))


def extended(base: Settings, raw: Raw) -> Raw:
    """Tables are merged key by key. A list, such as the interventions, replaces the base's."""
    merged: Raw = given(base)
    merged.pop("name", None)
    exclusive = _exclusive_keys_of(type(base))
    _drop_ranges(merged, list(dotted(raw)), exclusive)
    for key, value in raw.items():
        key = plain_key(key)
        if isinstance(value, dict) and isinstance(merged.get(key), dict) and key not in BY_PLACE:
            changes = dotted(value) if key in DRAWN else {plain_key(k): v for k, v in value.items()}
            if key == "model" and not changes.keys() & {"kind", "preset"}:
                inner = {name: own for name, own in merged[key].items() if name in changes}
                changes = preset.merged(inner, changes)
            _update(merged[key], changes, exclusive[key])
        else:
            merged[key] = value
    return merged


def _drop_ranges(raw: Raw, keys: list[str], exclusive: _Exclusive) -> None:
    """A setting that is given a value, or that a given one excludes, is no longer drawn.

    One that is given a range leaves the joint sample, and the other way round.
    """
    for name in [name for name in DRAWN if raw.get(name)]:
        scratch = copy.deepcopy({k: v for k, v in raw.items() if k not in DRAWN})
        fixed = set()
        for key in keys:
            head, _, rest = key.strip().partition(".")
            is_drawn = plain_key(head) in DRAWN
            if is_drawn and (plain_key(head) == name or not rest):
                continue
            table, section, last = locate(scratch, rest if is_drawn else key)
            fixed |= {(id(table), each) for each in {last, *_excluded_by(last, exclusive[section])}}
        for key in list(raw[name]):
            table, _, last = locate(scratch, key)
            if (id(table), last) in fixed:
                del raw[name][key]


def _update(table: Raw, changes: Raw, exclusive_keys: list[tuple[str, ...]]) -> None:
    """A value replaces the keys that it excludes, as r0 does beta.

    A new kind or preset starts the table afresh.
    """
    kind = changes.get("kind") or ("compartments" if changes.get("preset") else None)
    new_kind = kind and plain_key(kind) != plain_key(table.get("kind", kind))
    preset = changes.get("preset")
    if new_kind or (preset and plain_key(preset) != plain_key(table.get("preset"))):
        if preset and table.get("counts") == "binomial":
            changes = {"counts": "binomial"} | changes
        if dropped := sorted(table.keys() - {"kind", "compartments"} - changes.keys()):
            note(f"{preset or kind} starts from its own defaults, without {', '.join(dropped)}.")
        table.clear()
    for key in [key for key, value in changes.items() if is_set(value)]:
        for other in _excluded_by(key, exclusive_keys) & {
            k for k, value in table.items() if is_set(value)
        }:
            for name in (other, *_COMPANIONS.get(other, [])):
                table.pop(name, None)
            if key in _WITHOUT_RADIUS:
                table.pop("radius_km", None)
    table.update(changes)


def _excluded_by(key: str, exclusive_keys: list[tuple[str, ...]]) -> set[str]:
    return {other for group in exclusive_keys if key in group for other in group} - {key}


@cache
def keys_of(root: type[Settings]) -> dict[str, list[str]]:
    """The keys of each of a scenario's tables. Those at the top have no table name."""
    keys = defaultdict(list, {"": list(root.model_fields)})
    for name, table in _classes(root):
        keys[name] += table.model_fields
    return keys


@cache
def _exclusive_keys_of(root: type[Settings]) -> _Exclusive:
    groups: _Exclusive = defaultdict(list)
    for name, table in _classes(root):
        groups[name] += table.exclusive_keys
    return groups


def _classes(root: type[Settings]) -> Iterator[tuple[str, type[Settings]]]:
    for name, field in root.model_fields.items():
        yield from ((name, table) for table in settings_classes(field.annotation))
