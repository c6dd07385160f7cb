"""How far totals move when real rasters are cut, and real zones changed, in many random ways.

Usage: python benchmarks/cuts.py [ROUNDS]
"""

import sys

import numpy as np
from common import DATA, ROOT, scratch, worldpop

from geoepi.errors import collect_remarks
from geoepi.ingest import atlas
from geoepi.ingest.vector.attributes import labels
from geoepi.ingest.vector.reader import read_features

sys.path.insert(0, str(ROOT / "tests"))
from cutting import by_zone, changed_zones, cuts, people

ZONES = [
    ("che", "natural_earth/admin1_switzerland.geojson"),
    ("cmr", "geoboundaries/cm_admin2_geoboundaries.geojson"),
    ("pol", "poland/powiaty-min.geojson"),
]


def cut_raster(folder, rng, rounds):
    source = DATA / "other_grids/ghs_pop_belgium_POP.tif"
    whole, outline = people(country="BE", population=source), atlas.find_country("BE").outline
    for name, files in cuts(source, folder, outline, rng, 4 * rounds):
        print(f"Belgium, {name}: {people(country='BE', population=files) / whole - 1:+.3%}")


def change_zones(folder, rng, rounds, code, file):
    features = read_features(DATA / "boundaries" / file, section="zones")
    names = labels(features, name=None, id=None, source=file)[1]
    names = [f"{name} {at}" for at, name in enumerate(names)]
    shapes, path = features.geometry.to_numpy(), folder / "zones.gpkg"
    for outline in ({"country": code}, {}):
        region = {"population": worldpop(code)}
        changed_zones(shapes, names, path, rng, [])
        before = by_zone({"file": path}, **region, **outline)
        for _ in range(rounds):
            changes = ["remove", "remove", "overlap", "split"] * max(len(names) // 40, 1)
            untouched = changed_zones(shapes, names, path, rng, changes)
            after = by_zone({"file": path}, **region, **outline)
            moved = {name: abs(after[name] / before[name] - 1) for name in untouched}
            worst, over = max(moved, key=moved.get), sum(each > 0.005 for each in moved.values())
            print(
                f"{file}, {'country' if outline else 'no'} outline: {over} of {len(moved)} "
                f"untouched zones move by over 0.5%, and {worst} most: {moved[worst]:.2%}"
            )


def main(folder):
    rng, rounds = np.random.default_rng(0), int(sys.argv[1]) if sys.argv[1:] else 3
    with collect_remarks(silent=True):
        cut_raster(folder, rng, rounds)
        for code, file in ZONES:
            change_zones(folder, rng, rounds, code, file)


if __name__ == "__main__":
    with scratch() as folder:
        main(folder)
