"""The report's maps, as values for templates/maps.html."""

import base64
import io
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw

from geoepi.report.basemap import Shapes
from geoepi.report.layers import MapLayer
from geoepi.report.layout import MapLayout
from geoepi.report.legends import NO_DATA

# More circles than this go into a picture, or the report would be slow to open and print.
_MOST_CIRCLES = 1200


@dataclass
class Panel:
    """One map. It has a picture, circles (x, y, radius, colour) or a colour for each zone."""

    layer: MapLayer
    caption: str
    picture: str = ""
    circles: list[tuple[float, float, float, str]] = field(default_factory=list)
    zone_colours: list[str] = field(default_factory=list)
    areas: str = ""


def panel_of(layout: MapLayout, layer: MapLayer, frame: int, caption: str) -> Panel:
    """The map of one frame of a layer."""
    panel, palette = Panel(layer, caption), layer.legend.palette
    panel.areas = "".join(paths_of(layout.areas(layer.result)[1]))
    if layout.shows_zones(layer):
        panel.zone_colours = [palette[index] for index in layer.legend.index(layer.frames[frame])]
    elif not layout.shows_cities(layer):
        panel.picture = _png(layout.picture(layer, frame), palette)
    else:
        circles = layout.circles
        colours = layer.legend.index(layer.frames[frame])[circles.cities]
        if circles.cities.size > _MOST_CIRCLES:
            panel.picture = _png(
                _drawn_circles(layout, colours, len(palette)), [*palette, "#566270"]
            )
        else:
            sizes = np.round([circles.x, circles.y, circles.radii], 1).tolist()
            panel.circles = list(zip(*sizes, (palette[index] for index in colours), strict=True))
    return panel


def paths_of(shapes: Shapes) -> list[str]:
    """The SVG path of each shape, in tenths of the layout's unit."""
    parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points = np.rint(10 * shapely.get_coordinates(rings)).astype(np.int64)
    ends = np.cumsum(shapely.get_num_coordinates(rings))
    paths = [""] * len(shapes)
    for owner, ring in zip(shape_of_part[part_of_ring], np.split(points, ends), strict=False):
        steps = " ".join(map(str, np.diff(ring[:-1], axis=0).ravel().tolist()))
        paths[owner] += f"M{ring[0, 0]} {ring[0, 1]}l{steps}z".replace(" -", "-")
    return paths


def _drawn_circles(layout: MapLayout, colours: NDArray[np.uint8], edge: int) -> NDArray[np.uint8]:
    image, circles = (
        Image.new("L", (int(layout.width), int(layout.height)), NO_DATA),
        layout.circles,
    )
    pen = ImageDraw.Draw(image)
    columns = (column.tolist() for column in (circles.x, circles.y, circles.radii, colours))
    for x, y, radius, colour in zip(*columns, strict=True):
        box = x - radius, y - radius, x + radius, y + radius
        pen.ellipse(box, fill=colour, outline=edge if radius > 4 else None)
    return np.asarray(image)


def _png(indices: NDArray[np.uint8], palette: list[str]) -> str:
    image, file = Image.fromarray(indices), io.BytesIO()
    image.putpalette([part for colour in palette for part in ImageColor.getrgb(colour)])
    image.save(file, "PNG", transparency=NO_DATA, compress_level=4)
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
