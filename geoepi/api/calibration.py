"""Fit a scenario to observed cases."""

import json
from pathlib import Path

import pandas as pd

from geoepi.api.result import PathLike, as_scenario
from geoepi.errors import collect_remarks
from geoepi.execution.workers import Compute
from geoepi.scenario import Scenario
from geoepi.studies.calibration.fit import Fit, fit_scenario


class Calibrated:
    """What `calibrate` gives."""

    def __init__(self, fit: Fit, warnings: list[str]) -> None:
        # With the estimates in place, ready to run.
        self.scenario: Scenario = fit.scenario
        # A row for each fitted setting, with its 50% and 90% intervals.
        self.estimates: pd.DataFrame = fit.estimates
        # Each observed count beside the model's.
        self.counts: pd.DataFrame = fit.counts
        self.summary = fit.quality | {"warnings": warnings}

    def save(self, folder: PathLike) -> Path:
        """Write estimates.csv, fit.csv, fit.png, fit.json and calibrated.toml."""
        from geoepi.export.csv import write_csv
        from geoepi.export.folder.atomic import staged
        from geoepi.report.figures.fit import plot_fit

        with staged(Path(folder)) as temporary:
            write_csv(self.estimates, temporary / "estimates.csv")
            write_csv(self.counts, temporary / "fit.csv")
            (temporary / "fit.json").write_text(
                json.dumps(self.summary, indent=1), encoding="utf-8"
            )
            (temporary / "calibrated.toml").write_text(self.scenario.to_toml(), encoding="utf-8")
            plot_fit(self.counts, self.scenario.name, temporary / "fit.png")
        return Path(folder)


def calibrate(
    scenario: Scenario | PathLike, *, workers: int | None = None, scheduler: str | None = None
) -> Calibrated:
    """Estimate the settings that the scenario's [calibration] table names."""
    with collect_remarks() as remarks:
        fit = fit_scenario(as_scenario(scenario), Compute(workers, scheduler))
    return Calibrated(fit, remarks.warnings)
