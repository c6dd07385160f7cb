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
    from geoepi.api.inspection import reproduction_numbers
    from geoepi.studies.reproduction import equation_24, offspring

    scenario = options.scenario_from(file, settings, country, population, boundary)
    caused, printed = reproduction_numbers(scenario, offspring, equation_24)
    say(f"A newly infected person has {caused:.4f} offspring. By the paper's equation 24,")
    say(f"R0 = {printed:.4f}")
