import geopandas
import numpy as np
import pytest
import shapely
from making import run, worldpop, write_raster

import geoepi
from geoepi import GeoepiError
from geoepi.errors import collect_remarks
from geoepi.ingest import atlas
from geoepi.scenario.fields import Spot
from geoepi.simulate import places
from geoepi.space.landscape import build_landscape
from geoepi.space.settings import CitySettings, RegionSettings, ZoneSettings

BUILTIN = {"builtin": "provinces"}


def landscape(zones=BUILTIN, cities=None, **region):
    cities = None if cities is None else CitySettings(**cities)
    with collect_remarks() as remarks:
        built = build_landscape(RegionSettings(**region), ZoneSettings(**zones), cities)
    assert built.zones.population.sum() == pytest.approx(built.space.population.sum(), rel=1e-9)
    return built, remarks.warnings


@pytest.fixture(scope="module")
def poland():
    return landscape(country="Poland", cell_km=10)[0]


@pytest.mark.parametrize("code", ["KE", "UA", "FJ", "MA", "SO", "HU", "AX", "GB", "KZ", "AW"])
def test_provinces_cover_their_country_once(code):
    country = atlas.find_country(code)
    shapes = [province.outline for province in atlas.provinces_of(country)]
    union = shapely.union_all(shapes)
    assert shapely.area(shapes).sum() == pytest.approx(union.area, rel=1e-9)
    # Vertices are stored to 0.0001 degrees.
    assert (union ^ country.outline).buffer(-1e-4).is_empty


def test_ids_are_unique_in_the_world_and_names_in_a_country():
    by_country = [atlas.provinces_of(country) for country in atlas.countries()]
    ids = [province.id for provinces in by_country for province in provinces]
    assert len(set(ids)) == len(ids) > 3000
    assert all(len({p.name for p in own}) == len(own) <= 110 for own in by_country)


@pytest.mark.parametrize(
    ("country", "town", "id", "name"),
    [
        ("KE", "Kisumu", "KE-600", "Nyanza"),
        ("US", "Honolulu", "US-HI", "Hawaii"),
        ("DE", "Munich", "DE-BY", "Bavaria"),
        ("GB", "Leeds", "GBR.yorkshire-and-the-humber", "Yorkshire and the Humber"),
        ("GB", "Glasgow", "GB-SCT", "Scotland"),
        ("UA", "Simferopol", "UA-43", "Crimea"),
        ("RU", "Bilibino", "RU-CHU", "Chukotka Autonomous Okrug"),
        ("AW", "Oranjestad", "ABW", "Aruba"),
        # The source has these wrong.
        ("RU", "Moscow", "RU-MOW", "Moscow"),
        ("EC", "Ambato", "EC-T", "Tungurahua"),
        ("ER", "Keren", "ER-AN", "Anseba"),
        ("GY", "Lethem", "GY-UT", "Upper Takutu-Upper Essequibo"),
        ("IR", "Shiraz", "IR-07", "Fars"),
        ("HU", "Debrecen", "HU-HB", "Hajdú-Bihar"),
    ],
)
def test_known_towns_lie_in_their_provinces(country, town, id, name):
    country = atlas.find_country(country)
    point = shapely.Point(*atlas.towns_named(country.towns, town).iloc[0][["lon", "lat"]])
    nearest = min(atlas.provinces_of(country), key=lambda p: p.outline.distance(point))
    assert (nearest.id, nearest.name) == (id, name)


def test_polish_provinces_have_the_names_and_people_of_the_official_voivodeships(data):
    region = {"country": "PL", "population": worldpop(data, "pol"), "cell_km": 20}
    file = data / "boundaries/poland/wojewodztwa-medium.geojson"
    official, builtin = (landscape(zones, **region)[0] for zones in ({"file": file}, BUILTIN))
    found = [places.zones_named([name], builtin)[0] for name in official.zones.names]
    assert sorted(found) == list(range(16))
    np.testing.assert_allclose(builtin.zones.population[found], official.zones.population, rtol=0.1)
    np.testing.assert_allclose(builtin.space.population, official.space.population, rtol=1e-9)


def test_spanish_provinces_keep_the_codes_and_places_of_natural_earth(data):
    reference = geopandas.read_file(data / "boundaries/natural_earth/admin1_spain.geojson")
    ours = {p.id: p.outline for p in atlas.provinces_of(atlas.find_country("Spain"))}
    assert ours.keys() == set(reference["ISO"])
    # The reference draws the Canary Islands as an inset, far from where they are.
    reference = reference[~reference["ISO"].isin(["ES-TF", "ES-GC"])]
    for id, shape in zip(reference["ISO"], reference.make_valid(), strict=True):
        # The reference is simplified, so its edges cannot be compared.
        assert ours[id].contains(shape.representative_point()), id


@pytest.mark.parametrize(
    ("region", "ids"),
    [
        ({"bbox": [178.3, -17, -179.5, -16]}, {"FJ-N"}),
        ({"town": "Aachen", "radius_km": 12}, {"DE-NW", "NL-LI", "BE-WLG"}),
        ({"town": "Aachen", "radius_km": 12, "country": "DE"}, {"DE-NW"}),
        ({"boundary": "boundaries/switzerland/geneva.geojson"}, {"CH-GE"}),
    ],
)
def test_any_outline_gets_its_provinces_and_no_remainder(data, region, ids):
    region = {key: data / value if key == "boundary" else value for key, value in region.items()}
    built, warnings = landscape(**region)
    assert set(built.zones.ids) == ids and not warnings


def test_a_national_raster_alone_keeps_its_people_and_gets_no_foreign_province(data):
    built, warnings = landscape(population=data / "gpw/polp00ag.asc")
    assert len(built.zones.ids) == 16 and not warnings
    assert built.zones.population.sum() == pytest.approx(38_604_206, abs=1)


def test_a_raster_of_the_world_gets_small_countries_too(data):
    raster = data / "gpw/gpw_v4_population_count_rev11_2020_1_deg.asc"
    assert {"US-CA", "FJ-C", "IS-1"} <= set(landscape(population=raster)[0].zones.ids)


def test_a_raster_in_mid_ocean_has_no_provinces(tmp_path):
    with pytest.raises(GeoepiError, match="no province in or near the region"):
        landscape(population=write_raster(tmp_path / "sea.tif", [[50, 60]], -120, -30))


def test_cities_alone_get_the_provinces_that_hold_them(tmp_path):
    file = tmp_path / "cities.csv"
    file.write_text("name,lon,lat,population\nHasselt,5.34,50.93,70\nRoermond,5.99,51.19,50\n")
    built = landscape(cities={"file": file})[0]
    people = dict(zip(built.zones.names, built.zones.population, strict=True))
    assert people == {"Limburg (Belgium)": 70, "Limburg (The Netherlands)": 50}
    with pytest.raises(GeoepiError, match="BE-VLI, NL-LI"):
        places.zones_named(["Limburg"], built)


def test_where_chooses_provinces_which_are_the_region_if_there_is_no_other():
    zones = BUILTIN | {"where": {"name": ["Bayern", "DE-HE"]}}
    alone, warnings = landscape(zones, cell_km=20)
    assert alone.zones.names == ["Bavaria", "Hesse"] and not warnings
    assert alone.zones.population == pytest.approx([13.1e6, 6.3e6], rel=0.1)
    assert landscape(zones, country="DE", cell_km=20)[0].zones.ids[2:] == ["Outside the zones"]


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        ({}, 'builtin = "provinces"'),
        (BUILTIN | {"file": "a.shp"}, "file or builtin, not both"),
        (BUILTIN | {"id": "code"}, "id needs file"),
        (BUILTIN | {"where": {"NAME_1": "Coast"}}, "either name or id"),
        (BUILTIN | {"where": {"name": "Nyansa"}}, "Did you mean 'Nyanza'"),
    ],
)
def test_a_wrong_zones_table_says_why(zones, message):
    with pytest.raises(GeoepiError, match=message):
        run(days=1, region={"country": "Kenya"}, zones=zones)


@pytest.mark.parametrize("name", ["Masovian", "MAZOWIECKIE", "PL-MZ", "pl-14", "Mazovia"])
def test_a_province_is_a_place_and_a_zone_by_any_of_its_names(poland, name):
    assert poland.zones.ids[places.zones_named([name], poland)[0]] == "PL-MZ"
    assert places.lon_lat_of(Spot(place=name), poland) == pytest.approx((21.0, 52.2), abs=0.15)


def test_a_town_wins_over_a_province_with_a_warning_if_it_lies_elsewhere(poland):
    usa = landscape(country="US", cell_km=100)[0]
    with collect_remarks() as remarks:
        places.lon_lat_of(Spot(place="Opole"), poland)
        assert places.lon_lat_of(Spot(place="California"), usa)[0] > -80
        assert places.lon_lat_of(Spot(place="US-CA"), usa)[0] < -115
    assert not any("Opole" in note for note in remarks.notes)
    assert len(remarks.warnings) == 1 and "US-CA" in remarks.warnings[0]


def test_a_table_of_cases_names_provinces_in_its_own_language(tmp_path):
    file = tmp_path / "cases.csv"
    file.write_text("zone,cases\nwojewództwo śląskie,40\nPL-PM,10\n", encoding="utf-8")
    region = {"country": "PL", "cell_km": 10}
    result = run(days=1, region=region, zones=BUILTIN, outbreak={"file": file})
    assert list(result.zones.nlargest(2, "infections")["name"]) == ["Silesian", "Pomeranian"]
    assert any("out of date" in credit for credit in result.summary["credits"])


def test_a_scenario_has_no_zones_until_it_asks_and_is_told_how_to():
    action = {"kind": "contact-reduction", "reduction": 0.5, "zones": ["Gozo"]}
    with pytest.raises(GeoepiError, match='builtin = "provinces"'):
        geoepi.run(geoepi.Scenario(days=1, region={"country": "Malta"}, intervention=action))
