import json
import shutil

import geopandas as gpd
import pandas as pd
import pytest
import shapely
from pyproj import Geod
from raster_forms import zipped

from geoepi.errors import GeoepiError
from geoepi.ingest.archives import source_files
from geoepi.ingest.vector.attributes import labels, select
from geoepi.ingest.vector.reader import read_features

UAE = "boundaries/uae/are_adm_fcsc_20230515_shp_ab.zip"
NAMES = ["Łódź", "Świętochłowice", "Dąbrowa Górnicza"]


def read(path, section="zones", **options):
    return read_features(path, section=section, **options)


def km2(shape):
    shape = shapely.orient_polygons(shapely.segmentize(shape, 0.05))
    return Geod(ellps="WGS84").geometry_area_perimeter(shape)[0] / 1e6


@pytest.fixture
def areas():
    boxes = [shapely.box(19 + n, 50, 20 + n, 51) for n in range(3)]
    return gpd.GeoDataFrame({"code": ["01", "NA", "3"], "name": NAMES}, geometry=boxes, crs=4326)


@pytest.fixture
def one_shape(write):
    def read_back(shape, kind="polygons"):
        return read(write("a.geojson", shapely.to_geojson(shape)), kind=kind).geometry[0]

    return read_back


@pytest.fixture(scope="module")
def world(data):
    return read(data / "boundaries/natural_earth/ne_110m_admin_0_countries.zip")


def assert_same(found, areas):
    assert found.crs == "EPSG:4326"
    assert list(found["name"]) == NAMES
    assert list(found["code"]) == ["01", "NA", "3"]
    assert not found.has_z.any()
    assert shapely.area(shapely.symmetric_difference(found.geometry, areas.geometry)).max() < 0.005


def test_powiats_have_polish_letters_unaided(data, remarks):
    path = data / "boundaries/poland/powiaty_2180/powiaty.shp"
    powiats = read(path)
    ids, names = labels(powiats, name=None, id=None, source=path.name)
    assert names == list(gpd.read_file(path, encoding="cp1250")["jpt_nazwa_"])
    assert {"powiat złotoryjski", "powiat Łódź", "powiat świdnicki"} <= set(names)
    assert (len(set(ids)), ids[0]) == (380, "0226")
    assert km2(powiats.union_all()) == pytest.approx(312_700, rel=0.002)
    assert "cp1250" in remarks.notes[0]
    assert not remarks.warnings


def test_invalid_powiats_are_repaired(data):
    powiats = read(data / "boundaries/poland/powiaty-min.geojson")
    assert len(powiats) == 380
    assert powiats.is_valid.all()
    assert sum(map(km2, powiats.geometry)) == pytest.approx(312_700, rel=0.005)


def test_a_shapefile_in_two_encodings_with_a_wrong_cpg(data):
    provinces = read(data / "boundaries/poland/wojewodztwa_shp/wojewodztwa.shp")
    assert "?ódzkie" in set(provinces["JPT_NAZWA_"])
    assert "ŁÓDZKIE" in labels(provinces, name=None, id=None, source="")[1]


def test_a_zip_of_layers(data):
    with pytest.raises(GeoepiError, match=r"zones\.layer.*adm0.*adm1_fcsc_20230515'\.$"):
        read(data / UAE)
    emirates = read(data / UAE, layer="ARE_admbnda_adm1_fcsc_20230515")
    assert labels(emirates, name=None, id=None, source="")[1][:2] == ["Abu Dhabi", "Dubai"]
    assert emirates["ADM1_AR"][2] == "الشارقة"
    assert km2(read(data / UAE, "region").union_all()) == pytest.approx(70_927, rel=0.005)
    assert len(read(data / UAE, kind="points")) == 7


def test_topojson(data):
    provinces = read(data / "boundaries/italy/limits_IT_provinces.topo.json")
    ids, names = labels(provinces, name=None, id="prov_acr", source="")
    assert (len(ids), names[ids.index("NA")]) == (107, "Napoli")
    assert provinces["prov_istat_code"][0] == "001"
    assert km2(provinces.union_all()) == pytest.approx(302_070, rel=0.005)


@pytest.mark.parametrize("file", ["a.shp", "a b!#.gpkg", "a.geojson"])
@pytest.mark.parametrize("crs", [4326, 2180, 3857])
def test_formats_and_systems(areas, tmp_path, file, crs):
    areas.set_geometry(areas.force_3d()).to_crs(crs).to_file(
        plain := tmp_path / f"a{file[file.index('.') :]}"
    )
    assert_same(read(plain.rename(tmp_path / file)), areas)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1250"])
def test_geojson_encodings(areas, write, encoding):
    assert_same(read(write("a.json", areas.to_json(ensure_ascii=False), encoding)), areas)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1250", "iso-8859-2"])
@pytest.mark.parametrize("cpg", [None, "UTF-8", "ANSI 1252", "nonsense"])
def test_missing_and_wrong_cpg(areas, tmp_path, encoding, cpg):
    areas.to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").write_text(cpg) if cpg else (tmp_path / "a.cpg").unlink()
    assert_same(read(tmp_path / "a.shp"), areas)


def test_a_shapefile_with_parts_missing_is_left_untouched(areas, tmp_path):
    areas.to_file(tmp_path / "a.shp")
    for lost in ("a.shx", "a.prj"):
        (tmp_path / lost).unlink()
    (tmp_path / "a.dbf").rename(tmp_path / "A.DBF")
    assert_same(read(tmp_path / "a.shp"), areas)
    assert set(tmp_path.iterdir()) == set(source_files(tmp_path / "a.shp"))
    shutil.copy(tmp_path / "a.shp", tmp_path / "._a.shp")
    assert_same(read(zipped(tmp_path / "a.zip", list(tmp_path.iterdir()), "in/here/")), areas)


def test_metres_without_a_prj_need_a_crs(areas, tmp_path):
    areas.to_crs(2180).to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(GeoepiError, match=r"zones\.crs"):
        read(tmp_path / "a.shp")
    assert_same(read(tmp_path / "a.shp", crs="EPSG:2180"), areas)


@pytest.mark.parametrize("file", ["a.shp", "a.dbf", "a.gpkg", "a.geojson", "a.kml"])
def test_an_unfinished_download_is_refused(areas, tmp_path, file):
    areas.to_file(path := tmp_path / file.replace(".dbf", ".shp"), "KML" if "kml" in file else None)
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes()[:-150][:20_000])
    with pytest.raises(GeoepiError, match="export"):
        read(path)


def test_kml_and_kmz(areas, tmp_path):
    areas.to_file(tmp_path / "doc.kml", driver="KML")
    assert_same(read(tmp_path / "doc.kml"), areas)
    assert_same(read(zipped(tmp_path / "a.kmz", [tmp_path / "doc.kml"])), areas)


def test_layers_that_differ_must_be_named(areas, tmp_path):
    areas.to_file(path := tmp_path / "a.gpkg", layer="all")
    areas[:1].to_file(path, layer="first")
    with pytest.raises(GeoepiError, match=r"region\.layer to one of 'all', 'first'"):
        read(path, "region")
    with pytest.raises(GeoepiError, match="Did you mean 'first'"):
        read(path, layer="frist")
    with pytest.raises(GeoepiError, match="no layer of lines"):
        read(path, kind="lines")


def test_features_of_another_kind_are_reported(areas, write, remarks):
    areas.geometry = [areas.geometry[0], shapely.Point(1, 2), None]
    path = write("a.geojson", areas.to_json())
    assert list(read(path)["code"]) == ["01"]
    assert "2 of its 3 features" in remarks.warnings[0]
    with pytest.raises(GeoepiError, match=r"holds points and polygons, but .zones. needs lines"):
        read(path, kind="lines")


def test_repair_loses_no_ground(one_shape):
    assert one_shape(shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])).area == 2
    assert (
        one_shape(shapely.MultiPolygon([shapely.box(0, 0, 2, 2), shapely.box(1, 1, 3, 3)])).area
        == 7
    )
    mixed = shapely.GeometryCollection([shapely.box(0, 0, 1, 1), shapely.Point(5, 5)])
    assert one_shape(mixed).equals(shapely.box(0, 0, 1, 1))


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (shapely.box(178, -18, 182, -16), 8),
        (shapely.box(350, 40, 355, 42), 10),
        (shapely.Polygon([(178, 0), (-178, 0), (-178, 2), (178, 2)]), 8),
        (shapely.Polygon([(178, 0), (180, 0), (-180, 0), (-178, 0), (-178, 2), (178, 2)]), 8),
        (shapely.Polygon([(358, 0), (2, 0), (2, 2), (358, 2)]), 8),
        (shapely.box(170, 0, 190, 10).difference(shapely.box(179, 1, 181, 2)), 198),
        (shapely.box(-180, -90, 180, 90), 360 * 180),
        (shapely.box(-180, -60, 180, 80).segmentize(200), 360 * 140),
        (shapely.Polygon([(-180, 0), (180, 0), (180, 5), (180, 9), (-180, 9)]), 360 * 9),
        (shapely.Polygon([(-170, 0), (175, 0), (175, 9), (0, 9), (-170, 9)]), 345 * 9),
        (shapely.box(-25, 0, 179, 70), 204 * 70),
    ],
)
def test_longitudes(one_shape, shape, area):
    found = one_shape(shape)
    assert found.area == pytest.approx(area)
    assert shapely.box(-180, -90, 180, 90).covers(found)


def test_lines_and_points_past_180(one_shape):
    assert one_shape(shapely.LineString([(179, 0), (183, 0)]), "lines").length == 4
    assert one_shape(shapely.Point(200, 5), "points") == shapely.Point(-160, 5)


@pytest.mark.parametrize(("iso", "crs"), [("FJI", 3460), ("RUS", 3576), ("NZL", 2193)])
def test_projected_countries_on_the_antimeridian(world, tmp_path, iso, crs):
    country = select(world, {"ADM0_A3": iso}, source="")[["geometry"]]
    whole = country.to_crs(crs).buffer(1).buffer(-1)
    whole.to_file(tmp_path / "a.gpkg")
    found = read(tmp_path / "a.gpkg").geometry[0]
    assert km2(found) == pytest.approx(km2(country.geometry.iloc[0]), rel=0.002)


def test_a_projected_ring_round_the_pole(tmp_path):
    gpd.GeoSeries([shapely.Point(0, 0).buffer(1e6, 64)], crs=6932).to_file(tmp_path / "a.gpkg")
    assert km2(read(tmp_path / "a.gpkg").geometry[0]) == pytest.approx(3.1416e6, rel=0.001)


def test_natural_earth_keeps_its_shapes(world, data):
    stored = gpd.read_file(data / "boundaries/natural_earth/ne_110m_admin_0_countries.zip")
    assert shapely.area(world.geometry.array) == pytest.approx(shapely.area(stored.geometry.array))


def test_select(areas):
    def codes(where):
        return list(select(areas, where, source="a.shp")["code"])

    assert codes({"NAME ": "lodz"}) == codes({"code": 1}) == ["01"]
    assert codes({"code": ["NA", 3.0]}) == ["NA", "3"]
    with pytest.raises(GeoepiError, match="Did you mean 'Dąbrowa Górnicza'"):
        codes({"name": ["Łódź", "Dabrowa"]})
    with pytest.raises(GeoepiError, match="Did you mean 'Łódź'"):
        codes({"name": "Lodzz"})
    with pytest.raises(GeoepiError, match="Did you mean 'name'"):
        codes({"nam": "Łódź"})


def test_select_explains_natural_earths_missing_codes(world):
    with pytest.raises(GeoepiError, match=r"-99.*ADM0_A3"):
        select(world, {"ISO_A3": "FRA"}, source="countries.zip")


def test_labels():
    features = pd.DataFrame({"NAME_0": "Peru", "NAME_2": ["Lima", "Ica", "Lima"], "n": [7.0, 8, 9]})
    names = ["Lima", "Ica", "Lima"]
    assert labels(features, name=None, id=None, source="") == (["1", "2", "3"], names)
    assert labels(features, name=None, id="N", source="") == (["7", "8", "9"], names)
    with pytest.raises(GeoepiError, match="'Lima' occurs 2 times"):
        labels(features, name=None, id="NAME_2", source="")


def test_geojson_attributes_keep_their_spelling(write):
    shape = json.loads(shapely.to_geojson(shapely.box(0, 0, 1, 1)))
    features = [
        {"type": "Feature", "id": code, "properties": None, "geometry": shape}
        for code in ("2020/01/02", 2**60 + 1)
    ]
    found = read(
        write("a.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    )
    assert labels(found, name=None, id="id", source="")[0] == ["2020/01/02", str(2**60 + 1)]
