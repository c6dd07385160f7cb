"""Share out vaccine doses in a model that has vaccination as a status."""

import numpy as np

from geoepi.compiled import NEGLIGIBLE, Floats
from geoepi.models.base import GroupedModel
from geoepi.models.transfers import Transfer, Transfers
from geoepi.models.vaccines import UNVACCINATED, Vaccine, in_turn
from geoepi.scenario import Scenario
from geoepi.scenario.interventions import Vaccination, bands_in
from geoepi.simulate.context import RunContext
from geoepi.simulate.interventions.vaccination import served_shares


class Campaigns:
    """A dose moves a person to another status, in whatever stage of life or illness they are.

    So who has had one is read from the people themselves. Arrays of doses are [band, cell].
    """

    def __init__(self, scenario: Scenario, context: RunContext, model: GroupedModel) -> None:
        self._scenario, self._context, self._model = scenario, context, model
        self._stages = model.living_stages

    def give(
        self,
        action: Vaccination,
        weight: Floats,
        window: tuple[int, int | None],
        day: int,
        turn: int,
    ) -> float:
        """Give one session's doses of a campaign, and say how many they were."""
        (first, last), model = window, self._model
        vaccine = action.vaccine(self._scenario.start)
        coverage = self._context.coverage(self._scenario, action) * weight
        if action.routine:
            infants = coverage[0] * model.newborn / np.maximum(model.by_group[0, 0], NEGLIGIBLE)
            return self._move(vaccine, [UNVACCINATED], infants[None], day, turn, newborn=True)
        statuses = model.statuses.eligible(vaccine)
        eligible, everybody = self._people(statuses), self._people(model.statuses.in_use)
        ranges = [bands_in(text, self._scenario.bands) for text in action.ages or ["0+"]]
        doses = np.zeros(eligible.shape)
        if action.coverage is None:
            left = action.doses_per_day or 0.0
            refusing = (1 - (1 if action.uptake is None else action.uptake)) * everybody
            waiting = self._waiting(vaccine, eligible, refusing) * weight
            for bands in ranges:
                doses[bands] = self._share_out(left, waiting[bands], action)
                left = max(left - doses[bands].sum(), 0.0)
        else:
            assert last is not None
            sessions = len(range(first, last + 1, action.every_days))
            session = (day - first) // action.every_days
            targets = coverage * everybody
            sizes = np.array([targets[bands].sum() for bands in ranges])
            # The campaign goes through the ranges in order, at an even pace.
            done = np.array([[session], [session + 1]]) / sessions * sizes.sum()
            today = np.diff(np.clip(done - (np.cumsum(sizes) - sizes), 0, sizes), axis=0)[0]
            for bands, size, given in zip(ranges, sizes, today, strict=True):
                if action.priority == "uniform":
                    doses[bands] = targets[bands] * (given / max(size, NEGLIGIBLE))
                else:
                    doses[bands] = self._share_out(given, (eligible * weight)[bands], action)
        return self._move(vaccine, statuses, doses / np.maximum(eligible, NEGLIGIBLE), day, turn)

    def _waiting(self, vaccine: Vaccine, eligible: Floats, refusing: Floats) -> Floats:
        """The eligible, up to the number who have yet to take this dose and would."""
        without = eligible + self._people([UNVACCINATED]) if vaccine.dose == 2 else eligible
        return np.asarray(np.clip(without - refusing, 0, eligible))

    def _people(self, statuses: list[int]) -> Floats:
        bands, people = self._model.statuses.bands, self._model.by_group
        found = np.zeros((bands, people.shape[2]))
        for status in statuses:
            for stage in self._stages:
                found += people[stage, status * bands : (status + 1) * bands]
        return found

    def _share_out(self, doses: float, waiting: Floats, action: Vaccination) -> Floats:
        population = self._context.landscape.space.population
        served = served_shares(doses, waiting.sum(axis=0), action.priority, self._model, population)
        return np.asarray(waiting * served)

    def _move(
        self,
        vaccine: Vaccine,
        sources: list[int],
        shares: Floats,
        day: int,
        turn: int,
        *,
        newborn: bool = False,
    ) -> float:
        model, transfers = self._model, list[Transfer]()
        bands = model.statuses.bands
        for source in sources:
            outcomes = model.statuses.after_dose(vaccine, source)
            for band, share in enumerate(np.minimum(shares, 1)):
                for target, chance in in_turn(outcomes, share):
                    transfers.append((source * bands + band, target * bands + band, chance))
        stages = self._stages[:1] if newborn else self._stages
        moves = Transfers(transfers, stages, self._scenario.model.whole_people)
        return float(moves.make(model.by_group, model.rng.key(f"doses {turn}", day))[:, 2].sum())
