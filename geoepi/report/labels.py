"""Choose the town and country names that a still map has room for, and place them.

static/labels.js follows the same rules on the web map.
"""

import math
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely

from geoepi.ingest.longitudes import Bounds
from geoepi.report.insets import Viewport
from geoepi.report.layout import MapLayout
from geoepi.space.cities import CityGraph

# A text's width in units of its height, given whether it is bold.
TextWidth = Callable[[str, bool], float]

_MAJOR_TOWNS = 4
_LONGEST_NAME = 32
# This share of the names goes strictly by size. The rest fill the gaps between them.
_BY_SIZE = 0.6
# A town that fills a gap has at least this share of the people of the last that went by size.
_FILLER_PEOPLE = 0.2
# Lengths are in units of the text's height. A town is taken for a suburb if it lies so near to one
# with so many times its people.
_SUBURBS = ((1.2, 1), (3.0, 10))
_DOT, _RING, _HALO, _HALF_LINE = 0.2, 0.45, 0.2, 0.7
# Right, left, above and below, then the corners.
_SIDES = ((1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1))
_ANCHORS = {1: "start", 0: "middle", -1: "end"}


@dataclass(frozen=True)
class Marker:
    """A town's dot, or a ring where an outbreak starts, which leaves its cell in view."""

    x: float
    y: float
    radius: float
    is_ring: bool


@dataclass(frozen=True)
class Label:
    """A name on a map. (x, y) is on the text's middle line, at the end that `anchor` names."""

    text: str
    x: float
    y: float
    anchor: str
    major: bool = False
    # None where a city's circle marks the place.
    marker: Marker | None = None


@dataclass
class Labels:
    """The names placed on one map."""

    towns: list[Label] = field(default_factory=list)
    countries: list[Label] = field(default_factory=list)


@dataclass(frozen=True)
class _Town:
    name: str
    x: float
    y: float
    people: float
    outbreak: bool
    major: bool
    radius: float

    def is_within(self, distance: float, others: list["_Town"]) -> bool:
        return any(math.hypot(self.x - one.x, self.y - one.y) < distance for one in others)


def estimated_width(text: str, bold: bool) -> float:
    """A generous TextWidth, for a page whose font the reader's browser chooses."""

    def letter(one: str) -> float:
        if unicodedata.east_asian_width(one) in "WF" or one in "mwMW…":
            return 1.0
        return 0.38 if one in "iljtfłI .'-" else 0.76 if one.isupper() else 0.62

    return sum(map(letter, text)) * (1.08 if bold else 1)


def labels_of(
    layout: MapLayout, size: float, most: int, *, circles: bool, width: TextWidth = estimated_width
) -> Labels:
    """Place up to `most` towns' names, two in each inset, and then countries', with no overlap.

    `size` is the text's height in layout units. With `circles`, names keep clear of their cities'
    circles; otherwise each town gets a marker.
    """
    if layout.basemap is None:
        return Labels()
    placer = _Placer(layout, size, circles and isinstance(layout.space, CityGraph), width)
    main, *insets = layout.viewports
    towns = [*placer.towns(main, most, max(round(_BY_SIZE * most), min(most, 4)))]
    towns += [label for inset in insets for label in placer.towns(inset, 2, 1)]
    return Labels(towns, [*placer.countries()])


class _Placer:
    """Gives out the free space of one map to names, in the order in which they ask."""

    def __init__(self, layout: MapLayout, size: float, circles: bool, width: TextWidth) -> None:
        self._layout, self._size, self._circles, self._width = layout, size, circles, width
        self._taken: list[Bounds] = []
        self._spots: list[Bounds] = []
        for bar in layout.scale_bars:
            right = bar.x + max(bar.length, (width(bar.text, False) + 1) * size)
            self._taken.append((bar.x - size / 4, bar.y - 1.7 * size, right, bar.y + size / 4))

    def towns(self, viewport: Viewport, most: int, by_size: int) -> Iterator[Label]:
        layout, towns = self._layout, self._towns_in(viewport, 8 * most + 20)
        leading: list[_Town] = []
        while towns and len(leading) < by_size:
            town = towns.pop(0)
            if town.outbreak or not self._is_suburb(town, leading):
                leading.append(town)
        least = _FILLER_PEOPLE * min(
            (one.people for one in leading if not one.outbreak or len(leading) == 1), default=0
        )
        apart = max(3.5 * self._size, 0.3 * math.sqrt(layout.width * layout.height / most))
        named: list[_Town] = []
        for rank, town in enumerate([*leading, *towns]):
            is_filler = rank >= len(leading)
            if is_filler and (len(named) >= most or town.people < least):
                return
            if is_filler and town.is_within(apart, named):
                continue
            if label := self._label(town, viewport, leading[rank + 1 :]):
                named.append(town)
                yield label

    def countries(self) -> Iterator[Label]:
        """Where a neighbour has room for its name: shapes are squeezed, to find a wide gap."""
        layout, basemap, size = self._layout, self._layout.basemap, self._size
        assert basemap is not None
        points = np.column_stack(layout.place(basemap.lon, basemap.lat))
        points = points[np.isfinite(points[:, 0])]
        inside = layout.region[0] if len(layout.region) else shapely.linestrings(points).convex_hull
        for name, shape in zip(*layout.countries, strict=True):
            width = self._width(name.upper(), False)
            stretch = np.array([width / 1.5, 1])
            rough = shape.simplify(2, preserve_topology=False)
            if (squeezed := shapely.transform(rough, stretch.__rtruediv__)).area <= 0:
                continue
            radius = shapely.maximum_inscribed_circle(squeezed)
            x, y = np.array(radius.coords[0]) * stretch
            if radius.length > 0.8 * size and not shapely.contains_xy(inside, x, y):
                box = _around(x, y, width * size / 2, 0.6 * size)
                if self._is_free(box, layout.viewports[0]):
                    self._taken.append(box)
                    yield Label(name.upper(), x, y, "middle")

    def _towns_in(self, viewport: Viewport, most: int) -> list[_Town]:
        layout = self._layout
        assert layout.basemap is not None
        towns = layout.basemap.towns
        x, y = layout.place(towns["lon"].to_numpy(), towns["lat"].to_numpy())
        people, outbreak = towns["population"].to_numpy(), towns["outbreak"].to_numpy()
        major = outbreak | (np.arange(len(towns)) < _MAJOR_TOWNS)
        markers = np.where(outbreak, _RING, _DOT) * self._size
        radii = layout.radius_of(people) if self._circles else markers
        return [
            _Town(towns["name"][at], x[at], y[at], people[at], outbreak[at], major[at], radii[at])
            for at in np.flatnonzero(viewport.holds(x, y))[:most]
        ]

    def _label(self, town: _Town, viewport: Viewport, waiting: list[_Town]) -> Label | None:
        """On the first free side that hides none of the towns `waiting`, or the fewest people."""
        size, spot = self._size, self._spot(town)
        # Markers may touch, so that a city is still named beside an outbreak's ring.
        if any(_overlap(spot, other) for other in self._taken):
            return None
        name = town.name
        name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
        half_width, half_height = self._width(name, town.major) * size / 2, _HALF_LINE * size
        choices = []
        for across, down in _SIDES:
            gap = (town.radius + 1.5 * _HALO * size) * (0.8 if across and down else 1)
            x, y = town.x + across * gap, town.y + down * (gap + half_height - _HALO * size)
            box = _around(x + across * half_width, y, half_width + _HALO * size, half_height)
            if self._is_free(box, viewport):
                hidden = sum(one.people for one in waiting if _overlap(box, self._spot(one)))
                choices.append((hidden, box, x, y, _ANCHORS[across]))
        if not choices:
            return None
        _, box, x, y, anchor = min(choices, key=lambda choice: choice[0])
        self._taken.append(box)
        self._spots.append(spot)
        marker = None if self._circles else Marker(town.x, town.y, town.radius, town.outbreak)
        return Label(name, x, y, anchor, town.major, marker)

    def _is_suburb(self, town: _Town, cities: list[_Town]) -> bool:
        return any(
            town.is_within(
                reach * self._size, [c for c in cities if c.people >= times * town.people]
            )
            for reach, times in _SUBURBS
        )

    def _spot(self, town: _Town) -> Bounds:
        radius = _DOT * self._size if self._circles else town.radius
        return _around(town.x, town.y, radius, radius)

    def _is_free(self, box: Bounds, viewport: Viewport) -> bool:
        left, top, right, bottom = viewport.box
        fits = left < box[0] and top < box[1] and box[2] < right and box[3] < bottom
        return fits and not any(_overlap(box, other) for other in self._taken + self._spots)


def _around(x: float, y: float, half_width: float, half_height: float) -> Bounds:
    return x - half_width, y - half_height, x + half_width, y + half_height


def _overlap(one: Bounds, other: Bounds) -> bool:
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]
