"""How past forecasts did beside the baselines, in sentences and tables."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geoepi.report import wording
from geoepi.report.document.tables import MOST_ROWS, Column, PlaceTable
from geoepi.report.forecast import phrases
from geoepi.results.forecast import FLAT, MODEL, REGION, TREND, score_table

NO_RECORD = "No past forecast could be scored, so nothing shows how far this one can be trusted."
# The shares of outcomes between which a 90% interval is taken to be about right.
_LEAST_HELD, _MOST_HELD = 0.83, 0.96
_FEW_OUTCOMES, _FEW_DATES = 40, 4
# Many easy forecasts of zero can hide misses of counts from this size up.
_LARGE_COUNT = 10
# Scores that differ by less than these shares are the same, and about as good.
_SAME, _TIE = 0.005, 0.025
_BASELINES = (FLAT, TREND)


@dataclass(frozen=True)
class Verdict:
    """A judgement in words. Its `faults` are to be shown first, and stressed."""

    faults: str
    figures: str

    def __str__(self) -> str:
        return f"{self.faults} {self.figures}".strip()


class Record:
    """The scores of one target."""

    def __init__(self, target: str, scores: pd.DataFrame) -> None:
        self.target, self._scores = target, scores

    @property
    def is_by_zone(self) -> bool:
        return bool((self._scores["location"] != REGION).any())

    def means(self, by: str | None = None) -> dict[str, pd.DataFrame]:
        """For each column of `score_table`, a table with a column for each forecaster.

        It has a row for each value of `by`, or else one row.
        """
        table = score_table(self._scores, *[by] if by else []).astype({"model": object})
        table = table.set_index([by or "target", "model"]).select_dtypes("number")
        return {
            name: values.unstack().reindex(columns=[MODEL, *_BASELINES]).astype(float)
            for name, values in table.items()
        }

    @property
    def verdict(self) -> Verdict:
        """Whether a baseline did better, and whether the intervals held what they should."""
        means = {name: table.iloc[0] for name, table in self.means().items()}
        wis, held = means["wis"], means["coverage_90"][MODEL]
        faults, better = [], [name for name in _BASELINES if _beats(wis[name], wis[MODEL])]
        if better:
            faults.append(f"{_subject(better)} did better than geoepi.")
        own = self._scores[self._scores["model"] == MODEL]
        large = own.loc[own["median"] >= _LARGE_COUNT, "in_90"]
        if round(held, 2) < _LEAST_HELD:
            faults.append("The intervals were too narrow.")
            remark = ""
        elif len(large) >= _FEW_OUTCOMES and round(large.mean(), 2) < _LEAST_HELD:
            faults.append("The intervals were too narrow for larger counts.")
            remark = f", but {large.mean():.0%} where {_LARGE_COUNT} or more were expected"
        else:
            remark = self._excess(held)
        count = self._scores["as_of"].nunique()
        dates = wording.counted(count, "past forecast")
        against = [
            f"{_comparison(wis[MODEL], wis[name])} the {name}'s"
            for name in _BASELINES
            if np.isfinite(wis[name])
        ]
        figures = [
            f"In {dates} of {self.target}, geoepi's error was {phrases.listed(against)}.",
            f"Its 90% intervals held {phrases.percent(held)} of outcomes{remark}.",
        ]
        if level := [name for name in _BASELINES if _ties(wis[name], wis[MODEL])]:
            figures.insert(0, f"{_subject(level)} did about as well as geoepi.")
        if (outcomes := means["forecasts"][MODEL]) < _FEW_OUTCOMES:
            figures.append(f"That rests on only {wording.counted(outcomes, 'outcome')}.")
        elif count < _FEW_DATES:
            figures.append("So short a record says little.")
        return Verdict(" ".join(faults), " ".join(figures))

    @property
    def by_week_sentences(self) -> str:
        """The weeks ahead at which a baseline did better, or the intervals were too narrow."""
        means = self.means("horizon")
        wis, narrow = means["wis"], means["coverage_90"][MODEL].round(2) < _LEAST_HELD
        flags = {f"The {name} did better": _beats(wis[name], wis[MODEL]) for name in _BASELINES}
        found = []
        for fault, flagged in (flags | {"The intervals were too narrow": narrow}).items():
            if weeks := [horizon + 1 for horizon in wis.index[flagged]]:
                unit = "week" if weeks == [1] else "weeks"
                found.append(f"{fault} at {phrases.spans(weeks)} {unit} ahead.")
        return (
            " ".join(found)
            or "No baseline did better at any number of weeks ahead that was scored."
        )

    def tally(self, by: str, noun: str) -> str:
        """In how many zones or on how many dates each baseline did better."""
        wis = self.means(by)["wis"]
        flat, trend = (int(_beats(wis[name], wis[MODEL]).sum()) for name in _BASELINES)
        return (
            f"The {FLAT} did better than geoepi for {flat:,} of {wording.counted(len(wis), noun)}, "
            f"and the {TREND} for {trend:,}."
        )

    def table(self, by: str, noun: str, label: Callable[[Any], str]) -> PlaceTable:
        """A row for each value of `by`, named by `label`, with every forecaster's scores."""
        means = self.means(by)
        names = [label(key) for key in means["wis"].index]
        if by == "horizon":
            means = {name: pd.concat([means[name], whole]) for name, whole in self.means().items()}
            names.append("All weeks")
        wis, outcomes = means["wis"], means["forecasts"][MODEL]
        found = [_column("Outcomes", "", outcomes, wording.figure)]
        text = "{:,.1f}" if wis[MODEL].median() >= 10 else "{:,.2f}"
        found += [_column("WIS", _short(name), wis[name], text.format) for name in wis]
        for name in _BASELINES:
            ratios = wis[MODEL] / wis[name].where(wis[name] > 0)
            found.append(_column("Relative", f"to {_short(name)}", ratios, phrases.two_places))
        for level in (90, 50):
            for name, held in means[f"coverage_{level}"].items():
                found.append(_column(f"In {level}%", _short(name), held, phrases.percent))
        # Zones that weigh most in the mean come first.
        order = np.argsort(-wis[FLAT].to_numpy()) if by == "location" else np.arange(len(wis))
        sorted_by = 2 if by == "location" else -1
        return PlaceTable(noun, names, found, order[:MOST_ROWS].tolist(), sorted_by)

    def brief_table(self, most_weeks: int) -> tuple[list[int], dict[str, list[str]]]:
        """Some weeks ahead, and each forecaster's relative WIS at them, in all, and coverage."""
        by_week, whole = self.means("horizon")["relative_wis"], self.means()
        by_week = by_week.iloc[phrases.evenly(len(by_week), most_weeks)]
        rows = {
            name: [
                *map(phrases.two_places, [*by_week[name], *whole["relative_wis"][name]]),
                *(phrases.percent(whole[f"coverage_{n}"][name].iloc[0]) for n in (50, 90)),
            ]
            for name in by_week
        }
        return [horizon + 1 for horizon in by_week.index], rows

    def _excess(self, held: float) -> str:
        if round(held, 2) <= _MOST_HELD:
            return ""
        if (self._scores["observed"] == 0).mean() > 0.5:
            return ", as is usual where most counts are zero"
        return ", so they were wider than they needed to be"


def records_of(scores: pd.DataFrame) -> list[Record]:
    """The record of each target that has one."""
    if not len(scores):
        return []
    groups = scores.groupby("target", sort=False, observed=True)
    return [Record(target, rows) for target, rows in groups]


def _beats(one: Any, other: Any) -> Any:
    return one * (1 + _TIE) < other


def _ties(one: float, other: float, share: float = _TIE) -> bool:
    return one <= other * (1 + share) and other <= one * (1 + share)


def _subject(baselines: list[str]) -> str:
    return "Both baselines" if len(baselines) > 1 else f"The {baselines[0]}"


def _comparison(own: float, other: float) -> str:
    """Such as "12% lower than"."""
    if _ties(own, other, _SAME):
        return "the same as"
    if other == 0:
        return "higher than"
    if own >= 2 * other:
        return f"{wording.figure(own / other, 2)} times"
    return f"{max(abs(own / other - 1), 0.01):.0%} {'lower' if own < other else 'higher'} than"


def _short(model: str) -> str:
    return model.removesuffix(" baseline")


def _column(title: str, unit: str, values: pd.Series, text: Callable[[float], str]) -> Column:
    return Column(
        title, unit, values.tolist(), [text(n) if np.isfinite(n) else "–" for n in values]
    )
