"""Reported counts by place, age band and span of days, from a table as it was published."""

from geoepi.simulate.observations.reports import Reports, read_reports

__all__ = ["Reports", "read_reports"]
