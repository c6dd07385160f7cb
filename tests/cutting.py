"""Cut real rasters and change real zones as analysts do, for property tests and longer studies."""

import numpy as np
import rasterio
import shapely
from making import write_shapes
from pyproj import CRS, Transformer
from rasterio.features import geometry_mask

from geoepi.ingest import atlas
from geoepi.space.landscape import build_landscape
from geoepi.space.projection import equal_area_crs, projected
from geoepi.space.settings import RegionSettings, ZoneSettings


def landscape(zones=None, **region):
    return build_landscape(RegionSettings(**region), zones and ZoneSettings(**zones), None)


def people(**region):
    return landscape(**{"cell_km": 20} | region).space.population.sum()


def by_zone(zones, **region):
    found = landscape(zones, **{"cell_km": 20} | region).zones
    return dict(zip(found.names, found.population, strict=True))


def widened(shape, km):
    crs = equal_area_crs(shape)
    back = Transformer.from_crs(crs, 4326, always_xy=True).transform
    return shapely.transform(projected(shape, crs).buffer(1000 * km), back, interleaved=False)


def clip(source, path, shape, all_touched=False):
    """Save the pixels of a raster that lie in a WGS84 shape."""
    with rasterio.open(source) as file:
        values, profile = file.read(1), file.profile
        shape = projected(shape, CRS(file.crs.to_wkt()))
        outside = geometry_mask([shape], file.shape, file.transform, all_touched)
    with rasterio.open(path, "w", **profile) as file:
        file.write(np.where(outside, profile["nodata"] or 0, values), 1)
    return path


def cuts(source, folder, outline, rng, margins):
    """Each way of cutting a raster round an outline: its name, and the list of files."""
    yield "clipped", [clip(source, folder / "clipped.tif", outline)]
    yield "clipped, all touched", [clip(source, folder / "touched.tif", outline, True)]
    for km in [1, *np.exp(rng.uniform(0, np.log(20), margins))]:
        yield f"margin of {km:.1f} km", [clip(source, folder / "margin.tif", widened(outline, km))]
    window = outline.envelope.buffer(1)
    abroad = [(c.outline & window) - outline for c in atlas.countries_touching(outline.buffer(0.1))]
    abroad = [land for land in abroad if not land.is_empty]
    pieces = [clip(source, folder / f"{at}.tif", land) for at, land in enumerate(abroad)]
    yield "all countries", [folder / "clipped.tif", *pieces]
    yield "some countries", [folder / "clipped.tif", *rng.permutation(pieces)[: len(pieces) // 2]]


def changed_zones(shapes, names, path, rng, changes):
    """Save zones with some removed, grown over their neighbours or split. Gives the untouched."""
    zones, touched = dict(zip(names, shapes, strict=True)), set()
    for change, at in zip(changes, rng.permutation(len(names)), strict=False):
        name, shape = names[at], zones.pop(names[at])
        touched.add(name)
        if change == "overlap":
            zones[name] = shape.buffer(rng.uniform(0.02, 0.2) * np.sqrt(shape.area))
            zones[name] &= shapely.union_all(shapes)
            touched |= {n for n, s in zip(names, shapes, strict=True) if (s & zones[name]).area}
        elif change == "split":
            west, south, east, north = shape.bounds
            half = shapely.box(west, south, west + rng.uniform(0.3, 0.7) * (east - west), north)
            zones |= {f"{name} west": shape & half, f"{name} east": shape - half}
    write_shapes(path, zones.values(), name=list(zones))
    return [name for name in names if name not in touched]
