"""What each paper's experiments are given: data, a way to run, and somewhere to draw."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from geoepi.api.result import run
from geoepi.compiled import Floats
from geoepi.reproduce.table import Row
from geoepi.scenario import Scenario
from geoepi.simulate.context import build_context
from geoepi.simulate.recorder import RunOutput
from geoepi.simulate.runs import run_once

COLOURS = {"S": "#0072b2", "E": "#e69f00", "I": "#d55e00", "R": "#009e73", "V": "#cc79a7"}


@dataclass(frozen=True)
class Trials:
    """Some runs of one scenario."""

    records: list[RunOutput]

    def each(self, name: str) -> Floats:
        """A column of totals.csv, with a row for each run."""
        totals = ({m: rows[0] for m, rows in r.daily.items()} | r.series for r in self.records)
        return np.array([{m.name: days for m, days in run.items()}[name] for run in totals])

    def mean(self, name: str) -> Floats:
        return np.asarray(self.each(name).mean(axis=0))

    def total(self, name: str = "new_infections") -> float:
        return float(self.mean(name).sum())

    def layer(self, name: str) -> Floats:
        """Each cell's mean."""
        layers = [{m.name: cells for m, cells in r.layers.items()}[name] for r in self.records]
        return np.asarray(np.mean(layers, axis=0))

    def fact(self, name: str) -> float:
        return float(np.mean([record.facts[name] for record in self.records]))


@dataclass(frozen=True)
class Study:
    paper: str
    folder: Path
    data: Path | None
    # How many runs make a mean.
    runs: int

    def find(self, name: str) -> Path | None:
        """A file of this name anywhere in the data folder, whatever its case."""
        files = sorted(self.data.rglob("*")) if self.data else []
        return next((f for f in files if f.name.lower() == name.lower() and f.is_file()), None)

    def trials(self, scenario: Scenario, runs: int | None = None) -> Trials:
        scenario, context = build_context(scenario)
        count = (runs or self.runs) if scenario.model.is_random else 1
        return Trials([run_once(scenario, context, number) for number in range(count)])

    @contextmanager
    def figure(
        self, name: str, title: str, rows: int = 1, cols: int = 1, **share: Any
    ) -> Iterator[Any]:
        """Gives the panels to draw on, and saves them as PAPER-NAME.png."""
        figure = Figure(figsize=(max(3.3 * cols, 6), 2.6 * rows + 0.6), layout="constrained")
        figure.suptitle(title)
        yield figure.subplots(rows, cols, **share)
        for panel in figure.axes:
            if panel.get_legend_handles_labels()[0]:
                panel.legend(fontsize="small", frameon=False)
        figure.savefig(self.folder / f"{self.paper}-{name}.png", dpi=90)


def prevalence_on(scenario: Scenario, days: list[int]) -> Floats:
    """One run's maps of the share infected. Frames come every gcd(days), so few are kept."""
    every = int(np.gcd.reduce(days))
    result = run(scenario.with_settings({"days": max(days), "output.every_days": every}))
    frames = result.dataset["prevalence"]
    return np.asarray(frames.isel(time=[day // every for day in days]).values)


def draw_maps(panels: Any, maps: Floats, titles: list[str], label: str) -> None:
    """Maps on one colour scale."""
    top = np.nanmax(maps)
    for panel, values, title in zip(panels, maps, titles, strict=True):
        image = panel.imshow(values, cmap="YlOrRd", vmin=0, vmax=top)
        panel.set(title=title, xticks=[], yticks=[])
    panel.figure.colorbar(image, ax=list(panels), label=label, shrink=0.8)


def needing(file: str, rows: list[Row]) -> list[Row]:
    """Say, in the rows that were not run, what they need."""
    note = f"Needs {file} in --data."
    return [replace(row, note=note) if row.ours is None else row for row in rows]
