"""What every tool does: read its answers, run geoepi in a new folder, and show the results."""

from __future__ import annotations

import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from . import definitions, inputs, program, window
from .catalogue import ICON, catalogue
from .contents import Contents
from .errors import ToolError
from .folders import new_folder
from .log import Log, in_labels
from .parameters import Parameter
from .scenarios import Answers, keep_settings

OUTPUTS = {
    "SCENARIO_FILE": (QgsProcessingOutputFile, "The scenario that was run"),
    "ZONE_RESULTS": (QgsProcessingOutputVectorLayer, "Results by zone"),
    "RASTER": (QgsProcessingOutputRasterLayer, "The main raster"),
    "FORECAST": (QgsProcessingOutputFile, "The forecast's quantiles"),
    "REPORT": (QgsProcessingOutputHtml, "Report"),
    "MAP": (QgsProcessingOutputHtml, "Map for a browser"),
    "INFECTIONS": (QgsProcessingOutputNumber, "Infections"),
    "DEATHS": (QgsProcessingOutputNumber, "Deaths"),
    "INFECTIONS_AVERTED": (QgsProcessingOutputNumber, "Infections averted"),
}


@dataclass(frozen=True)
class Command:
    """A command of geoepi's, with its scenario files."""

    name: str
    scenarios: tuple[Path, ...]


class Tool(QgsProcessingAlgorithm):
    """A Processing algorithm that is one command of geoepi's."""

    identity: ClassVar[str]
    title: ClassVar[str]
    # Its first paragraph is the tooltip.
    summary: ClassVar[str]
    asks: ClassVar[tuple[Parameter, ...]]
    gives: ClassVar[tuple[str, ...]]

    def command(self, answers: Answers, folder: Path) -> Command:
        """Write the scenario in a folder, if need be, and say how to run it."""
        raise NotImplementedError

    def default_title(self, answers: Answers) -> str:
        """The name of results that were given none. The answers still hold QGIS's layers."""
        places = [answers[name] for name in ("BOUNDARY", "COUNTRY", "ZONES") if name in answers]
        place = next((each if isinstance(each, str) else each.sourceName() for each in places), "")
        disease = catalogue()["diseases"].get(answers.get("DISEASE"), {"title": "Landscape"})
        subject = re.split("[:,]", disease["title"])[0]
        return f"{subject} in {place}" if place else subject

    def name(self) -> str:
        return self.identity

    def displayName(self) -> str:
        return self.title

    def shortDescription(self) -> str:
        return self.summary.partition("\n\n")[0]

    def shortHelpString(self) -> str:
        return definitions.help_page(self.summary, self.asks)

    def tags(self) -> list[str]:
        return ["epidemic", "outbreak", "disease", "health"]

    def icon(self) -> Any:
        return QIcon(ICON)

    def createInstance(self) -> Tool:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in self.asks:
            self.addParameter(definitions.define(parameter))
        for name in self.gives:
            output, words = OUTPUTS[name]
            self.addOutput(output(name, words))

    def prepareAlgorithm(self, given: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Only here, in the main thread, can the user be asked where geoepi is."""
        self._shown: Contents | None = None
        try:
            self._program = window.find_program()
        except ToolError as error:
            raise QgsProcessingException(str(error)) from None
        return True

    def processAlgorithm(self, given: dict[str, Any], context: Any, feedback: Any) -> Answers:
        try:
            return self._run(given, context, feedback)
        except (ToolError, OSError) as error:
            message = in_labels(str(error), self.asks)
        raise QgsProcessingException(message)

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> Answers:
        if self._shown and context.project():
            try:
                window.in_main_thread(partial(window.show_results, self._shown, context.project()))
            except ToolError as error:
                feedback.reportError(str(error))
        return {}

    def _run(self, given: dict[str, Any], context: Any, feedback: Any) -> Answers:
        version = program.checked_version(self._program, catalogue()["version"])
        feedback.pushInfo(f"Using geoepi {version}, at {self._program}.")
        if version != catalogue()["version"]:
            feedback.pushInfo("This plugin is older. `geoepi qgis-plugin --install` renews it.")
        answers = self._answers(given, context)
        answers.setdefault("TITLE", self.default_title(answers))
        folder = new_folder(answers["OUTPUT"], answers["TITLE"])
        log = Log(feedback, self.asks)
        if caveat := catalogue()["diseases"].get(answers.get("DISEASE"), {}).get("caveat"):
            log.show({"event": "note", "text": caveat})
        try:
            (folder / "inputs").mkdir()
            files = inputs.as_files(self, answers, given, folder / "inputs", context)
            command = self.command(files, folder / "inputs")
            feedback.setProgressText("Starting geoepi. Its first run compiles for a minute.")
            flags = [f"--set={line}" for line in keep_settings(answers, folder / "inputs")]
            arguments = [*map(str, command.scenarios), *flags, f"--out={folder}"]
            # A scenario file brings no inputs.
            with suppress(OSError):
                (folder / "inputs").rmdir()
            home = command.scenarios[0].parent
            program.run(
                self._program,
                [command.name, *arguments],
                home,
                log.show,
                partial(window.is_cancelled, feedback),
            )
        finally:
            if log.saved_in is None:
                shutil.rmtree(folder, ignore_errors=True)
        if Path(QgsProcessingUtils.tempFolder()) in folder.parents:
            feedback.pushWarning(
                "These results are in a temporary folder, which goes when QGIS closes."
            )
        contents = Contents(log.saved_in or folder, command.name, answers["TITLE"])
        self._shown = contents if answers["LOAD"] else None
        return self._outputs(contents, command)

    def _answers(self, given: dict[str, Any], context: Any) -> dict[str, Any]:
        read = {each.name: definitions.read(self, each, given, context) for each in self.asks}
        answers = {name: value for name, value in read.items() if value is not None}
        for field in [each for each in self.asks if each.parent and each.name in answers]:
            layer = answers.get(field.parent)
            if layer is None or answers[field.name] not in layer.fields().names():
                label = self.parameterDefinition(field.parent).description()
                raise ToolError(f"'{label}' needs a layer with the field '{answers[field.name]}'.")
        return answers

    def _outputs(self, contents: Contents, command: Command) -> Answers:
        sources = {layer.name: layer.source for layer in contents.maps}
        rasters = [each.source for each in contents.maps if each.is_raster and not each.is_dated]
        is_own = command.scenarios[-1].parent.parent == contents.folder
        found = {
            "SCENARIO_FILE": command.scenarios[-1] if is_own else contents.home / "scenario.toml",
            "FORECAST": contents.file("forecast.csv"),
            "ZONE_RESULTS": sources.get("zones"),
            "RASTER": next(iter(rasters), None),
            "REPORT": contents.file("report.html"),
            "MAP": contents.file("map.html"),
            "INFECTIONS": contents.summary.get("infections"),
            "DEATHS": contents.summary.get("deaths"),
            "INFECTIONS_AVERTED": contents.differences.get("infections_averted"),
        }
        kept = {name: found[name] for name in self.gives if found[name] is not None}
        kept["OUTPUT"] = contents.folder
        return {name: str(each) if isinstance(each, Path) else each for name, each in kept.items()}
