"""The validated description of a run."""

from geoepi.scenario.scenario import Scenario

__all__ = ["Scenario"]
