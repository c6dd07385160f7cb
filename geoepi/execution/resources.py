"""How much memory and disk a job will take, so that it can be refused before it starts."""

from geoepi import limits
from geoepi.models.vaccines import status_count
from geoepi.scenario import Scenario
from geoepi.simulate.context import RunContext
from geoepi.simulate.recorder import frame_days


def run_bytes(scenario: Scenario, context: RunContext) -> float:
    """About how much memory one run takes."""
    space, zones = context.landscape.space, context.landscape.zones
    curves = 250.0 * (scenario.days + 1) * (1 + (len(zones.ids) if zones else 0))
    return (
        _groups(scenario) * scenario.model.state_bytes(space.size, space.population.sum())
        + 180 * space.size
        + curves
    )


def check_size(scenario: Scenario, context: RunContext) -> None:
    """Refuse a scenario that does not fit this machine."""
    landscape = context.landscape
    frames = 4.0 * landscape.space.size * len(frame_days(scenario))
    curves = 80.0 * (scenario.days + 1) * (1 + (len(landscape.zones.ids) if landscape.zones else 0))
    memory = run_bytes(scenario, context) + (3 * frames if scenario.runs > 1 else 0)
    # Frames are spooled, and then written, by way of working copies, to the GeoTIFF and the cube.
    disk = 6 * frames + scenario.runs * curves
    state = _groups(scenario) * scenario.model.state_bytes(
        landscape.space.size, landscape.space.population.sum()
    )
    if scenario.start_from or scenario.state_day is not None:
        memory += 2 * state + frames
    if scenario.state_day is not None:
        disk += scenario.runs * (state + (frames + curves) * scenario.state_day / scenario.days)
    limits.check_resources(memory, disk, landscape.cell_km)


def _groups(scenario: Scenario) -> int:
    """At most."""
    return len(scenario.bands) * status_count(len(scenario.vaccines))
