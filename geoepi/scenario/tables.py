"""The smaller tables of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from geoepi.scenario.fields import CaseTable, Date, Day, Days, Ranges, Spot
from geoepi.settings import LocalPath, NotNegative, Positive, Settings, Share

Delay = Annotated[float, Field(ge=0, le=365)]


def _usual_infected(given: dict[str, Any]) -> float | None:
    if given.get("file"):
        return None
    return 0 if given.get("exposed") else 20


class Outbreak(CaseTable, Spot):
    """With no place, it starts in the largest town. With a later day, it is imported cases."""

    exclusive_keys = (
        ("place", "lon", "row", "random_cells", "scatter", "file"),
        ("day", "date"),
        ("file", "infected"),
        ("file", "exposed"),
    )

    random_cells: Annotated[int, Field(ge=1)] | None = None
    scatter: bool | None = None
    exposed: NotNegative | None = None
    infected: NotNegative | None = Field(default_factory=_usual_infected)
    infections_per_case: Positive | None = None
    day: Day | None = None
    date: Date | None = None

    @model_validator(mode="after")
    def _scaled_table(self) -> Self:
        self.require({"infections_per_case": "file"})
        return self

    @property
    def is_placed(self) -> bool:
        return bool(self.spot or self.random_cells or self.scatter or self.file)


class Landmark(Spot):
    """A point whose arrival day is reported."""

    exclusive_keys = (("place", "lon", "row"),)

    name: str | None = None

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if not self.spot:
            raise ValueError("give a place, lon and lat, or row and col")
        return self


class Season(Settings):
    """Transmission is multiplied by 1 + amplitude cos(2 pi (date - peak_date) / 365.25)."""

    amplitude: Share
    peak_date: Date


class Burden(Settings):
    """Shares are of infections, and delays are means, counted from infection."""

    reported_share: Share | None = None
    report_delay_days: Delay | None = None
    admission_share: Share | None = None
    admission_delay_days: Delay | None = None
    stay_days: Annotated[Positive, Field(le=365)] | None = None
    # A delay's standard deviation over its mean.
    delay_spread: Annotated[float, Field(ge=0, le=2)] = 0.5

    @model_validator(mode="after")
    def _stated_in_full(self) -> Self:
        pairs = {"reported_share": "report_delay_days", "admission_share": "admission_delay_days"}
        self.require(pairs | {delay: share for share, delay in pairs.items()})
        self.require({"stay_days": "admission_share"})
        return self


class Output(Settings):
    """What a run records and writes."""

    exclusive_keys = (("state_day", "state_date"),)

    every_days: Days = 7
    arrival_infections: Positive = 1.0
    # An ensemble maps the chance that a cell's peak passes this.
    threshold_prevalence: Share = 0.05
    cell_layers: bool | None = None
    shapefiles: bool = False
    state_day: Day | None = None
    state_date: Date | None = None


class Calibration(CaseTable):
    """`fit` gives the bounds of each setting to estimate."""

    file: LocalPath
    date: str | None = None
    day_first: bool | None = None
    counts: Literal["daily", "weekly", "cumulative"] = "daily"
    since: Date | None = None
    until: Date | None = None
    fit: Annotated[Ranges, Field(min_length=1)]
    likelihood: Literal["negative-binomial", "poisson"] = "negative-binomial"
    evaluations: Annotated[int, Field(ge=20, le=100_000)] = 600
    # Of a random model, averaged for each evaluation.
    runs: Annotated[int, Field(ge=1, le=1000)] = 4
