import pytest
import shapely

from geoepi import GeoepiError
from geoepi.ingest import atlas
from geoepi.space.landscape import build_landscape
from geoepi.space.projection import area_km2
from geoepi.space.settings import RegionSettings


def lattice_of(**region):
    return build_landscape(RegionSettings(**region), None, None).space


def people_near(lattice, lon, lat, km):
    point = shapely.Point(lon, lat)
    return lattice.population[
        shapely.dwithin(point, shapely.points(*lattice.lon_lat), km / 111)
    ].sum()


@pytest.mark.parametrize(
    ("lon", "lat", "km2"), [(6.55, 46.45, 580), (33, -1, 68_800), (393, -1, 68_800)]
)
def test_lakes_have_their_known_areas(lon, lat, km2):
    [lake] = atlas.lakes_touching(shapely.Point(lon, lat).buffer(0.01))
    assert area_km2(lake) == pytest.approx(km2, rel=0.05)


def test_the_estimate_leaves_lake_geneva_empty_and_keeps_its_towns():
    swiss = lattice_of(country="Switzerland", cell_km=1)
    assert people_near(swiss, 6.58, 46.46, 2) == 0
    assert people_near(swiss, 6.63, 46.52, 8) > 140_000  # the city of Lausanne alone
    assert swiss.population.sum() == pytest.approx(atlas.find_country("CH").population, rel=1e-9)


def test_the_estimate_keeps_people_on_an_island_that_the_lake_lacks():
    lon, lat = -85.698, 11.54  # Moyogalpa, a town of 3,940 on Ometepe in Lake Nicaragua
    assert atlas.lakes_touching(shapely.Point(lon, lat).buffer(1e-3))
    assert people_near(lattice_of(country="Nicaragua", cell_km=2), lon, lat, 3) > 3000


def test_a_region_that_is_all_lake_says_so():
    with pytest.raises(GeoepiError, match="may be all water"):
        lattice_of(bbox=[32.6, -1.4, 32.9, -1.1])
