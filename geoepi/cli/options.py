"""Arguments that several commands take, and the scenario that they make."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from geoepi.errors import GeoepiError

if TYPE_CHECKING:
    from geoepi.scenario import Scenario

File = Annotated[Path, Argument(metavar="SCENARIO.toml", show_default=False)]
OptionalFile = Annotated[Path | None, Argument(metavar="SCENARIO.toml", show_default=False)]
Country = Annotated[str | None, Option(metavar="NAME", help="A country, by name or ISO code.")]
Population = Annotated[
    list[Path] | None, Option(metavar="FILE", help="A population raster. Repeat it for tiles.")
]
Boundary = Annotated[Path | None, Option(metavar="FILE", help="The region's outline.")]
Disease = Annotated[
    str | None,
    Option(metavar="NAME", help="A built-in disease (see `geoepi diseases`), or a file of one."),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where to write. [default: a folder in outputs]")
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="KEY=VALUE", help="Change a setting, as in model.beta=0.4. Repeatable."
    ),
]
Weeks = Annotated[int | None, Option(metavar="N", help="Weeks to forecast. [default: 4]")]
Workers = Annotated[int | None, Option(metavar="N", help="Local processes. [default: all cores]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Json = Annotated[
    bool, Option("--json", help="Print progress, messages and the files written as JSON lines.")
]

_ENDINGS = {
    "compare": "-comparison",
    "calibrate": "-calibration",
    "forecast": "-forecast",
    "backtest": "-backtest",
    "sweep": "-sweep",
    "prepare": "-landscape",
}


def split_setting(text: str, example: str = "model.beta=0.4") -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise GeoepiError(f"'{text}' is not KEY=VALUE. Write it like {example}, with no spaces.")
    return key.strip(), value


def scenario_from(
    file: Path | None,
    settings: list[str] | None,
    country: str | None = None,
    population: list[Path] | None = None,
    boundary: Path | None = None,
    disease: str | None = None,
) -> "Scenario":
    """The scenario of a command: its file, if any, changed by its flags and `--set` values.

    With a country and no file, results are reported by the built-in provinces. With a disease and
    no file, they are reported by age too.
    """
    from geoepi.scenario import Scenario
    from geoepi.scenario.naming import default_name
    from geoepi.scenario.parsing import parse_value

    if not (file or country or population or boundary or settings):
        raise GeoepiError("Give a scenario file, or a place: `geoepi run --country Kenya`.")
    changes: dict[str, Any] = {"region.country": country} if country else {}
    # How the scenario's own files were to be read says nothing of the new ones.
    if population:
        stale = ["units", "land_area", "year", "band", "population_crs", "population_column"]
        stale += ["population_layer", "raster_stops_at_border"]
        changes |= {f"region.{key}": None for key in stale} | {"region.population": population}
    if boundary:
        stale_too = "where", "layer", "encoding", "crs"
        changes |= {f"region.{key}": None for key in stale_too} | {"region.boundary": boundary}
    for key, value in map(split_setting, settings or []):
        # A key that is given again acts in its later place.
        changes.pop(key, None)
        changes[key] = parse_value(value) if value.strip() else None
    scenario = Scenario.from_file(file) if file else Scenario()
    if (disease or country) and scenario.name and scenario.name == default_name(scenario):
        # A saved scenario's name was made from the disease and place that are now replaced.
        scenario = scenario.with_settings({"name": None})
    if disease:
        own = Path(disease).suffix.lower() == ".toml"
        model = {"model": Scenario.from_file(disease).model} if own else {"model.preset": disease}
        scenario = scenario.with_settings(model)
        if file is None and scenario.model.has_groups:
            scenario = scenario.with_settings({"ages": {}})
    if file is None and _wants_provinces(changes):
        with_provinces = scenario.with_settings({"zones.builtin": "provinces"} | changes)
        if not (with_provinces.cities and _names_zones(changes)):
            return with_provinces
    return scenario.with_settings(changes) if changes else scenario


def forecast_scenario(
    file: Path, settings: list[str] | None, population: list[Path] | None, **keys: object
) -> "Scenario":
    """A scenario with the flags that stand for keys of [forecast], where they are given."""
    from geoepi.scenario.forecast import with_forecast_keys

    return with_forecast_keys(scenario_from(file, settings, population=population), **keys)


def _wants_provinces(changes: dict[str, Any]) -> bool:
    """Whether the region is in a country's built-in outline, and the zones are left open.

    A boundary of the user's own is often one district, which rough provinces would only blur.
    """
    from geoepi.settings import plain_key

    given = {plain_key(key): value for key, value in changes.items()}
    if given.keys() & {"zones", "zones.file", "zones.builtin"}:
        return False
    return bool(given.get("region.country")) and not given.get("region.boundary")


def _names_zones(changes: dict[str, Any]) -> bool:
    """Whether a setting names zones. On a city graph without [zones], those are the cities."""
    pattern = r"intervention(\..*zones)?|outbreak(\..*file)?|calibration\.zone"
    return any(re.fullmatch(pattern, key.lower()) for key in changes)


def output_folder(
    out: Path | None,
    source: Path | str | None,
    command: str,
    *scenarios: "Scenario",
    varied: object = None,
) -> Path:
    """Where a command will save. It is checked now, so that long work is not wasted."""
    from geoepi.api.jobs import job_of
    from geoepi.export.folder.atomic import check_writable
    from geoepi.export.folder.default import default_folder
    from geoepi.export.folder.names import file_stem

    job = job_of(command, *scenarios, options=varied)
    name = source.stem if isinstance(source, Path) else (source or "run").lower()
    folder = out or default_folder(
        Path("outputs", file_stem(name) + _ENDINGS.get(command, "")), job
    )
    check_writable(folder, job)
    return folder
