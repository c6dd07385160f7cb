"""Explain the failures that a job's size or its extreme numbers cause deep in a library."""

from collections.abc import Iterator
from contextlib import contextmanager

from geoepi.errors import GeoepiError
from geoepi.execution.memory import out_of_memory
from geoepi.scenario import Scenario, overrides

# Nothing in a scenario, from a rate a day to the world's people, comes near these.
_SMALLEST, _LARGEST = 1e-12, 1e12


@contextmanager
def explained(*scenarios: Scenario, varied: object = None) -> Iterator[None]:
    """Turn a lack of memory, or a failure in scenarios with absurd numbers, into a GeoepiError."""
    try:
        yield
    except (GeoepiError, OSError, Warning):
        raise
    except MemoryError as error:
        raise out_of_memory() from error
    except Exception as error:
        settings = map(overrides.given, [*scenarios, varied])
        found = [each for tables in settings for each in _extremes(tables)]
        if not found:
            raise
        raise GeoepiError(
            f"{' and '.join(dict.fromkeys(found))} cannot be computed with. Check the value and "
            "its unit."
        ) from error


def _extremes(value: object, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _extremes(item, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list | tuple):
        for number, item in enumerate(value, 1):
            yield from _extremes(item, f"{key}.{number}" if isinstance(item, dict) else key)
    elif isinstance(value, int | float) and key != "random_seed" and _is_extreme(value):
        yield f"{key} = {value!s:.30}"


def _is_extreme(number: float) -> bool:
    return number != 0 and not _SMALLEST < abs(number) < _LARGEST
