"""Hold the coupling of patches against a lattice's, and against New York's real commuters."""

import sys

import numpy as np
import pandas as pd
from common import DATA, ROOT, scratch, worldpop

sys.path.insert(0, str(ROOT / "tests"))
from between_zones import across, built, common_part, commuters, meetings, write_zones

OBSERVED = DATA / "observed"
COUNTIES = {"file": OBSERVED / "ny_commuting/NY_counties_2011.geojson", "id": "tile_id"}
ZONES = {
    "Italy": {
        "zones": {"file": DATA / "boundaries/italy/limits_IT_provinces.topo.json"},
        "region": {"population": worldpop("ita")},
    },
    "United States": {"zones": {"file": OBSERVED / "flusight_us/states.geojson"}},
    "Southern Germany": {"zones": {"file": OBSERVED / "flu_bybw/districts.geojson"}},
    "New York": {"zones": COUNTIES},
}


def against_lattice(name, tables, folder):
    lattice = meetings(*built(**tables))
    patches = built(**tables | {"zones": tables["zones"] | {"patches": True}})
    points = write_zones(folder / f"{name} points.gpkg", patches[0], as_points=True)
    spaces = {"patches": patches}
    if "region" in tables:
        polygons = write_zones(folder / f"{name}.gpkg", patches[0])
        spaces["totals alone"] = built(zones={"file": polygons, "patches": True})
    spaces |= {"points": built(zones={"file": points}), "cities": built(cities={"file": points})}
    print(f"{name}: {across(lattice).sum() / lattice.sum():.1%} of contacts cross on a lattice")
    for kind, space in spaces.items():
        own = meetings(*space)
        ratios = across(own).sum(axis=1) / across(lattice).sum(axis=1)
        print(
            f"  {kind}: {across(own).sum() / own.sum():.1%}, common part "
            f"{common_part(own, lattice):.2f}, 90% of zones' ratios within "
            f"{np.quantile(ratios, [0.05, 0.95]).round(2)}"
        )


def against_census():
    landscape, mobility = built(zones=COUNTIES | {"patches": True}, mobility={"mixing_km": 0})
    ids, everybody = landscape.zones.ids, landscape.zones.population
    table = pd.read_csv(OBSERVED / "ny_commuting/NY_commuting_flows_2011.csv", dtype=str)
    table = table.astype({"flow": float}).pivot(index="origin", columns="destination")["flow"]
    real = table.reindex(index=ids, columns=ids).fillna(0).to_numpy()
    print(f"Census: {across(real).sum() / real.sum():.0%} of workers leave their county,")
    print(f"  which is {across(real).sum() / everybody.sum():.1%} of the people")
    spaces = {"patches": (landscape, mobility), "cities": built(cities=COUNTIES)}
    for kind, space in spaces.items():
        own = commuters(*space)
        print(
            f"  {kind}: {own.sum() / (0.055 * everybody.sum()):.0%} of commuters leave, common "
            f"part at the same total {common_part(own * across(real).sum() / own.sum(), real):.2f}"
        )
    present = built(zones=COUNTIES | {"patches": True})[1].to_sites(*[np.diag(everybody)] * 2)
    print(
        f"  with mixing and long trips, {across(present).sum() / everybody.sum():.1%} of people "
        f"are in another county, common part {common_part(present, real):.2f}"
    )


def main():
    with scratch() as folder:
        for name, tables in ZONES.items():
            against_lattice(name, tables, folder)
        against_census()


if __name__ == "__main__":
    main()
