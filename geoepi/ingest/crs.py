"""Decide which coordinate reference system (CRS) a file is in."""

import math
from functools import lru_cache

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.longitudes import Bounds

WGS84 = CRS.from_epsg(4326)


@lru_cache(maxsize=64)
def transformer(source: CRS, target: CRS) -> Transformer:
    """From x and y in one CRS to those in another. Finding the way takes PROJ up to 20 ms."""
    return Transformer.from_crs(source, target, always_xy=True)


def parse_crs(text: object) -> CRS | None:
    """The CRS that a code or WKT names, or None unless it is a geographic or projected one."""
    try:
        crs = CRS.from_user_input(text)
        Transformer.from_crs(crs, WGS84)
    except ProjError:
        return None
    return crs.to_2d() if crs.is_geographic or crs.is_projected else None


def crs_label(crs: CRS) -> str:
    """A CRS's name and code for messages, such as `WGS 84 (EPSG:4326)`."""
    code = crs.to_authority(min_confidence=70)
    return f"{crs.name} ({':'.join(code)})" if code else crs.name


def _agree(one: CRS, other: CRS, bounds: Bounds) -> bool:
    """Whether two systems put a file in the same place, however they are spelled."""
    corner = bounds[:2]
    moved = transformer(one, other).transform(*corner)
    return math.dist(corner, moved) < (1e-4 if other.is_geographic else 10)


def resolve_crs(
    declared: object, asked: str | None, bounds: Bounds, *, source: str, key: str
) -> CRS:
    """The CRS to read a file in: the user's (`asked`), else the file's (`declared`), else WGS84.

    Raises GeoepiError if the file's `bounds` do not fit that CRS. Messages name the file `source`
    and the setting `key`.
    """
    own = parse_crs(declared) if declared else None
    crs = parse_crs(asked) if asked else own
    if asked and crs is None:
        raise GeoepiError(f"{key}: '{asked}' is not a coordinate system. Give a code: EPSG:2180.")
    if crs and own and asked and not _agree(own, crs, bounds):
        warn(f"{source} says it is in {crs_label(own)}, but is read in {asked}, as {key} asks.")
    west, south, east, north = bounds
    # Grids whose pixels are centred on the poles reach a little beyond them.
    in_degrees = west >= -361 and east <= 541 and south >= -91.5 and north <= 91.5
    if not in_degrees and (crs is None or crs.is_geographic):
        said = "claims to be in degrees" if crs else "has no coordinate system"
        raise GeoepiError(
            f"{source} {said}, but x runs from {west:,.0f} to {east:,.0f} and y from {south:,.0f} "
            f"to {north:,.0f}, which are not longitudes and latitudes. Check that they are not "
            f'swapped, or set {key} to the system they are in, such as "EPSG:2180".'
        )
    if crs is None:
        note(f"{source} has no coordinate system, and is read as longitude and latitude (WGS84).")
        return WGS84
    if crs.is_projected and not asked and max(map(abs, bounds)) <= 180 and in_degrees:
        raise GeoepiError(
            f"{source} claims to be in {crs_label(crs)}, but its coordinates look like degrees. "
            f'Set {key} = "EPSG:4326" if they are, or else to the system it claims.'
        )
    return crs
