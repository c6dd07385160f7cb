"""Which measure stands for an epidemic's arrival on maps, in tables and in sentences."""

from geoepi import measures
from geoepi.export.traces import RATE_BASE
from geoepi.report import wording
from geoepi.results.data import ResultData

# The names of a day and of its delay in a comparison.
_ONSET = measures.ONSET_DAY.name, "onset_delay_days"
_FIRST_INFECTION = measures.ARRIVAL_DAY.name, "arrival_delay_days"
_CHANCES = {"onset_chance": _ONSET[0], "reach_chance": _FIRST_INFECTION[0]}


def arrival_names(result: ResultData) -> tuple[str, str]:
    """The names of the arrival day and of its delay.

    The onset means the same at any cell size, but results of earlier releases lack it.
    """
    return _ONSET if _ONSET[0] in result.data else _FIRST_INFECTION


def is_superseded(result: ResultData, name: str) -> bool:
    """Whether a measure is of the first infection, in a result that has the onset."""
    name = _CHANCES.get(name, name)
    return name in _FIRST_INFECTION and name not in arrival_names(result)


def definition(result: ResultData, name: str) -> str:
    """A sentence that defines a measure of arrival or of its delay. Empty for other measures."""
    output, name = result.scenario.output, _CHANCES.get(name, name)
    if name in _ONSET:
        amount = f"{wording.figure(RATE_BASE * output.onset_share)} per {RATE_BASE:,} residents"
    elif name in _FIRST_INFECTION:
        amount = wording.figure(output.arrival_infections)
    else:
        return ""
    subject = "First infection" if is_superseded(result, name) else "Arrival"
    return f"{subject} is the day on which a place's infections so far first reach {amount}."
