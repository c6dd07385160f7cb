"""Run a scenario, and look at, save or load its result."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd
import xarray as xr

from geoepi.api.failures import explained
from geoepi.api.jobs import job_of
from geoepi.api.saving import PathLike, Savable
from geoepi.errors import GeoepiError, collect_remarks
from geoepi.execution.workers import Compute
from geoepi.export.folder.job import Job
from geoepi.results.assembly import assemble
from geoepi.results.data import ResultData
from geoepi.scenario import Scenario
from geoepi.scenario.inputs import input_hashes
from geoepi.scenario.scenario import STATE_FILE
from geoepi.simulate.context import build_context
from geoepi.simulate.state_file import read_header
from geoepi.studies.ensemble import simulate

if TYPE_CHECKING:
    import folium


def as_scenario(scenario: Scenario | PathLike) -> Scenario:
    """The scenario, read from its file if need be, once all the files that it names are found."""
    if not isinstance(scenario, Scenario | str | os.PathLike):
        raise GeoepiError("Give a scenario file's path, or a geoepi.Scenario(...).")
    found = scenario if isinstance(scenario, Scenario) else Scenario.from_file(scenario)
    if found.start_from:
        read_header(found.start_from)
    input_hashes(found)
    return found


class Result(Savable):
    """What `run` and `load` give. In an ensemble, layers are means and curves are medians."""

    def __init__(self, result: ResultData, job: Job | None = None) -> None:
        self._contents, self._asked = result, job

    @property
    def scenario(self) -> Scenario:
        """With every choice filled in. Running it gives this result again."""
        return self._contents.scenario

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._contents.summary

    @cached_property
    def totals(self) -> pd.DataFrame:
        """The region's counts, with a row for each day."""
        from geoepi.export.columns import totals

        return totals(self._contents).assign(date=self._contents.data["date"].values)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """`weekly`, and any of `ages`, `landmarks` and an ensemble's `runs`."""
        return self._contents.tables

    @cached_property
    def dataset(self) -> xr.Dataset:
        """Every layer and curve, with its CRS."""
        from geoepi.export.netcdf.file import cube

        return cube(self._contents)

    @cached_property
    def zones(self) -> gpd.GeoDataFrame:
        """Each zone's measures, as counts and per 100,000."""
        from geoepi.export.vector.features import zone_features

        if self._contents.zones is None:
            raise GeoepiError(
                "This scenario has no zones. Add a [zones] table with a file, or with "
                'builtin = "provinces".'
            )
        return zone_features(self._contents)

    def map(self, *, base_map: bool = False) -> "folium.Map":
        """Draw the interactive map.

        Parameters
        ----------
        base_map
            Whether to add map tiles, which need a network. Without them it works offline.

        Returns
        -------
        folium.Map
            It shows in a notebook, and has a `save` method.

        Raises
        ------
        GeoepiError
            If the run was on a plain grid, which has no place on a map.

        Examples
        --------
        >>> malta = geoepi.Scenario(days=60, region={"country": "Malta"})
        >>> geoepi.run(malta).map().save("malta.html")
        """
        from geoepi.report.web.map import build_map

        return build_map(self._contents, base_map=base_map)

    @cached_property
    def _job(self) -> Job:  # type: ignore[override]
        return self._asked or job_of("run", self.scenario)

    def _write(self, folder: Path, home: Path) -> None:
        write_all(self._contents, folder, home)

    def __repr__(self) -> str:
        facts = self.summary
        return (
            f"<geoepi.Result {facts['name']!r}: {facts['infections']:,.0f} infections among "
            f"{facts['population']:,.0f} people, peak on day {facts['peak_day']}>"
        )


def write_all(result: ResultData, folder: Path, home: Path) -> None:
    """Write a result's files, pages and state into an empty folder, to be moved to `home`."""
    from geoepi.export import write_result

    def pages() -> None:
        from geoepi.report.pages import write_pages

        write_pages(result, folder)

    write_result(result, folder, home, meanwhile=pages)


def run(
    scenario: Scenario | PathLike, *, workers: int | None = None, scheduler: str | None = None
) -> Result:
    """Run a scenario. Nothing is written until `Result.save`.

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
    Result
        Its curves, layers and summary.

    Raises
    ------
    GeoepiError
        If a setting or an input file is wrong, or the run is too large for this machine.

    Examples
    --------
    >>> malta = geoepi.Scenario(days=60, region={"country": "Malta"})
    >>> geoepi.run(malta).totals["day"].tolist()[-2:]
    [59, 60]
    """
    compute, asked = Compute(workers, scheduler), as_scenario(scenario)
    with collect_remarks() as remarks, explained(asked):
        scenario, context = build_context(asked)
        result = assemble(scenario, context, simulate(scenario, context, compute), remarks)
    return Result(result, job_of("run", asked))


def load(path: PathLike) -> Result:
    """Read a saved result. Its input files are not needed.

    Parameters
    ----------
    path
        A folder that `geoepi run` or `Result.save` wrote, or its result.nc.

    Returns
    -------
    Result
        The same as the run gave.

    Raises
    ------
    GeoepiError
        If the file is missing, damaged or from a newer geoepi.

    Examples
    --------
    >>> malta = geoepi.Scenario(days=60, region={"country": "Malta"})
    >>> geoepi.load(geoepi.run(malta).save("malta")).summary["days"]
    60
    """
    from geoepi.export.netcdf.file import read_result

    result = read_result(Path(path))
    state = (Path(path) if Path(path).is_dir() else Path(path).parent) / STATE_FILE
    if result.scenario.state_day is not None and state.is_file():
        result.state_file = state.resolve()
    return Result(result)
