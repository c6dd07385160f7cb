import geoepi
from geoepi.cli import options
from geoepi.cli.terminal import say, table


def command(file: options.File, settings: options.Set = None) -> None:
    """Fit gravity exponents to a scenario's observed commuter flows."""
    fit = geoepi.fit_mobility(options.scenario_from(file, settings))
    scores = [("fitted gravity", fit.gravity_cpc), ("radiation", fit.radiation_cpc)]
    table(["Law", "Common part of commuters (CPC)"], [(law, f"{cpc:.3f}") for law, cpc in scores])
    say('[mobility]\nkind = "gravity"')
    for key in ("population_exponent", "distance_exponent", "commuter_share"):
        say(f"{key} = {getattr(fit, key):.4g}")
