"""What all of matplotlib's figures share: their style, heading, credits and file."""

import io
import os
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from geoepi import __version__
from geoepi.errors import GeoepiError, printable, warn
from geoepi.locks import patiently
from geoepi.report import wording
from geoepi.report.theme import DARK, MUTED

# In inches. This width fills an A4 page between its margins.
WIDTH, MARGIN = 7.2, 0.2
SOFTWARE = f"geoepi {__version__}"
_RULE = "#d7dce2"
_FONTS = ("Noto Sans", "Segoe UI", "Arial", "Liberation Sans")
_STYLE: dict[Any, Any] = {
    # Users' names are text: "$x^$" is no formula.
    "text.parse_math": False,
    "text.color": DARK,
    "font.size": 8.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "geoepi",
    "pdf.fonttype": 42,
    "legend.frameon": False,
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "grid.color": _RULE,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "ytick.major.size": 0,
}


@contextmanager
def figure_style(*texts: str) -> Iterator[None]:
    """Draw in geoepi's style, whatever the user's settings, with fonts that can show `texts`."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({**_STYLE, "font.family": _fonts_for("".join(texts))})
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _fonts_for(text: str) -> list[str]:
    installed = {
        font.name: font.fname
        for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name)
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
    }
    chosen = [*[name for name in _FONTS if name in installed][:1], "DejaVu Sans"]
    missing = {letter for letter in text if letter.isprintable() and not letter.isascii()}
    for name in [*chosen, *sorted(installed, key=lambda name: "Sans" not in name)]:
        if not missing:
            return chosen
        try:
            font = font_manager.get_font(installed[name])
        except (OSError, RuntimeError):
            continue
        if found := {letter for letter in missing if font.get_char_index(ord(letter))}:
            missing -= found
            chosen += [name] * (name not in chosen)
    if missing:
        warn(
            f"No installed font has the letters {''.join(sorted(missing)[:10])}, so they show as "
            "boxes. Install a font for them, such as Noto, or save the figure as SVG."
        )
    return chosen


class TitledFigure:
    """A matplotlib figure with a title above its body and footnotes below. Lengths are inches."""

    def __init__(self, title: str, subtitle: str, footnotes: list[str], body: float) -> None:
        titles = textwrap.wrap(title, 58, max_lines=3, placeholder=" …")
        notes = [line for note in footnotes for line in textwrap.wrap(note, 135)]
        subtitles = textwrap.wrap(subtitle, 92)
        self.body_top = MARGIN + 0.28 * len(titles) + 0.19 * len(subtitles) + 0.12
        self.height = round(self.body_top + body + 0.1 + 0.135 * len(notes) + MARGIN, 1)
        self.figure = Figure(figsize=(WIDTH, self.height), facecolor="white")
        self.canvas: Any = FigureCanvasAgg(self.figure)
        self.write(MARGIN, MARGIN, "\n".join(titles), size=15, weight="bold")
        below = MARGIN + 0.28 * len(titles)
        self.subtitle = self.write(MARGIN, below, "\n".join(subtitles), size=10, color=MUTED)
        self.write(MARGIN, self.body_top + body + 0.1, "\n".join(notes), size=6.8, color=MUTED)

    def write(self, left: float, top: float, text: str, **look: Any) -> Text:
        return self.figure.text(left / WIDTH, 1 - top / self.height, text, va="top", **look)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """`top` is counted from the top of the body."""
        bottom = 1 - (self.body_top + top + height) / self.height
        return self.figure.add_axes((left / WIDTH, bottom, width / WIDTH, height / self.height))

    def as_bytes(self, suffix: str, dpi: int) -> bytes:
        file, kind = io.BytesIO(), suffix.lower().removeprefix(".")
        maker = {"Software" if kind == "png" else "Creator": SOFTWARE}
        for text in self.figure.findobj(Text):
            text.set_text(printable(text.get_text()))
        self.figure.savefig(file, format=kind, dpi=dpi, metadata=maker)
        return file.getvalue()


def format_count_axis(axes: Axes) -> None:
    """Start the vertical axis at zero, with grid lines and thousands separators."""
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: wording.figure(value)))
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")


def check_free(path: Path) -> None:
    """Raise GeoepiError if `path` holds anything but a figure that geoepi drew."""
    if path.exists() and not (path.is_file() and b"geoepi " in path.read_bytes()):
        raise GeoepiError(
            f"{path} is in the way, and geoepi did not draw it. Delete it, or give --out another "
            "name."
        )


def save(content: bytes, path: Path) -> Path:
    """Write a figure's file, and give its path: one beside `path` if that is open elsewhere."""
    partial = path.with_name(f".geoepi-{os.urandom(4).hex()}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            patiently(lambda: partial.replace(path))
        except PermissionError:
            if not partial.exists():
                raise
            spares = (path.with_stem(f"{path.stem}-new-{number}") for number in count(1))
            spare = next(spare for spare in spares if not spare.exists())
            spare.write_bytes(content)
            warn(f"{path} is open in another program, so the new figure is {spare.name}.")
            return spare
        finally:
            with suppress(OSError):
                partial.unlink()
    except OSError as error:
        raise GeoepiError(
            f"Cannot save {path}: {error.strerror or error}. Close any program that has it open, "
            "or give --out another place."
        ) from error
    return path
