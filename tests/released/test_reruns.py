"""Deterministic scenarios that release aa4227a saved rerun to within 0.1%.

What is compared: every column of the daily totals on every day, and every measure of every zone
(or city), each value by itself, with the release's to seven digits.

A value may differ by 0.1% of the release's, or by a millionth of a person if that is more: the
release rounded chances to 2^-53, so its values far below one person are rounding error. For shares
and rates, that millionth is divided by the place's people. Days, dates and names must be equal, and
a day that never came must still never come.
"""

import numpy as np
import pandas as pd
import pytest
from released import inputs, user

import geoepi

RERUNS = user.FROZEN / "reruns"
WITHIN, PEOPLE = 1e-3, 1e-6
SHARES = ("attack_rate", "infections_per_person", "prevalence", "peak_prevalence")


def assert_close(now, then, population):
    assert len(now) == len(then)
    for name, old in then.items():
        if name in ("id", "name", "date"):
            assert list(now[name].astype(str)) == list(old), name
            continue
        new, old = now[name].to_numpy(float, na_value=np.nan), old.to_numpy(float)
        person = (
            1e5 / population if "_per_100k" in name else 1 / population if name in SHARES else 1
        )
        is_day = name == "day" or name.endswith("_day")
        allowed = 0 if is_day else np.maximum(WITHIN * abs(old), PEOPLE * person)
        wrong = ~((abs(new - old) <= allowed) | (np.isnan(new) & np.isnan(old)))
        assert not wrong.any(), f"{name}, rows {np.flatnonzero(wrong)}: {new[wrong]}, {old[wrong]}"


@pytest.mark.parametrize("name", sorted(folder.name for folder in RERUNS.iterdir()))
def test_a_saved_scenario_reruns_to_within_a_thousandth(name, made_up, tmp_path):
    text = (RERUNS / name / "scenario.toml").read_text(encoding="utf-8")
    file = tmp_path / "scenario.toml"
    file.write_text(text.replace(inputs.SAVED_FOLDER, made_up.as_posix()), encoding="utf-8")
    result = geoepi.run(file)
    totals = pd.read_csv(RERUNS / name / "totals.csv")
    assert_close(result.totals, totals, result.summary["population"])
    if "[zones]" in text or "[cities]" in text:
        places = pd.read_csv(RERUNS / name / "places.csv", dtype={"id": str})
        assert_close(user.places_of(result), places, places["population"].to_numpy())
