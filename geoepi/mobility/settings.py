"""The [mobility] table of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from geoepi.settings import LocalPath, NotNegative, Positive, Settings, Share

# Holko et al.: 5.5% of the healthy and 1.3% of the infected commute.
PAPER_COMMUTER_SHARE = 0.055
PAPER_SICK_RATIO = 0.013 / PAPER_COMMUTER_SHARE

Exponent = Annotated[float, Field(ge=0, le=10)]


class MobilitySettings(Settings):
    kind: str


class Commuting(MobilitySettings):
    """Kinds that send a fixed share of everyone."""

    commuter_share: Share = PAPER_COMMUTER_SHARE
    sick_commuter_share: Share = Field(default_factory=lambda given: _as_in_paper(given))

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


class LongDistance(Settings):
    long_distance_share: Share = 0.0
    long_distance_population: Positive = 100_000


class InKilometres(LongDistance):
    mixing_km: Annotated[NotNegative, Field(le=500)] = 5.0


class Neighbours(Commuting):
    """The rule of Holko et al.: `far_share` is their phi_c."""

    kind: Literal["neighbours"] = "neighbours"
    far_share: Share = 0.23
    dense_population: NotNegative = 50_000


class ByLaw(InKilometres, Commuting):
    # Left out: 100 km on a lattice, and no limit on a city graph.
    max_km: Positive | None = None
    links: Annotated[int, Field(ge=1, le=1000)] = 20


class Gravity(ByLaw):
    kind: Literal["gravity"] = "gravity"
    population_exponent: Exponent = 1.0
    distance_exponent: Exponent = 2.0


class Radiation(ByLaw):
    kind: Literal["radiation"] = "radiation"


class Observed(InKilometres, MobilitySettings):
    """An origin-destination table of people a day. Without a file: a GraphML file's own edges."""

    kind: Literal["observed"] = "observed"
    file: LocalPath | None = None
    origin: str | None = None
    destination: str | None = None
    flow: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    unknown_ids: Literal["refuse", "skip"] = "refuse"
    sick_ratio: Share = PAPER_SICK_RATIO


class Nearest(LongDistance, Commuting):
    """Each city sends equal numbers to its nearest `links` cities."""

    kind: Literal["nearest"] = "nearest"
    links: Annotated[int, Field(ge=1, le=1000)] = 4


class Borders(LongDistance, Commuting):
    """Each area sends equal numbers to those that it touches."""

    kind: Literal["borders"] = "borders"


KINDS = (Gravity, Radiation, Neighbours, Observed, Nearest, Borders)
