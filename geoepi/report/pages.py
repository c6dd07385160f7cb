"""Write map.html and report.html."""

from pathlib import Path
from typing import Any

from geoepi.report import theme, wording
from geoepi.report.charts import chart_of, colours_of
from geoepi.report.document import ages, findings, map_rows
from geoepi.report.document import diagram as diagrams
from geoepi.report.document.assumptions import assumptions_of
from geoepi.report.document.svg_maps import paths_of
from geoepi.report.document.tables import table_of
from geoepi.report.labels import labels_of
from geoepi.report.layers import curves_of, layers_of
from geoepi.report.layout import MapLayout
from geoepi.report.templating import render
from geoepi.report.web.map import map_of
from geoepi.results.data import Comparison, ResultData

# Half the width of an A4 page at 200 dots an inch.
MAP_PIXELS = 700


def write_pages(result: ResultData, folder: Path, *, base_map: bool = False) -> None:
    """Write a result's map.html and report.html into a folder that exists.

    A plain grid has no place on a web map, so it gets the report alone. With `base_map`, the web
    map also loads tiles from the internet.
    """
    _write([result], folder, base_map, "report.html")


def write_comparison_pages(comparison: Comparison, folder: Path, *, base_map: bool = False) -> None:
    """Write the pages of a comparison, as `write_pages` does for one result."""
    _write(comparison.results, folder, base_map, "comparison.html", comparison=comparison)


def _write(
    results: list[ResultData], folder: Path, base_map: bool, template: str, **content: Any
) -> None:
    title, layers = wording.title_of_all(results), layers_of(results)
    layout = MapLayout(results[0], MAP_PIXELS)
    if layout.basemap is not None:
        map_of(title, layout.basemap, layers, base_map).save(folder / "map.html")
    curves = dict.fromkeys(name for result in results for name in curves_of(result))
    text = render(
        template,
        **content,
        title=title,
        layers=layers,
        map_rows=map_rows,
        result=results[0],
        results=results,
        colours=colours_of(results),
        charts=[chart_of(results, name) for name in curves],
        ages=ages,
        diagram=diagrams.diagram_of(results[0].scenario.model.diagram()),
        diagrams=diagrams,
        table=table_of(results),
        assumptions=[assumptions_of(result) for result in results],
        layout=layout,
        theme=theme,
        findings=findings,
        labels_of=labels_of,
        paths_of=paths_of,
    )
    (folder / "report.html").write_bytes(text.encode())
