"""Formats beyond the shapefile and GeoPackage, and the looser kinds of GeoJSON."""

import json
import shutil

import geopandas
import pytest
import shapely
from pyproj import CRS

from geoepi.errors import GeoepiError
from geoepi.ingest.archives import source_files
from geoepi.ingest.describe import describe_file
from geoepi.ingest.vector.reader import read_features

NAMES = ["Łódź", "Gdańsk"]
SHAPES = [shapely.box(19, 52, 20, 53), shapely.box(20, 52, 22, 53)]
RING = [[0, 0], [0, 4], [4, 4], [4, 0], [0, 0]]
HOLE = [[1, 1], [2, 1], [2, 2], [1, 2], [1, 1]]


def areas(path):
    found = read_features(path, section="zones")
    return dict(zip(found["name"], shapely.area(found.geometry.values), strict=True))


def saved(path, **options):
    path.parent.mkdir(exist_ok=True)
    frame = geopandas.GeoDataFrame({"name": NAMES}, geometry=SHAPES, crs=4326)
    frame.to_file(path, **options)
    return path


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.gdb", {"driver": "OpenFileGDB"}),
        ("a.fgb", {}),
        ("a.tab", {"driver": "MapInfo File"}),
        ("a.tab", {"driver": "MapInfo File", "encoding": "cp1250"}),
        ("a.mif", {"driver": "MapInfo File"}),
    ],
)
def test_formats_are_read_plain_and_zipped(tmp_path, name, options):
    path = saved(tmp_path / "in" / name, **options)
    zipped = tmp_path / shutil.make_archive(tmp_path / "a", "zip", path.parent)
    for file in (path, zipped):
        assert areas(file) == pytest.approx({"Łódź": 1, "Gdańsk": 2}, rel=1e-5)
        assert describe_file(file)[0].facts["Features"].startswith("2 ")
    assert any(
        "ó".encode()[1:] in f.read_bytes() or b"\xf3" in f.read_bytes() for f in source_files(path)
    )


def test_geoparquet(tmp_path):
    from arro3.core import Array, DataType, Table
    from arro3.io import write_parquet

    shapes = geopandas.GeoSeries(SHAPES, crs=4326).segmentize(0.01).to_crs(2180)
    columns = {"name": Array(NAMES, DataType.string())}
    columns["geom"] = Array([*shapes.to_wkb()], DataType.binary())

    def write(**column):
        geo = json.dumps({"primary_column": "geom", "columns": {"geom": column}})
        path = tmp_path / "a.parquet"
        write_parquet(Table.from_pydict(columns), path, key_value_metadata={"geo": geo})
        return path

    found = areas(write(encoding="WKB", crs=CRS(2180).to_json_dict()))
    assert found == pytest.approx({"Łódź": 1, "Gdańsk": 2})
    with pytest.raises(GeoepiError, match="GeoArrow"):
        areas(write(encoding="polygon"))


def test_esri_json_has_holes_heights_and_its_own_codes(write, remarks):
    rings = [[[1e5 * x, 1e5 * y, 9] for x, y in ring] for ring in (HOLE, RING)]
    features = [{"attributes": {"name": "A"}, "geometry": {"rings": rings}}]
    document = {"spatialReference": {"wkid": 102100}, "features": features}
    found = areas(write("a.json", json.dumps(document | {"exceededTransferLimit": True})))
    assert found == pytest.approx({"A": 15 / 1.1132**2}, rel=1e-3)
    assert "first page" in remarks.warnings[0]


@pytest.mark.parametrize(
    ("kind", "coordinates"),
    [
        ("MultiPolygon", [[RING], []]),
        ("MultiPolygon", [[[]], [RING]]),
        ("Polygon", [RING, []]),
        ("Polygon", [[[*point, 0, None] for point in RING]]),
        ("Polygon", [[*RING[:2], *([*point, 7] for point in RING[2:])]]),
    ],
)
def test_geojson_with_empty_parts_heights_and_measures(write, kind, coordinates):
    geometry = {"type": kind, "coordinates": coordinates}
    feature = {"type": "Feature", "properties": {"name": "A"}, "geometry": geometry}
    assert areas(write("a.geojson", json.dumps(feature))) == {"A": 16}


@pytest.mark.parametrize(("name", "words"), [("a.gml", "is GML"), ("a.dxf", "is a CAD drawing")])
def test_a_format_that_is_not_read_is_named(write, name, words):
    for reader in (areas, describe_file):
        with pytest.raises(GeoepiError, match=f"{words}, which geoepi does not read"):
            reader(write(name, "0\nSECTION\n"))


def test_the_new_formats_follow_no_links(server, write):
    link = f"/vsicurl/{server.url}/a.geojson"
    virtual = f"<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>{link}</SrcDataSource>"
    for path in (
        write("a.fgb", f"fgb\x03fgb\x01{virtual}</OGRVRTLayer></OGRVRTDataSource>"),
        write("a.tab", f'!Table\n!Version 100\nOpen Table "{link}" Hide\nCreate View a As\n'),
    ):
        with pytest.raises(GeoepiError, match="geoepi"):
            areas(path)
    assert server.asked == []
