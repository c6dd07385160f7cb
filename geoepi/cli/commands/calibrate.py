import geoepi
from geoepi.cli import options
from geoepi.cli.terminal import progress_bars, say, table


def command(
    file: options.File,
    out: options.Out = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit a scenario's settings to observed counts, as its [calibration] table says."""
    scenario = options.scenario_from(file, settings)
    folder = options.output_folder(out, file, "calibrate", scenario)
    with progress_bars():
        fit = geoepi.calibrate(scenario, workers=workers, scheduler=scheduler)
    folder = fit.save(folder)
    rows = [
        (row.setting, f"{row.estimate:.4g}", f"{row.q05:.4g} to {row.q95:.4g}")
        for row in fit.estimates.itertuples()
    ]
    table(["Setting", "Estimate", "90% interval"], rows)
    for facts in fit.summary["tables"]:
        quality = "" if facts["r_squared"] is None else f", R² {facts['r_squared']:.2f}"
        observed, fitted = facts["observed"], facts["fitted"]
        say(f"{observed:,.0f} {facts['measure']} observed, {fitted:,.0f} fitted{quality}.")
    say(f"Look at {folder / 'fit.png'}, and then: geoepi run {folder / 'calibrated.toml'}")
