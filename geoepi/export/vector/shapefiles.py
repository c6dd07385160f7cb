"""Shapefiles, whose column names have at most ten letters."""

import warnings
from collections.abc import Iterable
from itertools import chain, count
from pathlib import Path

import pandas as pd
import pyogrio

from geoepi.export.columns import by_name
from geoepi.export.csv import write_csv
from geoepi.export.qml import describe, vector_style
from geoepi.export.vector.features import VectorLayer

_LETTERS = 10


def write_shapefiles(layers: list[VectorLayer], folder: Path) -> None:
    """Write each layer with its style into a new folder, and full column names to columns.csv."""
    folder.mkdir()
    rows = []
    for layer in layers:
        fields = short_names([*layer.labels, *by_name(layer.columns)])
        features = layer.features().rename(columns=fields)
        with warnings.catch_warnings():
            # A number past 100 million loses its fifteenth decimal, and text ends at 254 bytes.
            warnings.filterwarnings("ignore", "Value .* (not successfully written|truncated)")
            pyogrio.write_dataframe(features, folder / f"{layer.name}.shp", encoding="UTF-8")
        style = vector_style(layer, fields)
        (folder / f"{layer.name}.qml").write_text(style, encoding="utf-8")
        words = {measure.name: describe(measure) for measure in layer.columns}
        rows += [(layer.name, short, name, words.get(name)) for name, short in fields.items()]
    table = pd.DataFrame(rows, columns=["layer", "column", "full_name", "description"])
    write_csv(table, folder / "columns.csv")


def short_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct short name for each, made by trimming its longest words."""
    found: dict[str, str] = {}
    for name in names:
        words = name.replace("_per_100k", "_r").split("_")
        # A quantile's number must stay whole.
        tail = words.pop() if words[-1][1:].isdigit() else ""
        while len(short := "_".join(words) + tail) > _LETTERS and max(map(len, words)) > 1:
            longest = max(reversed(range(len(words))), key=lambda at: len(words[at]))
            words[longest] = words[longest][:-1]
        numbered = (f"{short[: _LETTERS - len(str(number))]}{number}" for number in count(2))
        taken = {other.lower() for other in found.values()}
        choices = chain([short[:_LETTERS]], numbered)
        found[name] = next(choice for choice in choices if choice.lower() not in taken)
    return found
