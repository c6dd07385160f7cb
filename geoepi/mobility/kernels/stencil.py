"""The compiled passes of neighbour commuting.

Memory traffic sets their speed. So a thread takes a band of rows and keeps just three of them,
spread out with zeros for the empty cells, and each cell's shares are worked out from two bytes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoepi.compiled import Floats, Ints, block_kernel, copy, fill, inlined, kernel
from geoepi.cores import on_all_cores, threaded
from geoepi.space.lattice import Lattice

_BAND_ROWS = 32


class Shares(NamedTuple):
    """Of healthy residents: all who commute, and those who go to a dense cell."""

    everywhere: float
    far: float


class Layout(NamedTuple):
    """A run is an unbroken stretch of cells in a row. A trip is a stretch of cells whose far
    commuters all go to the same dense cell, its hub.

    Each `_edges` array says where its items start, and where the last one ends.
    """

    width: int
    neighbours: NDArray[np.uint8]
    goes_far: NDArray[np.uint8]
    row_edges: Ints  # in runs, with an empty row before the first and after the last
    run_edges: Ints
    run_col: Ints
    trip_edges: Ints
    trip_hub: Ints  # its dense cell's place among `hubs`; past the end if it has none
    hubs: Ints
    row_trip_edges: Ints


def layout_of(lattice: Lattice, neighbours: NDArray[np.uint8], dense: Ints) -> Layout:
    def edges(breaks: NDArray[np.bool_]) -> Ints:
        new_row = np.diff(lattice.rows) != 0
        return np.concatenate([[0], np.flatnonzero(breaks | new_row) + 1, [lattice.size]])

    def by_row(cells: Ints) -> Ints:
        return np.searchsorted(lattice.rows[cells], np.arange(-1, lattice.shape[0] + 2))

    runs, trips = edges(np.diff(lattice.cols) != 1), edges(np.diff(dense) != 0)
    targets = dense[trips[:-1]]
    hubs = np.unique(targets[targets >= 0])
    return Layout(
        width=lattice.shape[1] + 2,
        neighbours=neighbours,
        goes_far=(dense >= 0).astype(np.uint8),
        row_edges=by_row(runs[:-1]),
        run_edges=runs,
        run_col=lattice.cols[runs[:-1]] + 1,
        trip_edges=trips,
        trip_hub=np.where(targets >= 0, np.searchsorted(hubs, targets), hubs.size),
        hubs=hubs,
        row_trip_edges=by_row(trips[:-1]),
    )


@inlined
def _shares_of(shares: Shares, neighbours: int, goes_far: int, like: Floats) -> tuple[Any, Any]:
    """The shares who go to each neighbour and who leave at all, in an array's precision."""
    number = like.dtype.type
    far, count = number(shares.far) * number(goes_far), number(neighbours)
    near = (number(shares.everywhere) - far) * min(count, number(1))
    return near / max(count, number(1)), near + far


@inlined
def _around(above: Floats, beside: Floats, below: Floats, i: int) -> Any:
    """The eight neighbours of `beside[i + 1]`."""
    sides = above[i] + beside[i] + below[i] + above[i + 2] + beside[i + 2] + below[i + 2]
    return sides + above[i + 1] + below[i + 1]


@inlined
def _rows_round(ring: Floats, row: int, left: int) -> tuple[Floats, Floats, Floats]:
    return ring[(row - 1) % 3][left:], ring[row % 3][left:], ring[(row + 1) % 3][left:]


@block_kernel
def _band(layout: Layout, band: int) -> tuple[int, int]:
    return 1 + band * _BAND_ROWS, min(1 + (band + 1) * _BAND_ROWS, layout.row_edges.size - 2)


@block_kernel
def _band_count(layout: Layout) -> int:
    return (layout.row_edges.size - 4) // _BAND_ROWS + 1


@threaded
def to_sites(
    layout: Layout, shares: Shares, residents: Floats, travelling: Floats, out: Floats
) -> None:
    by_trip = np.empty((len(out), layout.trip_hub.size))
    given = layout, shares, residents, travelling, by_trip, out
    on_all_cores(_band_to_sites, _band_count(layout), given)
    # Dense cells wait for the far commuters of every band.
    for row in range(len(out)):
        for trip in range(layout.trip_hub.size):
            if layout.trip_hub[trip] < layout.hubs.size:
                out[row, layout.hubs[layout.trip_hub[trip]]] += shares.far * by_trip[row, trip]


@kernel
def _band_to_sites(
    band: int,
    layout: Layout,
    shares: Shares,
    residents: Floats,
    travelling: Floats,
    by_trip: Floats,
    out: Floats,
) -> None:
    first, last = _band(layout, band)
    sent = np.empty((3, layout.width), out.dtype)
    for vector in range(len(out)):
        home, movers, present, far = (
            residents[vector],
            travelling[vector],
            out[vector],
            by_trip[vector],
        )
        for ahead in range(first - 1, last + 1):
            _send(layout, shares, movers, ahead, sent[ahead % 3])
            if ahead > first:
                _gather(layout, shares, home, movers, ahead - 1, sent, present)
                _count_trips(layout, movers, ahead - 1, far)


@block_kernel
def _send(layout: Layout, shares: Shares, travelling: Floats, row: int, sent: Floats) -> None:
    """What each cell of a row sends to each of its neighbours."""
    fill(sent, 0.0)
    for run in range(layout.row_edges[row], layout.row_edges[row + 1]):
        cell, end = layout.run_edges[run], layout.run_edges[run + 1]
        neighbours, goes_far = layout.neighbours[cell:], layout.goes_far[cell:]
        each, movers = sent[layout.run_col[run] :], travelling[cell:end]
        for i in range(movers.size):
            each[i] = _shares_of(shares, neighbours[i], goes_far[i], sent)[0] * movers[i]


@block_kernel
def _gather(
    layout: Layout,
    shares: Shares,
    residents: Floats,
    travelling: Floats,
    row: int,
    sent: Floats,
    present: Floats,
) -> None:
    """Who is in each cell of a row, but for those who come from afar."""
    for run in range(layout.row_edges[row], layout.row_edges[row + 1]):
        cell, end, left = layout.run_edges[run], layout.run_edges[run + 1], layout.run_col[run] - 1
        above, beside, below = _rows_round(sent, row, left)
        neighbours, goes_far = layout.neighbours[cell:], layout.goes_far[cell:]
        here, home, movers = present[cell:], residents[cell:end], travelling[cell:]
        for i in range(home.size):
            leaving = _shares_of(shares, neighbours[i], goes_far[i], sent)[1] * movers[i]
            here[i] = home[i] - leaving + _around(above, beside, below, i)


@block_kernel
def _count_trips(layout: Layout, travelling: Floats, row: int, by_trip: Floats) -> None:
    edges = layout.trip_edges
    for trip in range(layout.row_trip_edges[row], layout.row_trip_edges[row + 1]):
        residents = 0.0
        for cell in range(np.uint64(edges[trip]), np.uint64(edges[trip + 1])):
            residents += travelling[cell]
        by_trip[trip] = residents


@threaded
def to_cells(layout: Layout, shares: Shares, at_sites: Floats, out: Floats) -> None:
    far = np.empty((len(out), layout.hubs.size + 1), out.dtype)
    for row in range(len(out)):
        far[row, -1] = 0.0
        for hub in range(layout.hubs.size):
            far[row, hub] = shares.far * at_sites[row, layout.hubs[hub]]
    on_all_cores(_band_to_cells, _band_count(layout), (layout, shares, at_sites, far, out))


@kernel
def _band_to_cells(
    band: int, layout: Layout, shares: Shares, at_sites: Floats, far: Floats, out: Floats
) -> None:
    first, last = _band(layout, band)
    rows = np.empty((3, layout.width), out.dtype)
    for vector in range(len(out)):
        values, at_hubs, at_cells = at_sites[vector], far[vector], out[vector]
        for ahead in range(first - 1, last + 1):
            _spread_out(layout, values, ahead, rows[ahead % 3])
            if ahead > first:
                _average(layout, shares, rows, at_hubs, ahead - 1, at_cells)


@block_kernel
def _average(
    layout: Layout, shares: Shares, rows: Floats, far: Floats, row: int, out: Floats
) -> None:
    """What the residents of each cell of a row meet, at home, next door and afar."""
    for run in range(layout.row_edges[row], layout.row_edges[row + 1]):
        cell, end, left = layout.run_edges[run], layout.run_edges[run + 1], layout.run_col[run] - 1
        above, beside, below = _rows_round(rows, row, left)
        neighbours, goes_far, own = layout.neighbours[cell:], layout.goes_far[cell:], out[cell:]
        for i in range(end - cell):
            each, leaving = _shares_of(shares, neighbours[i], goes_far[i], out)
            own[i] = (
                beside[i + 1] - leaving * beside[i + 1] + each * _around(above, beside, below, i)
            )
    edges = layout.trip_edges
    for trip in range(layout.row_trip_edges[row], layout.row_trip_edges[row + 1]):
        there = far[layout.trip_hub[trip]]
        for at in range(np.uint64(edges[trip]), np.uint64(edges[trip + 1])):
            out[at] += there


@block_kernel
def _spread_out(layout: Layout, values: Floats, row: int, into: Floats) -> None:
    fill(into, 0.0)
    for run in range(layout.row_edges[row], layout.row_edges[row + 1]):
        own = values[layout.run_edges[run] : layout.run_edges[run + 1]]
        copy(own, into[layout.run_col[run] :])
