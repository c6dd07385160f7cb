import geoepi
from geoepi.cli import options
from geoepi.cli.terminal import say


def command(
    file: options.OptionalFile = None,
    country: options.Country = None,
    population: options.Population = None,
    boundary: options.Boundary = None,
    settings: options.Set = None,
) -> None:
    """Measure R0 of commuter-seir: how many people each first case infects."""
    scenario = options.scenario_from(file, settings, country, population, boundary)
    say(f"R0 = {geoepi.measure_r0(scenario):.4f}")
