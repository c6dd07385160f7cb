"""Every file of a run, but for its pages."""

import json
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import orjson
import pandas as pd

from geoepi.export import columns
from geoepi.export.credits import write_credits
from geoepi.export.csv import write_csv
from geoepi.export.folder.names import file_stem
from geoepi.export.geotiff import RasterFolder, source_tags
from geoepi.export.netcdf.dataset import provenance
from geoepi.export.netcdf.file import write_cube
from geoepi.export.netcdf.metadata import plain_value
from geoepi.export.state import write_state
from geoepi.export.vector.features import result_layers, zone_features
from geoepi.export.vector.graphml import write_graphml
from geoepi.export.vector.writer import write_layers
from geoepi.results.data import ResultData
from geoepi.scenario.saved import saved_text
from geoepi.scenario.scenario import STATE_FILE, Scenario
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice
from geoepi.space.patches import Patches


def write_files(
    result: ResultData, folder: Path, home: Path, meanwhile: Callable[[], None] | None
) -> None:
    """Write a result's NetCDF file, tables, rasters and vector layers into an empty folder."""
    space = result.space
    scenario = write_description(result.scenario, result.summary, folder, home)
    # GDAL lets other threads work. Notes and progress must come from this one.
    with ThreadPoolExecutor(max_workers=1) as pool:
        jobs = []
        if isinstance(space, Lattice) and space.crs:
            jobs.append(pool.submit(_write_rasters, result, space, folder / "rasters"))
        write_cube(result, folder / "result.nc", scenario)
        _write_tables(result, folder)
        if isinstance(space, CityGraph) and not isinstance(space, Patches):
            write_graphml(space, folder / "cities.graphml")
        if isinstance(space, CityGraph) or space.crs:
            shapefiles = result.scenario.output.shapefiles
            write_layers(result_layers(result), folder, shapefiles=shapefiles)
        if result.state_file:
            write_state(result.state_file, folder / STATE_FILE, home)
        if meanwhile:
            meanwhile()
        for job in jobs:
            job.result()


def write_description(scenario: Scenario, summary: dict[str, Any], folder: Path, home: Path) -> str:
    """Write scenario.toml, credits.txt and summary.json, and return the text of the first."""
    text = saved_text(scenario, home, summary.get("inputs", {}))
    (folder / "scenario.toml").write_text(text, encoding="utf-8")
    write_credits(summary.get("credits", ()), folder)
    # orjson writes NaN as null, which JSON allows. Escaped letters read right in any code page.
    plain = json.loads(orjson.dumps(summary, plain_value, orjson.OPT_NON_STR_KEYS))
    (folder / "summary.json").write_text(json.dumps(plain, indent=2) + "\n", encoding="utf-8")
    return text


def _write_rasters(result: ResultData, lattice: Lattice, folder: Path) -> None:
    tags = source_tags(result.summary["credits"], result.summary["estimate_notice"])
    tags |= provenance(result) | {"start": result.scenario.start.isoformat()}
    rasters = RasterFolder(lattice, folder, tags)
    rasters.add_layers(columns.columns_of(result, "cell"))
    rasters.add_frames(result.frames, result.data["time"].values)


def _write_tables(result: ResultData, folder: Path) -> None:
    tables: dict[str, pd.DataFrame | Iterable[pd.DataFrame] | None] = {
        "totals": columns.totals(result),
        "totals_quantiles": columns.total_quantiles(result),
    }
    if result.zones is not None:
        tables["zones"] = zone_features(result).drop(columns="geometry")
        tables["zones_daily"] = columns.zones_daily(result)
    for name, table in (tables | result.tables).items():
        if table is not None:
            write_csv(table, folder / f"{file_stem(name)}.csv")
