"""Write map.html and report.html."""

from pathlib import Path
from typing import Any

from geoepi.report import findings, plates, sheet, wording
from geoepi.report.assumptions import assumptions_of
from geoepi.report.charts import chart_of, colours_of
from geoepi.report.labels import labels_of
from geoepi.report.layers import Layer, curves_of, layers_of
from geoepi.report.map import map_of
from geoepi.report.sheet import Sheet
from geoepi.report.svg_maps import paths_of
from geoepi.report.tables import table_of
from geoepi.report.templating import render
from geoepi.simulate.outcome import Comparison, Outcome

# Half the width of an A4 page at 200 dots an inch.
_MAP_PIXELS = 700


def write_pages(outcome: Outcome, folder: Path, *, base_map: bool = False) -> None:
    """A plain grid has no place on a web map, so it gets the report alone."""
    layers, paper = layers_of([outcome]), Sheet(outcome, _MAP_PIXELS)
    content = {
        "title": wording.title_of(outcome),
        "course": plates.course_of(paper, layers[0]),
        "totals": plates.totals_of(paper, layers[0]),
    }
    _write("report.html", content, paper, layers, folder, base_map)


def write_comparison_pages(comparison: Comparison, folder: Path, *, base_map: bool = False) -> None:
    baseline, *others = comparison.outcomes
    layers, paper = layers_of(comparison.outcomes), Sheet(baseline, _MAP_PIXELS)
    subject = wording.title_of(others[0]) if len(others) == 1 else f"{len(others)} scenarios"
    content = {
        "title": f"{subject} compared with {wording.title_of(baseline)}",
        "comparison": comparison,
        "changes": plates.changes_of(paper, layers),
    }
    _write("comparison.html", content, paper, layers, folder, base_map)


def _write(
    template: str,
    content: dict[str, Any],
    paper: Sheet,
    layers: list[list[Layer]],
    folder: Path,
    base_map: bool,
) -> None:
    outcomes = [own[0].outcome for own in layers]
    if paper.ground is not None:
        map_of(content["title"], paper.ground, layers, base_map).save(folder / "map.html")
    curves = dict.fromkeys(name for outcome in outcomes for name in curves_of(outcome))
    text = render(
        template,
        **content,
        outcome=outcomes[0],
        outcomes=outcomes,
        colours=colours_of(outcomes),
        charts=[chart_of(outcomes, name) for name in curves],
        table=table_of(outcomes),
        assumptions=[assumptions_of(outcome) for outcome in outcomes],
        sheet=paper,
        inks=sheet,
        findings=findings,
        labels_of=labels_of,
        paths_of=paths_of,
    )
    (folder / "report.html").write_bytes(text.encode())
