"""What the benchmarks share: reference data, and measuring a child process."""

import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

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
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"\\n{time.perf_counter() - began} {used.ru_utime + used.ru_stime} {used.ru_maxrss}")
"""


class Measured(NamedTuple):
    seconds: float
    processor_seconds: float
    # That of the largest process.
    peak_mb: float
    printed: str

    def __str__(self):
        cores = self.processor_seconds / self.seconds
        return f"{self.seconds:.1f} s on {cores:.1f} cores, {self.peak_mb:,.0f} MB"


def measure(*arguments, python=None, **variables):
    """Run Python with these arguments and environment variables.

    Another `python` uses the geoepi that is installed in it.
    """
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    # An installed package has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    environment["PYTHONPATH"] = "" if python else str(ROOT)
    command = [sys.executable, "-S", "-c", _WATCH, python or sys.executable, "-P", *arguments]
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, env=environment)
    if done.returncode:
        raise SystemExit(done.stderr)
    printed, _, figures = done.stdout.rstrip().rpartition("\n")
    seconds, processor_seconds, peak = map(float, figures.split())
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Measured(seconds, processor_seconds, megabytes, printed)
