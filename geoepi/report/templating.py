"""The package's templates, scripts and styles. Whatever a template is given is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from markupsafe import Markup

from geoepi.cache import cache_folder, key_of, read_entry, trim, write_entry
from geoepi.report import wording

_FOLDER = Path(__file__).parent
_MOST_BYTES = 5_000_000


def render(template: str, **values: Any) -> Markup:
    """Fill in a file of templates/ with these values, and return its HTML."""
    return Markup(_environment().get_template(template).render(values))


def static(*names: str) -> Markup:
    """The text of these files of static/, joined, for a page to carry inline."""
    return Markup("\n".join((_FOLDER / "static" / name).read_text("utf-8") for name in names))


class _CompiledTemplates(jinja2.BytecodeCache):
    """Compiling the templates takes longer than filling them in. Jinja checks their source."""

    def load_bytecode(self, bucket: Bucket) -> None:
        if (code := read_entry(self._path(bucket))) is not None:
            bucket.bytecode_from_string(code)

    def dump_bytecode(self, bucket: Bucket) -> None:
        write_entry(path := self._path(bucket), bucket.bytecode_to_string(), quietly=True)
        trim(path.parent, _MOST_BYTES)

    def _path(self, bucket: Bucket) -> Path:
        return cache_folder() / "templates" / f"{key_of(jinja2.__version__ + bucket.key)}.pickle"


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER / "templates"),
        bytecode_cache=_CompiledTemplates(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"static": static, "wording": wording}
    return environment
