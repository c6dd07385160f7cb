"""The recorder's part for age bands: their infections and deaths, by zone and by cell."""

from geoepi import measures
from geoepi.by_age import band_labels
from geoepi.compiled import Floats
from geoepi.measures import Dimension, Measure
from geoepi.models.base import AgeBands, GroupedModel
from geoepi.models.state import MemberState
from geoepi.simulate.attack_rates import attack
from geoepi.simulate.zone_sums import ZoneSums


class AgeRecorder:
    """People count in the band that they are in when they are infected, or die."""

    def __init__(self, ages: AgeBands, state: MemberState, zones: ZoneSums, days: int) -> None:
        self._age = Dimension("age", band_labels(ages.edges))
        self._people, self._zones = ages.people, zones
        bands, cells = {"age": len(ages.edges)}, {"cell": ages.people.shape[1]}
        by_place = {"place": zones.places} | bands
        self._daily = state.array("daily_infections_by_age", by_place | {"day": days + 1})
        self._deaths = state.array("deaths_by_age", by_place)
        self._infections = state.array("infections_by_age", bands | cells)

    def record(self, day: int, model: GroupedModel) -> None:
        self._infections += model.infections_by_age
        self._daily[:, :, day] = self._zones.sums(model.infections_by_age)
        self._deaths += self._zones.sums(model.deaths_by_age)

    def record_earlier(self, people: Floats) -> None:
        """Count those, by band and cell, whom a start from a table found infected or recovered."""
        self._infections += people

    def daily(self) -> dict[Measure, Floats]:
        return {measures.NEW_INFECTIONS.by(self._age): self._daily}

    def totals(self, reinfects: bool) -> dict[Measure, Floats]:
        """[place, band]."""
        people, infections = self._zones.sums(self._people), self._zones.sums(self._infections)
        found = {measures.POPULATION: people, measures.INFECTIONS: infections}
        found |= attack(infections, people, reinfects) | {measures.TOTAL_DEATHS: self._deaths}
        return {measure.by(self._age): values for measure, values in found.items()}

    def layers(self, reinfects: bool) -> dict[Measure, Floats]:
        """[band, cell]."""
        rates = attack(self._infections, self._people, reinfects)
        return {measure.by(self._age): values for measure, values in rates.items()}
