"""geoepi's events in a tool's log, in the words of its dialog."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .parameters import Parameter
from .program import Event
from .scenarios import scenario_key


def in_labels(message: str, parameters: Sequence[Parameter]) -> str:
    """A message of geoepi's, with the dialog's label in place of each key that it has."""
    for parameter in parameters:
        key = scenario_key(parameter)
        # A key of one plain word, such as days, cannot be told from prose.
        if re.search("[._]", key):
            spelt = key.replace(".", r"\.(?:1\.)?")
            # Not a part of a path or of another key, nor an example such as `key = value`.
            pattern = rf"(?<![\w./\\`]){spelt}(?![\w`]|\.\w| ?=)"
            if parameter.name == "POPULATION":
                pattern += "|--population FILE"
            message = re.sub(pattern, f'"{parameter.label}"', message)
    return message


class Log:
    """Shows events through a QgsProcessingFeedback, and notes where geoepi saved."""

    def __init__(self, feedback: Any, parameters: Sequence[Parameter]) -> None:
        self._feedback, self._parameters, self._task = feedback, parameters, ""
        self.saved_in: Path | None = None

    def show(self, event: Event) -> None:
        kind, feedback = event["event"], self._feedback
        if kind == "progress":
            if event["task"] != self._task:
                self._task = event["task"]
                feedback.setProgressText(self._task)
            feedback.setProgress(100 * event["done"] / max(event["total"], 1))
        elif kind in ("warning", "note", "text"):
            say = feedback.pushWarning if kind == "warning" else feedback.pushInfo
            say(in_labels(event["text"], self._parameters))
        elif kind == "table":
            for row in filter(any, [event["columns"], *event["rows"]]):
                feedback.pushInfo(" | ".join(filter(None, row)))
        elif kind == "files":
            self.saved_in = Path(event["folder"])
