"""Format the numbers, dates and names of a forecast's pages."""

import math

import numpy as np

from geoepi.compiled import Floats
from geoepi.export.forecast.columns import LEVEL_OF
from geoepi.report import wording
from geoepi.report.labels import estimated_width
from geoepi.results.forecast import BacktestData, ForecastData, Target

# In units of the text's height.
_WIDEST_NAME = 22


def title_of(data: ForecastData | BacktestData) -> str:
    """The scenario's name, or a general title if it has none."""
    return str(data.summary.get("name") or data.scenario.name or "Epidemic forecast")


def week_end(data: ForecastData, week: int = 0, *, year: bool = True) -> str:
    """The last day of a week, such as "31 Jan 2026". Week 0 is the last that was reported."""
    return wording.date_text(data.as_of, 7 * week, year=year)


def count(value: float, name: str) -> str:
    """A count of "cases", "admissions" or "deaths", such as "1 case"."""
    return wording.counted(value, name.removesuffix("s"))


def threshold(target: Target) -> str:
    """Such as "50 cases per 100,000"."""
    return f"{wording.figure(target.threshold_per_100k, 6)} {target.name} per 100,000"


def rounded(value: float) -> float:
    """A forecast count as a whole number, to three significant figures at most."""
    return float(f"{round(value):.3g}") if math.isfinite(value) else value


def forecast(levels: Floats, million: str = "M") -> tuple[str, str]:
    """A count's median, and its 90% interval, such as "12 to 40" or "900,000 to 1.2M"."""
    counts = (rounded(levels[LEVEL_OF[name]]) for name in ("median", "q05", "q95"))
    median, low, high = (
        wording.figure(n / 1e6) + million if n >= 1e6 else wording.figure(n) for n in counts
    )
    return median, f"{low} to {high}"


def rt(levels: Floats) -> tuple[str, str]:
    """Rt's median, and its 90% interval."""
    median, low, high = (two_places(levels[LEVEL_OF[name]]) for name in ("median", "q05", "q95"))
    return median, f"{low} to {high}"


def two_places(value: float) -> str:
    return f"{value:,.2f}" if math.isfinite(value) else "–"


def percent(share: float) -> str:
    return f"{share:.0%}" if math.isfinite(share) else "–"


def chance(share: float) -> str:
    """Never 0% or 100%: no ensemble is large enough to say so."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else percent(share)


def shortened(text: str, widest: float = _WIDEST_NAME) -> str:
    """Text on one line, cut short with an ellipsis if it is wider than so many times its height."""
    text = " ".join(str(text).split())
    if estimated_width(text, False) <= widest:
        return text
    width = 1.0
    for end, letter in enumerate(text):
        if (width := width + estimated_width(letter, False)) > widest:
            return text[:end].rstrip() + "…"
    return text


def fitting(texts: list[str], room: float) -> list[str]:
    """The first texts that fit in so many times their height, and at least one."""
    for taken, text in enumerate(texts):
        if (room := room - estimated_width(text, False) - 1) < 0:
            return texts[: max(taken, 1)]
    return texts


def listed(words: list[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def spans(numbers: list[int]) -> str:
    """Rising whole numbers, such as "1, 2 and 5 to 8"."""
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    words = ([f"{run[0]} to {run[-1]}"] if run.size > 2 else [*map(str, run)] for run in runs)
    return listed([word for run in words for word in run])


def evenly(count: int, most: int) -> list[int]:
    """At most `most` indices below `count`, evenly spaced, with the first and the last."""
    return sorted({round(at) for at in np.linspace(0, count - 1, most)})


def css_text(text: str) -> str:
    """Text for a string in a style sheet, in which no letter has any other meaning."""
    return "".join(f"\\{ord(letter):06x}" for letter in text)
