"""What is being saved in a folder: by which command, of which scenario, and from which files."""

import os
from dataclasses import dataclass
from pathlib import Path

# By command: the files that it is sure to write. The first tells its results from any other's.
MAIN_FILES = {
    "run": (
        "result.nc",
        "summary.json",
        "scenario.toml",
        "totals.csv",
        "weekly.csv",
        "map.html",
        "report.html",
    ),
    "compare": ("comparison.json", "comparison.csv", "map.html", "report.html"),
    "calibrate": ("calibrated.toml", "estimates.csv", "fit.csv", "fit.json", "fit.png"),
    "forecast": (
        "forecast.csv",
        "forecast_region.csv",
        "summary.json",
        "scenario.toml",
        "zones.csv",
        "weekly.csv",
        "weekly_region.csv",
        "layers.gpkg",
        "map.html",
        "report.html",
    ),
    "backtest": (
        "scores.csv",
        "scores_by_horizon.csv",
        "scores_by_zone.csv",
        "summary.json",
        "scenario.toml",
        "layers.gpkg",
        "report.html",
    ),
    "sweep": ("sweep.csv", "sweep.toml"),
    "reproduce": ("table.md", "table.csv"),
    "prepare": ("layers.gpkg",),
}


@dataclass(frozen=True)
class Job:
    """One use of a command. It replaces only what the same command wrote before."""

    command: str = "run"
    # The name and the file, if any, of each of its scenarios.
    scenarios: tuple[tuple[str, Path | None], ...] = ()
    # A checksum of its settings.
    settings: str = ""
    # The data that it reads, which saving must leave as it is.
    inputs: frozenset[Path] = frozenset()
    # The scenario files that it reads. Saving may set one aside.
    sources: frozenset[Path] = frozenset()
    # Files that it will write besides the command's MAIN_FILES.
    further_files: tuple[str, ...] = ()

    @property
    def files(self) -> tuple[str, ...]:
        return (*MAIN_FILES.get(self.command, ()), *self.further_files)

    def record(self, folder: Path) -> dict[str, object]:
        """What a manifest keeps of the job. It stays true when the project is moved."""
        scenarios = [[name, file and _seen_from(folder, file)] for name, file in self.scenarios]
        return {"scenarios": scenarios, "settings": self.settings}


def _seen_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
