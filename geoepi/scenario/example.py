"""The commented scenario that `geoepi init` writes."""

import datetime
import json
from pathlib import Path
from string import Template

from geoepi.ingest.atlas import find_country


def example_for(country_name: str) -> str:
    country = find_country(country_name)
    texts = {"name": f"Influenza in {country.name}", "country": country.name}
    texts["town"] = next(iter(country.towns["name"]), "")
    quoted = {key: json.dumps(text, ensure_ascii=False) for key, text in texts.items()}
    template = Template(Path(__file__).with_name("example.toml").read_text(encoding="utf-8"))
    return template.substitute(quoted, start=datetime.date.today())
