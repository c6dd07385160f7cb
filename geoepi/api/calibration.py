"""Fit a scenario to observed cases."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from geoepi.api.failures import explained
from geoepi.api.jobs import job_of
from geoepi.api.result import as_scenario
from geoepi.api.saving import PathLike, Savable
from geoepi.errors import collect_remarks
from geoepi.execution.workers import Compute
from geoepi.export.folder.job import Job
from geoepi.scenario import Scenario
from geoepi.scenario.inputs import hashes_by_name
from geoepi.scenario.saved import saved_text
from geoepi.studies.calibration.fit import Fit, fit_scenario


class Calibrated(Savable):
    """A scenario fitted to observed cases, as `calibrate` gives it.

    `save` writes estimates.csv, fit.csv, fit.png, fit.json and calibrated.toml.

    Attributes
    ----------
    scenario
        With the estimates in place, ready to run. Each of its runs takes one row of a joint sample
        of them, and with runs = 1 it takes the estimates themselves.
    estimates
        A row for each fitted setting, with its 50% and 90% intervals.
    counts
        Each observed count beside the model's.
    summary
        How good the fit is to each table, and its warnings.
    """

    def __init__(self, fit: Fit, warnings: list[str], job: Job) -> None:
        self._job, self._hashes = job, hashes_by_name(fit.scenario)
        self.scenario: Scenario = fit.scenario
        self.estimates: pd.DataFrame = fit.estimates
        self.counts: pd.DataFrame = fit.counts
        self.summary: dict[str, Any] = fit.quality | {"warnings": warnings}

    def _write(self, folder: Path, home: Path) -> None:
        from geoepi.export.csv import write_csv
        from geoepi.report.figures.fit import plot_fit

        write_csv(self.estimates, folder / "estimates.csv")
        write_csv(self.counts, folder / "fit.csv")
        (folder / "fit.json").write_text(json.dumps(self.summary, indent=1), encoding="utf-8")
        text = saved_text(self.scenario, home, self._hashes)
        (folder / "calibrated.toml").write_text(text, encoding="utf-8")
        plot_fit(self.counts, self.scenario.name, folder / "fit.png")


def calibrate(
    scenario: Scenario | PathLike, *, workers: int | None = None, scheduler: str | None = None
) -> Calibrated:
    """Estimate the settings that the scenario's [calibration] table names, from observed counts.

    They are those of its own file, or else of the [[observed]] tables.

    Parameters
    ----------
    scenario
        A `Scenario`, or the path of a scenario file.
    workers
        How many local processes to use. Left out, all cores, once the job is long enough.
    scheduler
        The address of a Dask scheduler to use instead. The result is the same with either.

    Returns
    -------
    Calibrated
        The estimates with their intervals, and the fitted counts.

    Raises
    ------
    GeoepiError
        If there is no [calibration] table, or its cases cannot be read or are too few.

    Examples
    --------
    >>> malta = geoepi.Scenario(days=30, region={"country": "Malta"}, model={"beta": 0.5})
    >>> cases = geoepi.run(malta).totals.set_index("date")["new_infections"]
    >>> cases.round().rename("cases").to_csv("cases.csv")
    >>> table = {"file": "cases.csv", "fit": {"model.beta": [0.2, 1]}, "evaluations": 60}
    >>> fit = geoepi.calibrate(malta.with_settings({"calibration": table}))
    >>> round(fit.scenario.model.beta, 2)
    0.5
    """
    asked = as_scenario(scenario)
    with collect_remarks() as remarks, explained(asked):
        fit = fit_scenario(asked, Compute(workers, scheduler))
    return Calibrated(fit, remarks.warnings, job_of("calibrate", asked))
