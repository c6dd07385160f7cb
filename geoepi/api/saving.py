"""The `save` method that results, comparisons, calibrations, forecasts and back-tests share."""

import os
from abc import ABC, abstractmethod
from functools import partial
from pathlib import Path

from geoepi.api.jobs import saved_by
from geoepi.export.folder.job import Job

PathLike = str | os.PathLike[str]


class Savable(ABC):
    """What a job gave, which can be saved in a folder."""

    _job: Job

    def save(self, folder: PathLike) -> Path:
        """Write its files. Earlier results in the folder stay whole if this fails.

        Parameters
        ----------
        folder
            Where to write. It is made if need be, and files of your own in it stay.

        Returns
        -------
        Path
            The folder, or a new one beside it if a file there is open in another program.

        Raises
        ------
        GeoepiError
            If the folder cannot be written, or saving would replace a file of your own, another
            command's results or an input.

        Examples
        --------
        >>> malta = geoepi.Scenario(days=60, region={"country": "Malta"})
        >>> (geoepi.run(malta).save("malta") / "report.html").exists()
        True
        """
        return saved_by(partial(self._write, home=Path(folder)), Path(folder), self._job)

    @abstractmethod
    def _write(self, folder: Path, home: Path) -> None:
        """Write the files into an empty folder, to be moved to `home`."""
