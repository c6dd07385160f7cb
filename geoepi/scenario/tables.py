"""The smaller tables of a scenario."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from geoepi.scenario.fields import CaseTable, Date, Day, Days, Ranges, Spot, day_of
from geoepi.settings import LocalPath, NotNegative, Positive, Settings, Share

Delay = Annotated[float, Field(ge=0, le=365)]


def _usual_infected(given: dict[str, Any]) -> float | None:
    if given.get("file"):
        return None
    return 0 if given.get("exposed") or given.get("imported_per_day") is not None else 20


class Outbreak(CaseTable, Spot):
    """Cases that come from outside the model. With no place, they are in the largest town."""

    exclusive_keys = (
        ("place", "lon", "row", "random_cells", "scatter", "file"),
        ("day", "date"),
        ("file", "infected"),
        ("file", "exposed"),
        ("file", "imported_per_day"),
        ("end_day", "end_date"),
    )

    random_cells: Annotated[int, Field(ge=1)] | None = Field(
        default=None, description="Start in so many cells, chosen at random among the dense ones."
    )
    scatter: bool | None = Field(
        default=None, description="Spread the first cases over the whole population."
    )
    imported_per_day: Annotated[NotNegative, Field(le=1e9)] | None = Field(
        default=None,
        description="Infectious people who come from abroad each day, on average, from day or "
        "date on.",
    )
    exposed: NotNegative | None = Field(
        default=None, description="People who start infected but not yet infectious."
    )
    infected: NotNegative | None = Field(
        default_factory=_usual_infected, description="People who start infectious."
    )
    infections_per_case: Positive | None = Field(
        default=None,
        description="How many infections each case in the file stands for. Left out, one, or in "
        "a dated table one over burden.reported_share.",
    )
    date_column: str | None = Field(
        default=None, description="The file's column of dates. Left out, it is found by its name."
    )
    ongoing: bool | None = Field(
        default=None,
        description="Whether the file's cases are an epidemic under way, with people in every "
        "stage. If false, they have all just become infectious. Left out, true.",
    )
    day: Day | None = Field(
        default=None, description="The day of the run on which these cases come. Left out, day 0."
    )
    date: Date | None = Field(
        default=None, description="The date on which these cases come, in place of day."
    )
    end_day: Day | None = Field(
        default=None,
        description="The last day on which cases are imported. Left out, the run's last.",
    )
    end_date: Date | None = Field(
        default=None, description="The last date on which cases are imported, in place of end_day."
    )

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        self.require(
            dict.fromkeys(["infections_per_case", "date_column", "ongoing", "since"], "file")
        )
        self.require(dict.fromkeys(["end_day", "end_date"], "imported_per_day"))
        return self

    def days_from(self, start: datetime.date) -> tuple[int, int | None]:
        """The first and last days on which cases come. Daily imports may have no end."""
        first = day_of(self.day, self.date, start) or 0
        once = self.imported_per_day is None
        return first, first if once else day_of(self.end_day, self.end_date, start)

    @property
    def is_placed(self) -> bool:
        return bool(self.spot or self.random_cells or self.scatter or self.file)


class Landmark(Spot):
    """A point whose arrival day is reported."""

    exclusive_keys = (("place", "lon", "row"),)

    name: str | None = Field(default=None, description="Its name in the table of landmarks.")

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if not self.spot:
            raise ValueError("give a place, lon and lat, or row and col")
        return self


class Season(Settings):
    """Transmission is multiplied by 1 + amplitude cos(2 pi (date - peak_date) / 365.25)."""

    amplitude: Share = Field(
        description="How far transmission rises above its mean at the peak, as a share of it."
    )
    peak_date: Date = Field(description="A date on which transmission is highest.")


class Burden(Settings):
    """Shares are of infections, and delays are means, counted from infection."""

    reported_share: Share | None = Field(
        default=None, description="The share of infections that are reported."
    )
    report_delay_days: Delay | None = Field(
        default=None, description="The mean number of days from infection to report."
    )
    admission_share: Share | None = Field(
        default=None, description="The share of infections that lead to a hospital admission."
    )
    admission_delay_days: Delay | None = Field(
        default=None, description="The mean number of days from infection to admission."
    )
    stay_days: Annotated[Positive, Field(le=365)] | None = Field(
        default=None, description="The mean number of days in hospital."
    )
    delay_spread: Annotated[float, Field(ge=0, le=2)] = Field(
        default=0.5, description="The standard deviation of each delay and stay, over its mean."
    )

    @model_validator(mode="after")
    def _stated_in_full(self) -> Self:
        pairs = {"reported_share": "report_delay_days", "admission_share": "admission_delay_days"}
        self.require(pairs | {delay: share for share, delay in pairs.items()})
        self.require({"stay_days": "admission_share"})
        return self


class Output(Settings):
    """What a run records and writes."""

    exclusive_keys = (("state_day", "state_date"),)

    every_days: Days = Field(
        default=7, description="Days between maps of prevalence. Totals and peaks use every day."
    )
    onset_share: Annotated[Share, Field(gt=0)] = Field(
        default=0.001,
        description="The epidemic arrives in a place, on its onset_day, when its infections add "
        "up to this share of its residents.",
    )
    arrival_infections: Positive = Field(
        default=1.0,
        description="A place's arrival_day is the first on which its infections add up to this "
        "many.",
    )
    threshold_prevalence: Share = Field(
        default=0.05,
        description="An ensemble maps the chance that the share infected at once passes this.",
    )
    cell_layers: bool | None = Field(
        default=None,
        description="Whether to write cells as polygons. Left out, only when they are few.",
    )
    shapefiles: bool = Field(
        default=False, description="Whether to write shapefiles beside the other vector formats."
    )
    state_day: Day | None = Field(
        default=None,
        description="Save the state at the end of this day as state.nc, for start_from.",
    )
    state_date: Date | None = Field(
        default=None, description="Save the state at the end of this date, in place of state_day."
    )


class ReportTable(CaseTable):
    """A table of reports by date."""

    date: str | None = Field(
        default=None, description="The table's column of dates. Left out, it is found by its name."
    )
    age: str | None = Field(
        default=None,
        description="The table's column of ages or age groups, to count each band of [ages].",
    )
    by_zone: bool | None = Field(
        default=None,
        description="Whether to keep zones or cities apart, or add them up. Left out, [observed] "
        "keeps them apart, and so does [calibration] if it is told their column.",
    )
    measure: Literal["cases", "admissions", "deaths"] = Field(
        default="cases", description="What the table counts."
    )
    until: Date | None = Field(default=None, description="The last date of the table to use.")

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        self.require(dict.fromkeys(["date", "age", "by_zone"], "file"))
        if self.since and self.until and self.until < self.since:
            raise ValueError("until is before since. Swap them")
        return self


class Observed(ReportTable):
    """Reported cases, admissions or deaths, as they were published."""

    file: LocalPath = Field(
        description="A table of counts by date, and perhaps by zone or age, or a line list."
    )


class Calibration(ReportTable):
    """`fit` gives the bounds of each setting to estimate."""

    file: LocalPath | None = Field(
        default=None,
        description="A table of observed counts by date. Left out, the [[observed]] tables.",
    )
    since: Date | None = Field(default=None, description="The first date to fit.")
    until: Date | None = Field(default=None, description="The last date to fit.")
    fit: Annotated[Ranges, Field(min_length=1)] = Field(
        description="The settings to estimate, each with its lowest and highest value."
    )
    likelihood: Literal["negative-binomial", "poisson"] = Field(
        default="negative-binomial",
        description="How counts scatter round the model's. Poisson gives large counts more weight.",
    )
    evaluations: Annotated[int, Field(ge=20, le=100_000)] = Field(
        default=600, description="About how many sets of values to try."
    )
    runs: Annotated[int, Field(ge=1, le=1000)] = Field(
        default=4,
        description="How many runs of a random model are averaged for each set of values.",
    )
