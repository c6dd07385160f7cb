"""The package's templates, scripts and styles. Whatever a template is given is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from geoepi.report import wording

_FOLDER = Path(__file__).parent


def render(template: str, **values: Any) -> Markup:
    """Fill in a file of templates/ with these values, and return its HTML."""
    return Markup(_environment().get_template(template).render(values))


def static(*names: str) -> Markup:
    """The text of these files of static/, joined, for a page to carry inline."""
    return Markup("\n".join((_FOLDER / "static" / name).read_text("utf-8") for name in names))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals |= {"static": static, "wording": wording}
    return environment
