"""Every file of a run, but for its pages."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import orjson

from geoepi.export import columns
from geoepi.export.csv import write_csv
from geoepi.export.folder.names import file_stem
from geoepi.export.geotiff import RasterFolder, source_tags
from geoepi.export.netcdf.dataset import provenance
from geoepi.export.netcdf.file import write_cube
from geoepi.export.netcdf.metadata import plain_value
from geoepi.export.vector.features import outcome_layers, zone_features
from geoepi.export.vector.graphml import write_graphml
from geoepi.export.vector.writer import write_layers
from geoepi.results.data import Outcome
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice


def write_files(outcome: Outcome, folder: Path) -> None:
    space = outcome.space
    # GDAL lets other threads work. Notes and progress must come from this one.
    with ThreadPoolExecutor(max_workers=1) as pool:
        jobs = []
        if isinstance(space, Lattice) and space.crs:
            jobs.append(pool.submit(_write_rasters, outcome, space, folder / "rasters"))
        write_cube(outcome, folder / "result.nc")
        _write_tables(outcome, folder)
        if isinstance(space, CityGraph):
            write_graphml(space, folder / "cities.graphml")
        if isinstance(space, CityGraph) or space.crs:
            shapefiles = outcome.scenario.output.shapefiles
            write_layers(outcome_layers(outcome), folder, shapefiles=shapefiles)
        for job in jobs:
            job.result()


def _write_rasters(outcome: Outcome, lattice: Lattice, folder: Path) -> None:
    tags = source_tags(outcome.summary["credits"], outcome.summary["estimate_notice"])
    tags |= provenance(outcome) | {"start": outcome.scenario.start.isoformat()}
    rasters = RasterFolder(lattice, folder, tags)
    rasters.add_layers(columns.columns_of(outcome, "cell"))
    rasters.add_frames(outcome.frames, outcome.data["time"].values)


def _write_tables(outcome: Outcome, folder: Path) -> None:
    # orjson writes NaN as null, which JSON allows. Escaped letters read right in any code page.
    summary = orjson.dumps(outcome.summary, plain_value, orjson.OPT_NON_STR_KEYS)
    text = json.dumps(json.loads(summary), indent=2)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
    (folder / "scenario.toml").write_text(outcome.scenario.to_toml(), encoding="utf-8")
    tables = {
        "totals": columns.totals(outcome),
        "totals_quantiles": columns.total_quantiles(outcome),
    }
    if outcome.zones is not None:
        tables["zones"] = zone_features(outcome).drop(columns="geometry")
        tables["zones_daily"] = columns.zones_daily(outcome)
    for name, table in (tables | outcome.tables).items():
        if table is not None:
            write_csv(table, folder / f"{file_stem(name)}.csv")
