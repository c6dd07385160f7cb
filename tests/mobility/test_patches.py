"""Patches are coupled as the same zones are on a lattice."""

import numpy as np
import pandas as pd
import pytest
from between_zones import across, built, common_part, commuters, meetings, write_zones

from geoepi import GeoepiWarning

REGION = {"country": "Belgium", "cell_km": 8}
PROVINCES = {"builtin": "provinces"}
PATCHES = PROVINCES | {"patches": True}


@pytest.mark.parametrize(
    "mobility",
    [
        {},
        {"kind": "radiation", "mixing_km": 1, "long_trip_share": 0},
        {"commuter_share": 0.3, "mixing_km": 2, "long_distance_share": 0.05},
    ],
)
def test_zones_meet_as_they_do_on_a_lattice(mobility):
    on_cells = meetings(*built(region=REGION, zones=PROVINCES, mobility=mobility))
    landscape, routes = built(region=REGION, zones=PATCHES, mobility=mobility)
    own = meetings(landscape, routes)
    assert own.sum(axis=1) == pytest.approx(landscape.space.population)
    assert across(own).sum() == pytest.approx(across(on_cells).sum(), rel=0.1)
    assert common_part(own, on_cells) > 0.9


@pytest.mark.parametrize(("as_points", "least"), [(False, 0.9), (True, 0.7)])
def test_zones_with_totals_alone_come_close(as_points, least, tmp_path):
    file = tmp_path / "zones.gpkg"
    write_zones(file, built(region=REGION, zones=PATCHES)[0], as_points=as_points)
    own = meetings(*built(zones={"file": file, "patches": True}))
    assert common_part(own, meetings(*built(region=REGION, zones=PROVINCES))) > least


def test_new_yorks_commuters_leave_their_counties_as_in_the_census(data):
    folder = data / "observed/ny_commuting"
    zones = {"file": folder / "NY_counties_2011.geojson", "id": "tile_id", "patches": True}
    file = folder / "NY_commuting_flows_2011.csv"
    landscape, by_law = built(zones=zones, mobility={"mixing_km": 0})
    ids = list(map(int, landscape.zones.ids))
    real = pd.read_csv(file).pivot(index="origin", columns="destination", values="flow")
    real = real.reindex(index=ids, columns=ids).fillna(0).to_numpy()
    own = commuters(landscape, by_law)
    leaving = own.sum() / (0.055 * landscape.space.population.sum())
    assert leaving == pytest.approx(across(real).sum() / real.sum(), abs=0.1)
    # The gravity law that is fitted to these flows on a city graph reaches 0.524.
    assert common_part(own * across(real).sum() / own.sum(), real) > 0.55

    observed = built(zones=zones, mobility={"kind": "observed", "file": file})[1]
    assert observed.flows.toarray() == pytest.approx(across(real))


def test_trips_between_towns_join_the_patches_that_hold_them(tmp_path):
    (file := tmp_path / "trains.csv").write_text("origin,destination,flow\nGhent,Charleroi,700")
    still = {"commuter_share": 0, "long_trip_share": 0, "mixing_km": 0}
    with pytest.warns(GeoepiWarning, match="No travel joins 9 of the zones"):
        landscape, routes = built(
            region=REGION, zones=PATCHES, mobility=still, trips={"file": file}
        )
    (origin,), (destination,), flow = routes.links()
    names = np.array(landscape.space.names)[[origin, destination]]
    assert [*names, *flow] == ["East Flanders", "Hainaut", pytest.approx(700)]
