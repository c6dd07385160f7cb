"""The name of a scenario that was given none."""

import re

from geoepi.ingest.atlas import find_country
from geoepi.models.compartments.preset import preset_heading
from geoepi.scenario.scenario import Scenario


def default_name(scenario: Scenario, unknown: str = "An epidemic scenario") -> str:
    """Its disease and place, as far as they are known, such as "Measles in Kenya"."""
    region, preset = scenario.region, scenario.setting("model.preset")
    place = region.town or (region.country and find_country(region.country).name)
    # A preset's title may go on to say which strain or year it is of.
    disease = preset and re.split(r"[:,]", preset_heading(preset)[0])[0]
    if place:
        return f"{disease or 'An epidemic'} in {place}"
    return disease or unknown
