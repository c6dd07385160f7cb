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
    from geoepi.api.failures import explained
    from geoepi.api.result import as_scenario
    from geoepi.errors import collect_remarks
    from geoepi.studies.reproduction import measured_r0

    scenario = as_scenario(options.scenario_from(file, settings, country, population, boundary))
    with collect_remarks(), explained(scenario):
        found = measured_r0(scenario)
    say(f"A newly infected person has {found.offspring:.4f} offspring. By the paper's equation 24,")
    say(f"R0 = {found.equation_24:.4f}")
