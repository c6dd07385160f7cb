"""An input file cannot make geoepi reach the network, or write outside its own folder."""

import json
import zipfile

import numpy as np
import pytest
from affine import Affine
from raster_forms import Grid, total

from geoepi.errors import GeoepiError
from geoepi.ingest import archives
from geoepi.ingest.describe import describe_file
from geoepi.ingest.table.reader import read_table
from geoepi.ingest.vector.reader import read_features

RASTER_VRT = """<VRTDataset rasterXSize="2" rasterYSize="2">
<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>
<GeoTransform>0,1,0,2,0,-1</GeoTransform>
<VRTRasterBand dataType="Byte" band="1"><SimpleSource>
<SourceFilename>/vsicurl/{url}/a.tif</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"""
VECTOR_VRT = """<OGRVRTDataSource><OGRVRTLayer name="a">
<SrcDataSource>/vsicurl/{url}/a.geojson</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"""
WFS = "<OGRWFSDataSource><URL>{url}/wfs</URL></OGRWFSDataSource>"
PIPELINE = """{{"type": "gdal_streamed_alg",
"command_line": "gdal vector pipeline ! read /vsicurl/{url}/a.geojson"}}"""
RING = [[0, 0], [1, 0], [1, 1], [0, 0]]


def shapes_in(path):
    return read_features(path, section="zones")


@pytest.mark.parametrize("contents", [RASTER_VRT, VECTOR_VRT, WFS, PIPELINE])
@pytest.mark.parametrize("name", ["a.vrt", "a.tif", "a.asc", "a.shp", "a.gpkg", "a.json", "a.kml"])
def test_files_that_point_elsewhere_are_refused(server, write, name, contents):
    path = write(name, contents.format(url=server.url))
    for reader in (total, shapes_in, describe_file):
        with pytest.raises(GeoepiError):
            reader(path)
    assert server.asked == []


def test_masks_and_overviews_beside_a_raster_are_not_opened(server, write, tmp_path):
    path = Grid(np.ones((2, 2)), Affine(1, 0, 0, 0, -1, 2)).save(tmp_path / "a.tif")
    for sidecar in ("a.tif.msk", "a.tif.ovr"):
        write(sidecar, RASTER_VRT.format(url=server.url))
    assert total(path) == 4
    link = f'<MDI key="OVERVIEW_FILE">/vsicurl/{server.url}/a.tif</MDI>'
    write(
        "a.tif.aux.xml", f'<PAMDataset><Metadata domain="OVERVIEWS">{link}</Metadata></PAMDataset>'
    )
    with pytest.raises(GeoepiError, match="never follows"):
        total(path)
    assert server.asked == []


def test_a_linked_crs_is_not_fetched(server, write):
    crs = {"type": "link", "properties": {"href": f"{server.url}/crs", "type": "proj4"}}
    polygon = {"type": "Polygon", "arcs": [[0]], "crs": crs}
    objects = {"a": {"type": "GeometryCollection", "geometries": [polygon], "crs": crs}}
    for document in (
        {"type": "Polygon", "coordinates": [RING], "crs": crs},
        {"type": "Topology", "objects": objects, "arcs": [RING], "crs": crs},
    ):
        assert shapes_in(write("a.json", json.dumps(document))).geometry[0].area == 0.5
    assert server.asked == []


def test_kml_links_are_not_followed(server, write, remarks):
    path = write(
        "a.kml",
        f"""<kml><Document><NetworkLink><Link><href>{server.url}/b.kml</href></Link></NetworkLink>
        <Placemark><styleUrl>{server.url}/s.kml#a</styleUrl><Polygon><outerBoundaryIs><LinearRing>
        <coordinates>0,0,9 1, 0 1,1 0,0</coordinates></LinearRing></outerBoundaryIs></Polygon>
        </Placemark></Document></kml>""",
    )
    assert shapes_in(path).geometry[0].area == 0.5
    assert "links to other files" in remarks.warnings[0]
    with pytest.raises(GeoepiError, match="entities"):
        shapes_in(
            write("b.kml", f'<!DOCTYPE kml [<!ENTITY a SYSTEM "{server.url}">]><kml>&a;</kml>')
        )
    assert server.asked == []


@pytest.mark.parametrize("member", ["../a.shp", "..\\a.shp", "C:/a.shp", "{folder}/a.shp"])
def test_a_zip_cannot_write_outside_its_folder(tmp_path, member):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(member.format(folder=tmp_path), "x")
    with pytest.raises(GeoepiError, match="outside the zip"):
        shapes_in(tmp_path / "a.zip")


def test_unzipped_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MOST_UNZIPPED_BYTES", 10**5)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.asc", bytes(10**6))
    for reader in (total, shapes_in, read_table):
        with pytest.raises(GeoepiError, match="The limit is"):
            reader(tmp_path / "a.zip")


@pytest.mark.parametrize("reader", [total, shapes_in, read_table, describe_file])
def test_missing_empty_and_meaningless_files(reader, write, tmp_path):
    for path, message in [
        (write("empty.tif", b""), "is empty"),
        (tmp_path / "emty.tif", "Did you mean 'empty.tif'"),
        (tmp_path, "is a folder"),
        (write("noise.dat", np.random.default_rng(1).bytes(5000)), r"noise\.dat is not a"),
    ]:
        with pytest.raises(GeoepiError, match=message):
            reader(path)
