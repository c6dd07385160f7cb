from typing import Any

import geoepi
from geoepi.cli import options
from geoepi.cli.caveats import say_caveats
from geoepi.cli.terminal import progress_bars, say, table


def command(
    file: options.OptionalFile = None,
    country: options.Country = None,
    population: options.Population = None,
    boundary: options.Boundary = None,
    disease: options.Disease = None,
    out: options.Out = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run a scenario, and write its layers, tables, map and report.

    With only --country, this runs a year of influenza from the largest town.
    """
    from geoepi.execution.precompile import compiling_ahead

    scenario = options.scenario_from(file, settings, country, population, boundary, disease)
    source = file or country or boundary or (population[0] if population else None)
    folder = options.output_folder(out, source, "run", scenario)
    with compiling_ahead(scenario), progress_bars():
        result = geoepi.run(scenario, workers=workers, scheduler=scheduler)
        folder = result.save(folder)
    summary = result.summary
    say(f"\n{summary['name']}", style="bold")
    zones = result.scenario.zones
    table(["", ""], _rows(summary, "zones" if zones and zones.patches else "cities"))
    say_caveats([result])
    pages = [str(page) for name in ("map.html", "report.html") if (page := folder / name).exists()]
    say(f"Wrote {folder}. Open {' or '.join(pages)}.")


def _rows(summary: dict[str, Any], nodes: str) -> list[tuple[str, str]]:
    def figure(key: str, form: str = ",.0f") -> str:
        text, spread = format(summary[key], form), summary.get("intervals", {}).get(key)
        return f"{text} (90%: {spread['q05']:{form}} to {spread['q95']:{form}})" if spread else text

    places = f"cells of {summary['cell_km']:.3g} km" if summary["cell_km"] else nodes
    runs = f", {summary['runs']:,} runs" if summary["runs"] > 1 else ""
    beta = summary["model_facts"].get("beta")
    model = summary["model"] + (f" with beta {beta:.3g}" if beta is not None else "")
    if "r_effective" in summary:
        model = f"{summary['model']} with r0 {summary['model_facts']['r0']:.3g}"
    rows = [
        ("Model", f"{model}, {summary['days']:,} days from {summary['start']}{runs}"),
        ("People", f"{summary['population']:,.0f} in {summary['cells']:,} {places}"),
    ]
    if summary["people_outside"] >= 0.5:
        outside = f"{summary['people_outside']:,.0f} people of {summary['people_outside_of']}"
        rows.append(("Left outside", outside))
    if "r_effective" in summary:
        rows.append(("R on day 0", figure("r_effective", ".2f")))
    rows.append(("Infections", figure("infections")))
    if "attack_rate" in summary:
        rows.append(("Attack rate", figure("attack_rate", ".1%")))
    else:
        rows.append(("Per person", figure("infections_per_person", ".2f")))
    rows.append(("Peak", f"{summary['peak_date']}, day {figure('peak_day', '.0f')}"))
    rows.append(("Infected then", figure("peak_infected")))
    if summary["deaths"]:
        rows.append(("Deaths", figure("deaths")))
    return rows
