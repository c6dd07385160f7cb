"""A scenario's runs reduced to central values and quantiles, before they are labelled."""

import os
from dataclasses import dataclass, field
from typing import Any

from geoepi.compiled import Floats
from geoepi.measures import Measure
from geoepi.results.data import Frames
from geoepi.results.statistics import Statistics


@dataclass
class EnsembleSummary:
    """One run's own values, or an ensemble's medians (statistics) and means (layers, frames)."""

    statistics: Statistics
    layers: dict[Measure, Floats]
    frames: Frames
    # The statistics that have no time axis, as (run, place).
    each_run: dict[Measure, Floats]
    # The share of runs in which each intervention was in force on each day, and on any.
    in_force: Floats
    ever_in_force: Floats
    facts: list[dict[str, Any]]
    state_file: os.PathLike[str] | None
    quantiles: Statistics = field(default_factory=dict)
