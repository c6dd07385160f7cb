"""The reference of the Python API, from `geoepi.__all__` and the docstrings."""

import inspect

import geoepi


def reference() -> str:
    """A section for each public name, functions first, for Sphinx's autodoc to fill."""
    things = {name: getattr(geoepi, name) for name in geoepi.__all__}
    sections = []
    for name in sorted(things, key=lambda name: (inspect.isclass(things[name]), name)):
        if inspect.isclass(things[name]):
            directive = f".. autoclass:: geoepi.{name}()"
            if members := _members(things[name]):
                directive += f"\n   :members: {', '.join(members)}"
        else:
            directive = f".. autofunction:: geoepi.{name}"
        sections.append(f"## `{name}`\n\n```{{eval-rst}}\n{directive}\n```")
    return "\n\n".join(sections)


def _members(cls: type) -> list[str]:
    own = [each for each in cls.__mro__ if each.__module__.startswith("geoepi.api")] or [cls]
    names = [name for each in own for name in vars(each) if not name.startswith(("_", "model_"))]
    # A scenario's properties serve the engine. Its keys have a page of their own.
    return [name for name in names if cls is not geoepi.Scenario or callable(getattr(cls, name))]
