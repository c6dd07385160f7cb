import numpy as np
import pytest
from making import CLOSED, layer, on_grid, run, write_raster, write_shapes
from scipy import optimize
from shapely import box

from geoepi import GeoepiError

PEOPLE = 1e8


def town(*actions, r0=2.0, infected=1, days=700, model=None, **tables):
    return run(
        days=days,
        region={"grid": [1, 1], "people_per_cell": PEOPLE},
        model={"r0": r0} | CLOSED | (model or {}),
        outbreak={"infected": infected},
        intervention=list(actions),
        **tables,
    )


def final_size(r0, *groups):
    """Of groups given as (share, susceptibility)."""

    def infected(z):
        return sum(share * -np.expm1(-r0 * chance * z) for share, chance in groups or [(1, 1)])

    return optimize.brentq(lambda z: infected(z) - z, 1e-6, 1)


VACCINE = {"kind": "vaccination", "start_day": 0, "end_day": 0, "coverage": 0.4, "efficacy": 0.85}


@pytest.mark.parametrize(
    ("tables", "actions", "expected"),
    [
        ({}, [], final_size(2)),
        ({}, [VACCINE], final_size(2, (0.66, 1))),
        ({}, [VACCINE | {"end_day": 9}], final_size(2, (0.66, 1))),
        ({}, [VACCINE | {"coverage": 0.2}] * 2, final_size(2, (0.66, 1))),
        ({}, [VACCINE | {"leaky": True}], final_size(2, (0.6, 1), (0.4, 0.15))),
        ({"prior_immunity": 0.3}, [], final_size(2, (0.7, 1))),
        ({}, [{"kind": "contact-reduction", "reduction": 0.25}], final_size(1.5)),
        ({}, [{"kind": "contact-reduction", "reduction": 0.1}] * 2, final_size(1.62)),
        ({}, [{"kind": "isolation", "share": 0.5, "efficacy": 0.6}], final_size(1.4)),
        ({}, [{"kind": "isolation", "share": 0.1}] * 2, final_size(1.62)),
    ],
)
def test_attack_rates_solve_the_final_size_equation(tables, actions, expected):
    assert town(*actions, **tables).summary["attack_rate"] == pytest.approx(expected, abs=1e-5)


def test_a_real_country_ends_at_the_final_size_too():
    tables = {
        "days": 600,
        "region": {"country": "Belgium", "cell_km": 8},
        "model": {"r0": 2} | CLOSED,
    }
    assert run(**tables).summary["attack_rate"] == pytest.approx(final_size(2), abs=0.003)
    vaccinated = run(intervention=VACCINE, **tables).summary["attack_rate"]
    assert vaccinated == pytest.approx(final_size(2, (0.66, 1)), abs=0.003)


def test_extinction_from_one_seed_is_that_of_the_branching_process():
    model = {"counts": "binomial", "latent_days": 0, "infectious_days": 1}
    runs = town(r0=1.8, days=14, model=model, runs=1200).tables["runs"]
    expected = 1 - final_size(1.8)  # Poisson offspring: q = exp(-R0 (1 - q))
    error = np.sqrt(expected * (1 - expected) / 1200)
    assert (runs["infections"] < 40).mean() == pytest.approx(expected, abs=3 * error)


@pytest.mark.parametrize("counts", ["continuous", "binomial"])
@pytest.mark.parametrize("mobility", [{"kind": "neighbours"}, {"long_distance_share": 0.01}])
def test_a_cordon_with_no_escape_lets_nothing_out(counts, mobility):
    tables = {"days": 150, "region": {"country": "Poland", "cell_km": 18}, "mobility": mobility}
    tables["model"] = {"counts": counts}
    cordon = {"kind": "cordon", "place": "Warsaw", "radius_km": 45}
    sealed = run(intervention=cordon, **tables)
    inside = sealed._contents.areas.geometry[0].contains(_points(sealed))
    assert layer(sealed, "infections")[~inside].sum() == 0
    assert layer(sealed, "attack_rate")[inside].min() > 0.5
    leaky, free = run(intervention=cordon | {"escape": 0.01}, **tables), run(**tables)
    assert 0 < layer(leaky, "infections")[~inside].sum() < layer(free, "infections")[~inside].sum()


def _points(result):
    import shapely

    return shapely.points(*result._contents.space.lon_lat)


def test_windows_include_both_ends_by_day_date_or_duration():
    stop = {"kind": "contact-reduction", "reduction": 1}
    for window in (
        {"start_day": 5, "end_day": 7},
        {"start_date": "2026-01-10", "end_date": "12 January 2026"},
        {"start_day": 5, "duration_days": 3},
    ):
        result = town(stop | window, days=12)
        assert list(np.flatnonzero(result.totals["new_infections"] == 0)) == [5, 6, 7]
        assert result.summary["interventions"][0]["spells"] == [[5, 7]]


def test_a_trigger_acts_the_day_after_its_threshold_and_is_released():
    stop = {"kind": "contact-reduction", "reduction": 1, "trigger_prevalence": 0.01}
    result = town(stop | {"release_prevalence": 0.005}, model={"latent_days": 0}, days=200)
    share, halted = result.totals["infected"] / PEOPLE, result.totals["new_infections"] == 0
    first = np.flatnonzero(share >= 0.01)[0] + 1
    spells = result.summary["interventions"][0]["spells"]
    assert len(spells) > 1 and spells[0][0] == first
    assert all(halted[begin : end + 1].all() and not halted[begin - 1] for begin, end in spells)
    never = town(stop | {"trigger_prevalence": 0.9}, days=5).summary
    assert "never came into force" in never["warnings"][0]


def test_doses_come_daily_or_in_pulses_until_everybody_has_one():
    daily = town({"kind": "vaccination", "doses_per_day": 3e7, "efficacy": 1}, r0=0, days=5).totals
    np.testing.assert_allclose(daily["doses"], [3e7, 3e7, 3e7, 1e7, 0, 0])
    pulses = town(VACCINE | {"end_day": 9, "every_days": 5}, r0=0, days=12).totals
    assert list(np.flatnonzero(pulses["doses"])) == [0, 5]
    assert pulses["V"].iloc[-1] == pytest.approx(0.34 * PEOPLE)


@pytest.fixture
def three_cells(tmp_path):
    raster = write_raster(tmp_path / "people.tif", [[1000, 5000, 2000]], -120, -30)
    shapes = [box(-120, -30.1, -119.85, -30), box(-119.85, -30.1, -119.7, -30)]
    zones = write_shapes(tmp_path / "zones.gpkg", shapes, name=["Łódź", "East"])

    def on(**tables):
        region = {"population": raster, "aggregate": [1, 1]}
        given = {
            "days": 1,
            "model": {"beta": 0} | CLOSED,
            "outbreak": {"row": 0, "col": 0, "infected": 10},
        }
        return run(region=region, zones={"file": zones}, **given | tables)

    return on


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ({}, [0.25 * 990, 1250, 500]),
        ({"priority": "densest"}, [0, 2000, 0]),
        ({"priority": "hotspots"}, [990, 1000, 0]),
        ({"zones": "lodz"}, [0.25 * 990, 625, 0]),
        ({"lon": -119.75, "lat": -30.05, "radius_km": 3}, [0, 0, 500]),
    ],
)
def test_doses_go_where_they_are_sent(three_cells, extra, expected):
    result = three_cells(intervention=VACCINE | {"coverage": 0.25, "efficacy": 1} | extra)
    zones = [expected[0] + expected[1] / 2, expected[1] / 2 + expected[2]]
    np.testing.assert_allclose(layer(result, "zone_V")[:, 1], zones, rtol=1e-6)


def test_campaigns_that_share_a_cell_give_all_their_doses(three_cells):
    def doses(*campaigns):
        return (
            three_cells(intervention=[VACCINE | extra for extra in campaigns]).totals["doses"].sum()
        )

    assert doses(
        {"coverage": 1, "zones": "Łódź"}, {"coverage": 1, "zones": "East"}
    ) == pytest.approx(8000)
    assert doses({"coverage": 0.5}, {"coverage": 0.3, "zones": "Łódź"}) == pytest.approx(
        4000 + 0.3 * 3500
    )


def test_a_triggered_measure_whose_time_is_up_waits_for_a_new_wave():
    thresholds = {"trigger_prevalence": 0.01, "release_prevalence": 0.005}
    totals = town({"kind": "vaccination", "coverage": 0.1} | thresholds).totals
    assert totals["doses"].sum() == pytest.approx(0.1 * PEOPLE)


def test_an_area_may_be_features_of_a_file_and_must_reach_somebody(three_cells, tmp_path):
    shapes = [box(-120, -31, -119.8, -30), box(-119.8, -31, -119, -30)]
    file = write_shapes(tmp_path / "areas.geojson", shapes, name=["West", "East"])
    action = VACCINE | {"polygon": file, "where": {"name": "east"}}
    assert three_cells(intervention=action).totals["doses"].sum() == pytest.approx(0.4 * 2000)
    with pytest.raises(GeoepiError, match="reaches nobody"):
        three_cells(intervention=VACCINE | {"lon": 0, "lat": 0, "radius_km": 5})
    with pytest.raises(GeoepiError, match="Did you mean 'East'"):
        three_cells(intervention=VACCINE | {"zones": ["Est"]})


def test_a_start_from_a_table_spreads_each_zones_cases_over_its_people(three_cells, tmp_path):
    (tmp_path / "now.csv").write_text("Zone;Cases\nLODZ;7\nEast;9\n")
    result = three_cells(outbreak={"file": tmp_path / "now.csv", "infections_per_case": 10})
    # For 4 days of the infectious there are 2 of the latent.
    infectious = np.array([20, 50 + 50, 40])
    np.testing.assert_allclose(layer(result, "infections"), 1.5 * infectious, rtol=1e-6)
    with pytest.raises(GeoepiError, match="Lower infections_per_case"):
        three_cells(outbreak={"file": tmp_path / "now.csv", "infections_per_case": 5000})


def test_outbreaks_spill_scatter_and_come_on_their_date(three_cells):
    spilt = three_cells(outbreak={"row": 0, "col": 0, "infected": 1500, "exposed": 4600})
    np.testing.assert_allclose(layer(spilt, "infections"), [1000, 5000, 100])
    assert list(spilt.totals.loc[0, ["E", "I"]]) == pytest.approx([4600, 1500])
    later = three_cells(days=9, outbreak={"scatter": True, "infected": 80, "date": "2026-01-12"})
    np.testing.assert_allclose(layer(later, "infections"), [10, 50, 20])
    assert later.totals["new_infections"][7] == pytest.approx(80)
    assert list(layer(later, "arrival_day")) == [7, 7, 7]


@pytest.mark.parametrize(
    ("outbreak", "message"),
    [
        ({"infected": 9000}, "has only 8,000"),
        ({"row": 4, "col": 0}, "Nobody lives at row 4"),
        ({"lon": 10, "lat": 10}, "km from anybody"),
        ({"place": "Paris"}, "no town 'Paris'. There is one in France"),
        ({"random_cells": 4}, "only 3 cells"),
    ],
)
def test_an_outbreak_that_cannot_start_says_why(three_cells, outbreak, message):
    with pytest.raises(GeoepiError, match=message):
        three_cells(outbreak=outbreak)


def test_random_cells_are_dense_ones_where_there_are_enough():
    result = run(
        days=1,
        region={"country": "Poland", "cell_km": 18},
        model={"beta": 0},
        outbreak={"random_cells": 15},
    )
    seeded = layer(result, "infections") > 0
    assert seeded.sum() == 15 and layer(result, "population")[seeded].min() > 50_000


def test_a_travel_ban_keeps_the_outbreak_at_home():
    tables = {
        "days": 30,
        "region": {"grid": [5, 5], "people_per_cell": 1e4},
        "mobility": {"kind": "neighbours"},
    }
    banned = run(intervention={"kind": "travel-restriction", "reduction": 1}, **tables)
    assert np.count_nonzero(on_grid(banned, "infections")) == 1
    halved = run(intervention={"kind": "travel-restriction", "reduction": 0.5}, **tables)
    fewer = run(**tables | {"mobility": {"kind": "neighbours", "commuter_share": 0.0275}})
    np.testing.assert_allclose(layer(halved, "infections"), layer(fewer, "infections"), rtol=1e-9)


def test_the_season_scales_transmission():
    def first_day(peak):
        season = {"amplitude": 0.3, "peak_date": peak}
        return town(days=1, infected=1000, season=season).totals["new_infections"][1]

    assert [first_day("2026-01-06"), first_day("2025-07-07")] == pytest.approx([650, 350], rel=1e-4)


def test_burden_keeps_its_ratios_and_mean_delays():
    burden = {"reported_share": 0.2, "report_delay_days": 4.5, "admission_share": 0.01}
    result = town(burden=burden | {"admission_delay_days": 8, "stay_days": 5.5})
    totals, weekly = result.totals, result.tables["weekly"]
    infections = totals["new_infections"]
    for name, share, delay in [("reported", 0.2, 4.5), ("admissions", 0.01, 8)]:
        assert totals[name].sum() == pytest.approx(share * infections.sum(), rel=1e-6)
        later = np.average(totals["day"], weights=totals[name])
        assert later - np.average(totals["day"], weights=infections) == pytest.approx(
            delay, abs=1e-4
        )
    assert totals["beds"].sum() == pytest.approx(5.5 * totals["admissions"].sum(), rel=1e-6)
    by_week = totals.groupby(totals["date"].dt.strftime("%G-W%V"))["reported"].sum()
    assert weekly.set_index("week")["reported"].to_dict() == pytest.approx(by_week.to_dict())
