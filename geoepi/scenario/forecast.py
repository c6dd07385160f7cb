"""The [forecast] table of a scenario."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from geoepi.scenario.fields import Date
from geoepi.settings import Positive, Settings, Share

if TYPE_CHECKING:
    from geoepi.scenario.scenario import Scenario


class ForecastSettings(Settings):
    """How `geoepi forecast` and `geoepi backtest` follow the [observed] counts."""

    as_of: Date | None = Field(
        default=None, description="Use no counts after this date. Left out, all are used."
    )
    weeks: Annotated[int, Field(ge=1, le=12)] = Field(
        default=4, description="How many weeks to forecast."
    )
    members: Annotated[int, Field(ge=50, le=5000)] = Field(
        default=200, description="How many runs follow the counts. More give steadier intervals."
    )
    threshold_per_100k: Positive | None = Field(
        default=None,
        description="The weekly count per 100,000 people whose chance of being passed is mapped. "
        "Left out, one that zones have passed in about one week in ten.",
    )
    incomplete_days: Annotated[int, Field(ge=0, le=90)] | None = Field(
        default=None,
        description="How many last days are still being reported, and so are not used. Left out, "
        "last days that are far too low are found; 0 uses them all.",
    )
    reported_share_guess: Annotated[Share, Field(gt=0)] | None = Field(
        default=None,
        description="A first guess at the share of infections that are counted as cases, which "
        "the counts may change. Left out, the preset's, or 0.2. burden.reported_share fixes it.",
    )
    yearly_attack_rate: Annotated[Share, Field(gt=0)] | None = Field(
        default=None,
        description="For a disease that comes every year, the share of people infected in its "
        "worst year so far. With 40 weeks of counts, that sets the share that is reported.",
    )
    notice: str | None = Field(
        default=None, description="A sentence to show on every page, such as where counts are from."
    )


def with_forecast_keys(scenario: "Scenario", **keys: object) -> "Scenario":
    """The scenario with those of these keys of [forecast] that are not None."""
    changes = {f"forecast.{key}": value for key, value in keys.items() if value is not None}
    return scenario.with_settings(changes) if changes else scenario
