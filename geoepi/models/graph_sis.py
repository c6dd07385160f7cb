"""The SIS automaton on a city graph of Fresnadillo, García, García, Martín and Rodríguez (2009).

| setting | paper |
|---|---|
| transmission | p, equation 1 |
| recovery | r |
| travelling_share | eta |
| rounding | the step of the function d, which the paper fixes at 0.01 |
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from geoepi.compiled import NEGLIGIBLE, Floats, Ints
from geoepi.draws import RandomStreams
from geoepi.errors import GeoepiError, warn
from geoepi.mobility.base import TravelLimits
from geoepi.mobility.kernels.sparse import rows_summing_to_one, scale_rows
from geoepi.models.base import (
    MOBILE_CONTROLS,
    TRIP_CONTROLS,
    VACCINATION,
    Model,
    ModelInputs,
    ModelSettings,
)
from geoepi.models.controls import Controls
from geoepi.models.progression import Progression
from geoepi.models.state import MemberState, Stages
from geoepi.settings import Share

# 0.145 / 0.01 is 14.499999999999998 in binary, and must still round up.
_HALF = 0.5 + 1e-9
_MOST_VISITS = 2


class GraphSis(ModelSettings):
    """The [model] table of graph-sis."""

    spaces = ("cities",)
    supports = TRIP_CONTROLS | MOBILE_CONTROLS - {"leaky vaccination"} | {"transmission"}
    extinction_remedy = 'Use commuter-seir with counts = "binomial" and immunity_days'
    source = "Fresnadillo, García, García, Martín and Rodríguez (2009)"
    description = (
        "A share of each city is infected, travel links pass the infection between cities, and "
        "recovery gives no immunity."
    )

    kind: Literal["graph-sis"] = Field(default="graph-sis", description="Which model to run.")
    transmission: Share = Field(
        default=0.25, description="The chance of infection in a day if everybody met is infected."
    )
    recovery: Share = Field(
        default=0.8, description="The share of the infected who recover in a day."
    )
    travelling_share: Share = Field(
        default=0.2,
        description="The share of the susceptible who visit a neighbouring city each day.",
    )
    rounding: Share = Field(
        default=0.0,
        description="The step to which a city's infected share is rounded. 0 is none, and the "
        "paper has 0.01.",
    )
    travel: Literal["printed", "weighted"] = Field(
        default="printed",
        description="The form of the term for visits: as printed in the paper, or weighted by "
        "each link's share of travellers.",
    )

    @property
    def stages(self) -> Stages:
        return {"S": 1, "I": 1}

    def build(self, inputs: ModelInputs, rng: RandomStreams, state: MemberState) -> Model:
        return GraphSisModel(self, inputs, rng, state)


@dataclass(frozen=True)
class SpreadingThresholds:
    """The least infected share of one city that infects a neighbour in a step (section 4.1)."""

    printed: float
    exact: dict[int, float]


class SisEquation:
    """Equation 1 on one graph: I' = (1 - r) I + S (own I + coupling @ I), in shares of a city."""

    def __init__(self, settings: GraphSis, population: Floats, flows: sparse.csr_array) -> None:
        self.settings = settings
        p, eta = settings.transmission, settings.travelling_share
        self._size = population / population.max()
        self._weights = sparse.csr_array(flows / (flows.max() or 1))
        # Row u of `inward` holds w_vu. A link in either direction makes two cities neighbours.
        inward = sparse.csr_array(self._weights.T)
        self._neighbours = sparse.csr_array(((inward + self._weights) > 0).astype(float))
        if settings.travel == "printed":
            away = self._neighbours - inward
        else:
            away = rows_summing_to_one(flows)
        self.own = p * (1 - eta)
        # Infection by a neighbour's visitors, and of residents who visit the neighbour.
        self.travel_terms = (
            sparse.csr_array(self.own * scale_rows(self._weights, self._size).T),
            sparse.csr_array(p * eta * away),
        )
        self.coupling = self.travel_terms[0] + self.travel_terms[1]

    def spreading_thresholds(self, city: int) -> SpreadingThresholds:
        """Without rounding, any share above 0 spreads. Infinity means that none does."""
        p, eta, step = self.settings.transmission, self.settings.travelling_share, self._step
        w = self._weights[[city]].max()
        printed = self.own * self._size[city] * w + p * eta * (1 - w)
        pull = self.coupling[:, [city]].toarray()[:, 0]
        return SpreadingThresholds(
            printed=float(step / printed) if printed else np.inf,
            exact={
                int(other): float(step / 2 / pull[other]) if pull[other] else np.inf
                for other in self._neighbours[[city]].indices
            },
        )

    def growth_thresholds(self, infected: Floats, *, exact: bool = True) -> Floats:
        """The susceptible share that each city needs for its infected share to grow (section 4.2).

        The printed condition ignores rounding, under which a rise of less than half a step is lost.
        """
        force = self.own * infected + self.coupling @ infected
        needed = self.settings.recovery * infected + (self._step / 2 if exact else 0)
        return np.asarray(
            np.divide(needed, force, out=np.full(force.size, np.inf), where=force > 0)
        )

    @property
    def _step(self) -> float:
        return self.settings.rounding


class GraphSisModel(Model):
    infected = ("I",)
    reinfects = True

    def __init__(
        self, settings: GraphSis, inputs: ModelInputs, rng: RandomStreams, state: MemberState
    ) -> None:
        super().__init__(inputs, rng, state)
        assert inputs.mobility is not None and inputs.mobility.flows is not None
        self._settings, self._population = settings, inputs.population
        self._equation = SisEquation(settings, inputs.population, inputs.mobility.flows)
        self._long_flows, self._flows = inputs.mobility.long_flows, inputs.mobility.flows
        self._terms: tuple[Controls, list[sparse.csr_array]] | None = None
        if inputs.mobility.changes:
            warn("graph-sis has fixed links, so dated flows are averaged over their dates.")
        visits = self._equation.travel_terms[1].sum(axis=1)
        counted = np.average(visits, weights=inputs.population) / max(
            settings.transmission * settings.travelling_share, NEGLIGIBLE
        )
        if counted > _MOST_VISITS:
            warn(
                f"The equation as printed counts each traveller {counted:.0f} times, about once "
                "for every neighbouring city, which inflates the epidemic. Set model.travel = "
                '"weighted" unless you are reproducing the paper.'
            )

    def infect(self, cells: Ints, people: Floats, *, latent: bool) -> None:
        if latent:
            raise GeoepiError("graph-sis has no latent stage. Use `infected`, not `exposed`.")
        self.people[0, cells] -= people
        self.people[1, cells] += people
        if (self.people[1] / self._population).max() < self._settings.rounding / 2:
            warn(
                f"The outbreak is under half of model.rounding = {self._settings.rounding:g} of "
                "its city, so rounding may erase it. Set model.rounding = 0, or infect more people."
            )

    def progression(self) -> Progression:
        return Progression.of(len(self.people), 1, {(1, 0): self._settings.recovery}, [1])

    def protect_recovered(self, dosed: Floats, day: int) -> None:
        """There is no R, so they are taken from S before the next step can infect them."""
        share = self._settings.recovery * dosed / np.maximum(self.susceptible, NEGLIGIBLE)
        self.immunise(np.minimum(share, 1), VACCINATION, day, 0)

    def step(self, day: int, controls: Controls) -> None:
        """The equation is in shares of each city."""
        healthy, before = self.people[:2] / self._population
        still_ill = (1 - self._settings.recovery) * before
        ill = still_ill + healthy * self._force(before, controls)
        if step := self._settings.rounding:
            ill = np.floor(ill / step + _HALF) * step
        at_risk = self.people[0] + self.people[1]
        self.people[1] = np.minimum(ill * self._population, at_risk)
        self.people[0] = at_risk - self.people[1]
        self.new_infections[:] = np.maximum(self.people[1] - still_ill * self._population, 0)

    def _force(self, ill: Floats, controls: Controls) -> Floats:
        if controls.infectiousness is not None:
            ill = ill * controls.infectiousness
        if self._terms is None or self._terms[0] is not controls:
            self._terms = controls, self._travel_terms(controls)
        others = sum(term @ ill for term in self._terms[1])
        force = controls.season * (self._equation.own * ill + others)
        return np.asarray(force if controls.contact is None else force * controls.contact)

    def _travel_terms(self, controls: Controls) -> list[sparse.csr_array]:
        """The terms for visitors and for visits, less what restrictions and cordons stop."""
        visitors, visits = self._equation.travel_terms
        if controls.travel is not None:
            visitors = self._limited(visitors.T, controls.travel).T
            visits = self._limited(visits, controls.travel)
        visitors, visits = (_crossed(sparse.csr_array(t), controls) for t in (visitors, visits))
        # Those who cannot go away meet the people of their own city instead.
        usual = self._equation.travel_terms[1].sum(axis=1)
        kept = (usual - visits.sum(axis=1)) / np.maximum(usual, NEGLIGIBLE)
        at_home = self._settings.transmission * self._settings.travelling_share * kept
        return [visitors, visits, sparse.diags_array(np.maximum(at_home, 0), format="csr")]

    def _limited(self, trips: sparse.sparray, limits: TravelLimits) -> sparse.csr_array:
        """`trips` goes from its rows to its columns. A link may carry both short and long ones."""
        entries = sparse.coo_array(trips)
        (origins, ends), values = entries.coords, entries.data
        if not values.size:
            return sparse.csr_array(trips)
        assert self._long_flows is not None
        long, both = ((f + f.T)[origins, ends] for f in (self._long_flows, self._flows))
        long, made = long / np.where(both > 0, both, 1), np.zeros(values.size)
        for share, factors in ((1 - long, limits.short), (long, limits.long)):
            for departures, arrivals in factors:
                part = share if departures is None else share * departures[origins]
                made += part if arrivals is None else part * arrivals[ends]
        return sparse.csr_array((values * made, (origins, ends)), shape=trips.shape)


def _crossed(term: sparse.csr_array, controls: Controls) -> sparse.csr_array:
    """A term of the equation, less what cordons stop."""
    if controls.side is None or controls.crossing is None:
        return term
    passing = controls.crossing[
        controls.side[term.indices], controls.side.repeat(np.diff(term.indptr))
    ]
    return sparse.csr_array((term.data * passing, term.indices, term.indptr), shape=term.shape)
