"""The [ages] table of a scenario."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from geoepi.settings import NotNegative, Settings, Share

Matrix = list[list[NotNegative]]
MOST_BANDS = 101


class AgeSettings(Settings):
    """The age bands of a run, their people, and their contacts."""

    bands: Annotated[list[Annotated[float, Field(ge=0, le=100)]], Field(max_length=MOST_BANDS)] = (
        Field(default=[0, 5, 20, 50, 65], description="The lower edge of each band, in years.")
    )
    shares: list[NotNegative] | None = Field(
        default=None,
        description="Each band's share of the people. Left out, the country's own pyramid.",
    )
    contacts: Matrix | dict[str, Matrix] | None = Field(
        default=None,
        description="The daily contacts of a person in each band (rows) with each band (columns).",
    )
    travel: list[Share] | None = Field(
        default=None, description="How much each band travels, against what [mobility] says."
    )

    @model_validator(mode="after")
    def _one_for_each_band(self) -> Self:
        if self.bands[:1] != [0] or any(low >= high for low, high in pairwise(self.bands)):
            raise ValueError("bands are lower edges, so they must start at 0 and rise")
        for key in ("shares", "travel"):
            if (values := getattr(self, key)) is not None and len(values) != len(self.bands):
                raise ValueError(f"{key} has {len(values)} values for {len(self.bands)} bands")
        return self
