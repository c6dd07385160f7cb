"""Zones as patches and as points, and the people of points."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from making import write_raster, write_shapes
from pyproj import Transformer
from shapely import Point, box

import geoepi
from geoepi.errors import GeoepiError, GeoepiWarning
from geoepi.simulate.context import build_context
from geoepi.simulate.places import cell_of

TOWNS = "Alder,20.0,52.0,400000\nBirch,20.5,52.0,200000\nCedar,21.0,52.0,100000\n"
# A city inside a ring, whose middle is in the city, and a district beside them.
CITY = box(20.4, 51.4, 20.6, 51.6)
SHAPES = [box(20, 51, 21, 52) - CITY, CITY, box(21, 51, 22, 52)]
NAMES = ["Ring", "City", "East"]


def context_of(**tables):
    return build_context(geoepi.Scenario(**tables))[1]


def landscape_of(**tables):
    return context_of(**tables).landscape


def table(folder, text, name="places.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.fixture
def districts(tmp_path):
    file = write_shapes(tmp_path / "z.gpkg", SHAPES, name=NAMES, population=[3e5, 2e5, 1e5])
    return {"file": file, "patches": True}


@pytest.fixture
def raster(tmp_path):
    """1,000 people in each pixel of 0.1 degrees, but 3,000 in the eastern quarter."""
    return write_raster(tmp_path / "people.tif", np.tile([1000] * 15 + [3000] * 5, (10, 1)))


@pytest.mark.parametrize(
    ("file", "count", "first"),
    [
        ("flusight_us/states.geojson", 52, "01"),
        ("flu_bybw/districts.geojson", 140, "08336"),
        ("ebola_west_africa/places.csv", 63, "Beyla"),
        ("measles_england_wales/places.csv", 20, "Bedwellty"),
    ],
)
def test_real_zones_become_patches_with_their_own_people_and_no_warning(data, file, count, first):
    path = data / "observed" / file
    keys = {"id": "id", "patches": True} if path.suffix == ".geojson" else {}
    landscape = landscape_of(zones={"file": path} | keys)
    space, zones = landscape.space, landscape.zones
    assert (space.size, space.ids[0]) == (count, first)
    assert space.ids == zones.ids
    assert np.array_equal(zones.shares.toarray(), np.eye(count))
    assert np.array_equal(space.population, gpd.read_file(path)["population"].astype(float))
    if first == "01":
        # The Census Bureau's centres of population lie near Las Vegas and New York City, and these
        # states' middles are at 39.3 and 43.0 degrees north.
        north = dict(zip(space.names, space.lat, strict=True))
        assert north["Nevada"] < 37.7 and north["New York"] < 42


def test_italy_has_just_its_provinces(data):
    zones = {"file": data / "boundaries/italy/limits_IT_provinces.topo.json", "patches": True}
    space = landscape_of(zones=zones, region={"country": "Italy", "cell_km": 20}).space
    assert space.size == 107
    assert space.population.sum() == pytest.approx(60e6, rel=0.02)


def test_people_come_from_the_column_or_else_the_raster(districts, raster):
    region = {"population": raster}
    with_column = landscape_of(zones=districts, region=region).space
    assert with_column.population == pytest.approx([3e5, 2e5, 1e5])
    counted = landscape_of(zones=districts | {"population": False}, region=region).space
    assert counted.population == pytest.approx([96_000, 4000, 200_000], rel=1e-3)
    assert counted.lon[2] == pytest.approx((21.25 + 3 * 21.75) / 4, abs=0.01)


def test_nobody_outside_the_zones_is_modelled_and_a_cut_zone_keeps_a_part(tmp_path):
    # In the Sahara, where there are no towns and so people are spread evenly.
    shapes = [box(24, 23, 24.5, 23.5), box(24.5, 23, 25, 23.5), box(27, 23, 28, 24)]
    file = write_shapes(tmp_path / "z.gpkg", shapes, name=NAMES, population=[800, 400, 100])
    zones, region = {"file": file, "patches": True}, {"bbox": [22, 22, 24.75, 25]}
    space = landscape_of(zones=zones, region=region).space
    assert space.names == NAMES[:2]
    assert space.population == pytest.approx([800, 200], rel=0.05)


def test_provinces_have_the_people_that_they_have_on_a_lattice():
    region, zones = {"country": "Luxembourg", "cell_km": 4}, {"builtin": "provinces"}
    on_cells = landscape_of(region=region, zones=zones).zones
    patches = landscape_of(region=region, zones=zones | {"patches": True}).space
    assert patches.ids == on_cells.ids
    assert patches.population == pytest.approx(on_cells.population)


def test_a_zone_with_nobody_is_left_out_with_a_warning(tmp_path):
    polygons = write_shapes(tmp_path / "z.gpkg", SHAPES, name=NAMES, population=[3e5, 0, 1e5])
    points = table(tmp_path, "name,lon,lat,pop\nRing,20,52,9\nCity,21,52,0\nEast,22,52,9\n")
    for file in (polygons, points):
        with pytest.warns(GeoepiWarning, match="no people and are left out: '?City"):
            landscape = landscape_of(zones={"file": file, "patches": True})
        assert landscape.space.ids == landscape.zones.ids == ["Ring", "East"]


def test_a_place_is_in_the_patch_that_holds_it(districts):
    landscape = landscape_of(zones=districts)

    def patch(**spot):
        return cell_of(geoepi.Scenario(outbreak=spot).outbreak[0], landscape)

    assert [patch(place=name.upper()) for name in NAMES] == [0, 1, 2]
    # Each is nearer to the middle of another patch than to that of its own.
    assert patch(lon=21.02, lat=51.5) == 2
    assert patch(lon=20.98, lat=51.5) == patch(lon=20.38, lat=51.5) == 0
    with pytest.raises(GeoepiError, match="69 km from anybody"):
        patch(lon=23, lat=51.5)


def test_areas_and_rasters_count_by_a_patchs_people(districts, raster, tmp_path):
    tables = {"zones": districts | {"population": False}, "region": {"population": raster}}
    immune = write_raster(tmp_path / "immune.tif", np.tile([0.2] * 15 + [0.6] * 5, (10, 1)))
    area = write_shapes(tmp_path / "area.gpkg", [CITY, box(21.5, 50, 23, 53)])
    with pytest.warns(GeoepiWarning, match=r"holds only 7\d% of the people of East"):
        scenario, context = build_context(
            geoepi.Scenario(
                prior_immunity={"file": immune},
                intervention={"kind": "cordon", "polygon": area},
                **tables,
            )
        )
    assert context.area(scenario.intervention[0])[0] == pytest.approx([0, 1, 0.75], abs=0.04)
    assert context.prior_immunity(scenario)[0] == pytest.approx([0.2, 0.2, 0.5], abs=0.015)


def test_rasters_of_ages_are_averaged_over_a_patch(tmp_path):
    # Infants are 1 in 18 of the people in the western half, and 18 in 35 in the eastern.
    files = [
        write_raster(
            tmp_path / f"pol_{sex}_{age}_2020.tif", [[1] * 10 + [1 if age else 18] * 10] * 10
        )
        for sex in "fm"
        for age in (0, 1, *range(5, 85, 5))
    ]
    people = write_raster(tmp_path / "people.tif", np.full((10, 20), 1000))
    zones = {"file": write_shapes(tmp_path / "z.gpkg", [box(20, 51, 22, 52)]), "patches": True}
    scenario, context = build_context(
        geoepi.Scenario(
            zones=zones,
            region={"population": people},
            model={"preset": "covid-19"},
            ages={"bands": [0, 1], "rasters": files},
        )
    )
    infants = context.ages(scenario).people[0, 0] / 200_000
    assert infants == pytest.approx((1 / 18 + 18 / 35) / 2, rel=0.05)


@pytest.mark.parametrize("section", ["zones", "cities"])
def test_coordinates_may_be_in_columns_of_any_name_and_system(section, tmp_path):
    def lon(text, **keys):
        return landscape_of(**{section: {"file": table(tmp_path, text)} | keys}).space.lon

    named = "name,Centre_X,Centre_Y,population\n" + TOWNS
    assert lon(named, lon="Centre_X", lat="Centre_Y") == pytest.approx([20, 20.5, 21])
    assert lon(named) == pytest.approx([20, 20.5, 21])
    x, y = Transformer.from_crs(4326, 2180, always_xy=True).transform(20, 52)
    metres, keys = f"name,pn,wsch,population\nA,{y},{x},90\n", {"lon": "wsch", "lat": "pn"}
    assert lon(metres, crs=2180, **keys) == pytest.approx([20])
    with pytest.raises(GeoepiError, match=f"set {section}.crs"):
        lon(metres, **keys)
    with pytest.raises(GeoepiError, match=f"{section}.lon and {section}.lat"):
        lon(metres)
    with pytest.raises(GeoepiError, match="are both 'pn'"):
        lon(metres, lon="pn", lat="pn")
    with pytest.raises(GeoepiError, match="does not say where"):
        lon("name,from_x,from_y,to_x,to_y,population\nA,20,52,21,52,90\n")


@pytest.mark.parametrize("section", ["zones", "cities"])
def test_flows_match_a_column_called_id(section, tmp_path):
    towns = table(tmp_path, "id,name,lon,lat,population\n2,B,20.5,52,500\n1,A,20,52,1000\n")
    flows = table(tmp_path, "origin,destination,flow\n1,2,100\n2,1,50\n", "flows.csv")
    mobility = {"kind": "observed", "file": flows}
    graph = geoepi.city_graph(geoepi.Scenario(mobility=mobility, **{section: {"file": towns}}))
    assert [graph["A"]["B"]["flow"], graph["B"]["A"]["flow"]] == pytest.approx([100, 50])


@pytest.mark.parametrize("section", ["zones", "cities"])
def test_points_without_a_population_get_the_nearest_people(section, tmp_path, raster):
    points = {section: {"file": table(tmp_path, "name,lon,lat\nA,20.2,51.5\nB,21.6,51.5\n")}}
    space = landscape_of(region={"population": raster, "cell_km": 5}, **points).space
    assert space.population == pytest.approx([90_000, 210_000], rel=0.01)
    assert space.lon == pytest.approx([20.2, 21.6])

    text = "name,lon,lat\nA,21.0,52.2\nBerlin,13.4,52.5\nB,19.9,50.1\n"
    points, region = {section: {"file": table(tmp_path, text)}}, {"cell_km": 25}
    space = landscape_of(region=region | {"country": "Poland"}, **points).space
    assert space.names == ["A", "B"]
    assert space.population.sum() == pytest.approx(38e6, rel=0.02)


def test_a_few_close_points_do_not_take_a_whole_country_silently(tmp_path):
    file = table(tmp_path, "name,lon,lat\nA,6.13,49.61\nB,6.15,49.6\n")
    with pytest.warns(GeoepiWarning, match="live far beyond the points"):
        landscape_of(zones={"file": file}, region={"cell_km": 2})


@pytest.mark.parametrize(
    "points",
    [
        [(20, 52)],
        [(20, 52), (20, 52), (20.001, 52)],
        [(179.9, -17), (-179.9, -16.8)],
        [(0, 51), (174, -41), (-74, 41), (15, 78)],
    ],
    ids=["one", "coinciding", "antimeridian", "world"],
)
def test_awkward_points_run(points, tmp_path):
    columns = {"name": [*"ABCD"[: len(points)]], "population": [1e5] * len(points)}
    file = write_shapes(tmp_path / "p.geojson", map(Point, points), **columns)
    result = geoepi.run(geoepi.Scenario(zones={"file": file}, days=300))
    assert result.zones["attack_rate"].to_numpy() == pytest.approx(0.88, abs=0.02)
    assert shapely.get_coordinates(result.zones.geometry) == pytest.approx(np.array(points))


def test_polygons_are_preferred_to_points_in_one_file(tmp_path):
    file, columns = tmp_path / "both.gpkg", {"name": NAMES, "population": [3, 2, 1]}
    points = shapely.points([20, 21, 22], 52)
    for layer, shapes in (("seats", points), ("districts", SHAPES)):
        gpd.GeoDataFrame(columns, geometry=list(shapes), crs=4326).to_file(file, layer=layer)
    assert not landscape_of(zones={"file": file, "patches": True}).zones.are_points
    assert landscape_of(zones={"file": file, "layer": "seats"}).zones.are_points


def test_what_cannot_be_patches_is_refused(districts, tmp_path):
    points = {"file": table(tmp_path, "name,lon,lat,population\n" + TOWNS)}
    for tables, message in [
        ({"zones": points | {"patches": False}}, "Remove zones.patches"),
        ({"zones": points, "cities": {}}, "cannot hold cities"),
        ({"zones": districts, "cities": {}}, "either patches or cities"),
        ({"zones": points, "model": {"kind": "pushdown"}}, "not on patches"),
        ({"zones": districts, "mobility": {"kind": "neighbours"}}, "needs a lattice"),
        ({"zones": districts | {"lon": "x", "lat": "y"}}, "shapes of its own"),
        ({"zones": points, "region": {"country": "Malta"}}, "No zone of places.csv lies in"),
    ]:
        with pytest.raises(GeoepiError, match=message):
            context_of(**tables)


def test_the_graph_model_runs_on_patches(districts):
    scenario = geoepi.Scenario(zones=districts, model={"kind": "graph-sis"}, days=20)
    assert geoepi.run(scenario).summary["cells"] == 3


def test_a_branch_takes_patches_from_its_saved_state(districts, tmp_path):
    whole = geoepi.Scenario(zones=districts, start="2026-01-05", days=40, output={"state_day": 20})
    result = geoepi.run(whole)
    folder = result.save(tmp_path / "first")
    branch = geoepi.Scenario(zones={"file": districts["file"]}, start_from=folder, days=40)
    closed = branch.with_settings({"intervention": [{"kind": "cordon", "zones": ["Ring"]}]})
    again, _ = geoepi.compare(branch, closed).results
    assert again.zones["infections"].to_numpy() == pytest.approx(result.zones["infections"])
    with pytest.raises(GeoepiError, match="another landscape"):
        geoepi.run(branch.with_settings({"zones.patches": False, "region.cell_km": 20}))
