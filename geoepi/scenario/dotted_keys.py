"""Find what a dotted key, such as `intervention.2.coverage`, means in a scenario's raw tables."""

from typing import Any

from geoepi.errors import GeoepiError, suggest
from geoepi.ingest.names import fold
from geoepi.settings import plain_key

Raw = dict[str, Any]
LISTS = ("outbreak", "intervention", "landmark", "trips", "observed")
# Tables whose own keys are the dotted keys of settings that differ from run to run.
DRAWN = ("ranges", "joint_sample")
# Top-level keys whose own keys may be the names of places.
BY_PLACE = ("prior_immunity",)
# What `locate` calls a table within a table.
INNER = "."


def locate(raw: Raw, key: str) -> tuple[Raw, str, str]:
    """The table that holds a dotted key, the scenario's name for that table, and the last part.

    An entry of a list is chosen by its number, from 1, or its name, unless it is the only one.
    """
    section, _, rest = key.strip().partition(".")
    section = plain_key(section)
    if not rest:
        return raw, "", section
    if section in DRAWN:
        return _inner(raw, section, key), section, rest
    if section not in LISTS:
        return _within(_inner(raw, section, key), section, rest, key)
    entries = raw[section] = raw.get(section) or []
    parts = rest.split(".")
    # A name may have dots in it, and so may the way to a value within an entry.
    for cut in range(len(parts) - 1, -1, -1):
        which, last = ".".join(parts[:cut]), ".".join(parts[cut:])
        if which == str(len(entries) + 1) or not (which or entries or parts[1:]):
            entries.append({})
        only = len(entries) == 1 and (
            len(parts) == 1 or plain_key(parts[0]) in (*entries[0], "where", "aliases")
        )
        if (entry := entries[0] if not which and only else _entry(entries, which)) is not None:
            return _within(entry, section, last, key)
    which, names = ".".join(parts[:-1]), [label for entry in entries for label in _labels(entry)]
    raise GeoepiError(
        f"'{key}' does not say which of the {len(entries)} [[{section}]] tables it means."
        f"{suggest(which, names)} Count from 1, as in {section}.1.{parts[-1]}."
    )


class _Numbered(dict[str, Any]):
    """A list whose items have the keys 1, 2 and so on, for as long as it is being changed."""


def with_lists(value: Any) -> Any:
    """A raw value in which the lists that `locate` went into are lists again."""
    if isinstance(value, _Numbered | list | tuple):
        return [*map(with_lists, value.values() if isinstance(value, _Numbered) else value)]
    if isinstance(value, dict):
        return {key: with_lists(item) for key, item in value.items()}
    return value


def _within(table: Raw, section: str, path: str, key: str) -> tuple[Raw, str, str]:
    """Follow a path such as compartments.I.next.H, whose names may be the user's own."""
    *way, last = path.split(".")
    for part in way:
        table = _inner(table, _spelling(table, part, key), key)
    if not way and section not in BY_PLACE:
        return table, section, plain_key(last)
    return table, INNER, _spelling(table, last, key)


def _spelling(table: Raw, part: str, key: str) -> str:
    if isinstance(table, _Numbered) and part not in table:
        raise GeoepiError(f"'{key}' is not a setting: that list has the items 1 to {len(table)}.")
    alike = (name for name in table if plain_key(name) == plain_key(part))
    return part if part in table else next(alike, part.strip())


def _inner(table: Raw, name: str, key: str) -> Raw:
    if table.get(name) is None:
        table[name] = {}
    if isinstance(table[name], list | tuple):
        table[name] = _Numbered({str(at): item for at, item in enumerate(table[name], 1)})
    if not isinstance(inner := table[name], dict):
        raise GeoepiError(f"'{key}' is not a setting: {name} is a value, not a table.")
    return inner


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
