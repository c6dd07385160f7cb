"""The reference of scenario keys, from the fields of `geoepi.Scenario` and its tables."""

import datetime
import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from docs.tools import markdown
from geoepi import Scenario
from geoepi.scenario.messages import settings_classes
from geoepi.settings import Settings

Table = type[Settings]

_NOUNS = {
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a path",
    datetime.date: "a date",
    list: "a list",
    tuple: "a list",
    dict: "a table",
}
# Higher limits only guard against overflow, and would distract.
_LARGEST_LIMIT_SHOWN = 100_000


def reference() -> str:
    """A section for the top level, for each table, and for each table that is a key's value."""
    fields = Scenario.model_fields
    tables = {name: _classes(field.annotation) for name, field in fields.items()}
    tables = {name: classes for name, classes in tables.items() if classes}
    parts = [
        "## Top level",
        "These keys go above the first table.",
        _key_table(Scenario, [name for name in fields if name not in tables], ""),
    ]
    for name, classes in tables.items():
        repeats = get_origin(fields[name].annotation) is list
        parts += [f"## `[[{name}]]`" if repeats else f"## `[{name}]`"]
        parts += [markdown.escaped(fields[name].description or "")]
        if "kind" in classes[0].model_fields:
            parts += _kinds(name, classes, getattr(fields[name].default, "kind", None))
        else:
            parts += [_key_table(classes[0], list(classes[0].model_fields), f"{name}.")]
    parts += ["## Tables as values", "Some keys above take one of these as their value."]
    shown = {table for classes in tables.values() for table in classes}
    for table in dict.fromkeys(t for f in fields.values() for t in settings_classes(f.annotation)):
        if table not in shown and "kind" not in table.model_fields:
            title = _title(table)
            parts += [f"### {title.capitalize()}", _summary(table)]
            parts += [_key_table(table, list(table.model_fields), f"{markdown.anchor(title)}.")]
    return "\n\n".join(parts)


def _classes(annotation: Any) -> list[Table]:
    """The class of a top-level table, or one for each of its kinds. A plain key has none."""
    entry = get_args(annotation)[0] if get_origin(annotation) is list else annotation
    types = [option for option, _ in _options(entry, [])]
    if len(types) > 1 or not _is_table(types[0]):
        return []
    if "kind" not in types[0].model_fields:
        return types
    kinds = [each for each in settings_classes(types[0]) if issubclass(each, types[0])]
    return [each for each in dict.fromkeys(kinds) if not each.model_fields["kind"].is_required()]


def _kinds(name: str, classes: list[Table], default: str | None) -> Iterator[str]:
    """The keys that all kinds share, and then a section for each kind."""
    by_word = {each.model_fields["kind"].default: each for each in classes}
    words = sorted(by_word, key=lambda word: (word != default, word))
    links = [f"[`{word}`](#{word})" + " (the default)" * (word == default) for word in words]
    yield f"Its `kind` is {markdown.listed(links)}."
    first = classes[0]
    shared = [
        key
        for key in first.model_fields
        if all(key in each.model_fields and _row(each, key) == _row(first, key) for each in classes)
    ]
    if shared:
        yield "Every kind takes these keys."
        yield _key_table(first, shared, f"{name}.")
    for word in words:
        table = by_word[word]
        own = [key for key in table.model_fields if key not in ("kind", *shared)]
        yield from (f"### `{word}`", _summary(table), _key_table(table, own, f"{name}.", word))


def _key_table(table: Table, keys: list[str], prefix: str, kind: str = "") -> str:
    rows = []
    for key in sorted(keys, key=lambda key: _rank(table, key)):
        target = f"{prefix}{key} ({kind})" if kind else prefix + key
        rows.append((f"{{key}}`{key} <{target}>`", *_row(table, key)))
    groups = [group for group in table.exclusive_keys if set(group) <= set(keys)]
    choices = [markdown.listed([f"`{key}`" for key in group]) for group in groups]
    rules = "".join(f"\n- {choice}" for choice in choices)
    shown = markdown.table(("key", "default", "meaning"), rows)
    return f"{shown}\n\nOnly one key of each line may be given:\n{rules}" if rules else shown


def _rank(table: Table, key: str) -> tuple[bool, int]:
    """Keys that are needed come first, and then a table's own before those that it inherits."""
    owner = next(n for n, base in enumerate(table.__mro__) if key in inspect.get_annotations(base))
    return not table.model_fields[key].is_required(), owner


def _row(table: Table, key: str) -> tuple[str, str]:
    field = table.model_fields[key]
    meaning = markdown.escaped(field.description or "")
    return _default(table, field), f"{meaning} <small>Takes {_takes(field)}.</small>"


def _default(table: Table, field: FieldInfo) -> str:
    if field.is_required():
        return "needed"
    # A default that follows other keys is given as it is when those are left out.
    others = {name: each.default for name, each in table.model_fields.items()}
    value = field.get_default(call_default_factory=True, validated_data=others)
    if isinstance(value, datetime.date) or value in (None, "", [], {}):
        return ""
    return f"`{value:.4g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"


def _takes(field: FieldInfo) -> str:
    words: list[str] = []
    for option, limits in _options(field.annotation, field.metadata):
        if get_origin(option) is Literal:
            words += [f"`{json.dumps(value)}`" for value in get_args(option)]
        elif option is bool:
            words += ["`true`", "`false`"]
        elif _is_table(option):
            words.append(_link(option))
        elif get_origin(option) is dict and _is_table(get_args(option)[1]):
            words.append(f"{_link(get_args(option)[1])} for each name")
        elif get_origin(option) is list and next(_options(get_args(option)[0], []))[0] is Path:
            words += ["a path", "a list of paths"]
        else:
            words.append(_NOUNS.get(get_origin(option) or option, "a value") + _bounds(limits))
    return markdown.listed(list(dict.fromkeys(words)))


def _options(annotation: Any, limits: list[Any]) -> Iterator[tuple[Any, list[Any]]]:
    """Each type that an annotation allows, with the limits that apply to it."""
    if get_origin(annotation) is Annotated:
        inner, *extras = get_args(annotation)
        more = [limit for extra in extras for limit in getattr(extra, "metadata", [extra])]
        yield from _options(inner, limits + more)
    elif get_origin(annotation) in (Union, UnionType):
        for part in get_args(annotation):
            yield from _options(part, limits)
    elif annotation is not NoneType:
        yield annotation, limits


def _bounds(limits: list[Any]) -> str:
    found = {
        name: f"{getattr(limit, name):,g}"
        for limit in limits
        for name in ("gt", "ge", "lt", "le")
        if hasattr(limit, name) and getattr(limit, name) <= _LARGEST_LIMIT_SHOWN
    }
    if found.keys() == {"ge", "le"}:
        return f" from {found['ge']} to {found['le']}"
    if "gt" in found:
        found.pop("ge", None)
    phrases = {"gt": " above {}", "ge": " of at least {}", "lt": " below {}", "le": " up to {}"}
    return " and".join(phrases[name].format(found[name]) for name in phrases if name in found)


def _is_table(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Settings)


def _title(table: Table) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", " ", table.__name__).lower()


def _link(table: Table) -> str:
    title = _title(table)
    return f"{'an' if title[0] in 'aeiou' else 'a'} [{title}](#{markdown.anchor(title)})"


def _summary(table: Table) -> str:
    return markdown.escaped((table.__doc__ or "").partition("\n\n")[0])
