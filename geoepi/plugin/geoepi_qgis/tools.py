"""The tools, and the provider that lists them in the Processing Toolbox."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import parameters as p
from . import scenarios
from .catalogue import ICON, catalogue
from .errors import ToolError
from .scenarios import Answers, write_scenario
from .tool import OUTPUTS, Command, Tool

_LAYERS = ("SCENARIO_FILE", "ZONE_RESULTS", "RASTER")
_RUN = (*_LAYERS, "REPORT", "MAP", "INFECTIONS", "DEATHS")


class Prepare(Tool):
    identity = "prepare"
    title = "Prepare a landscape"
    summary = (
        "Maps where people live and travel, as geoepi sees it, without running a disease.\n\n"
        "Use it to check the population, zones and cell size before a long run. A country alone "
        "is enough."
    )
    asks = (p.COUNTRY, *p.LANDSCAPE, *p.FINISHING)
    gives = _LAYERS

    def command(self, answers: Answers, folder: Path) -> Command:
        tables = scenarios.tables_of(self.asks, answers)
        return Command("prepare", (write_scenario(tables, folder / "scenario.toml"),))


class Outbreak(Tool):
    identity = "outbreak"
    title = "Run an outbreak"
    summary = (
        "Simulates a disease as it spreads through a region, by place and age.\n\n"
        "A country and a disease are enough. You get maps by date, a print layout and a report. "
        "The result is a model scenario, not a forecast."
    )
    asks = (p.COUNTRY, p.DISEASE, *p.EPIDEMIC, *p.LANDSCAPE, *p.FINISHING)
    gives = _RUN

    def command(self, answers: Answers, folder: Path) -> Command:
        tables = scenarios.outbreak_tables(self.asks, answers)
        return Command("run", (write_scenario(tables, folder / "scenario.toml"),))


class Compare(Tool):
    identity = "compare"
    title = "Compare with an intervention"
    summary = (
        "Runs an outbreak with and without an intervention, and maps what it averts.\n\n"
        "Both runs use the same random numbers, so the difference is the intervention's. A country "
        "and a disease are enough."
    )
    asks = (p.COUNTRY, p.DISEASE, *p.INTERVENTION, *p.EPIDEMIC, *p.LANDSCAPE, *p.FINISHING)
    gives = (*_RUN, "INFECTIONS_AVERTED")

    def command(self, answers: Answers, folder: Path) -> Command:
        paths = folder / "baseline.toml", folder / "intervention.toml"
        both = scenarios.comparison_tables(self.asks, answers, paths[0].name)
        return Command("compare", tuple(map(write_scenario, both, paths)))


class Forecast(Tool):
    identity = "forecast"
    title = "Forecast from a table"
    summary = (
        "Follows your reported counts, and forecasts the coming weeks in each zone.\n\n"
        "It needs a disease, a table of counts by date and zone, and the zones or their country. "
        "Columns that you leave out are found by their names. The report says how well it would "
        "have forecast the last weeks."
    )
    asks = (p.DISEASE, *p.FORECAST, *p.FINISHING)
    gives = ("SCENARIO_FILE", "ZONE_RESULTS", "FORECAST", "REPORT", "MAP")

    def default_title(self, answers: Answers) -> str:
        return f"{super().default_title(answers)}, forecast"

    def command(self, answers: Answers, folder: Path) -> Command:
        tables = scenarios.forecast_tables(self.asks, answers)
        return Command("forecast", (write_scenario(tables, folder / "scenario.toml"),))


class ScenarioFile(Tool):
    identity = "scenario"
    title = "Run a scenario file"
    summary = (
        "Runs a scenario file, or compares two, and loads the results.\n\n"
        "A file can hold all that geoepi does, such as your own disease, immunity by age, tables "
        "of travel or several interventions."
    )
    asks = (*p.SCENARIO_FILE, *p.SAVING)
    gives = tuple(OUTPUTS)

    def default_title(self, answers: Answers) -> str:
        return str(answers.get("OTHER", answers["SCENARIO"]).stem)

    def command(self, answers: Answers, folder: Path) -> Command:
        files = tuple(answers[name] for name in ("SCENARIO", "OTHER") if name in answers)
        if missing := [file for file in files if not file.is_file()]:
            raise ToolError(f"There is no scenario file {missing[0]}. Check its name and folder.")
        if files[1:] and answers["COMMAND"] != "run":
            raise ToolError("Two scenarios can only be run. Choose run, or clear the second.")
        return Command("compare" if files[1:] else answers["COMMAND"], files)


TOOLS = (Prepare, Outbreak, Compare, Forecast, ScenarioFile)


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geoepi"

    def name(self) -> str:
        return "geoepi"

    def versionInfo(self) -> str:
        return str(catalogue()["version"])

    def icon(self) -> Any:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        for tool in TOOLS:
            self.addAlgorithm(tool())
