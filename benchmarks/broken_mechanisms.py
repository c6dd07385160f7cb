"""Break the mechanism behind each row of `geoepi reproduce` that agrees, and see the row fail.

    python benchmarks/broken_mechanisms.py [PAPER ...]

The exit status is 1 if a row survives its fault, or agrees and has no fault listed here.
"""

import sys
from contextlib import ExitStack
from typing import NamedTuple
from unittest.mock import patch

from common import DATA, scratch

from geoepi.models import odes
from geoepi.models.graph_sis import GraphSisModel
from geoepi.models.individuals import model as individuals
from geoepi.models.matched_sir import kernels as matched_sir
from geoepi.models.pushdown import cells
from geoepi.models.pushdown.model import PushdownModel
from geoepi.models.pushdown.settings import Pushdown
from geoepi.reproduce import PAPERS, reproduce

RUNS = 2


class Fault(NamedTuple):
    what: str
    patches: list
    # Words of the rows that must fail.
    rows: list[str]


def wrapped(owner, name, wrapper):
    """`wrapper` is called with the real function, and then its arguments."""
    real = getattr(owner, name)
    return patch.object(owner, name, lambda *given, **named: wrapper(real, *given, **named))


def setting(paper, changes):
    """In every scenario of a paper."""
    return wrapped(PAPERS[paper], "_scenario", lambda f, *a, **k: f(*a, **k).with_settings(changes))


def agents_chances(**changes):
    return wrapped(individuals, "_chances", lambda f, *a: f(*a)._replace(**changes))


def travel_terms(factor):
    def scaled(real, *given):
        return [factor * term for term in real(*given)]

    return wrapped(GraphSisModel, "_travel_terms", scaled)


def q_of_one_neighbour(exposed, wanted):
    return wanted / max(exposed[1:].sum(), 1)


def without_turnover(real, settings):
    return real(settings.model_copy(update={"turnover_rate": 0}))


def never_blocked(real, rows, cols, blocked, *more):
    return real(rows, cols, blocked & False, *more)


FAULTS = {
    "holko": [
        Fault(
            "new infections are not rounded down",
            [setting("holko", {"model.counts": "continuous"})],
            ["R0 at beta 0.2", "R0 at beta 0.3", "Peak day at beta 0.4"],
        ),
        Fault(
            "cases are infectious for twice as long",
            [setting("holko", {"model.infectious_days": 8})],
            ["Cases at beta 0.2"],
        ),
        Fault(
            "nobody commutes",
            [setting("holko", {"mobility.commuter_share": 0})],
            ["Peak day at beta 0.6"],
        ),
    ],
    "fresnadillo": [
        Fault("nobody travels", [travel_terms(0)], ["at p = 0.25", "Level at p = 0.15"]),
        Fault(
            "travellers are counted twice",
            [travel_terms(2)],
            ["Change in the last ten", "Infected at p = 0.15"],
        ),
    ],
    "athithan": [
        Fault(
            "equation 8 leaves out deaths",
            [wrapped(Pushdown, "derived", without_turnover)],
            ["R0 by equation 8"],
        ),
        Fault(
            "no infection passes between cells",
            [setting("athithan", {"model.coupling": 0})],
            ["Monthly R², fitted"],
        ),
        Fault(
            "the betas are halved",
            [setting("athithan", {"model.beta0": 0.66, "model.beta1": 0.73, "model.beta2": 0.89})],
            ["Monthly R², fitted"],
        ),
        Fault(
            "barriers block no cell",
            [wrapped(cells, "new_cells", never_blocked)],
            ["beyond blocked cells"],
        ),
        Fault(
            "quarantine seals no block",
            [wrapped(cells, "seal_blocks", lambda real, cells, _: real(cells, None))],
            ["10% escape"],
        ),
        Fault(
            "a dose protects nobody",
            [patch.object(PushdownModel, "immunise", lambda *_: None)],
            ["with vaccination"],
        ),
    ],
    "burguener": [
        Fault(
            "the diagnosed do not transmit in the ODE",
            [
                wrapped(
                    odes, "seiajr", lambda f, *a, **k: f(*a, **k | {"diagnosed_infectiousness": 0})
                )
            ],
            ["Reported cases in the ODE", "Geneva: the ODE"],
        ),
        Fault(
            "diagnosed agents do not transmit",
            [agents_chances(diagnosed_infectiousness=0.0)],
            ["16 steps a day", "Geneva: fully mixed", "radius 12, fixed", "radius 12, normal"],
        ),
        Fault(
            "diagnosis is never derived",
            [agents_chances(diagnosis_is_derived=False)],
            ["Daily noise"],
        ),
        Fault(
            "there are no superspreaders",
            [patch.object(individuals, "bimodal", lambda *_: individuals.normal(0))],
            ["Variance of secondary cases"],
        ),
    ],
    "misici": [
        Fault(
            "q is solved as if each agent had one infectious neighbour",
            [patch.object(matched_sir, "solve_q", q_of_one_neighbour)],
            ["SIRS with vaccination", "match_at", "plain SIR"],
        ),
        Fault(
            "the length of a step is ignored",
            [setting("misici", {"model.steps_per_day": 1})],
            ["at dt 0.1, 0.25, 1", "condition 8"],
        ),
    ],
}


def rows_of(paper, folder, patches=()):
    with ExitStack() as stack:
        for each in patches:
            stack.enter_context(each)
        return {row.check: row for row in reproduce([paper], folder, DATA, RUNS)[paper]}


def unproven_rows(paper, folder):
    """Print each agreeing row under its fault. Gives those that survive one, or have none."""
    sound = rows_of(paper, folder)
    if any(row.ours is None for row in sound.values()):
        raise SystemExit(f"{paper} needs its files in {DATA}. Set GEOEPI_REFERENCE_DATA.")
    agreeing, tried, survived = [check for check in sound if sound[check].agrees], set(), set()
    for fault in FAULTS[paper]:
        broken = rows_of(paper, folder, fault.patches)
        for check in [each for each in agreeing if any(words in each for words in fault.rows)]:
            row = broken[check]
            cells = paper, check, fault.what, sound[check].ours, row.ours, row.verdict
            print(f"| {' | '.join(cells)} |", flush=True)
            tried.add(check)
            if row.agrees:
                survived.add(check)
    print(f"{paper}: {len(tried - survived)} of {len(agreeing)} agreeing rows fail when broken.")
    return [check for check in agreeing if check not in tried - survived]


if __name__ == "__main__":
    print("| paper | check | fault | sound | broken | still agrees |\n" + "|---" * 6 + "|")
    with scratch() as folder:
        left = [row for paper in sys.argv[1:] or PAPERS for row in unproven_rows(paper, folder)]
    sys.exit(f"Not seen to fail: {'; '.join(left)}" if left else 0)
