"""Format numbers, dates, titles and credits for pages and figures."""

import datetime
import math
import re
from typing import Any

from geoepi.results.data import ResultData
from geoepi.scenario.fields import date_of

DISCLAIMER = "A model scenario, not observations."
# Not from strftime, whose names follow the computer's language.
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_FOLDER = r"""(?! )[^/\\\n'",;<>]+(?<! )[/\\]"""
_FOLDERS = re.compile(rf"""(?:^|(?<=[\s'"(=]))(?:[A-Za-z]:|~|\\)?[/\\](?:{_FOLDER})+""")


def date_text(start: datetime.date, day: float, *, year: bool = True) -> str:
    """The date of a day of the run, such as "5 Jan 2026"."""
    date = date_of(start, day)
    return f"{date.day} {MONTHS[date.month - 1]}" + (f" {date.year}" if year else "")


def periods_text(start: datetime.date, periods: list[list[int]]) -> str:
    """The dates that one or more periods span. Each period is a first and a last day."""
    whole = period_text(start, periods[0][0], periods[-1][1])
    days = sum(last - first + 1 for first, last in periods)
    return whole if len(periods) == 1 else f"{days} days in {len(periods)} spells, {whole}"


def period_text(start: datetime.date, first: float, last: float, *, year: bool = True) -> str:
    """The dates of two days, such as "5 to 19 Jan 2026". What they share is said once."""
    one, other = date_of(start, first), date_of(start, last)
    end = date_text(start, last, year=year)
    if one == other:
        return end
    if (one.year, one.month) == (other.year, other.month):
        return f"{one.day} to {end}"
    return f"{date_text(start, first, year=year and one.year != other.year)} to {end}"


def number(value: float, decimals: int = 0) -> str:
    """A number with thousands separators, a true minus sign, and no trailing zeros."""
    text = f"{abs(value):,.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if decimals else text
    return "−" + text if value < 0 and text != "0" else text


def figure(value: float, digits: int = 3) -> str:
    """A number to so many significant figures. Whole numbers are not rounded further."""
    if not math.isfinite(value):
        return "–"
    power = math.floor(math.log10(abs(value))) if value else 0
    return number(value, min(max(digits - 1 - power, 0), 12))


def people(value: float) -> str:
    """A count of people for a sentence, such as "1.23 million", "45,678" or "under 1"."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{figure(value / size)} {word}"
    return "under 1" if 0 < value < 0.5 else number(value)


def percent(share: float) -> str:
    """A share from 0 to 1 as a percentage, such as "12.3%" or "under 0.001%"."""
    return "under 0.001%" if 0 < share < 1e-5 else f"{figure(100 * share)}%"


def ratio(value: float) -> str:
    """An amount for each person, such as "1.23" or "under 0.001"."""
    return "under 0.001" if 0 < value < 1e-3 else figure(value)


def counted(count: float, noun: str, plural: str = "") -> str:
    """A count with its noun, such as "1 day" or "3 days"."""
    return f"{number(count)} {noun if number(count) == '1' else plural or noun + 's'}"


def without_folders(text: str) -> str:
    """Text with each path cut to its file's name, since pages are sent to other people."""
    return _FOLDERS.sub("", text)


def title_of(result: ResultData) -> str:
    """The scenario's name, or a general title if it has none."""
    return result.scenario.name or "Epidemic scenario"


def title_of_all(results: list[ResultData]) -> str:
    """The title of one result, or of a comparison whose baseline comes first."""
    baseline, *others = map(title_of, results)
    if not others:
        return baseline
    subject = f"“{others[0]}”" if len(others) == 1 else f"{len(others)} scenarios"
    return f"{subject} compared with “{baseline}”"


def place_nouns(result: ResultData) -> tuple[str, str]:
    """What a result's places are called, in the singular and the plural."""
    return result.space.nouns


def places_text(result: ResultData) -> str:
    """The number and size of a result's places, such as "820 cells of 18 km"."""
    km = result.summary["cell_km"]
    size = f" of {figure(km, 2)} km" if km else ""
    return counted(result.space.size, *place_nouns(result)) + size


def credit_line(summary: dict[str, Any]) -> str:
    """The sources of a result's data, as sentences to print under a map."""
    parts = [*summary.get("credits", ()), "Made with geoepi"]
    if "population_source" in summary and not any(part.startswith("Population") for part in parts):
        parts.insert(0, f"Population: {summary['population_source']}")
    if summary.get("population_is_estimate") and "estimate" not in " ".join(parts):
        parts.insert(0, "The population is an estimate")
    return " ".join(without_folders(part).rstrip(".") + "." for part in dict.fromkeys(parts))
