"""Colour-blind-safe palettes and class breaks, shared by the QGIS styles, maps and figures.

No data (nobody lives there) is transparent, and is told apart from ZERO and NEVER_REACHED.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geoepi.export.traces import Notation, least_shown, notation_of
from geoepi.measures import Measure
from geoepi.results.trends import TRENDS

ZERO = "#e4e7eb"
NEVER_REACHED = "#a9adb3"

# After ColorBrewer's YlOrBr, YlOrRd, YlGnBu, RdPu and PuOr (Cynthia Brewer), with the palest
# steps deepened so that they stand out from ZERO. Early days are dark, like large amounts.
_RAMPS = {
    "count": "#fff3b0 #fee391 #fec44f #fe9929 #ec7014 #cc4c02 #993404 #662506",
    "share": "#ffeda0 #fed976 #feb24c #fd8d3c #fc4e2a #e31a1c #bd0026 #800026",
    "day": "#081d58 #253494 #225ea8 #1d91c0 #41b6c4 #7fcdbb #c7e9b4 #edf8b1",
    "ratio": "#fdd3c4 #fbb3b8 #f98db0 #f263a1 #dd3497 #ae017e #7a0177 #49006a",
    "difference": "#b35806 #e08214 #fdb863 #fee0b6 #c6c0e6 #a096cc #7764ad #542788",
}
RAMPS = {scale: tuple(colours.split()) for scale, colours in _RAMPS.items()}

_MOST_CLASSES = 8
_SAMPLE = 200_000
_FRAME_SAMPLE = 4000
# A spread wider than this, from the median to the top, gets logarithmic classes.
_SKEWED = 5


@dataclass(frozen=True)
class Classes:
    """The class breaks and colours of a map.

    `colours[i]` is for values above `breaks[i]`, up to and with `breaks[i + 1]`. The first class
    also holds its lower break. Values nearer to zero than `least` have the colour ZERO.
    """

    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    scale: str
    least: float
    notation: Notation
    # Whether any value is under `least` without being zero.
    has_traces: bool
    # The classes' labels, where their breaks alone would not do.
    names: tuple[str, ...] = ()

    def index(self, values: ArrayLike) -> NDArray[np.intp]:
        """Each value's class. NaN and those under `least` are for the caller to set apart."""
        values = np.asarray(values)
        inner = np.array(self.breaks[1:-1], dtype=np.result_type(values, np.float32))
        return np.asarray(np.searchsorted(inner, values))

    @property
    def labels(self) -> list[str]:
        """Each class in words, in the unit of `notation`."""
        if self.names:
            return list(self.names)
        spans = list(pairwise(self.breaks))
        if self.scale == "day":
            spans[1:] = [(first + 1, last) for first, last in spans[1:]]
        elif self.has_traces:
            spans = [(low or self.least, high or -self.least) for low, high in spans]
        texts = (
            dict.fromkeys(_plain(self.notation.factor * end) for end in span) for span in spans
        )
        return [" to ".join(ends) + self.notation.sign for ends in texts]

    @property
    def trace_label(self) -> str:
        """Such as "under 0.001%"."""
        either_way = "±" if self.scale == "difference" else ""
        return f"under {either_way}{_plain(self.notation.factor * self.least)}{self.notation.sign}"

    @property
    def zero_label(self) -> str:
        """The label of the colour ZERO."""
        return self.trace_label if self.has_traces else "0"

    @property
    def gap_colour(self) -> str:
        """The colour of NaN: the paler grey, unless that stands for zero."""
        return ZERO if self.scale in FIXED else NEVER_REACHED


def _diverging(scale: str, breaks: list[float], colours: str, names: list[str]) -> Classes:
    notation = Notation(100, "%", "% chance") if scale == "chance" else Notation(1, "", "")
    return Classes(tuple(breaks), tuple(colours.split()), scale, 0, notation, False, tuple(names))


# Scales whose classes mean the same on every map. After ColorBrewer's RdYlBu: blue is falling,
# unlikely or better, and each arm darkens away from the middle.
FIXED = {
    "relative": _diverging(
        "relative",
        [0, 0.7, 0.85, 0.95, 1.05, 1.2, 1.5, np.inf],
        "#24589f #5b9bcb #a3d0e6 #fff6bf #fdbf71 #ee7942 #b2182b",
        [
            "0.7 or less",
            "0.7 to 0.85",
            "0.85 to 0.95",
            "0.95 to 1.05",
            "1.05 to 1.2",
            "1.2 to 1.5",
            "over 1.5",
        ],
    ),
    "chance": _diverging(
        "chance",
        [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1],
        "#24589f #5b9bcb #a3d0e6 #fee090 #f99858 #c5321f",
        [],
    ),
    "trend": _diverging(
        "trend",
        [-2.5, -1.5, -0.5, 0.5, 1.5, 2.5],
        "#3f77b5 #8fc3de #fff6bf #fda463 #c5321f",
        [name.capitalize() for name in TRENDS.values()],
    ),
}


def classes(values: ArrayLike, measure: Measure) -> Classes:
    """At most eight classes with round breaks, which cover all finite values but the traces."""
    found, scale = np.asarray(values).ravel(), measure.scale
    if fixed := FIXED.get(scale):
        unit = fixed.notation.unit or measure.unit
        return replace(fixed, notation=replace(fixed.notation, unit=unit))
    found = found[np.isfinite(found)]
    sizes = np.abs(found)
    least = least_shown(measure, _short(sizes.max(initial=0)))
    shown = sizes >= least
    if scale == "day":
        breaks = _day_breaks(found)
    elif scale == "difference":
        breaks = _difference_breaks(found[shown], least)
    else:
        breaks = _amount_breaks(sizes[shown], least, _MOST_CLASSES)
    notation, has_traces = notation_of(measure, least), bool(sizes[~shown].any())
    return Classes(tuple(breaks), _colours(scale, breaks), scale, least, notation, has_traces)


def frame_sample(frame: NDArray[np.float32]) -> NDArray[np.float32]:
    """Enough of a frame, with its largest value, to find the classes of a whole run from."""
    return np.append(frame[:: 1 + frame.size // _FRAME_SAMPLE], frame.max())


def _colours(scale: str, breaks: list[float]) -> tuple[str, ...]:
    ramp = RAMPS[scale]
    if scale == "difference":
        losses, gains = breaks.index(0), breaks[::-1].index(0)
        return (*_spread(ramp[3::-1], losses)[::-1], *_spread(ramp[4:], gains))
    # A few classes mean a narrow range, which the ends of the ramp would overstate.
    return _spread(ramp if len(breaks) > 4 else ramp[3:6], len(breaks) - 1)


def _spread(ramp: tuple[str, ...], count: int) -> tuple[str, ...]:
    """So many colours at even steps along a ramp."""
    channels = np.transpose([list(bytes.fromhex(colour[1:])) for colour in ramp])
    steps = np.linspace(0, len(ramp) - 1, count)
    mixed = np.rint([np.interp(steps, range(len(ramp)), channel) for channel in channels])
    return tuple(f"#{colour.tobytes().hex()}" for colour in mixed.T.astype(np.uint8))


def _difference_breaks(values: NDArray[np.floating], least: float) -> list[float]:
    """Mirrored about zero. Where one sign fits in its first class, the other takes the rest."""
    sizes = np.abs(values)
    fine = _amount_breaks(sizes, least, _MOST_CLASSES - 1, from_zero=True)
    if (values >= -fine[1]).all():
        return [-fine[1], *fine]
    if (values <= fine[1]).all():
        return [*(-size for size in fine[:0:-1]), *fine[:2]]
    half = _amount_breaks(sizes, least, _MOST_CLASSES // 2, from_zero=True)
    return [*(-size for size in half[:0:-1]), *half]


def _amount_breaks(
    positive: NDArray[np.floating], least: float, most: int, from_zero: bool = False
) -> list[float]:
    if not positive.size:
        return [0.0, _short(10 * least)]
    bottom, top = 0 if from_zero else _short(positive.min()), _short(positive.max())
    sample = positive[:: -(-positive.size // _SAMPLE)]
    low, middle, high = map(_short, np.quantile(sample, [0.02, 0.5, 0.995]))
    if high > _SKEWED * middle:
        # A model's tail of tiny fractions must not take classes from the values that matter.
        inner = _logarithmic(max(low, high / 10 ** (most / 2.5)), high, most - 1)
        # The darkest colour must not go to a sliver, such as 30 to 32%.
        inner = [value for value in inner if 1.2 * value < top]
    else:
        whole = bool((sample % 1 == 0).all())
        inner = _even(0 if from_zero else low, high, most - 1, least, whole)
    inner = [value for value in inner if bottom <= value < top and value > least]
    step = inner[1] - inner[0] if len(inner) > 1 else max(top - bottom, top / 50)
    unit = 10 ** np.floor(np.log10(step))
    first = _short(np.floor(_short(bottom / unit)) * unit)
    if first < step or first >= (inner or [top])[0]:
        first = 0.0
    unit = min(
        10 ** np.floor(np.log10(top) - 1), 10 ** np.floor(np.log10(top - (inner or [0])[-1]) + 1)
    )
    return [first, *inner, _short(np.ceil(_short(top / unit)) * unit)]


def _logarithmic(low: float, high: float, most: int) -> list[float]:
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for digits in ((1, 2, 5), (1, 3), (1,)):
        steps = [_short(digit * 10.0**power) for power in powers for digit in digits]
        if len(steps := [step for step in steps if low <= step <= high]) <= most:
            break
    return steps[-most:]


def _even(low: float, high: float, most: int, narrowest: float, whole: bool) -> list[float]:
    # Classes narrower than a hundredth of the values would make trifles look like a pattern.
    power = np.floor(np.log10(max(high - low, high / 20) / (most + 1)))
    power = max(power, round(np.log10(max(narrowest, 1) if whole else narrowest)))
    for step in np.array([1, 2, 2.5, 5, 10, 20]) * 10**power:
        multiples = np.arange(np.floor(low / step) + 1, np.ceil(high / step))
        if step >= high / 100 and len(multiples) <= most and not (whole and step % 1):
            break
    return [_short(multiple * step) for multiple in multiples]


def _day_breaks(days: NDArray[np.floating]) -> list[float]:
    if not days.size:
        return [0.0, 1.0]
    first, last = int(np.floor(days.min())), int(np.ceil(days.max()))
    low, high = np.quantile(days[:: -(-days.size // _SAMPLE)], [0.01, 0.99])
    for step in (1, 2, 3, 5, 7, 10, 14, 21, 30, 60, 90, 180, 365, 730, 1825, 3650, 7300):
        inner = range(int(low // step + 1) * step, int(np.ceil(high)), step)
        if len(inner) < _MOST_CLASSES:
            break
    return [float(day) for day in (first, *inner, max(last, first + 1))]


def _short(value: float) -> float:
    """Without the noise of binary fractions."""
    return float(f"{value:.7g}")


def _plain(value: float) -> str:
    size = _short(abs(value))
    text = f"{size:,.0f}" if size >= 1000 else np.format_float_positional(size, trim="-")
    return "−" + text if value < 0 else text
