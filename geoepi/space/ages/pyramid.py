"""A region's people in slices of age, on which contacts are moved between sets of bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geoepi.by_age import OLDEST, regrouping
from geoepi.compiled import Floats


@dataclass
class Pyramid:
    """Slices of at most a year, none of which crosses the edge of a band."""

    bands: Sequence[float]
    # The lower edge of each slice, and its share of the people.
    lows: Floats
    people: Floats

    @classmethod
    def of(cls, bands: Sequence[float], shares: Floats, by_year: Floats) -> Self:
        """Each band's share of the people, sliced as `by_year` is."""
        lows = np.union1d(bands, np.arange(OLDEST + 1))
        return cls(bands, lows, regrouping(bands, lows.tolist(), by_year) @ shares)

    def cut_at(self, edges: Sequence[float]) -> Self:
        """The same people, in slices that do not cross these edges either."""
        lows = np.union1d(self.lows, [edge for edge in edges if edge < OLDEST])
        split = regrouping(self.lows.tolist(), lows.tolist(), np.ones(OLDEST + 1))
        return replace(self, lows=lows, people=split @ self.people)

    @property
    def ages(self) -> Floats:
        """The middle of each slice."""
        return self.lows + np.diff(self.lows, append=OLDEST + 1) / 2

    @property
    def shares(self) -> Floats:
        """Each band's share of the people."""
        return self._members(self.bands) @ self.people

    def sliced(self, contacts: Floats, edges: Sequence[float]) -> Floats:
        """Contacts between other age groups, spread over the slices by their people."""
        members = self._members(edges)
        within = self.people / (members.T @ (members @ self.people))
        return np.asarray(members.T @ contacts @ members * within)

    def in_bands(self, contacts: Floats, *, reciprocal: bool) -> Floats:
        """Contacts between slices as those between bands.

        With `reciprocal`, two bands' counts of their meetings are replaced by the mean of both.
        """
        members = self._members(self.bands)
        meetings = members @ (self.people[:, None] * contacts) @ members.T
        if reciprocal:
            meetings = (meetings + meetings.T) / 2
        return np.asarray(meetings / self.shares[:, None])

    def _members(self, edges: Sequence[float]) -> Floats:
        """[group, slice]: 1 where a slice's middle lies in a group."""
        group = np.searchsorted(edges, self.ages, "right") - 1
        return np.asarray(group == np.arange(len(edges))[:, None], dtype=np.float64)
