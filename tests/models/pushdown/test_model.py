from itertools import product

import numpy as np
import pytest
from driving import counts, infections, series, started

from geoepi.draws import RandomStreams
from geoepi.errors import GeoepiError
from geoepi.models.controls import Controls, neutral_controls
from geoepi.models.pushdown import cells as pushdown_cells
from geoepi.models.pushdown.model import CELL_INFECTED_DAY
from geoepi.models.pushdown.rules import RULES, lattice_r0
from geoepi.models.pushdown.settings import Pushdown

GRID = np.full((21, 21), 100)
CENTRE = 220
SEEDS = range(20)
FAST = {"beta0": 6, "beta1": 7, "beta2": 8}
# The paper's rates, in the unit of time that fits Abu Dhabi's cases.
FITTED = {"rate_days": 1.25, "turnover_rate": 1 / 288}
# Section 2.5, as state, neighbourhood and depth of the stack.
PRINTED = {
    "Sm0": {"S1"},
    "Sh0": {"S1", "I1"},
    "Sf0": {"I1"},
    "Sm1": {"S2"},
    "Sh1": {"I2"},
    "Sm2": {"I1"},
    "Ih2": {"I2", "R1"},
    "Im1": {"I2", "R0"},
    "If1": {"I2", "I1"},
}
TABLE = {f"{rule.state}{rule.status}{rule.depth}": rule for rule in RULES}


def outcomes(state, neighbours, depth, holds=True, periods=(1, 99)):
    """What the compiled step makes of the middle of nine cells, over many tosses."""
    settings, found = Pushdown(), set()
    model = started(settings, np.full((3, 3), 100), 0)
    for toss in range(16):
        cells = model.cells
        cells.state[:] = cells.since[:] = 0
        cells.state[[0, 1, 2, 3, 5, 6, 7, 8][:neighbours]] = 1
        cells.state[4], cells.depth[4] = "SIR".index(state), depth
        given = np.full(9, holds), neutral_controls(9), periods, 5, RandomStreams(toss).key("test")
        pushdown_cells.transit(cells, model._rules, *given)
        found.add(f"{'SIR'[cells.state[4]]}{cells.depth[4]}")
    return found


def test_the_table_is_complete_and_marks_the_papers_rows():
    assert sorted(TABLE) == sorted(map("".join, product("SIR", "mhf", "012")))
    assert {name: set(rule.outcomes) for name, rule in TABLE.items() if rule.printed} == PRINTED


@pytest.mark.parametrize("name", TABLE)
def test_every_row_of_the_table(name):
    rule = TABLE[name]
    for neighbours in {"m": (0, 3), "h": (4, 5), "f": (6, 8)}[rule.status]:
        assert outcomes(rule.state, neighbours, rule.depth) == set(rule.outcomes)


def test_more_exposure_never_means_less_infection():
    chance = [np.mean([after[0] == "I" for after in TABLE[name].outcomes]) for name in TABLE]
    chance = np.reshape(chance, (3, 3, 3))
    assert (np.diff(chance, axis=1) >= 0).all() and (np.diff(chance, axis=2) >= 0).all()


def test_periods_hold_a_cell_in_its_state():
    assert outcomes("I", 0, 1, periods=(6, 99)) == {"I2"}
    assert outcomes("I", 0, 1, periods=(5, 99)) == {"I2", "R0"}
    assert outcomes("R", 8, 0, periods=(1, 6)) == {"R0"}
    assert outcomes("R", 8, 0, periods=(1, 5)) == {"S0"}


def test_state_i_needs_infectives():
    assert outcomes("S", 8, 2, holds=False) == {"S2"}
    assert outcomes("I", 8, 2, holds=False) == {"R1"}
    assert outcomes("S", 0, 2, holds=False) == {"S1"}


@pytest.mark.parametrize("counts", ["continuous", "binomial"])
@pytest.mark.parametrize("rate_days", [30, 2, 1.25])
def test_a_cell_enters_state_i_only_once_it_has_had_a_case(counts, rate_days):
    model = started(Pushdown(counts=counts, rate_days=rate_days), GRID, {CENTRE: 10})
    cases = 10.0 * (np.arange(GRID.size) == CENTRE)
    for day in range(1, 41):
        model.step(day, Controls())
        cases += model.new_infections
        assert cases[model.cells.state == pushdown_cells.INFECTED].min(initial=1) > 0.5


def test_traces_from_outside_put_no_cell_in_state_i():
    model = started(Pushdown(), [[100, 100]], {0: 0.3, 1: 0.6})
    assert list(model.cells.state) == [pushdown_cells.SUSCEPTIBLE, pushdown_cells.INFECTED]
    model.infect(np.array([0]), np.array([0.3]), latent=False)
    assert list(model.cells.state) == [pushdown_cells.INFECTED] * 2


def cells_reached(days, people=GRID, first=CENTRE, seed=1, **settings):
    """Whether each cell has been in state I."""
    model = started(Pushdown(**FITTED | settings), people, {first: 10}, seed)
    infections(model, days)
    return np.isfinite(model.layers()[CELL_INFECTED_DAY])


def test_cell_states_advance_at_a_pace_that_depends_on_transmission():
    slow, middling, fast = (cells_reached(25, rate_days=days).sum() for days in (30, 2, 1.25))
    assert slow == 1 and 9 <= middling < fast / 1.5


def test_fractions_of_people_reach_as_far_as_whole_ones():
    strip = {"days": 90, "people": np.full((15, 40), 100), "first": 280}
    whole = [cells_reached(**strip, seed=seed, counts="binomial").sum() for seed in range(5)]
    assert cells_reached(**strip).sum() == pytest.approx(np.mean(whole), rel=0.1)


def test_with_no_coupling_movement_alone_carries_an_epidemic_along_a_road():
    town = {"days": 120, "people": np.full((3, 8), 10_000), "first": 8, "counts": "binomial"}
    town |= {"coupling": 0, "movement_trigger": 0.001}
    assert list(np.flatnonzero(cells_reached(**town))) == [8]
    along = cells_reached(**town, pathway_lines=[[1, 0, 1, 7]])
    assert list(np.flatnonzero(along)) == list(range(8, 16))


def test_a_barrier_with_a_gap_delays_the_cells_behind_it():
    wall = {"barrier_lines": [[2, 12, 20, 12]]}
    behind = CENTRE + 3
    assert cells_reached(20)[behind] and not cells_reached(40, **wall)[behind]
    assert cells_reached(80, **wall)[behind]


def test_nothing_happens_without_a_source():
    model = started(Pushdown(**FAST, far_cells=3), GRID, 0)
    assert not infections(model, 30).any()
    assert not model.cells.state.any() and not model.cells.depth.any()


def test_each_level_of_the_stack_infects_at_its_own_rate():
    rates = {"beta0": 1, "beta1": 2, "beta2": 4, "recovery_rate": 3, "turnover_rate": 0}
    model = started(Pushdown(**rates), [[1000]], {0: 10})
    free, stack, staying = 990, np.array([10.0, 0, 0]), np.exp(-3 / 30)
    for day in range(1, 6):
        new = free * (1 - np.exp(-(stack @ [1, 2, 4]) / 1000 / 30))
        free, stack = free - new, np.array([new, stack[0] * staying, stack[1:].sum() * staying])
        model.step(day, Controls())
        assert model.stack[:, 0] == pytest.approx(stack)


def test_coupling_shares_a_cells_pressure_with_its_neighbours():
    model = started(Pushdown(coupling=0.3), GRID, {CENTRE: 10})
    new, pressure = infections(model, 1), 1.32 * 10 / 100 / 30
    assert np.count_nonzero(new) == 9
    assert new[CENTRE + 1] == pytest.approx(100 * (1 - np.exp(-0.3 * pressure / 9)))
    assert new[CENTRE] == pytest.approx(90 * (1 - np.exp(-(0.7 + 0.3 / 9) * pressure)))


def test_a_recovered_cell_neither_sends_nor_receives():
    model = started(Pushdown(), [[100, 100, 100, 100]], {1: 10, 2: 10})
    model.cells.state[2] = pushdown_cells.RECOVERED
    assert list(infections(model, 1) > 0) == [True, True, False, False]


def mean_cases(days=60, escape=None, **model):
    sealed = {} if escape is None else {"quarantine_escape": np.full(GRID.size, escape)}
    runs = (started(Pushdown(**model), GRID, {CENTRE: 10}, seed) for seed in SEEDS)
    return np.mean([infections(model, days, **sealed).sum() for model in runs])


@pytest.mark.parametrize("beta", ["beta0", "beta1", "beta2"])
def test_each_beta_raises_cases(beta):
    low, paper, high = (mean_cases(**{beta: value}) for value in (1, getattr(Pushdown(), beta), 2))
    assert low < paper < high


@pytest.mark.parametrize("model", [FITTED, FAST | {"counts": "binomial"}])
def test_tighter_quarantine_gives_fewer_cases(model):
    tight, loose, none = (mean_cases(escape=escape, **model) for escape in (0.1, 0.25, None))
    assert tight < loose < none


def test_quarantine_seals_three_by_three_round_a_full_stack_until_it_is_lifted():
    model = started(Pushdown(**FAST), GRID, {CENTRE: 10})
    model.cells.depth[CENTRE] = 2
    reached = infections(model, 10, quarantine_escape=np.zeros(GRID.size)).reshape(GRID.shape)
    assert reached[9:12, 9:12].all() and np.count_nonzero(reached) == 9
    assert series(model)["quarantined_cells"] == 9
    model.step(11, Controls())
    assert np.count_nonzero(model.new_infections) == 25


def test_cases_arrive_later_further_away():
    days = np.zeros(GRID.size)
    for seed in SEEDS:
        model, total = started(Pushdown(**FAST), GRID, {210: 10}, seed), np.zeros(GRID.size)
        for day in range(1, 151):
            model.step(day, Controls())
            total += model.new_infections
            days += total < 1
    assert (np.diff(days[210:223:2]) > 0).all() and days[222] < 150 * len(SEEDS)


@pytest.mark.parametrize("line", [[0, 14, 20, 14], [0, 5, 20, 25]])
def test_nothing_crosses_a_barrier(line):
    model = started(Pushdown(**FITTED, barrier_lines=[line]), GRID, {CENTRE: 10})
    reached = infections(model, 80).reshape(GRID.shape)
    edge = np.linspace(line[1], line[3], 21)[:, None]
    assert not reached[np.arange(21) >= edge].any() and reached[np.arange(21) < edge - 1].all()


def test_far_cells_carry_infection_over_the_sea():
    for far_cells in (0, 2):
        model = started(Pushdown(far_cells=far_cells), [[100, 0, 0, 100]], {0: 10})
        assert (infections(model, 10)[1] > 0) == bool(far_cells)


def people_after_a_day(infected, marked=None, **model):
    rates = {"beta0": 0, "recovery_rate": 1e-9, "turnover_rate": 0}
    run = started(Pushdown(**rates | model), GRID, {CENTRE: infected}, marked=marked or {})
    run.step(1, Controls())
    assert counts(run)[1, CENTRE] == pytest.approx(infected), "those on the stack do not move"
    return counts(run).sum(axis=0) - 100


@pytest.mark.parametrize(
    "road",
    [{"pathway_lines": [[10, 10, 10, 20]]}, {"marked": {"pathways": np.arange(441) // 2 == 110}}],
)
def test_people_move_along_a_pathway_once_enough_are_infected(road):
    assert people_after_a_day(14, **road) == pytest.approx(0)
    change = people_after_a_day(16, **road)
    assert list(np.flatnonzero(np.abs(change) > 1e-9)) == [CENTRE, CENTRE + 1]
    assert 0 < change[CENTRE + 1] <= 0.05 * 84
    assert change.sum() == pytest.approx(0)


def test_nobody_moves_without_a_pathway():
    assert people_after_a_day(50) == pytest.approx(0)


def test_a_line_outside_the_grid_is_refused():
    with pytest.raises(GeoepiError, match=r"model\.pathway_lines: .* crosses no populated cell"):
        started(Pushdown(pathway_lines=[[50, 50, 60, 60]]), GRID, 0)


def test_equations_8_and_9():
    assert Pushdown().derived() == pytest.approx({"beta": 1.52, "r0": 1.0317}, abs=5e-5)
    assert lattice_r0(6, 1, np.log(2)) == pytest.approx(6 * (7 / 8) ** 2 / 2)
