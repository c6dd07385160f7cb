import numpy as np
import plain_seir
import pytest
from making import run, write_raster

import geoepi
from geoepi import GeoepiError
from geoepi.ingest import atlas
from geoepi.simulate import context
from geoepi.space.lattice import Lattice
from geoepi.space.neighbourhood import nearest_dense, populated_neighbours


@pytest.mark.parametrize(
    ("country", "town"),
    [
        ("Russia", "Moscow"),
        ("fiji", "Nasinu"),
        ("USA", "New York City"),
        ("France", "Paris"),
        ("MC", "Monaco"),
        ("Azerbaijan", "Baku"),
        ("Côte d’Ivoire", "Abidjan"),
    ],
)
def test_a_country_runs_with_no_files(country, town):
    result = run(days=30, region={"country": country})
    summary = result.summary
    assert summary["population"] == pytest.approx(atlas.find_country(country).population, rel=1e-9)
    assert result.scenario.outbreak[0].place == town and summary["infections"] > 100
    assert summary["population_is_estimate"] and "WorldPop" in summary["estimate_notice"]
    assert 10 < summary["cells"] < 40_000 and not summary["warnings"]


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({"country": "Antarctica"}, "counts nobody in Antarctica"),
        ({"country": "Polnad"}, "Did you mean 'Poland'"),
        ({"country": "Korea"}, "North Korea.*South Korea|South Korea.*North Korea"),
        ({"town": "Warsow", "radius_km": 5, "country": "PL"}, "Did you mean 'Warsaw'"),
        ({"country": "Poland", "bbox": [50, 19, 52, 21]}, "west, south, east, north"),
        ({"bbox": [-130, -40, -129, -39]}, "counts nobody"),
        (
            {"country": "Russia", "cell_km": 0.1},
            r"limit is 30,000,000\. Set region.cell_km to 0\.8",
        ),
        ({"country": "Kiribati", "cell_km": 0.02}, "far-off islands"),
        ({"population": "absent.tif"}, r"no file .*absent\.tif"),
        ({}, "names no place"),
    ],
)
def test_a_region_that_cannot_be_built_says_why(region, message):
    with pytest.raises(GeoepiError, match=message):
        run(region=region)


def test_a_run_too_large_for_the_machine_is_refused_first():
    model = {"latent_days": 365, "infectious_days": 365}
    tables = {"days": 36_500, "runs": 2, "output": {"every_days": 1}, "model": model}
    with pytest.raises(GeoepiError, match=r"needs about .* GB of memory.*times as wide"):
        run(region={"grid": [2000, 2000], "cell_km": 1}, mobility={"kind": "neighbours"}, **tables)


@pytest.mark.parametrize(("code", "most"), [("pol", 0.19), ("ken", 0.32)])
def test_the_estimate_puts_people_near_where_worldpop_does(data, code, most):
    region = {"country": code, "cell_km": 20}
    raster = {"population": data / f"worldpop/{code}_ppp_2020_1km_Aggregated_UNadj.tif"}
    shares = []
    for extra in ({}, raster):
        lattice = context.build_context(geoepi.Scenario(region=region | extra))[1].landscape.space
        keys = zip(*lattice.fixed_indices, strict=True)
        shares.append(dict(zip(keys, lattice.population / lattice.population.sum(), strict=True)))
    cells = shares[0].keys() | shares[1].keys()
    assert sum(abs(shares[0].get(c, 0) - shares[1].get(c, 0)) for c in cells) / 2 < most


def test_a_town_with_a_radius_crosses_borders_unless_a_country_is_named():
    both, swiss = (
        run(days=1, region={"town": "Genève", "radius_km": 15, **extra}).summary["population"]
        for extra in ({}, {"country": "Switzerland"})
    )
    assert 0.5 * both < swiss < 0.85 * both
    assert both == pytest.approx(700_000, rel=0.2)


def test_a_density_summed_as_a_count_is_noticed(data):
    raster = data / "worldpop/che_pd_2020_1km.tif"
    for outline in ({}, {"country": "CH"}):
        summary = run(days=1, region={"population": raster, "units": "count", **outline}).summary
        assert any("the atlas has 8," in warning for warning in summary["warnings"])
        assert not run(days=1, region={"population": raster, **outline}).summary["warnings"]


def test_a_national_raster_under_a_region_that_crosses_its_border_is_noticed(data):
    raster = data / "worldpop/che_ppp_2020_1km_Aggregated_UNadj.tif"
    region = {"population": raster, "bbox": [6, 45.9, 10.4, 47.8]}
    assert "only part of the region" in run(days=1, region=region).summary["warnings"][0]


def test_a_landscape_is_cut_once_until_its_file_changes(tmp_path, monkeypatch):
    cuts, build = [], context.build_landscape
    monkeypatch.setattr(context, "build_landscape", lambda *given: cuts.append(1) or build(*given))
    region = {"population": write_raster(tmp_path / "people.tif", [[50, 60]], -120, -30)}
    first, second = (run(days=1, region=region).summary for _ in range(2))
    assert len(cuts) == 1 and first == second and first["notes"]
    write_raster(tmp_path / "people.tif", [[50, 70]], -120, -30)
    assert run(days=1, region=region).summary["population"] == pytest.approx(120)


@pytest.mark.parametrize("seed", range(6))
def test_nearest_dense_cells_and_neighbours_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    grid = (rng.random((25, 30)) < 0.6) * 1.0
    grid[rng.random(grid.shape) < [0, 0.002, 0.01, 0.05, 0.3, 1][seed]] = 60_000
    lattice = Lattice.from_array(grid)
    expected = plain_seir.nearest_dense(lattice.rows, lattice.cols, lattice.population > 50_000)
    np.testing.assert_array_equal(nearest_dense(lattice), expected)
    apart = np.maximum(*(abs(index[:, None] - index) for index in (lattice.rows, lattice.cols)))
    for cell, found in enumerate(populated_neighbours(lattice).T):
        assert set(found[found >= 0]) == set(np.flatnonzero(apart[cell] == 1))


def test_the_atlas_is_small_and_merges_districts():
    assert sum(path.stat().st_size for path in atlas.FOLDER.iterdir()) < 12e6
    spain = atlas.find_country("Spain")
    assert spain.towns["population"].sum() > 1.1 * spain.population
    merged = spain.towns["population"][~spain.towns["district"]].sum()
    assert merged == pytest.approx(spain.population, rel=0.1)
