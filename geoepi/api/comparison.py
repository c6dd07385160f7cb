"""Compare scenarios, and sweep settings."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from geoepi.api.failures import explained
from geoepi.api.jobs import job_of
from geoepi.api.result import Result, as_scenario, write_all
from geoepi.api.saving import PathLike, Savable
from geoepi.errors import GeoepiError, collect_remarks
from geoepi.execution.workers import Compute
from geoepi.export.folder.job import Job
from geoepi.results.data import Comparison, ResultData
from geoepi.scenario import Scenario
from geoepi.studies import comparison
from geoepi.studies import sweep as sweeping

FORMAT = 1


class Compared(Savable):
    """Scenarios that were run side by side, as `compare` gives them.

    `save` writes comparison.csv, a map, a report, and a folder for each scenario.

    Attributes
    ----------
    results
        A `Result` for each, the baseline first. The others have layers of their differences.
    table
        A row for each scenario and difference, with its median and intervals over paired runs.
    """

    def __init__(self, found: Comparison, job: Job) -> None:
        self._comparison, self._job = found, job
        self.results = [Result(result) for result in found.results]
        self.table: pd.DataFrame = found.table

    def _write(self, folder: Path, home: Path) -> None:
        from geoepi.export.csv import write_csv
        from geoepi.export.folder.names import file_stem
        from geoepi.report.pages import write_comparison_pages

        names = []
        for number, result in enumerate(self._comparison.results, 1):
            names.append(f"{number}-{file_stem(result.scenario.name)}")
            (folder / names[-1]).mkdir()
            write_all(result, folder / names[-1], home / names[-1])
        write_csv(self.table, folder / "comparison.csv")
        rows = self.table.replace({math.nan: None}).to_dict("records")
        index = {"format": FORMAT, "folders": names, "table": rows}
        (folder / "comparison.json").write_text(json.dumps(index, indent=1), encoding="utf-8")
        write_comparison_pages(self._comparison, folder)


def read_saved(folder: Path) -> Comparison | ResultData:
    """What `run` or `compare` wrote."""
    from geoepi.export.netcdf.file import read_result

    if not (folder / "comparison.json").exists():
        return read_result(folder)
    try:
        index = json.loads((folder / "comparison.json").read_text(encoding="utf-8-sig"))
        version, names, rows = index["format"], index["folders"], index["table"]
    except (OSError, ValueError, KeyError, TypeError):
        raise GeoepiError(f"{folder} has no readable comparison.json. Compare again.") from None
    if version > FORMAT:
        raise GeoepiError(f"{folder} was written by a newer geoepi. Upgrade it.")
    return Comparison([read_result(folder / name) for name in names], pd.DataFrame(rows))


def compare(
    *scenarios: Scenario | PathLike, workers: int | None = None, scheduler: str | None = None
) -> Compared:
    """Run scenarios on the same random numbers, and take their differences run by run.

    Parameters
    ----------
    *scenarios
        Two or more, each a `Scenario` or the path of a file. The first is the baseline.
    workers
        How many local processes to use. Left out, all cores, once the job is long enough.
    scheduler
        The address of a Dask scheduler to use instead. The result is the same with either.

    Returns
    -------
    Compared
        Each result, and a table of what each scenario averts.

    Raises
    ------
    GeoepiError
        If a scenario is wrong, or they differ in their region, zones, start or days.

    Examples
    --------
    >>> malta = geoepi.Scenario(days=60, region={"country": "Malta"})
    >>> fewer = malta.with_settings({"model.beta": 0.4})
    >>> geoepi.compare(malta, fewer).table["measure"][0]
    'infections_averted'
    """
    asked = [*map(as_scenario, scenarios)]
    with collect_remarks(), explained(*asked):
        found = comparison.compare(asked, Compute(workers, scheduler))
    return Compared(found, job_of("compare", *asked))


def sweep(
    scenario: Scenario | PathLike,
    values: Mapping[str, Sequence[Any]],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run every combination of some settings' values, on the same random numbers.

    Parameters
    ----------
    scenario
        A `Scenario`, or the path of a scenario file.
    values
        The values to try for each dotted key.
    workers
        How many local processes to use. Left out, all cores, once the job is long enough.
    scheduler
        The address of a Dask scheduler to use instead. The result is the same with either.

    Returns
    -------
    pandas.DataFrame
        A row for each combination and run, with the whole region's figures.

    Raises
    ------
    GeoepiError
        If a key or a value is wrong, or there would be too many runs.

    Examples
    --------
    >>> malta = geoepi.Scenario(days=60, region={"country": "Malta"})
    >>> len(geoepi.sweep(malta, {"model.r0": [1.4, 1.8], "prior_immunity": [0, 0.2]}))
    4
    """
    asked = as_scenario(scenario)
    with collect_remarks(), explained(asked, varied=values):
        return sweeping.sweep(asked, values, Compute(workers, scheduler))
