"""Turn pydantic's findings into one message in the user's words."""

from collections.abc import Iterator
from typing import get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from geoepi.errors import suggest
from geoepi.settings import Settings, plain_key

_MOST = 5


def explain(error: ValidationError, tables: dict[str, list[str]]) -> str:
    """`tables` gives the keys of each table, to place a key that was typed in the wrong one."""
    found: dict[str, str] = {}
    for detail in error.errors():
        if detail["type"] != "default_factory_not_called":
            key = _key(detail["loc"])
            found.setdefault(key, _sentence(key, detail, tables))
    return " ".join(list(found.values())[:_MOST])


def _key(location: tuple[int | str, ...]) -> str:
    """As --set spells it, counting from 1, and without the names of pydantic's union branches."""
    parts = [str(part + 1) if isinstance(part, int) else part for part in location]
    return ".".join(
        part for part in parts if "[" not in part and part not in ("str", "int", "float")
    )


def _sentence(key: str, detail: ErrorDetails, tables: dict[str, list[str]]) -> str:
    context = detail.get("ctx", {})
    if detail["type"] == "unknown_key":
        wrong = context["key"]
        homes = [table for table, keys in tables.items() if plain_key(wrong) in keys]
        hint = suggest(plain_key(wrong), context["valid"], most=2)
        if homes and (not homes[0] or key.split(".")[0] not in homes):
            home = f"under [{homes[0]}]" if homes[0] else "at the top, above the first [table]"
            hint += f" There is a '{plain_key(wrong)}' {home}."
        hint = hint or f" The keys here are {', '.join(context['valid'])}."
        return f"Unknown key '{f'{key}.{wrong}'.lstrip('.')}'.{hint}"
    if detail["type"] == "missing":
        return f"{key} is missing. Add it."
    if detail["type"] == "value_error":
        text = str(context["error"])
        return f"{key}{' ' if text.startswith('must') else ': '}{text}.".lstrip(": ")
    if detail["type"] in ("model_type", "is_instance_of"):
        return f"{key} must be one table, headed [{key.split('.')[0]}]."
    text = detail["msg"].replace("Input should", "must").split(", unable")[0].split(", got")[0]
    if detail["type"] in ("too_short", "too_long"):
        return f"{key} {text[0].lower()}{text[1:].replace(' after validation', '')}."
    text = text.replace("a valid integer", "a whole number")
    share = context.get("le") == 1 and " Write a share as a fraction: 0.4 for 40%."
    return f"{key} {text[0].lower()}{text[1:]}, not {detail['input']!r:.60}.{share or ''}"


def settings_classes(annotation: object) -> Iterator[type[Settings]]:
    """The tables that a field may hold, their kinds included."""
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
        for field in annotation.model_fields.values():
            yield from settings_classes(field.annotation)
        if "kind" in annotation.model_fields:
            for kind in annotation.__subclasses__():
                yield from settings_classes(kind)
    for part in get_args(annotation):
        yield from settings_classes(part)
