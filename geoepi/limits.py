"""The largest jobs that geoepi takes on. Past them it refuses before any long work."""

import math

from geoepi.errors import GeoepiError

MAX_CELLS = 30_000_000
# Rows times columns, empty cells included.
MAX_GRID = 400_000_000
MAX_DAYS = 36_500
MAX_RUNS = 10_000


def larger_cells(excess: float, cell_km: float | None) -> str:
    """Advice that lowers the number of cells by the factor `excess`."""
    factor = 1.05 * math.sqrt(excess)
    if cell_km is None:
        return f"Use cells at least {factor:.2g} times as wide, or a smaller region."
    return f"Set region.cell_km to {float(f'{1.05 * factor * cell_km:.2g}'):g} or more."


def check_cells(cells: float, cell_km: float | None = None) -> None:
    if cells > MAX_CELLS:
        raise GeoepiError(
            f"The region would have about {cells:,.0f} cells, and the limit is {MAX_CELLS:,}. "
            + larger_cells(cells / MAX_CELLS, cell_km)
        )


def check_grid(shape: tuple[int, int], cell_km: float | None = None) -> None:
    if shape[0] * shape[1] > MAX_GRID:
        raise GeoepiError(
            f"The region would span {shape[0]:,} by {shape[1]:,} cells, and the limit is "
            f"{MAX_GRID:,} in all. {larger_cells(shape[0] * shape[1] / MAX_GRID, cell_km)} "
            "Leaving out far-off islands with region.bbox helps too."
        )
