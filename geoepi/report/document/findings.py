"""The report's key figures and summary sentences."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from geoepi import measures
from geoepi.report import arrival, wording
from geoepi.results.data import Comparison, ResultData

# A run that infects a smaller share of the people than this, and ends, did not take off.
_SMALL_OUTBREAK = 0.001
_TOTALS = {
    "deaths": "deaths from the disease",
    "total_admissions": "hospital admissions",
    "peak_beds": "hospital beds at the peak",
    "total_reported": "reported cases",
}


@dataclass(frozen=True)
class KeyFigure:
    """A headline number as text, with what it counts."""

    value: str
    label: str
    # The middle 90% of an ensemble's runs.
    interval: str

    @property
    def heading(self) -> str:
        return re.sub("^of ", "share of ", self.label).capitalize()


def key_figures(result: ResultData) -> dict[str, KeyFigure]:
    """A result's headline numbers, keyed by their names in summary.json."""
    summary, start = result.summary, result.scenario.start
    wanted: dict[str, tuple[str, Callable[[float], str]]] = {
        "infections": ("infections", wording.people),
        "attack_rate": ("of people ever infected", wording.percent),
        "infections_per_person": ("infections per person", wording.ratio),
        "peak_infected": ("infected at the peak", wording.people),
        "peak_day": ("date of the peak", partial(wording.date_text, start)),
    }
    wanted |= {
        name: (label, wording.people) for name, label in _TOTALS.items() if summary.get(name)
    }
    found = {}
    for name, (label, text) in wanted.items():
        if summary.get(name) is not None:
            spread, interval = summary.get("intervals", {}).get(name), ""
            if spread and name == "peak_day":
                interval = wording.period_text(start, spread["q05"], spread["q95"], year=False)
            elif spread:
                interval = f"{text(spread['q05'])} to {text(spread['q95'])}"
            found[name] = KeyFigure(text(summary[name]), label, interval)
    return found


def any_unfinished(results: list[ResultData]) -> bool:
    """Whether, on the last day, over a hundredth of the peak's number are still infected."""
    curves = [result.data[measures.INFECTED.name].values for result in results]
    return any(infected[-1] > max(0.01 * infected.max(), 0.5) for infected in curves)


def summary_text(result: ResultData) -> str:
    """The report's opening paragraph: the epidemic's size, peak and spread."""
    return " ".join(_sentences(result))


def _sentences(result: ResultData) -> Iterator[str]:
    summary, start, days = result.summary, result.scenario.start, result.scenario.days
    infected = result.data[measures.INFECTED.name].values
    infections, population = summary["infections"], summary["population"]
    if summary.get("attack_rate") is not None:
        share = f"{wording.percent(summary['attack_rate'])} of the population"
    else:
        share = f"{wording.ratio(summary['infections_per_person'])} for each person"
    typical = " in a typical run" if summary["runs"] > 1 else ""
    yield (
        f"Among {wording.people(population)} people, the model gives {wording.people(infections)} "
        f"infections in {wording.counted(days, 'day')}{typical}: {share}."
    )
    peak, last = wording.people(summary["peak_infected"]), wording.people(infected[-1])
    if infected[-1] < 0.5 and infections < _SMALL_OUTBREAK * population:
        end = np.flatnonzero(infected >= 0.5).max(initial=-1) + 1
        yield f"The outbreak does not take off, and is over by {wording.date_text(start, end)}."
    elif summary["peak_day"] >= days or infected[-1] >= 0.99 * infected.max():
        yield (
            f"On the last day {last} are infected at once and the number has not fallen, so the "
            "peak and totals are those so far."
        )
    else:
        yield (
            f"The number infected at once peaks at {peak} on "
            f"{wording.date_text(start, summary['peak_day'])}, day {summary['peak_day']}."
        )
        if any_unfinished([result]):
            yield f"The epidemic is not over on the last day, when {last} are still infected."
    name = arrival.arrival_names(result)[0]
    arrived = result.data[name].values
    if summary["runs"] == 1 and arrived.size > 1 and (reached := np.isfinite(arrived)).any():
        days_in_order = np.rint(arrived[reached]).astype(int)
        living = np.bincount(days_in_order, result.space.population[reached]).cumsum()
        if (half := np.flatnonzero(living >= population / 2)).size and half[0] > 0:
            date = wording.date_text(start, half[0])
            yield f"By {date} it has arrived in the places where half of the people live."
            yield arrival.definition(result, name)


def differences(comparison: Comparison) -> list[tuple[str, list[KeyFigure | None]]]:
    """A row for each measure in which any scenario differs, with a figure for each scenario."""
    table, names = comparison.table, [one.scenario.name for one in comparison.results[1:]]
    is_ensemble = comparison.results[0].summary["runs"] > 1

    def figure(row: Any) -> KeyFigure:
        text = wording.people
        interval = f"{text(row['q05'])} to {text(row['q95'])}" if is_ensemble else ""
        return KeyFigure(text(row["median"]), "", interval)

    rows: list[tuple[str, list[KeyFigure | None]]] = []
    for (name, title), group in table.dropna().groupby(["measure", "title"], sort=False):
        if arrival.is_superseded(comparison.results[0], name):
            continue
        if not rows or group[["q05", "median", "q95"]].to_numpy().any():
            found = {row["scenario"]: figure(row) for _, row in group.iterrows()}
            label = f"{title} (days)" if name.endswith("_days") else title
            rows.append((label, [found.get(scenario) for scenario in names]))
    return rows


def _is_still_rising(result: ResultData) -> bool:
    """Whether its greatest number infected is that of the last day, which is then no peak."""
    return bool(result.summary["peak_day"] == result.scenario.days)


def comparison_sentences(comparison: Comparison) -> Iterator[tuple[str, str]]:
    """Each scenario's name, and the rest of a sentence on what it changes."""
    baseline = comparison.results[0].summary["infections"]
    rising = [each.scenario.name for each in comparison.results if _is_still_rising(each)]
    for name, group in comparison.table.dropna().groupby("scenario", sort=False):
        rows = group.set_index("measure")
        averted, delay = (
            rows.loc["infections_averted"],
            round(rows["median"].get("peak_delay_days", 0)),
        )
        size = abs(averted["median"])
        share = f" ({wording.percent(size / baseline)} of the baseline's)" if baseline else ""
        verb = "averts" if averted["median"] > 0 else "adds"
        change = f"{verb} {wording.people(size)} infections{share}"
        when = f"{wording.counted(abs(delay), 'day')} {'later' if delay > 0 else 'earlier'}"
        text = change if size >= 0.5 else "does not change the number of infections"
        if name in rising:
            text += ", and the number infected is still rising on the last day."
        elif comparison.results[0].scenario.name in rising:
            text += ", and its epidemic has peaked while the baseline is still rising."
        elif "peak_delay_days" in rows.index:
            text += f", and the peak comes {when if delay else 'on the same day'}."
        else:
            text += "."
        # Fewer infections can still mean more deaths, if other people have them.
        deaths = rows["median"].get("deaths_averted", 0)
        if abs(deaths) >= 0.5 and (deaths > 0) != (averted["median"] > 0):
            text += f" But {wording.people(abs(deaths))} {'fewer' if deaths > 0 else 'more'} die."
        if averted["q05"] < 0 < averted["q95"]:
            text += " Some runs have more infections than the baseline and some fewer."
        yield name, text
