"""What the plugin must know of geoepi, which it cannot import: diseases, countries and keys."""

import sys
from collections.abc import Iterator
from typing import Any

from geoepi import __version__
from geoepi.ingest.atlas import countries
from geoepi.ingest.names import fold
from geoepi.models.compartments.preset import preset_heading, preset_names
from geoepi.scenario.schema import Schema, scenario_schema


def catalogue() -> dict[str, Any]:
    """The content of the plugin's catalogue.json."""
    headings = {name: preset_heading(name) for name in preset_names()}
    return {
        "version": __version__,
        "python": sys.executable,
        "countries": sorted((country.name for country in countries()), key=fold),
        "diseases": {
            name: {"title": lines[0], "caveat": _caveat(lines[3:])}
            for name, lines in headings.items()
        },
        "keys": dict(_keys(scenario_schema())),
    }


def _caveat(lines: list[str]) -> str:
    """The lines after a preset's title, unless they are the start of its sources."""
    return lines[0] if len(lines) == 1 else ""


def _keys(schema: Schema) -> Iterator[tuple[str, Schema]]:
    """Each key's schema, as `days`, `region.country`, or by kind, as `vaccination.coverage`."""
    for name, key in schema["properties"].items():
        yield name, key
        for form in key.get("anyOf", key.get("allOf", [])):
            table = schema["definitions"].get(form.get("$ref", "").rpartition("/")[2], {})
            keys = table.get("properties", {})
            prefix = keys.get("kind", {}).get("const", name)
            yield from ((f"{prefix}.{inner}", facts) for inner, facts in keys.items())
