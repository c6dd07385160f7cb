"""What the jobs of speed.py share: their size, the other Pythons, and the table of targets."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from common import ROOT, Measured


def python_of(name):
    """The Python of an environment that `make bench` builds, or of $NAME_PYTHON."""
    variable = f"{name.upper()}_PYTHON"
    python = Path(os.environ.get(variable, ROOT / ".venv" / name / "bin/python"))
    if not python.exists():
        raise SystemExit(f"{python} is missing. Run `make bench`, or set {variable}.")
    return python.absolute()


@dataclass
class Bench:
    small: bool
    rows: list[str] = field(default_factory=list)
    # The release's second run of a country, which two jobs are held against.
    release_country: Measured | None = None

    def size(self, full, small):
        return small if self.small else full

    def show(self, label, figures):
        print(f"  {label}: {figures}", flush=True)

    def judge(self, label, value, *, least=None, most=None, unit=""):
        """Record a figure. With neither bound, it has no target."""
        target = verdict = ""
        if least is not None or most is not None:
            target = f"at least {least}{unit}" if most is None else f"at most {most}{unit}"
            met = value >= least if most is None else value <= most
            verdict = "not judged at this size" if self.small else "yes" if met else "NO"
        self.show(label, f"{value:.3g}{unit}" + (target and f" ({target}: {verdict})"))
        self.rows.append(f"| {label} | {value:.3g}{unit} | {target} | {verdict} |")
