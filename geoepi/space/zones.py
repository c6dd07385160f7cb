"""Zones: the areas that results are reported by, and their shares of each cell's people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse

from geoepi.compiled import Floats, Ints
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest import atlas
from geoepi.ingest.longitudes import polygons_of
from geoepi.ingest.names import Matches, match_ids
from geoepi.space.projection import area_km2
from geoepi.space.region import OFFSHORE_KM, Region, union_of, without_slivers
from geoepi.space.settings import ZoneSettings

REST = "Outside the zones"


@dataclass
class Areas:
    """Polygons in WGS84, each with a unique id and a name."""

    ids: list[str]
    names: list[str]
    shapes: NDArray[np.object_]

    @cached_property
    def union(self) -> shapely.MultiPolygon:
        return union_of(self.shapes)

    def subset(self, kept: Ints) -> "Areas":
        return Areas([self.ids[i] for i in kept], [self.names[i] for i in kept], self.shapes[kept])


@dataclass
class Zones(Areas):
    """Areas with their populations and their shares of the cells.

    `shares[zone, cell]` is the share of a cell's people who live in a zone. Columns add to 1.
    """

    shares: sparse.csr_array
    population: Floats

    @classmethod
    def of(cls, areas: Areas, people: sparse.csr_array) -> Self:
        """From the people of each zone in each cell."""
        shares = people.copy()
        shares.data /= people.sum(axis=0)[shares.indices]
        return cls(areas.ids, areas.names, areas.shapes, shares, people.sum(axis=1))

    def on_cells(self, kept: Ints, population: Floats) -> Self:
        """The same zones, after cells were dropped or their people changed."""
        shares = self.shares[:, kept]
        return replace(self, shares=shares, population=shares @ population)


def match_zones(
    values: Sequence[str], ids: Sequence[str], names: Sequence[str], *, source: str
) -> Matches:
    """Find zones as `match_ids` does, and the atlas's provinces by their other spellings too."""
    found = match_ids(values, ids, names, source=source)
    if not found.unknown:
        return found
    aliases = [atlas.province_aliases(id, name) for id, name in zip(ids, names, strict=True)]
    return match_ids(values, ids, names, source=source, aliases=aliases)


def read_zones(settings: ZoneSettings) -> tuple[Areas, NDArray[np.object_]]:
    """Read the zones of a [zones] file. Also gives the shapes that `where` did not select."""
    from geoepi.ingest.vector.reader import labels, read_features, select

    assert settings.file is not None
    source = settings.file.name
    features = read_features(settings.file, section="zones", **settings.reading)
    chosen = select(features, settings.where, source=source) if settings.where else features
    ids, names = labels(chosen, name=settings.name, id=settings.id, source=source)
    areas = Areas(ids, names, chosen.geometry.to_numpy())
    if (total := shapely.area(areas.shapes).sum()) > 1.02 * areas.union.area:
        warn(
            f"The zones of {source} overlap over {1 - areas.union.area / total:.0%} of their area, "
            "and people there are shared equally. If it mixes levels, choose one with zones.where."
        )
    return areas, features.geometry.drop(chosen.index).to_numpy()


def fit_to_region(areas: Areas, region: Region, source: str) -> Areas:
    """Keep the zones' parts in the region, and add a zone for whatever they leave uncovered."""
    if areas.union is region.shape:
        return areas
    sliver_km, shapes = region.sliver_km, areas.shapes.copy()
    # A zone's land just over a roughly drawn border is still its own, but not the land beyond.
    near = region.surroundings(OFFSHORE_KM)
    beyond = without_slivers((areas.union & near) - region.shape, sliver_km)
    if not beyond.is_empty:
        beyond &= region.neighbours(OFFSHORE_KM)
    beyond = polygons_of(beyond) | polygons_of(areas.union - near)
    if not beyond.is_empty:
        shapely.prepare(beyond)
        for zone in np.flatnonzero(shapely.intersects(beyond, shapes)):
            inside = polygons_of(shapes[zone] - beyond)
            thin = min(sliver_km, 0.05 * np.sqrt(area_km2(shapes[zone])))
            grazes = inside.area < shapes[zone].area / 2 and without_slivers(inside, thin).is_empty
            shapes[zone] = None if grazes else inside
    kept = np.flatnonzero(shapely.area(shapes) > 0)
    if not kept.size:
        raise GeoepiError(f"No zone of {source} lies in the region. Check its CRS and zones.where.")
    if kept.size < shapes.size:
        note(f"{shapes.size - kept.size:,} zones of {source} lie outside the region: left out.")
    fitted = Areas(areas.ids, areas.names, shapes).subset(kept)
    rest = without_slivers(region.shape - areas.union, sliver_km)
    if rest.is_empty:
        return fitted
    warn(
        f"The zones of {source} leave {area_km2(rest):,.0f} km² of the region uncovered. "
        f"That part is reported as '{REST}'."
    )
    return Areas([*fitted.ids, REST], [*fitted.names, REST], np.append(fitted.shapes, rest))
