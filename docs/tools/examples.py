"""Find the examples on a page, and follow them as a reader would.

docs/development.md gives the rules for writing one.
"""

import re
import shlex
import shutil
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from typer.testing import CliRunner

import geoepi
from docs.tools import ROOT, samples
from geoepi.cli import app

NEEDS = ("the network", "QGIS")
SHELLS = ("", "sh", "bash", "shell", "console")
_OUTLINES = {"country", "boundary", "bbox", "town", "grid", "population"}


@dataclass(frozen=True)
class Example:
    """One code block. `file` is the name under which the page says to save it."""

    line: int
    language: str
    text: str
    file: str | None
    needs: str | None

    @property
    def commands(self) -> list[list[str]]:
        """The words of each command, if the block is for a terminal."""
        if self.language not in SHELLS:
            return []
        lines = self.text.replace("\\\n", " ").splitlines()
        return [words for line in lines if (words := shlex.split(line, comments=True))]


def examples_in(page: str) -> Iterator[Example]:
    """Each code block, with what the paragraph and the comment just above it say of it."""
    above = ""
    for token in MarkdownIt().parse(page):
        if token.type in ("fence", "code_block"):
            file = re.findall(r"\b[Ss]aved?\s[^.`]*\bas\s+`([^`]+)`", above)
            needs = re.search(r"<!-- needs (.*?) -->", above)
            language = token.info.strip() if token.type == "fence" else "text"
            assert token.map
            yield Example(
                line=token.map[0] + 1,
                language=language,
                text=token.content,
                file=file[-1] if file and language not in SHELLS else None,
                needs=needs[1] if needs else None,
            )
            above = ""
        elif token.type == "inline":
            above = token.content
        elif token.type == "html_block":
            above += token.content


def follow(page: Path, until: str | None = None) -> None:
    """Run a page's examples in order, in the working folder, which should be empty.

    With `until`, stop once that file has been written.
    """
    for folder in ("scenarios", "data"):
        shutil.copytree(ROOT / folder, folder)
    examples = list(examples_in(page.read_text(encoding="utf-8")))
    names: dict[str, Any] = {}
    for number, example in enumerate(examples):
        if until and Path(until).exists():
            return
        if example.needs:
            continue
        try:
            later = " ".join(each.text for each in examples[number + 1 :] if not each.needs)
            _follow(example, names, later)
        except Exception as error:
            error.add_note(f"In the example at {page.name}, line {example.line}.")
            raise


def _follow(example: Example, names: dict[str, Any], later: str) -> None:
    if example.file:
        Path(example.file).write_text(example.text, encoding="utf-8")
    if not example.commands:
        samples.provide(example.text)
    if example.language == "python":
        exec(example.text, names)
    elif example.language == "toml" and not (example.file and example.file in later):
        _run_scenario(example.text)
    for words in example.commands:
        samples.provide(shlex.join(words))
        run_command(words)


def _run_scenario(text: str) -> None:
    """Run a scenario that no later example uses. A part of one is given the samples' place."""
    tables = tomllib.loads(text)
    Path("example.toml").write_text(text, encoding="utf-8")
    scenario = geoepi.Scenario.from_file("example.toml")
    if "extends" not in tables and not _OUTLINES & tables.get("region", {}).keys():
        scenario = scenario.with_settings(samples.completion(tables))
    if scenario.calibration:
        geoepi.calibrate(scenario, workers=1)
    elif scenario.observed:
        geoepi.forecast(scenario)
    else:
        geoepi.run(scenario, workers=1)


def run_command(words: list[str]) -> None:
    """Run a line that starts with `geoepi`, and perhaps ends with `> FILE`, in this process."""
    if words[0] != "geoepi":
        raise ValueError(
            f"'{words[0]}' cannot be run. Mark the block as text, or say what it needs."
        )
    arguments, file = without_redirection(words[1:])
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    if done.exit_code:
        raise ValueError(f"`{shlex.join(words)}` failed:\n{done.output}")
    if file:
        Path(file).write_text(done.stdout, encoding="utf-8")


def without_redirection(words: list[str]) -> tuple[list[str], str | None]:
    return (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)
