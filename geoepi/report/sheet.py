"""A still map's geometry in the units of its sheet. The report and `geoepi plot` both draw it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints
from geoepi.ingest.longitudes import Bounds
from geoepi.report import wording
from geoepi.report.basemap import Ground, Shapes, joined
from geoepi.report.blocks import Blocks
from geoepi.report.insets import WIDTH, Window, windows_of, windows_of_grid
from geoepi.report.layers import Layer
from geoepi.report.legends import NO_DATA
from geoepi.results.data import ResultData
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice

SEA, LAND, LAND_EDGE = "#d6e4ee", "#f1efe9", "#b9bcbd"
INK, SOFT_INK, FLOW, AREA = "#1c2733", "#566270", "#3b4a5a", "#0b3d91"
_MOST_FLOWS = 150
_WIDEST_FLOW = 7.0


@dataclass(frozen=True)
class Circles:
    """Largest first, so that small ones are drawn on top. Area is in proportion to people."""

    cities: Ints
    x: Floats
    y: Floats
    radii: Floats


@dataclass(frozen=True)
class ScaleBar:
    x: float
    y: float
    length: float
    text: str


class Sheet:
    def __init__(self, result: ResultData, pixels: int, ground: Ground | None = None) -> None:
        """`pixels` is the width of the picture of cells, and sets the detail of outlines too."""
        self.space, self._pixels = result.space, pixels
        if result.space.is_plain_grid:
            assert isinstance(self.space, Lattice)
            self.ground, self.windows = None, windows_of_grid(self.space)
        else:
            self.ground = ground or Ground(result)
            self.windows = windows_of(self.ground)
        self.width, self.height = WIDTH, self.windows[-1].box[3]

    def project(self, shapes: Shapes) -> Shapes:
        """Each shape as one multipolygon, whichever windows it lies in."""
        if not len(shapes):
            return np.array([], dtype=object)
        return joined(
            [w.project(shapes, 0.5 * WIDTH / self._pixels, w.focus) for w in self.windows]
        )

    def place(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Points on the sheet, or NaN."""
        found = np.full((2, len(lon)), np.nan)
        for window in reversed(self.windows):
            x, y = window.to_sheet(lon, lat)
            found = np.where(window.holds(x, y), (x, y), found)
        return found[0], found[1]

    @cached_property
    def countries(self) -> tuple[list[str], Shapes]:
        names, shapes = [], []
        for window in self.windows if self.ground else []:
            assert self.ground is not None
            found = self.ground.countries(window.degrees)
            names += found[0]
            shapes += [*window.project(found[1], WIDTH / self._pixels, window.box)]
        return names, np.array(shapes, dtype=object)

    @cached_property
    def region(self) -> Shapes:
        ground = self.ground
        return self.project(np.array([ground.region] if ground and ground.region else []))

    @cached_property
    def zones(self) -> Shapes:
        return self.project(self.ground.zones if self.ground else np.array([]))

    def areas(self, result: ResultData) -> tuple[list[str], Shapes]:
        names, shapes = self.ground.areas(result) if self.ground else ([], np.array([]))
        return [wording.without_folders(name) for name in names], self.project(shapes)

    @cached_property
    def scale_bars(self) -> list[ScaleBar]:
        """For the main window, unless it is the world, and each inset at another scale."""
        main = self.windows[0].metres_per_unit
        own = [w for w in self.windows[1:] if abs(w.metres_per_unit / main - 1) > 0.01]
        return [_scale_bar(window) for window in (self.windows[0], *own) if not window.is_world]

    @cached_property
    def blocks(self) -> Blocks:
        assert isinstance(self.space, Lattice)
        pixel_km = self.windows[0].metres_per_unit * WIDTH / self._pixels / 1000
        return Blocks.of(self.space, max(int(np.ceil(pixel_km / self.space.side_km - 0.3)), 1))

    @cached_property
    def _block_of_pixel(self) -> Ints:
        step = WIDTH / self._pixels
        down = np.linspace(0, self.height, round(self.height / step), endpoint=False)
        x, y = np.meshgrid((np.arange(self._pixels) + 0.5) * step, down + down[1] / 2)
        found = np.full(x.shape, -1)
        for window in self.windows:
            inside = window.holds(x, y) & (not window.is_world or window.on_earth(x, y))
            found[inside] = self.blocks.at(*window.to_ground(x[inside], y[inside]), window.crs)
        return found

    def picture(self, layer: Layer, row: int) -> NDArray[np.uint8]:
        """A lattice's layer as pixels, each an index in the legend's palette."""
        colours = layer.legend.index(self.blocks.means(layer.rows[row], layer.measure))
        return np.asarray(np.append(colours, np.uint8(NO_DATA))[self._block_of_pixel])

    def radius_of(self, people: Floats) -> Floats:
        most, room = self.space.population.max(), min(WIDTH, self.windows[0].box[3])
        largest = np.clip(0.16 * np.sqrt(most / self.space.population.sum()), 0.012, 0.045) * room
        return np.asarray(np.maximum(largest * np.sqrt(people / most), 1.5))

    @cached_property
    def circles(self) -> Circles:
        x, y = self.place(*self.space.lon_lat)
        order = np.argsort(-self.space.population, kind="stable")
        order = order[np.isfinite(x[order])]
        return Circles(order, x[order], y[order], self.radius_of(self.space.population[order]))

    @cached_property
    def flows(self) -> tuple[Floats, Floats]:
        """Lines as (line, end, axis), and their travellers. None goes to another window."""
        assert self.ground is not None and isinstance(self.space, CityGraph)
        flows = self.ground.main_flows(_MOST_FLOWS)
        points = np.column_stack(self.place(*self.space.lon_lat))
        lines = np.stack([points[flows.origins], points[flows.destinations]], axis=1)
        kept = np.any([w.holds(*lines.transpose(2, 0, 1)).all(axis=1) for w in self.windows], 0)
        return lines[kept], flows.people[kept]

    def width_of(self, travellers: Floats) -> Floats:
        most = self.flows[1].max(initial=1e-300)
        return np.asarray(np.maximum(_WIDEST_FLOW * np.sqrt(travellers / most), 0.7))

    @property
    def circle_key(self) -> list[tuple[float, str]]:
        """Radii and labels for a legend."""
        large = _one_figure(self.space.population.max() / 2)
        sizes = [large, large / 10] if large >= 10 else [large]
        return [
            (float(self.radius_of(np.array(n))), f"{wording.figure(n)} residents") for n in sizes
        ]

    @property
    def flow_key(self) -> list[tuple[float, str]]:
        sizes = [_one_figure(people) for people in self.flows[1][:1]]
        label = "{} travellers a day (main links only)"
        return [(float(self.width_of(np.array(n))), label.format(wording.figure(n))) for n in sizes]

    def shows_cities(self, layer: Layer) -> bool:
        return layer.level == "cells" and isinstance(self.space, CityGraph)

    def outlines_region(self, layer: Layer) -> bool:
        """Zones that fill the region are its outline. Two outlines would never quite agree."""
        return not (layer.level == "zones" and self.ground and self.ground.zones_fill_region)

    def border_width(self, layer: Layer) -> float:
        """Of zones, in CSS pixels. Many borders would hide the cells beneath them."""
        return 0.5 if len(self.zones) <= 100 else 0.3 if layer.level == "zones" else 0

    @property
    def lacks_outline(self) -> bool:
        """With no region of its own, a raster is placed by the atlas's borders drawn over it."""
        return bool(self.ground and not len(self.region) and isinstance(self.space, Lattice))

    @property
    def has_empty_cells(self) -> bool:
        """Whether there are white areas."""
        if self.lacks_outline:
            return False
        return isinstance(self.space, Lattice) and self.space.size < int(np.prod(self.space.shape))

    @property
    def land_edge(self) -> str:
        return LAND_EDGE if self.ground and self.ground.atlas_is_fine_enough else LAND

    @property
    def merging_note(self) -> str:
        side = self.blocks.side if isinstance(self.space, Lattice) else 1
        return f"Each square is the mean of {side} by {side} cells." if side > 1 else ""

    @property
    def boxes(self) -> list[Bounds]:
        return [window.box for window in self.windows]


def _scale_bar(window: Window) -> ScaleBar:
    longest = min(0.2 * WIDTH, 0.35 * (window.box[2] - window.box[0])) * window.metres_per_unit
    power = 10 ** np.floor(np.log10(longest))
    metres = max(step * power for step in (1, 2, 5) if step * power <= longest)
    text = f"{wording.number(metres / 1000)} km" if metres >= 1000 else f"{metres:g} m"
    return ScaleBar(window.box[0] + 24, window.box[3] - 22, metres / window.metres_per_unit, text)


def _one_figure(value: float) -> float:
    return float(f"{value:.1g}")
