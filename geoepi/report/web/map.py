"""The interactive map: a folium map that needs no network.

folium runs its elements' output through Jinja and pastes names into scripts. So users' text never
goes through it: the text travels as JSON, and the page's script shows it as text.
"""

import base64
import re
from pathlib import Path
from typing import Any

import folium
from branca.element import Element, Figure
from markupsafe import Markup
from xstatic.pkg import leaflet

from geoepi.errors import GeoepiError
from geoepi.report import wording
from geoepi.report.basemap import Basemap
from geoepi.report.layers import MapLayer, layers_of
from geoepi.report.templating import render, static
from geoepi.report.web.data import map_data
from geoepi.report.web.tiles import tile_layer
from geoepi.results.data import ResultData

_NOTEBOOK_HEIGHT = "680px"


class _Verbatim(Element):
    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text


class _PageParts(Element):
    """Adds to the head, body and script of whichever figure holds the map."""

    def __init__(self, **parts: str) -> None:
        super().__init__()
        self._parts = parts

    def render(self, **kwargs: Any) -> str:
        for part, text in self._parts.items():
            getattr(self.get_root(), part).add_child(_Verbatim(text), name=self.get_name())
        return ""


def build_map(result: ResultData, *, base_map: bool = False) -> folium.Map:
    """A result's web map. With `base_map`, it also loads tiles from the internet.

    Raises GeoepiError for a plain grid, which has no place on the earth.
    """
    if result.space.is_plain_grid:
        raise GeoepiError(
            "A plain grid has no place on a web map. Its maps are in report.html, and "
            "`geoepi plot` draws others."
        )
    return map_of(wording.title_of(result), Basemap(result), layers_of([result]), base_map)


def map_of(title: str, basemap: Basemap, layers: list[list[MapLayer]], tiles: bool) -> folium.Map:
    """The web map of one or more scenarios. `layers` has a list of layers for each."""
    result = layers[0][0].result
    data, notes = map_data(basemap, layers)
    body = render("map_body.html", title=title, result=result, notes=notes, data=data)
    return map_with(title, basemap, body, "run.js", tiles)


def map_with(title: str, basemap: Basemap, body: str, script: str, tiles: bool) -> folium.Map:
    """The web map with this HTML round it. `script` names the file that draws its curves."""
    west, south, east, north = basemap.bounds
    web_map = folium.Map(
        location=[(south + north) / 2, (west + east) / 2],
        tiles=None,
        zoom_control="topright",
        font_size="12px",
        zoom_snap=0.1,
        zoom_delta=0.7,
    )
    web_map.default_js, web_map.default_css = [], []
    web_map.glyphicons_css = ""
    if tiles:
        tile_layer().add_to(web_map)
    page = _PageParts(
        header=render("map_head.html", title=title, leaflet=_leaflet()),
        html=body,
        script=render("map_script.html", name=web_map.get_name(), script=script, tiles=tiles),
    )
    page.add_to(web_map)
    figure = web_map.get_root()
    assert isinstance(figure, Figure)
    figure.height = _NOTEBOOK_HEIGHT
    return web_map


def _leaflet() -> dict[str, Markup]:
    folder = Path(leaflet.BASE_DIR)

    def image(name: str) -> str:
        return "data:image/png;base64," + base64.b64encode((folder / name).read_bytes()).decode()

    style = (folder / "leaflet.css").read_text("utf-8")
    # Its licence asks that the conditions go with every copy.
    script = f"/*\n{static('leaflet-licence.txt')}*/\n" + (folder / "leaflet.js").read_text("utf-8")
    return {
        "style": Markup(re.sub(r"images/[\w-]+\.png", lambda found: image(found[0]), style)),
        "script": Markup(script.partition("//# sourceMappingURL")[0]),
        "marker": Markup(image("images/marker-icon-2x.png")),
    }
