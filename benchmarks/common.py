"""What the benchmarks share: reference data, and measuring a child process."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import contextmanager
from pathlib import Path

from geoepi import GeoepiWarning

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GEOEPI_REFERENCE_DATA", ROOT.parent / "shared" / "data")).resolve()

warnings.simplefilter("ignore", GeoepiWarning)


def worldpop(code):
    return DATA / f"worldpop/{code}_ppp_2020_1km_Aggregated_UNadj.tif"


@contextmanager
def scratch():
    """A folder that is also geoepi's cache, so that nothing is left from earlier runs."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["GEOEPI_CACHE"] = f"{folder}/cache"
        yield Path(folder)


# A child starts with its parent's peak memory, so a small process stands between the two.
_WATCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def measure(*arguments):
    """Run Python with these arguments. Gives the seconds, peak megabytes and what it printed."""
    command = [sys.executable, "-S", "-c", _WATCH, sys.executable, *map(str, arguments)]
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    seconds = time.perf_counter() - began
    if done.returncode:
        raise SystemExit(done.stderr)
    printed, _, peak = done.stdout.rstrip().rpartition("\n")
    return seconds, int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024), printed
