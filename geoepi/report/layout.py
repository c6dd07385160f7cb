"""The geometry of a still map, which the report and `geoepi plot` both draw."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints
from geoepi.ingest.longitudes import Bounds
from geoepi.report import wording
from geoepi.report.basemap import Basemap, Shapes, merge_polygons
from geoepi.report.blocks import CellBlocks
from geoepi.report.insets import WIDTH, Viewport, viewports_of, viewports_of_grid
from geoepi.report.layers import MapLayer
from geoepi.report.legends import NO_DATA
from geoepi.report.theme import LAND, LAND_EDGE
from geoepi.results.data import ResultData
from geoepi.space.cities import CityGraph
from geoepi.space.lattice import Lattice
from geoepi.space.patches import are_points, are_polygons

_MOST_FLOWS = 150
_WIDEST_FLOW = 7.0


@dataclass(frozen=True)
class Circles:
    """The circles of cities, with area in proportion to people. Largest first, to lie beneath."""

    cities: Ints
    x: Floats
    y: Floats
    radii: Floats


@dataclass(frozen=True)
class ScaleBar:
    """A scale bar's left end, length in layout units, and label."""

    x: float
    y: float
    length: float
    text: str


class MapLayout:
    """A result's outlines, cells and symbols, projected onto a map 1000 layout units wide."""

    def __init__(self, result: ResultData, pixels: int, basemap: Basemap | None = None) -> None:
        """`pixels` is the width of the picture of cells, and sets the detail of outlines too."""
        self.space, self._pixels = result.space, pixels
        if result.space.is_plain_grid:
            assert isinstance(self.space, Lattice)
            self.basemap, self.viewports = None, viewports_of_grid(self.space)
        else:
            self.basemap = basemap or Basemap(result)
            self.viewports = viewports_of(self.basemap)
        self.width, self.height = WIDTH, self.viewports[-1].box[3]

    def project(self, shapes: Shapes) -> Shapes:
        """Each shape as one multipolygon, whichever viewports it lies in."""
        if not len(shapes):
            return np.array([], dtype=object)
        return merge_polygons(
            [w.project(shapes, 0.5 * WIDTH / self._pixels, w.focus) for w in self.viewports]
        )

    def place(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """Where points in degrees lie on the layout. NaN for those in no viewport."""
        found = np.full((2, len(lon)), np.nan)
        for viewport in reversed(self.viewports):
            x, y = viewport.to_layout(lon, lat)
            found = np.where(viewport.holds(x, y), (x, y), found)
        return found[0], found[1]

    @cached_property
    def countries(self) -> tuple[list[str], Shapes]:
        names, shapes = [], []
        for viewport in self.viewports if self.basemap else []:
            assert self.basemap is not None
            found = self.basemap.countries(viewport.degrees)
            names += found[0]
            shapes += [*viewport.project(found[1], WIDTH / self._pixels, viewport.box)]
        return names, np.array(shapes, dtype=object)

    @cached_property
    def lakes(self) -> Shapes:
        """Drawn beneath cells, whose people may live on islands and shores, but over zones."""
        if self.basemap is None:
            return np.array([], dtype=object)
        tolerance = 0.5 * WIDTH / self._pixels
        return np.concatenate(
            [
                view.project(self.basemap.lakes(view.degrees), tolerance, view.box)
                for view in self.viewports
            ]
        )

    @cached_property
    def region(self) -> Shapes:
        basemap = self.basemap
        return self.project(np.array([basemap.region] if basemap and basemap.region else []))

    @cached_property
    def zones(self) -> Shapes:
        return self.project(self.basemap.zones if self.basemap else np.array([]))

    def areas(self, result: ResultData) -> tuple[list[str], Shapes]:
        names, shapes = self.basemap.areas(result) if self.basemap else ([], np.array([]))
        return [wording.without_folders(name) for name in names], self.project(shapes)

    @cached_property
    def scale_bars(self) -> list[ScaleBar]:
        """For the main viewport, unless it is the world, and each inset at another scale."""
        main = self.viewports[0].metres_per_unit
        own = [w for w in self.viewports[1:] if abs(w.metres_per_unit / main - 1) > 0.01]
        return [
            _scale_bar(viewport) for viewport in (self.viewports[0], *own) if not viewport.is_world
        ]

    @cached_property
    def blocks(self) -> CellBlocks:
        assert isinstance(self.space, Lattice)
        pixel_km = self.viewports[0].metres_per_unit * WIDTH / self._pixels / 1000
        return CellBlocks.of(self.space, max(int(np.ceil(pixel_km / self.space.side_km - 0.3)), 1))

    @cached_property
    def _block_of_pixel(self) -> Ints:
        step = WIDTH / self._pixels
        down = np.linspace(0, self.height, round(self.height / step), endpoint=False)
        x, y = np.meshgrid((np.arange(self._pixels) + 0.5) * step, down + down[1] / 2)
        found = np.full(x.shape, -1)
        for viewport in self.viewports:
            inside = viewport.holds(x, y) & (not viewport.is_world or viewport.on_earth(x, y))
            found[inside] = self.blocks.at(
                *viewport.to_projected(x[inside], y[inside]), viewport.crs
            )
        return found

    def picture(self, layer: MapLayer, frame: int) -> NDArray[np.uint8]:
        """A lattice's layer as pixels, each an index in the legend's palette."""
        colours = layer.legend.index(self.blocks.means(layer.frames[frame], layer.measure))
        return np.asarray(np.append(colours, np.uint8(NO_DATA))[self._block_of_pixel])

    def radius_of(self, people: Floats) -> Floats:
        most, room = self.space.population.max(), min(WIDTH, self.viewports[0].box[3])
        largest = np.clip(0.16 * np.sqrt(most / self.space.population.sum()), 0.012, 0.045) * room
        # The colour of a small zone must be seen, where zones are few enough.
        least = np.clip(50 / np.sqrt(self.space.size), 1.5, 9) if are_points(self.space) else 1.5
        return np.asarray(np.maximum(largest * np.sqrt(people / most), least))

    @cached_property
    def circles(self) -> Circles:
        x, y = self.place(*self.space.lon_lat)
        order = np.argsort(-self.space.population, kind="stable")
        order = order[np.isfinite(x[order])]
        return Circles(order, x[order], y[order], self.radius_of(self.space.population[order]))

    @cached_property
    def flows(self) -> tuple[Floats, Floats]:
        """Lines as (line, end, axis), and their travellers. None goes to another viewport."""
        assert self.basemap is not None and isinstance(self.space, CityGraph)
        flows = self.basemap.main_flows(_MOST_FLOWS)
        points = np.column_stack(self.place(*self.space.lon_lat))
        lines = np.stack([points[flows.origins], points[flows.destinations]], axis=1)
        kept = np.any([w.holds(*lines.transpose(2, 0, 1)).all(axis=1) for w in self.viewports], 0)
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

    @property
    def has_circles(self) -> bool:
        """Whether the places are cities, or zones that are points."""
        return isinstance(self.space, CityGraph) and not are_polygons(self.space)

    def shows_cities(self, layer: MapLayer) -> bool:
        """Whether a layer is drawn as circles."""
        return self.has_circles and not self.shows_zones(layer)

    def shows_zones(self, layer: MapLayer) -> bool:
        """Whether a layer is drawn as the zones' polygons."""
        return are_polygons(self.space) or (layer.level == "zones" and not are_points(self.space))

    def outlines_region(self, layer: MapLayer) -> bool:
        """Zones that fill the region are its outline. Two outlines would never quite agree."""
        return not (self.shows_zones(layer) and self.basemap and self.basemap.zones_fill_region)

    def border_width(self, layer: MapLayer) -> float:
        """Of zones, in CSS pixels. Many borders would hide the cells beneath them."""
        return 0.5 if len(self.zones) <= 100 else 0.3 if self.shows_zones(layer) else 0

    @property
    def lacks_outline(self) -> bool:
        """With no region of its own, a raster is placed by the atlas's borders drawn over it."""
        return bool(self.basemap and not len(self.region) and isinstance(self.space, Lattice))

    @property
    def has_empty_cells(self) -> bool:
        """Whether the map has white areas, where nobody lives."""
        if self.lacks_outline:
            return False
        return isinstance(self.space, Lattice) and self.space.size < int(np.prod(self.space.shape))

    @property
    def land_edge(self) -> str:
        return LAND_EDGE if self.basemap and self.basemap.atlas_is_fine_enough else LAND

    @property
    def merging_note(self) -> str:
        side = self.blocks.side if isinstance(self.space, Lattice) else 1
        return f"Each square is the mean of {side} by {side} cells." if side > 1 else ""

    @property
    def boxes(self) -> list[Bounds]:
        return [viewport.box for viewport in self.viewports]


def _scale_bar(viewport: Viewport) -> ScaleBar:
    longest = (
        min(0.2 * WIDTH, 0.35 * (viewport.box[2] - viewport.box[0])) * viewport.metres_per_unit
    )
    power = 10 ** np.floor(np.log10(longest))
    metres = max(step * power for step in (1, 2, 5) if step * power <= longest)
    text = f"{wording.number(metres / 1000)} km" if metres >= 1000 else f"{metres:g} m"
    return ScaleBar(
        viewport.box[0] + 24, viewport.box[3] - 22, metres / viewport.metres_per_unit, text
    )


def _one_figure(value: float) -> float:
    return float(f"{value:.1g}")
