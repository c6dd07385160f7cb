"""Rerun the five papers' experiments, and set our figures beside theirs."""

from pathlib import Path

from geoepi.errors import collect_remarks
from geoepi.progress import track
from geoepi.reproduce import athithan, burguener, fresnadillo, holko, misici
from geoepi.reproduce.study import Study
from geoepi.reproduce.table import Row

# Each module has MODEL, the kind that it tests, and rows(study).
PAPERS = {
    "holko": holko,
    "fresnadillo": fresnadillo,
    "athithan": athithan,
    "burguener": burguener,
    "misici": misici,
}


def reproduce(
    papers: list[str], folder: Path, data: Path | None, runs: int
) -> dict[str, list[Row]]:
    """Each paper's rows. Its figures are drawn into the folder."""
    # Some experiments are meant to go wrong, and their rows say so.
    with collect_remarks(silent=True):
        return {
            name: PAPERS[name].rows(Study(name, folder, data, runs))
            for name in track("Papers", papers)
        }
