"""The jobs of speed.py that time whole commands, beside the release."""

import shutil
import sys

from common import DATA, ROOT, measure, worldpop
from speed_targets import python_of

sys.path.insert(0, str(ROOT / "tests"))
import real_forecasts


def command(folder, *arguments, settings=(), **options):
    """Time a command of geoepi that writes to a new folder."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    changes = [word for setting in settings for word in ("--set", setting)]
    return measure("-m", "geoepi", *arguments, *changes, "--out", folder / "out", **options)


def _sides():
    return {"the release": python_of("release"), "geoepi": None}


def ensemble(bench, folder):
    """200 binomial runs of Poland at 10 km for a year, with 380 zones and every output.

    A short job comes first, which leaves the kernels compiled and the landscape cached.
    """
    run = ["run", "--country", "Poland", "--population", worldpop("pol")]
    usual = ["region.cell_km=10", "model.counts=binomial"]
    usual.append(f"zones.file={DATA / 'boundaries/poland/powiaty_2180/powiaty.shp'}")
    full = [f"runs={bench.size(200, 4)}", f"days={bench.size(365, 30)}"]
    seconds = []
    for side, python in _sides().items():
        command(folder, *run, settings=[*usual, "runs=32", "days=7"], python=python)
        bench.show(side, found := command(folder, *run, settings=[*usual, *full], python=python))
        seconds.append(found.seconds)
    bench.judge("ensemble, times as fast as the release", seconds[0] / seconds[1], least=4)


def _country(bench, folder, python, **variables):
    return command(
        folder, "run", "--country", bench.size("Kenya", "Malta"), python=python, **variables
    )


def country(bench, folder):
    """`geoepi run --country Kenya`, with nothing compiled or cached, and then again."""
    # Python's own bytecode is there from the installation on.
    measure("-m", "compileall", "-q", ROOT / "geoepi")

    def run(side):
        caches = {name: folder / side / name for name in ("NUMBA_CACHE_DIR", "GEOEPI_CACHE")}
        return _country(bench, folder, _sides()[side], **caches)

    first = [run(side) for side in _sides()]
    in_turn = [[run(side) for side in _sides()] for _ in range(bench.size(3, 1))]
    second = [min(own) for own in zip(*in_turn, strict=True)]
    bench.release_country = second[0]
    for turn, (theirs, ours) in {"first run": first, "second run": second}.items():
        bench.show(f"the release, {turn}", theirs)
        bench.show(f"geoepi, {turn}", ours)
        ratio = theirs.seconds / ours.seconds
        bench.judge(f"country, {turn}, times as fast as the release", ratio, least=2)


def forecast(bench, folder):
    """FluSight's 52 zones: a forecast from three years of weeks, and a back-test of a season."""
    theirs = bench.release_country or min(
        _country(bench, folder, python_of("release")) for _ in range(bench.size(3, 1))
    )
    file = folder / "flusight.toml"
    file.write_text(real_forecasts.scenario_of(DATA, "flusight").to_toml(), encoding="utf-8")
    season = real_forecasts.KEPT_ASIDE["FluSight 2024-25"]
    since, until = bench.size((season.since, season.until), ("2022-04-02", "2022-04-09"))
    # The table begins on 5 February 2022. The first forecast compiles, and caches the landscape.
    command(folder, "forecast", file, "--as-of", "2022-04-02")
    one = command(folder, "forecast", file, "--as-of", bench.size("2025-02-01", "2022-04-02"))
    many = command(folder, "backtest", file, "--since", since, "--until", until)
    bench.show("the release's second run of the country", theirs)
    bench.show("forecast", one)
    bench.show("back-test", many)
    bench.judge("forecast, in the release's runs of Kenya", one.seconds / theirs.seconds, most=2)
    bench.judge("back-test, in forecasts", many.seconds / one.seconds, most=5)
