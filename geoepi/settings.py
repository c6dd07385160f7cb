"""The base of every table in a scenario: frozen, checked, and forgiving of how it is typed."""

import inspect
import os
import re
from collections.abc import Mapping
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)
from pydantic_core import PydanticCustomError

from geoepi.errors import suggest

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


def local_path(value: object, folder: Path) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("must be a file name in quotes")
    text = os.fspath(value).strip()
    if re.match(r"[a-zA-Z][\w+]+://|/vsi", text):
        raise ValueError(
            f"'{text}' is not a file on this computer, and a scenario never downloads. "
            "Save the file first, or use `geoepi fetch`"
        )
    if not text or "\0" in text:
        raise ValueError("must name a file")
    return (folder / os.path.expanduser(text.replace("\\", "/"))).resolve()  # noqa: PTH111


def _beside_scenario(value: object, info: ValidationInfo) -> Path:
    return local_path(value, (info.context or {}).get("folder", Path()))


LocalPath = Annotated[Path, BeforeValidator(_beside_scenario)]


def as_list(value: object) -> object:
    """One value may stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def plain_key(key: object) -> str:
    """A key as the reference spells it: `Cell km` is `cell_km`."""
    return re.sub(r"[\s-]+", "_", str(key).strip().lower())


class Settings(BaseModel):
    """One table of a scenario. Each field has a description in the analyst's words."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        str_strip_whitespace=True,
        validate_default=True,
        # A table is mostly checked as a part of a scenario, so its own checker is seldom needed.
        defer_build=True,
    )

    # Groups of keys of which at most one may be given.
    exclusive_keys: ClassVar[tuple[tuple[str, ...], ...]] = ()

    # Keys that choose this class, among those of a table with kinds, when no kind is given.
    implied_by: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        """List the keys and their descriptions in the docstring, which is what help() shows."""
        keys = [f"{name}\n    {field.description}" for name, field in cls.model_fields.items()]
        cls.__doc__ = "\n".join([inspect.cleandoc(cls.__doc__ or ""), "", "Keys", "----", *keys])

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        values: dict[str, Any] = {}
        for key, value in given.items():
            name = plain_key(key)
            if name not in cls.model_fields:
                raise PydanticCustomError(
                    "unknown_key", "unknown key", {"key": str(key), "valid": list(cls.model_fields)}
                )
            if name in values:
                raise ValueError(f"'{name}' is given twice. Keep one")
            values[name] = _tidy(name, value, cls.model_fields[name].annotation)
        for group in cls.exclusive_keys:
            clash = [key for key in group if is_set(values.get(key))]
            if len(clash) > 1:
                raise ValueError(f"give {' or '.join(clash)}, not both")
        return values

    def require(self, needs: Mapping[str, str]) -> None:
        """Refuse a key that would do nothing without the one that it needs."""
        for key, needed in needs.items():
            if getattr(self, key) is not None and getattr(self, needed) is None:
                raise ValueError(f"{key} needs {needed}. Add {needed}, or remove {key}")


class TableReading(Settings):
    """The keys that say how to read a table, where it does not say so itself."""

    sheet: str | None = Field(
        default=None, description="The sheet to read, when the file is a workbook with several."
    )
    encoding: str | None = Field(
        default=None,
        description="The file's text encoding, such as cp1250. Left out, it is detected.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The file's decimal mark. Left out, it is detected."
    )


def is_set(value: object) -> bool:
    return value is not None and value is not False


def _options(annotation: Any) -> list[Any]:
    """The types and literal values that an annotation allows."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        return list(arguments)
    return [option for part in arguments for option in _options(part)] or [annotation]


def _tidy(name: str, value: Any, annotation: Any) -> Any:
    options = _options(annotation)
    if isinstance(value, bool) and bool not in options:
        raise ValueError(f"{name} cannot be {str(value).lower()}")
    words = [option for option in options if isinstance(option, str)]
    is_choice = words and str not in options and isinstance(value, str)
    return choose(name, value, words) if is_choice else value


def choose(name: str, value: object, words: list[str]) -> str:
    """The word that a value spells, whatever its case."""
    for word in words:
        if plain_key(word) == plain_key(value):
            return word
    hint = suggest(str(value), words, most=1)
    raise ValueError(f"there is no {name} '{value}'.{hint} Choose from {', '.join(words)}")


_Table = TypeVar("_Table", bound=Settings)


def by_kind(*tables: type[_Table], first_is_default: bool = True) -> BeforeValidator:
    """Check a table against the class that its `kind` names."""
    kinds = {table.model_fields["kind"].default: table for table in tables}

    def validate(given: Any, info: ValidationInfo) -> Any:
        if not isinstance(given, Mapping):
            return given
        named = [value for key, value in given.items() if plain_key(key) == "kind"]
        # A key that one kind alone has, such as a preset, may stand for that kind.
        keys = set(map(plain_key, given))
        named += [kind for kind, table in kinds.items() if keys & set(table.implied_by)]
        if not named and not first_is_default:
            raise ValueError(f"give a kind: {', '.join(kinds)}")
        table = kinds[choose("kind", named[0], list(kinds))] if named else tables[0]
        return table.model_validate(given, context=info.context)

    return BeforeValidator(validate, json_schema_input_type=reduce(or_, tables))
