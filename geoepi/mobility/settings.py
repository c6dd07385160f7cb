"""The [mobility] table of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from geoepi.settings import LocalPath, NotNegative, Positive, Settings, Share, TableReading

# Holko et al.: 5.5% of the healthy and 1.3% of the infected commute.
PAPER_COMMUTER_SHARE = 0.055
PAPER_SICK_RATIO = 0.013 / PAPER_COMMUTER_SHARE
# From travel surveys and the first COVID-19 wave in Italy: see docs/mobility.md.
LONG_TRIP_SHARE = 0.05
# No place has more than this many times the mean share on long trips. Otherwise an islet, or
# the far tip of a small country, would take all the trips that really go abroad.
MOST_OVER_MEAN = 2.0

Exponent = Annotated[float, Field(ge=0, le=10)]


class MobilitySettings(Settings):
    """The [mobility] table: where residents spend the day."""

    kind: str = Field(description="The rule by which people commute.")


class Commuting(MobilitySettings):
    """Kinds that send a fixed share of everyone."""

    commuter_share: Share = Field(
        default=PAPER_COMMUTER_SHARE,
        description="The share of healthy people who commute each day.",
    )
    sick_commuter_share: Share = Field(
        default_factory=lambda given: _as_in_paper(given),
        description="The share of infected people who commute each day.",
    )

    @model_validator(mode="after")
    def _sick_travel_less(self) -> Self:
        if self.sick_commuter_share > self.commuter_share:
            raise ValueError("sick_commuter_share cannot be above commuter_share")
        return self

    @property
    def sick_ratio(self) -> float:
        if self.commuter_share == 0:
            return PAPER_SICK_RATIO
        return self.sick_commuter_share / self.commuter_share


def _as_in_paper(given: dict[str, Any]) -> float:
    return round(float(given.get("commuter_share", 0)) * PAPER_SICK_RATIO, 12)


class LongTrips(Settings):
    """Kinds that can have long trips on top of commuting."""

    exclusive_keys = (("long_trip_share", "long_distance_share"),)

    long_distance_share: Share | None = Field(
        default=None,
        description="In place of long_trip_share: the share of each large town's people who spend "
        "a day in another large town.",
    )
    long_distance_population: Positive = Field(
        default=100_000, description="The least population of a large town."
    )
    long_trip_share: Share | None = Field(
        default=None,
        description="The share of everybody who is over 50 km from home on a given day.",
    )
    long_trip_exponent: Exponent = Field(
        default=1.75,
        description="The power of distance by which long trips between two places fall.",
    )


class InKilometres(LongTrips):
    """Kinds whose result does not depend on the size of a lattice's cells."""

    mixing_km: Annotated[NotNegative, Field(le=500)] = Field(
        default=5.0,
        description="The standard deviation, along each axis, of the distance between the homes "
        "of two people who meet, in km.",
    )


class Neighbours(Commuting):
    """The rule of Holko et al.: `far_share` is their phi_c."""

    kind: Literal["neighbours"] = Field(
        default="neighbours", description="The rule by which people commute."
    )
    far_share: Share = Field(
        default=0.23, description="The share of commuters who go to the nearest dense cell."
    )
    dense_population: NotNegative = Field(
        default=50_000, description="A cell is dense when it has more people than this."
    )


def _usual_long_trips(given: dict[str, Any]) -> float | None:
    if given.get("long_distance_share") is not None:
        return None
    at_home = 1 - float(given.get("commuter_share", 0))
    return min(LONG_TRIP_SHARE, round(at_home / MOST_OVER_MEAN, 12))


class ByLaw(InKilometres, Commuting):
    """Kinds in which a law of people and distance says where commuters go."""

    long_trip_share: Share | None = Field(
        default_factory=_usual_long_trips,
        description=LongTrips.model_fields["long_trip_share"].description,
    )
    max_km: Positive | None = Field(
        default=None,
        description="The longest commute, in km. Left out, 100 on a lattice or patches, and no "
        "limit on a city graph.",
    )
    links: Annotated[int, Field(ge=1, le=1000)] = Field(
        default=20, description="How many of its strongest links each city of a graph keeps."
    )


class Gravity(ByLaw):
    """Commuters choose a place by its people over its distance, each to a power."""

    kind: Literal["gravity"] = Field(
        default="gravity", description="The rule by which people commute."
    )
    population_exponent: Exponent = Field(
        default=1.0, description="The power of a destination's population."
    )
    distance_exponent: Exponent = Field(
        default=2.0, description="The power of distance by which a destination's pull falls."
    )


class Radiation(ByLaw):
    """A place draws fewer commuters the more people live nearer (Simini et al. 2012)."""

    kind: Literal["radiation"] = Field(
        default="radiation", description="The rule by which people commute."
    )


class FlowTable(TableReading):
    """A table of people between places."""

    file: LocalPath | None = Field(
        default=None,
        description="A table of people a day between zones or cities: a row for each pair, or a "
        "matrix.",
    )
    origin: str | None = Field(
        default=None, description="The column of origins. Left out, it is found by its name."
    )
    destination: str | None = Field(
        default=None, description="The column of destinations. Left out, it is found by its name."
    )
    flow: str | None = Field(
        default=None, description="The column of people a day. Left out, it is found by its name."
    )
    unknown_ids: Literal["refuse", "skip"] = Field(
        default="refuse",
        description="Whether rows that match no zone or city stop the run, or are skipped with a "
        "warning.",
    )
    date: str | None = Field(
        default=None,
        description="The column of dates, if the flows change with time. Left out, it is found by "
        "its content.",
    )
    day_first: bool | None = Field(
        default=None, description="Whether a date such as 01/02/2026 gives the day first."
    )
    per: Literal["day", "period"] | None = Field(
        default=None,
        description="Whether a dated flow is of people a day, or of all the period up to the next "
        "date.",
    )


class TripTable(FlowTable):
    """A [[trips]] table: trips such as flights, which are added to those of [mobility]."""

    file: LocalPath = Field(
        description="A table of people a day between places: a row for each pair, or a matrix."
    )
    between: Literal["zones", "towns"] | None = Field(
        default=None,
        description="Whether a table's places are zones or towns of the atlas, unless there are "
        "[cities]. Left out, whichever its names fit.",
    )
    stay_days: Annotated[Positive, Field(le=365)] = Field(
        default=1.0, description="How many days each traveller spends at the destination."
    )
    long: bool = Field(
        default=True, description="Whether these count as long trips for a travel restriction."
    )


class Observed(FlowTable, InKilometres, MobilitySettings):
    """An origin-destination table of people a day. Without a file: a GraphML file's own edges."""

    kind: Literal["observed"] = Field(
        default="observed", description="The rule by which people commute."
    )
    sick_ratio: Share = Field(
        default=PAPER_SICK_RATIO,
        description="How much an infected person travels, against a healthy one.",
    )


class Nearest(LongTrips, Commuting):
    """Each city sends equal numbers to its nearest `links` cities."""

    kind: Literal["nearest"] = Field(
        default="nearest", description="The rule by which people commute."
    )
    links: Annotated[int, Field(ge=1, le=1000)] = Field(
        default=4, description="How many of the nearest cities each one sends commuters to."
    )


class Borders(LongTrips, Commuting):
    """Each area sends equal numbers to those that it touches."""

    kind: Literal["borders"] = Field(
        default="borders", description="The rule by which people commute."
    )


KINDS = (Gravity, Radiation, Neighbours, Observed, Nearest, Borders)
