"""Warn of an epidemic that grows out of a fraction of one infected person."""

import numpy as np

from geoepi import measures
from geoepi.errors import warn
from geoepi.scenario import Scenario
from geoepi.simulate.recorder import RunOutput

# Deaths wear one whole person down to just under 1.
_ONE_PERSON = 0.99
# Growth to fewer infected than this changes no conclusion.
_EPIDEMIC = 10.0
_WEEK = 7


def warn_of_rebound(output: RunOutput, scenario: Scenario) -> None:
    """Continuous counts never reach 0, so they come back where real people would not."""
    if scenario.model.whole_people:
        return
    infected = output.daily[measures.INFECTED][0]
    few = infected < _ONE_PERSON
    # Where a person has just come from outside, the growth has a real cause.
    seeded = np.convolve(output.seeded, np.ones(_WEEK))[: few.size] >= _ONE_PERSON
    for day in np.flatnonzero(few[:-1] & ~few[1:] & ~seeded[1:]) + 1:
        spell = infected[day:][: np.append(few[day:], True).argmax()]
        if spell.max() >= _EPIDEMIC:
            trough = infected[np.flatnonzero(~few[:day]).max(initial=-1) + 1 : day]
            least = trough[trough > 0].min(initial=infected[day])
            warn(
                f"The infected are down to {least:.2g} of one person before day {day}, and then "
                f"grow to {spell.max():,.0f}. A real outbreak would probably have ended, or would "
                f"wait for a new case. {scenario.model.extinction_remedy}, so that it can.",
                once_by_wording=True,
            )
            return
