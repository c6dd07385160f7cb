"""Whether a raster stops at the border is read from its own footprint."""

import numpy as np
import pytest
import rasterio
import shapely
from cutting import clip, cuts, landscape, people, widened
from making import write_raster, write_shapes

from geoepi.errors import collect_remarks
from geoepi.ingest import atlas


def even(path, shape, size, each=100):
    west, south, east, north = shape.bounds
    rows, cols = (int((span + 1) / size) for span in (north - south, east - west))
    return write_raster(path, np.full((rows, cols), each), west - 0.5, north + 0.5, size)


def total(path):
    with rasterio.open(path) as file:
        return file.read(1).sum()


def test_a_real_raster_gives_one_total_however_it_is_cut(data, tmp_path):
    source = data / "other_grids/ghs_pop_belgium_POP.tif"
    whole, outline = people(country="BE", population=source), atlas.find_country("BE").outline
    assert whole == pytest.approx(11.64e6, rel=0.005)
    for name, files in cuts(source, tmp_path, outline, np.random.default_rng(15), margins=2):
        assert people(country="BE", population=files) == pytest.approx(whole, rel=0.005), name


def test_a_margin_is_the_neighbours_unless_the_user_says_otherwise(tmp_path):
    outline = atlas.find_country("Luxembourg").outline
    whole = even(tmp_path / "whole.tif", outline, 0.01)
    cut = {"country": "LU", "population": clip(whole, tmp_path / "cut.tif", widened(outline, 5))}
    with collect_remarks() as said:
        assert people(**cut) == pytest.approx(100 * outline.area / 0.01**2, rel=1e-6)
    assert any("goes on beyond the region" in note for note in said.notes)
    assert people(**cut, raster_stops_at_border=True) == pytest.approx(total(cut["population"]))


def test_a_national_raster_with_few_foreign_towns_keeps_everybody(tmp_path):
    outline = atlas.find_country("Sierra Leone").outline
    file = clip(even(tmp_path / "whole.tif", outline, 1 / 30), tmp_path / "sle.tif", outline)
    with collect_remarks() as said:
        assert people(country="SL", population=file) == pytest.approx(total(file))
    assert any("stops at the region's border" in note for note in said.notes)
    assert people(country="SL", population=file, raster_stops_at_border=False) < 0.995 * total(file)


def test_a_raster_clipped_to_a_town_keeps_everybody(tmp_path):
    town = shapely.Point(36.25, 0.25).buffer(0.05)
    file = clip(even(tmp_path / "whole.tif", town, 0.01), tmp_path / "town.tif", town)
    boundary = write_shapes(tmp_path / "town.gpkg", [town])
    assert people(boundary=boundary, population=file) == pytest.approx(total(file))


def test_each_stretch_of_the_border_is_judged_by_itself(data):
    swiss, german = (
        data / f"worldpop/{c}_ppp_2020_1km_Aggregated_UNadj.tif" for c in ("che", "deu")
    )
    with collect_remarks() as said:
        both = people(country="CH", population=[swiss, german])
    [decision] = [note for note in said.notes if "stops at" in note]
    assert "France" in decision and "Germany" not in decision
    assert both == pytest.approx(8_654_618, rel=0.005)


def test_islands_that_the_atlas_lacks_are_warned_of(tmp_path):
    grid = np.zeros((160, 64))
    grid[123, 26], grid[19, 54] = 75_000, 2000
    file = write_raster(tmp_path / "tonga.tif", grid, -176.5, -15, 0.05)
    with collect_remarks() as said:
        assert people(country="Tonga", population=file) == pytest.approx(75_000)
    assert any("2,000 people on islands" in warning for warning in said.warnings)


@pytest.mark.parametrize(("each", "is_warned"), [(4000, True), (40, False)])
def test_an_impossible_density_in_a_small_region_is_warned_of(tmp_path, each, is_warned):
    grid = np.full((120, 120), each)
    file = write_raster(tmp_path / "geneva.tif", grid, 2_494_000, 1_124_000, 100, "EPSG:2056")
    with collect_remarks() as said:
        landscape(town="Geneva", radius_km=4, country="CH", population=file, cell_km=1)
    assert any('units = "density"' in warning for warning in said.warnings) == is_warned
