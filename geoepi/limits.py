"""The largest jobs that geoepi takes on. Past them it refuses before any long work."""

import math
import shutil
import tempfile

from geoepi.errors import GeoepiError

MAX_CELLS = 30_000_000
# Rows times columns, empty cells included.
MAX_GRID = 400_000_000
MAX_DAYS = 36_500
MAX_RUNS = 10_000


def _larger_cells(excess: float, cell_km: float | None) -> str:
    factor = 1.05 * math.sqrt(excess)
    if cell_km is None:
        return f"Use cells at least {factor:.2g} times as wide, or a smaller region."
    return f"Set region.cell_km to {float(f'{1.05 * factor * cell_km:.2g}'):g} or more."


def check_cells(cells: float, cell_km: float | None = None) -> None:
    if cells > MAX_CELLS:
        raise GeoepiError(
            f"The region would have about {cells:,.0f} cells, and the limit is {MAX_CELLS:,}. "
            + _larger_cells(cells / MAX_CELLS, cell_km)
        )


def check_grid(shape: tuple[int, int], cell_km: float | None = None) -> None:
    if shape[0] * shape[1] > MAX_GRID:
        raise GeoepiError(
            f"The region would span {shape[0]:,} by {shape[1]:,} cells, and the limit is "
            f"{MAX_GRID:,} in all. {_larger_cells(shape[0] * shape[1] / MAX_GRID, cell_km)} "
            "Leaving out far-off islands with region.bbox helps too."
        )


def check_resources(memory: float, disk: float, cell_km: float | None) -> None:
    """Refuse a run whose estimated bytes this machine does not have."""
    import psutil

    if memory > (installed := psutil.virtual_memory().total):
        raise GeoepiError(
            f"This run needs about {memory / 1e9:.1f} GB of memory, and the machine has "
            f"{installed / 1e9:.1f} GB. {_larger_cells(memory / installed, cell_km)} "
            "Fewer days, zones or runs also need less."
        )
    if disk > (free := shutil.disk_usage(tempfile.gettempdir()).free):
        raise GeoepiError(
            f"This run needs about {disk / 1e9:.1f} GB of disk, and {free / 1e9:.1f} GB is free "
            f"in {tempfile.gettempdir()}. {_larger_cells(disk / free, cell_km)} "
            "Raising output.every_days also needs less."
        )
