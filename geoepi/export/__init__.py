"""Files for GIS tools and spreadsheets, a module for each format."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geoepi.results.data import ResultData


def write_result(
    result: "ResultData",
    folder: Path,
    home: Path | None = None,
    meanwhile: Callable[[], None] | None = None,
) -> None:
    """Write every file of a run, but for its pages, into an empty folder.

    `home` is where they will lie, if they are to be moved. Inputs are named from there.
    `meanwhile` is further work, which is done while another thread finishes the rasters.
    """
    # Imported here, so that saving a folder and the palettes load no GIS library.
    from geoepi.export.results import write_files

    write_files(result, folder, home or folder, meanwhile)
