"""A map for publication, still or animated."""

import io
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray
from PIL import Image
from scipy.spatial import KDTree

from geoepi.progress import track
from geoepi.report import wording
from geoepi.report.basemap import Basemap, Shapes
from geoepi.report.figures.drawing import MARGIN, SOFTWARE, WIDTH, TitledFigure
from geoepi.report.labels import labels_of
from geoepi.report.layers import MapLayer, thinned
from geoepi.report.layout import MapLayout
from geoepi.report.legends import NO_DATA, UNINHABITED
from geoepi.report.theme import AREA, DARK, FLOW, LAND, MUTED, SHORE, WATER

_MAP_INCHES = 5.25
_LABEL_POINTS = 7.2
_MOST_NAMES = 18
_MOST_GIF_FRAMES = 100
_GIF_SECONDS = 12
_HALO = [patheffects.withStroke(linewidth=2.9, foreground="white", joinstyle="round")]
_COUNTRY_HALO = [patheffects.withStroke(linewidth=1.6, foreground=LAND)]
_RING: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "none", "mec": DARK, "mew": 0.9}
_ANCHORS = {"start": "left", "middle": "center", "end": "right"}


class MapFigure:
    """A layer's map with its title and legend, drawn once and recoloured for each frame."""

    def __init__(self, layer: MapLayer, basemap: Basemap | None, title: str, dpi: int) -> None:
        self._layer, self._dpi = layer, dpi
        layout = self._layout = MapLayout(layer.result, round(_MAP_INCHES * dpi), basemap)
        self._points_per_unit = 72 * _MAP_INCHES / layout.width
        self._area_names, areas = layout.areas(layer.result)
        height = _MAP_INCHES * layout.height / layout.width
        size, circles = _LABEL_POINTS / self._points_per_unit, layout.shows_cities(layer)
        self._labels = labels_of(layout, size, _MOST_NAMES, circles=circles, width=_text_width)
        handles = self._legend_handles()
        lines = sum(str(handle.get_label()).count("\n") + 1.25 for handle in handles)
        body = max(height, 0.17 * lines + 0.6)
        self.page = TitledFigure(
            title, self._subtitle(len(layer.frames) - 1), self._footnotes(), body
        )
        self._axes = self.page.axes(MARGIN, 0, _MAP_INCHES, height)
        self._axes.set_axis_off()
        self._draw_basemap(areas)
        self._paint = self._draw_values()
        self._draw_labels()
        self._axes.set(xlim=(0, layout.width), ylim=(layout.height, 0), aspect="auto")
        self._draw_legend(handles)

    def show(self, frame: int) -> TitledFigure:
        self._paint(frame)
        self.page.subtitle.set_text(self._subtitle(frame))
        return self.page

    def as_gif(self) -> bytes:
        frames = thinned(list(range(len(self._layer.frames))), _MOST_GIF_FRAMES)
        self.page.figure.set_dpi(self._dpi)
        images, palette = [], None
        for frame in track("Drawing frames", frames):
            canvas = self.show(frame).canvas
            canvas.draw()
            image, palette = _in_256_colours(np.asarray(canvas.buffer_rgba()), palette)
            images.append(image)
        file, pause = io.BytesIO(), int(np.clip(1000 * _GIF_SECONDS / len(frames), 100, 600))
        pauses = [pause] * (len(frames) - 1) + [1500]
        options = {"append_images": images[1:], "duration": pauses, "loop": 0, "comment": SOFTWARE}
        images[0].save(file, "GIF", save_all=True, **options)
        return file.getvalue()

    def _subtitle(self, frame: int) -> str:
        layer = self._layer
        return " · ".join(filter(None, [layer.heading, layer.when(frame), layer.basis]))

    def _footnotes(self) -> list[str]:
        layer, layout = self._layer, self._layout
        notes = [wording.DISCLAIMER, f"{wording.places_text(layer.result)}.", layer.note]
        if layer.level == "cells":
            notes.append(layout.merging_note)
        return [" ".join(filter(None, notes)), wording.credit_line(layer.result.summary)]

    def _add(self, shapes: Shapes, order: float, **look: Any) -> PathCollection:
        paths = PathCollection([*map(_path_of, shapes)], zorder=order, joinstyle="round", **look)
        self._axes.add_collection(paths, autolim=False)
        return paths

    def _draw_basemap(self, areas: Shapes) -> None:
        layout, axes = self._layout, self._axes
        for left, top, right, bottom in layout.boxes:
            box = (left, top), right - left, bottom - top
            axes.add_patch(
                Rectangle(*box, color=WATER if layout.basemap else UNINHABITED, lw=0, zorder=0)
            )
            axes.add_patch(
                Rectangle(*box, fill=False, ec="#9aa3ad", lw=0.6, zorder=9, clip_on=False)
            )
        self._add(layout.countries[1], 1, facecolor=LAND, edgecolor=layout.land_edge, linewidth=0.4)
        self._add(layout.region, 2, facecolor=UNINHABITED, linewidth=0)
        lakes = layout.lakes[~shapely.is_empty(layout.lakes)]
        self._add(
            lakes, 3.7 if layout.shows_zones(self._layer) else 2.5, facecolor=WATER, linewidth=0
        )
        self._add(lakes, 3.8, facecolor="none", edgecolor=SHORE, linewidth=0.3)
        if width := layout.border_width(self._layer):
            # A middle grey shows on the palest class and on the darkest.
            self._add(layout.zones, 4, facecolor="none", edgecolor="#8d8f96", linewidth=0.8 * width)
        if layout.outlines_region(self._layer):
            self._add(layout.region, 4, facecolor="none", edgecolor=DARK, linewidth=0.6)
        else:
            self._add(layout.zones, 2, facecolor="none", edgecolor=DARK, linewidth=1.1)
        if layout.lacks_outline:
            self._add(layout.countries[1], 4, facecolor="none", edgecolor=MUTED, linewidth=0.35)
        self._add(areas, 7, facecolor="none", edgecolor="white", linewidth=1.2)
        self._add(areas, 7, facecolor="none", edgecolor=AREA, linewidth=1.2, linestyle="--")

    def _draw_values(self) -> Callable[[int], object]:
        """Add the cells, zones or cities, and return a function that colours them for a frame."""
        layer, layout, axes = self._layer, self._layout, self._axes
        rgba = to_rgba_array(layer.legend.palette)
        rgba[NO_DATA] = 0

        def colours(frame: int) -> Any:
            return rgba[layer.legend.index(layer.frames[frame])]

        if layout.shows_zones(layer):
            zones = self._add(layout.zones, 3, linewidth=0.2)
            return lambda frame: zones.set_color(colours(frame))
        if not layout.shows_cities(layer):
            extent = 0, layout.width, layout.height, 0
            image = axes.imshow(np.zeros((1, 1, 4)), extent=extent, interpolation="none", zorder=3)
            whole = np.rint(255 * rgba).astype(np.uint8)
            return lambda frame: image.set_data(whole[layout.picture(layer, frame)])
        lines, travellers = layout.flows
        widths = layout.width_of(travellers) * self._points_per_unit
        axes.add_collection(LineCollection(list(lines), lw=widths, color=(FLOW, 0.45), zorder=5))
        circles, across = layout.circles, 2 * layout.circles.radii
        place = {"offsets": np.c_[circles.x, circles.y], "offset_transform": axes.transData}
        edges = {"edgecolor": (DARK, 0.6), "linewidth": np.minimum(across / 25, 0.45)}
        discs = EllipseCollection(across, across, 0, units="x", zorder=6, **place, **edges)
        axes.add_collection(discs)
        return lambda frame: discs.set_facecolor(colours(frame)[circles.cities])

    def _draw_labels(self) -> None:
        layout, axes, size = self._layout, self._axes, _LABEL_POINTS / self._points_per_unit
        labels = self._labels
        look: dict[str, Any] = {"size": _LABEL_POINTS, "zorder": 8, "va": "center_baseline"}

        def write(x: float, y: float, text: str, **more: Any) -> None:
            # Twice, since text with a halo becomes shapes in an SVG or PDF.
            axes.text(x, y, text, color="white", path_effects=_HALO, **look, **more)
            axes.text(x, y, text, color="black", **look, **more)

        for town in labels.towns:
            weight = "bold" if town.major else "normal"
            write(town.x, town.y, town.text, ha=_ANCHORS[town.anchor], weight=weight)
            if (marker := town.marker) and marker.is_ring:
                across = 2 * marker.radius * self._points_per_unit
                edge = [patheffects.withStroke(linewidth=2, foreground="white")]
                axes.plot(marker.x, marker.y, ms=across, zorder=8, path_effects=edge, **_RING)
            elif marker:
                axes.plot(marker.x, marker.y, "o", ms=3, mfc=DARK, mec="white", mew=0.5, zorder=8)
        faint: dict[str, Any] = look | {"size": 6.3, "ha": "center"}
        for name in labels.countries:
            axes.text(name.x, name.y, name.text, color=LAND, path_effects=_COUNTRY_HALO, **faint)
            axes.text(name.x, name.y, name.text, color="#62676d", **faint)
        for bar in layout.scale_bars:
            xs = bar.x + bar.length * np.array([0, 0, 1, 1])
            axes.plot(
                xs, bar.y - np.array([8, 0, 0, 8]), color=DARK, lw=0.8, zorder=8, path_effects=_HALO
            )
            write(bar.x + 8, bar.y - 0.8 * size, bar.text)

    def _legend_handles(self) -> list[Artist]:
        layer, layout, scale = self._layer, self._layout, self._points_per_unit
        entries = list(layer.legend.entries)
        if layer.level == "cells" and layout.has_empty_cells:
            entries.append((UNINHABITED, "No residents"))
        handles: list[Artist] = [
            Patch(fc=colour, ec=(DARK, 0.25), lw=0.4, label=_wrapped(text))
            for colour, text in entries
        ]
        if any(town.marker and town.marker.is_ring for town in self._labels.towns):
            handles.append(Line2D([], [], ms=6.5, label="Outbreak starts", **_RING))
        for name in dict.fromkeys(self._area_names):
            handles.append(Patch(fill=False, ec=AREA, lw=1.2, ls="--", label=_wrapped(name)))
        if layout.shows_cities(layer):
            for radius, text in layout.circle_key:
                look: dict[str, Any] = {"ms": 2 * radius * scale, "mfc": "none", "mec": FLOW}
                label = text.replace(" ", "\n")
                label = f"\n{label}\n" if radius * scale > 8 else label
                handles.append(Line2D([], [], ls="", marker="o", mew=0.6, label=label, **look))
            for width, text in layout.flow_key:
                handles.append(
                    Line2D([], [], lw=width * scale, c=(FLOW, 0.45), label=_wrapped(text))
                )
        return handles

    def _draw_legend(self, handles: list[Artist]) -> None:
        unit, page = self._layer.unit, self.page
        page.figure.legend(
            handles=handles,
            title=_wrapped(unit[0].upper() + unit[1:]),
            title_fontproperties={"weight": "bold", "size": 8},
            loc="upper left",
            bbox_to_anchor=((MARGIN + _MAP_INCHES + 0.14) / WIDTH, 1 - page.body_top / page.height),
            alignment="left",
            fontsize=7.5,
            borderpad=0,
            borderaxespad=0,
            handleheight=1.35,
            handlelength=2.9 if self._layout.shows_cities(self._layer) else 2,
            handletextpad=0.7,
            labelspacing=0.45,
        )


def _in_256_colours(
    rgba: NDArray[np.uint8], palette: NDArray[np.uint8] | None
) -> tuple[Image.Image, NDArray[np.uint8]]:
    """Reduce an image to a palette, by default its commonest colours. Pillow's own shifts them."""
    whole, inverse, counts = np.unique(rgba.view("<u4"), return_inverse=True, return_counts=True)
    colours = whole.view(np.uint8).reshape(-1, 4)[:, :3]
    palette = colours[np.argsort(-counts)[:256]] if palette is None else palette
    nearest = KDTree(palette).query(colours)[1].astype(np.uint8)
    image = Image.fromarray(nearest[inverse].reshape(rgba.shape[:2]))
    image.putpalette(palette.tobytes())
    return image, palette


def _text_width(text: str, bold: bool) -> float:
    font = FontProperties(size=100, weight="bold" if bold else "normal")
    # Hinting widens small text a little.
    return 1.04 * float(text_to_path.get_text_width_height_descent(text, font, False)[0]) / 100


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 21, max_lines=6, placeholder=" …")


def _path_of(shape: shapely.Geometry) -> Path:
    """Holes run against their polygons, which is how matplotlib knows them."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    return Path.make_compound_path(*(Path(shapely.get_coordinates(r), closed=True) for r in rings))
