"""Kinds of setting that several models have."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field

# The bound keeps a slip of the pen from making a step, or an ODE, run for hours.
Rate = Annotated[float, Field(ge=0, le=1000)]


def default_unless(alternative: str, value: float) -> Callable[[dict[str, Any]], float | None]:
    """A default that gives way to an alternative setting, which must be declared before it."""
    return lambda given: value if given.get(alternative) is None else None
