"""Copy a run's saved state into its output folder."""

import json
import os
import shutil
from pathlib import Path

from geoepi import netcdf
from geoepi.scenario.saved import saved_text
from geoepi.simulate.state_file import read_header


def write_state(source: os.PathLike[str], path: Path, home: Path) -> None:
    """The copy names its scenario's inputs from `home`, the folder in which it will lie."""
    text = saved_text(read_header(Path(source)).scenario, home, {})
    shutil.copyfile(source, path)
    with netcdf.created(path, "a") as file:
        if (about := json.loads(file.about))["scenario"] != text:
            file.about = json.dumps(about | {"scenario": text})
