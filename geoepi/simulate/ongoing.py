"""Start from a table with the epidemic under way: people in every stage, and reports to come."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoepi.compiled import NEGLIGIBLE, Floats
from geoepi.errors import warn
from geoepi.models.base import GroupedModel, Model
from geoepi.simulate.burden import EARLIER_DAYS
from geoepi.space.base import whole_people

# Long enough for all but a trace of any acute infection to end.
STEADY_DAYS = 1000


class Earlier(NamedTuple):
    """The infections that a start puts before its own day."""

    # [band, cell]: those that took people out of the susceptible.
    people: Floats
    # [source, cell] and [source, days before], whose product is each cell's on each earlier day.
    shares: sparse.csr_array
    daily: Floats


def carry_on_current(model: Model, cases: Floats, whole: bool) -> Earlier:
    """Make so many infectious in each cell, as if infections had been steady."""
    progression = model.progression()
    stages = progression.by_day(STEADY_DAYS).sum(axis=2)
    days = _band_shares(model) @ stages @ progression.infectious
    is_infected = np.repeat(
        [name in model.infected for name in model.stages], [*model.stages.values()]
    )
    shares = sparse.csr_array(cases[None] / max(days, NEGLIGIBLE))
    return _place(
        model, shares, (stages * is_infected)[..., None], np.ones((1, 1 + EARLIER_DAYS)), whole
    )


def carry_on_history(
    model: Model, shares: sparse.csr_array, infections: Floats, whole: bool
) -> Earlier:
    """Put people where `infections[source, days ago]` have brought them by today."""
    stages = model.progression().by_day(infections.shape[1]) @ infections.T
    # Those whose immunity has waned are susceptible, as they were.
    stages[:, : next(iter(model.stages.values()))] = 0
    recent = np.pad(infections, [(0, 0), (0, EARLIER_DAYS)])[:, : 1 + EARLIER_DAYS]
    return _place(model, shares, stages, recent, whole)


def _band_shares(model: Model) -> Floats:
    if not isinstance(model, GroupedModel):
        return np.ones(1)
    people = model.by_group[0, : model.statuses.bands].sum(axis=1) + NEGLIGIBLE
    return np.asarray(people / people.sum())


def _place(
    model: Model, shares: sparse.csr_array, stages: Floats, daily: Floats, whole: bool
) -> Earlier:
    """`stages[band, stage, source]` are a source's people, if all were of one band.

    Only those of `daily[source, days ago]` who were infected today count as new infections.
    """
    before = model.susceptible.copy()
    wanted = shares.T @ (_band_shares(model) @ stages.sum(axis=1))
    people = np.minimum(whole_people(wanted) if whole else wanted, before)
    room = np.minimum(before / np.maximum(wanted, NEGLIGIBLE), 1)
    if (wanted * (1 - room)).sum() > max(0.01 * wanted.sum(), 1):
        warn(
            "The outbreak's table needs more infections than some places have people, so it is "
            "cut to fit. Check infections_per_case and burden.reported_share."
        )
    grouped = model if isinstance(model, GroupedModel) else None
    counted = grouped.infections_by_age.copy() if grouped else None
    if (cells := np.flatnonzero(people > 0)).size:
        in_cells = np.array([band @ shares[:, cells] for band in stages])
        in_cells /= np.maximum(in_cells.sum(axis=1, keepdims=True), 1e-300)
        model.infect_in_stages(cells, people[cells], in_cells, whole)
    taken = grouped.infections_by_age - counted if grouped else (before - model.susceptible)[None]
    today = taken * np.minimum(shares.T @ daily[:, 0] / np.maximum(wanted, NEGLIGIBLE), 1)
    if whole:
        today = np.minimum(whole_people(today.ravel()).reshape(today.shape), taken)
    if grouped:
        grouped.infections_by_age[:] = counted + today
    return Earlier(taken - today, shares @ sparse.diags_array(room), daily[:, 1:])
