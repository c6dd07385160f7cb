"""Round the people of each age band and cell to whole people."""

import numpy as np

from geoepi.compiled import Floats, kernel


@kernel
def round_bands(people: Floats, totals: Floats) -> None:
    """Round [band, cell] up or down in place, so that each cell has its whole total.

    A cell's spare people go to the bands that the cells so far have left furthest short, which
    keeps every band's sum right even when cells hold one person.
    """
    bands = people.shape[0]
    short, may_rise = np.zeros(bands), np.zeros(bands, dtype=np.bool_)
    for cell in range(people.shape[1]):
        spare = totals[cell]
        for band in range(bands):
            whole = np.floor(people[band, cell])
            short[band] += people[band, cell] - whole
            may_rise[band] = people[band, cell] > whole
            people[band, cell] = whole
            spare -= whole
        for _ in range(round(spare)):
            best = -1
            for band in range(bands):
                if may_rise[band] and (best < 0 or short[band] > short[best]):
                    best = band
            people[best, cell] += 1
            short[best] -= 1
            may_rise[best] = False
