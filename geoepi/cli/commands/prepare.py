import geoepi
from geoepi.cli import options
from geoepi.cli.terminal import progress_bars, say


def command(
    file: options.OptionalFile = None,
    country: options.Country = None,
    population: options.Population = None,
    boundary: options.Boundary = None,
    out: options.Out = None,
    settings: options.Set = None,
) -> None:
    """Write the lattice or cities and their commuter links, without running a model."""
    from geoepi.ingest.atlas.estimate import NOTICE

    scenario = options.scenario_from(file, settings, country, population, boundary)
    folder = options.output_folder(out, file or country, "prepare", scenario)
    with progress_bars():
        facts = geoepi.prepare(scenario, folder)
    if facts["population_is_estimate"]:
        say(NOTICE, style="yellow")
    say(
        f"Wrote {facts['folder']}: {facts['population']:,.0f} people in {facts['cells']:,} places, "
        f"with {facts['people_outside']:,.0f} left outside."
    )
