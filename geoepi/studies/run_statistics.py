"""Every run's statistics, kept in a file until their quantiles are taken.

Nearly all of them are the zones' daily curves. Those are kept to seven digits, and without the
zeros before an epidemic and after it.
"""

import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints
from geoepi.measures import Measure
from geoepi.results.data import QUANTILES
from geoepi.results.statistics import Statistics

_VALUES_AT_ONCE = 1_000_000
_MOST_THREADS = 4


class Part(NamedTuple):
    """Some places of one statistic. Its values are stored with their axes reversed, day by day."""

    key: tuple[str, Measure]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


class PackedRun(NamedTuple):
    parts: list[Part]
    # [part, 2]: where its stored values start and stop. The others are 0.
    spans: Ints
    values: bytes


def packed(statistics: Statistics) -> PackedRun:
    """One run's statistics, ready to be sent and stored."""
    parts, spans, stored = [], [], []
    for key, values in statistics.items():
        pieces = [(values, "float64")]
        if key[0] == "day" and len(values) > 1:
            pieces = [(values[:1], "float64"), (values[1:], "float32")]
        for own, dtype in pieces:
            flat = np.ascontiguousarray(own.T, dtype).ravel()
            used = flat != 0
            start = int(used.argmax())
            stop = flat.size - int(used[::-1].argmax()) if used[start] else start
            parts.append(Part(key, own.shape, flat.dtype))
            spans.append((start, stop))
            stored.append(flat[start:stop].data)
    return PackedRun(parts, np.array(spans), b"".join(stored))


class RunStatistics:
    """The runs of one scenario, in the order in which they are added."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._reading = file, threading.Lock()
        self._parts: list[Part] = []
        # For each run, [part, 3]: the span, and where it lies in the file.
        self._places: list[Ints] = []

    def add(self, run: int, statistics: PackedRun) -> None:
        """This run takes the place of any that were added under its number or a later one."""
        self._parts, spans = statistics.parts, statistics.spans
        sizes = (spans[:, 1] - spans[:, 0]) * [part.dtype.itemsize for part in self._parts]
        offsets = self._file.seek(0, os.SEEK_END) + np.cumsum(sizes) - sizes
        self._places[run:] = [np.column_stack([spans, offsets])]
        self._file.write(statistics.values)

    def each_run(self) -> dict[Measure, Floats]:
        """The statistics that have no time axis, as [run, place]."""
        return {
            part.key[1]: _shaped(self._read(at, 0, math.prod(part.shape)), part)
            for at, part in enumerate(self._parts)
            if not part.key[0]
        }

    def quantiles(self) -> Statistics:
        """Each statistic, with a first axis for the quantiles."""
        found: dict[tuple[str, Measure], list[Floats]] = {}
        step = max(_VALUES_AT_ONCE // len(self._places), 1)

        def of_span(at: int, start: int) -> Floats:
            stop = min(start + step, math.prod(self._parts[at].shape))
            runs = self._read(at, start, stop)
            return quantiles_of(runs if runs.any() else runs[:1])

        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            for at, part in enumerate(self._parts):
                starts = range(0, math.prod(part.shape), step)
                flat = np.hstack([*pool.map(of_span, [at] * len(starts), starts)])
                found.setdefault(part.key, []).append(_shaped(flat, part))
        return {key: np.concatenate(own, axis=1) for key, own in found.items()}

    def _read(self, at: int, start: int, stop: int) -> NDArray[Any]:
        """[run, value], for a span of one part."""
        runs = np.zeros((len(self._places), stop - start), self._parts[at].dtype)
        with self._reading:
            for row, places in zip(runs, self._places, strict=True):
                first, last, offset = places[at].tolist()
                if (low := max(first, start)) < (high := min(last, stop)):
                    self._file.seek(offset + (low - first) * runs.itemsize)
                    self._file.readinto(row[low - start : high - start].data)  # type: ignore[attr-defined]
        return runs


def _shaped(flat: Floats, part: Part) -> Floats:
    """Rows of stored values, each in the part's own shape."""
    backwards = flat.T.reshape(*part.shape[::-1], len(flat))
    return np.ascontiguousarray(backwards.T)


def quantiles_of(runs: Floats) -> Floats:
    """Along the first axis. A day that never came counts as later than every other."""
    # Sorting each column as a row is several times quicker than NumPy's own quantiles.
    ordered = np.moveaxis(runs, 0, -1).copy()
    ordered.sort()
    place = np.round(np.array(QUANTILES) * (len(runs) - 1), 9)
    low, high = (
        ordered[..., each(place).astype(int)].astype(np.float64) for each in (np.floor, np.ceil)
    )
    return np.asarray(np.moveaxis(low + (high - low) * (place % 1), -1, 0))
