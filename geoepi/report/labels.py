"""Choose the town and country names that a still map has room for, and place them."""

import unicodedata
from dataclasses import dataclass, field

import numpy as np
import shapely

from geoepi.ingest.longitudes import Bounds
from geoepi.report.layout import MapLayout
from geoepi.space.cities import CityGraph

_MAJOR_TOWNS = 4
_LONGEST_NAME = 32
# Towns tried for each label. With more, gaps would be filled with villages.
_CANDIDATES = 8


@dataclass(frozen=True)
class Label:
    """A name on a map. (x, y) is on the text's middle line, at the end that `anchor` names."""

    text: str
    x: float
    y: float
    anchor: str
    major: bool = False
    # The town itself, where no circle marks it.
    dot: tuple[float, float] | None = None


@dataclass
class Labels:
    """The names placed on one map."""

    towns: list[Label] = field(default_factory=list)
    countries: list[Label] = field(default_factory=list)


def labels_of(layout: MapLayout, size: float, most: int, *, circles: bool) -> Labels:
    """Place up to `most` towns' names, and then countries', so that none overlap.

    `size` is the text's height in layout units. With `circles`, names keep clear of their cities'
    circles; otherwise each town gets a dot.
    """
    found = Labels()
    if layout.basemap is None:
        return found
    taken = [
        (b.x, b.y - 2 * size, b.x + max(b.length, 4 * size), b.y + size) for b in layout.scale_bars
    ]

    def claim(box: Bounds, viewport: Bounds) -> bool:
        fits = (
            viewport[0] < box[0]
            and viewport[1] < box[1]
            and box[2] < viewport[2]
            and box[3] < viewport[3]
        )
        if fits := fits and not any(_overlap(box, other) for other in taken):
            taken.append(box)
        return fits

    towns = layout.basemap.towns
    xs, ys = layout.place(towns["lon"].to_numpy(), towns["lat"].to_numpy())
    circles = circles and isinstance(layout.space, CityGraph)
    radii = (
        layout.radius_of(towns["population"].to_numpy()) if circles else np.full(len(xs), size / 5)
    )
    apart = max(3.5 * size, 0.36 * np.sqrt(layout.width * layout.height / most))
    for viewport in layout.viewports:
        spots: list[tuple[float, float]] = []
        for town in np.flatnonzero(viewport.holds(xs, ys))[: _CANDIDATES * most]:
            x, y, gap, name = xs[town], ys[town], radii[town] + size / 4, towns["name"].iloc[town]
            if len(spots) >= (most if viewport is layout.viewports[0] else 2):
                break
            crowded = any(np.hypot(x - a, y - b) < apart for a, b in spots)
            if crowded or any(_overlap((x, y, x, y), other) for other in taken):
                continue
            name = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
            width, half = _width(name) * size, 0.6 * size
            sides = [("start", gap, 0.0, 0.0), ("end", -gap, 0.0, 1.0)]
            sides += [("middle", 0, -gap - half, 0.5), ("middle", 0, gap + half, 0.5)]
            for anchor, dx, dy, before in sides:
                left = x + dx - before * width
                if claim((left, y + dy - half, left + width, y + dy + half), viewport.box):
                    major, dot = len(found.towns) < _MAJOR_TOWNS, None if circles else (x, y)
                    found.towns.append(Label(name, x + dx, y + dy, anchor, major, dot))
                    taken.append((x - size / 3, y - size / 3, x + size / 3, y + size / 3))
                    spots.append((x, y))
                    break
    for name, x, y in _country_positions(layout, size):
        half = 0.5 * _width(name.upper()) * size
        if claim((x - half, y - size / 2, x + half, y + size / 2), layout.viewports[0].box):
            found.countries.append(Label(name.upper(), x, y, "middle"))
    return found


def _country_positions(layout: MapLayout, size: float) -> list[tuple[str, float, float]]:
    """Where a neighbour has room for its name: shapes are squeezed, to find a wide gap."""
    basemap, spots = layout.basemap, []
    assert basemap is not None
    points = np.column_stack(layout.place(basemap.lon, basemap.lat))
    points = points[np.isfinite(points[:, 0])]
    inside = layout.region[0] if len(layout.region) else shapely.linestrings(points).convex_hull
    for name, shape in zip(*layout.countries, strict=True):
        stretch = np.array([_width(name.upper()) / 1.5, 1])
        squeezed = shapely.transform(
            shape.simplify(2, preserve_topology=False), stretch.__rtruediv__
        )
        if squeezed.area > 0:
            radius = shapely.maximum_inscribed_circle(squeezed)
            x, y = np.array(radius.coords[0]) * stretch
            if radius.length > 0.8 * size and not shapely.contains_xy(inside, x, y):
                spots.append((name, x, y))
    return spots


def _width(text: str) -> float:
    """The rough width of a text, in units of its height."""

    def letter(one: str) -> float:
        if unicodedata.east_asian_width(one) in "WF":
            return 1.05
        return 0.33 if one in "iljtfrł .'-" else 0.78 if one.isupper() or one in "mw" else 0.62

    return sum(map(letter, text))


def _overlap(one: Bounds, other: Bounds) -> bool:
    return one[0] <= other[2] and other[0] <= one[2] and one[1] <= other[3] and other[1] <= one[3]
