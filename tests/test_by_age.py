import numpy as np
import pytest
from pydantic import Field, ValidationError

from geoepi.by_age import AgeTable, ByAge, regrouping
from geoepi.scenario.messages import explain
from geoepi.settings import Settings


class Holder(Settings):
    risk: ByAge = Field(description="A value by age.")


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        (2, 2.0),
        ("95%", 0.95),
        ([1, "50 %"], [1.0, 0.5]),
        ({"Ages": [0, 65], "values": ["10%", 0.2]}, AgeTable(ages=[0, 65], values=[0.1, 0.2])),
        ({"65+": 0.2, "0-64": 0.1}, AgeTable(ages=[0, 65], values=[0.1, 0.2])),
    ],
)
def test_each_form_is_kept_as_itself(given, kept):
    found = Holder(risk=given).risk
    assert found == kept and type(found) is type(kept)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (-1, "risk must be a number of 0 or more, not -1."),
        (float("nan"), "risk must be a number of 0 or more, not nan."),
        ([0.1, "high"], "risk: each value must be a number of 0 or more, not 'high'."),
        ({"ages": [0, 5], "values": [1]}, "risk: there are 1 values for 2 ages."),
        ({"ages": [0, 5]}, "risk.values is missing. Add it."),
        ({"0-4": 1, "10+": 2}, "risk must be a number, a list with one for each age band, or a"),
    ],
)
def test_a_mistake_gets_one_message(given, message):
    with pytest.raises(ValidationError) as caught:
        Holder(risk=given)
    assert caught.value.error_count() == 1
    assert explain(caught.value, {}).startswith(message)


def test_bands_are_split_as_the_pyramid_is():
    by_year = np.array([4.0, 2, 2, *[1] * 98])
    moved = regrouping([0, 3], [0, 0.5, 2, 100], by_year)
    assert pytest.approx(np.array([[2 / 8, 4 / 8, 2 / 8, 0], [0, 0, 97 / 98, 1 / 98]])) == moved.T
