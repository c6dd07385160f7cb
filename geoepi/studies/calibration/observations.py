"""Observed cases as counts over spans of days, whatever form the table gave them in."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoepi.compiled import Floats, Ints
from geoepi.errors import GeoepiError, note, warn
from geoepi.ingest.table.cases import read_cases
from geoepi.scenario import Scenario
from geoepi.scenario.tables import Calibration
from geoepi.simulate.places import match_rows
from geoepi.space.zones import Zones

_COLUMN_KEYS = {"date", "cases", "zone", "sheet", "encoding", "decimal", "day_first"}


@dataclass
class Observations:
    """Place 0 is the whole region, and the zones follow. Both days are included."""

    place: Ints
    first_day: Ints
    last_day: Ints
    cases: Floats

    def of(self, daily: Floats) -> Floats:
        """A model's counts by place and day, over the same spans."""
        so_far = np.pad(daily.cumsum(axis=1), [(0, 0), (1, 0)])
        spans = so_far[self.place, self.last_day + 1] - so_far[self.place, self.first_day]
        return np.asarray(np.maximum(spans, 0))


def read_observations(
    scenario: Scenario, settings: Calibration, zones: Zones | None
) -> Observations:
    name = settings.file.name
    rows = read_cases(settings.file, **settings.model_dump(include=_COLUMN_KEYS))
    rows = rows.assign(day=(rows["date"] - pd.Timestamp(scenario.start)).dt.days, place=0)
    if settings.zone:
        if zones is None:
            raise GeoepiError(
                "calibration.zone names zones, so the scenario needs a [zones] table. Give it a "
                'file of polygons, or builtin = "provinces".'
            )
        labels = list(rows["zone"])
        rows["place"] = match_rows(settings, labels, zones.ids, zones.names, zones.keys) + 1
        rows = rows[rows["place"] > 0]
    if rows.duplicated(["place", "day"]).any():
        note(f"{name} has several rows for one date and place. They are added up.")
    _check_period(rows, settings)
    if settings.counts == "weekly" and (rows["date"].dt.day_of_week == 0).all():
        note(f"The dates of {name} are Mondays, so each is taken as the first day of its week.")
        rows["day"] += 6
    elif settings.counts == "weekly":
        note(f"Each date of {name} is taken as the last day of its week.")
    # Later corrections are not used, so that a forecast knows nothing of its future.
    last = scenario.days if settings.until is None else (settings.until - scenario.start).days
    rows = rows[rows["day"] <= min(last, scenario.days)]
    counts = _whole_sums(rows, settings)
    spans = [_spans(place, of_place, settings) for place, of_place in counts.groupby(level=0)]
    table = pd.concat(spans) if spans else pd.DataFrame({"first_day": []})
    first = 0 if settings.since is None else (settings.since - scenario.start).days
    table = table[table["first_day"] >= max(first, 0)]
    if len(table) <= len(settings.fit) or not table["cases"].any():
        raise GeoepiError(
            f"{name} has too few cases in the {scenario.days} days from {scenario.start}. "
            "Check start, days, calibration.since and calibration.until against its dates."
        )
    return Observations(*(table[column].to_numpy() for column in table))


def _check_period(rows: pd.DataFrame, settings: Calibration) -> None:
    """Weekly or cumulative counts that are read as daily ones fit badly, but do fit."""
    if "counts" in settings.model_fields_set:
        return
    sums = rows.dropna().groupby("day")["cases"].sum()
    if len(sums) > 2 and not (np.diff(sums.index) % 7).any():
        looks = "weekly", "are whole weeks apart"
    elif len(sums) > 14 and sums.is_monotonic_increasing and sums.iloc[-1] > sums.iloc[0]:
        looks = "cumulative", "have counts that never fall"
    else:
        return
    raise GeoepiError(
        f"The dates of {settings.file.name} {looks[1]}. Set calibration.counts to "
        f'"{looks[0]}", or to "daily" if each count is of one day.'
    )


def _whole_sums(rows: pd.DataFrame, settings: Calibration) -> "pd.Series[float]":
    """The sum for each place and day. One that lacks a part would look like a fall in cases."""
    found = rows.groupby(["place", "day"])["cases"].agg(["sum", "count", "size"])
    parts = (
        found["size"].groupby(level=0).cummax()
        if settings.counts == "cumulative"
        else found["size"]
    )
    if short := ((found["count"] > 0) & (found["count"] < parts)).sum():
        warn(f"{settings.file.name}: {short:,} dates lack some of their rows, and are skipped.")
    return found["sum"][found["count"] == parts]


def _spans(place: int, counts: "pd.Series[float]", settings: Calibration) -> pd.DataFrame:
    days, cumulative = (
        counts.index.get_level_values("day").to_numpy(),
        settings.counts == "cumulative",
    )
    if settings.counts == "weekly" and (np.diff(days) < 7).any():
        raise GeoepiError(
            f'{settings.file.name} has dates under a week apart. Set counts = "daily".'
        )
    so_far = counts.to_numpy() if cumulative else counts.to_numpy().cumsum()
    # A downward correction takes back cases that were reported before it.
    corrected = np.maximum(np.minimum.accumulate(so_far[::-1])[::-1], 0)
    if (corrected != so_far).any():
        note(f"{settings.file.name} has downward corrections. They are taken off the days before.")
    if cumulative:
        first_days = np.concatenate([[min(days[0], 0)], days[:-1] + 1])
    else:
        first_days = days - (6 if settings.counts == "weekly" else 0)
    cases = np.diff(corrected, prepend=0)
    return pd.DataFrame({"place": place, "first_day": first_days, "last_day": days, "cases": cases})
