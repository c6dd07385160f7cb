import re
from typing import Annotated, Any

from typer import Option

import geoepi
from geoepi.cli import options
from geoepi.cli.terminal import progress_bars, say, table
from geoepi.errors import GeoepiError

_HELP = "Values as model.beta=0.3,0.4,0.6 or as model.beta=FROM:TO:STEP. Repeatable."
_NUMBER = r"\s*(-?\d*\.?\d+)\s*"
_ROWS_SHOWN = 30


def command(
    file: options.File,
    vary: Annotated[list[str], Option(metavar="KEY=VALUES", help=_HELP, show_default=False)],
    out: options.Out = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run every combination of some settings' values, into one table."""
    from geoepi.api.jobs import job_of
    from geoepi.export.csv import write_csv
    from geoepi.export.folder.atomic import staged
    from geoepi.scenario.inputs import hashes_by_name
    from geoepi.scenario.saved import saved_text

    scenario = options.scenario_from(file, settings)
    pairs = [options.split_setting(text, "model.beta=0.3,0.4") for text in vary]
    values = {key: _values(text) for key, text in pairs}
    if len(values) < len(pairs):
        raise GeoepiError("A setting is varied twice. List its values once, with commas.")
    folder = options.output_folder(out, file, "sweep", scenario, varied=values)
    text = saved_text(scenario, folder, hashes_by_name(scenario))
    with progress_bars():
        found = geoepi.sweep(scenario, values, workers=workers, scheduler=scheduler)
    saving = staged(folder, job_of("sweep", scenario, options=values))
    with saving as temporary:
        write_csv(found, temporary / "sweep.csv")
        (temporary / "sweep.toml").write_text(text, encoding="utf-8")
    shown = ["infections", "peak_day", "peak_infected"]
    medians = found.groupby([found[key].map(str) for key in values], sort=False)[shown].median()
    rows = medians.map("{:,.0f}".format).reset_index().head(_ROWS_SHOWN)
    table([*values, *shown], rows.itertuples(index=False))
    say(f"Wrote {len(found):,} rows to {saving.saved_in / 'sweep.csv'}.")


def _values(text: str) -> list[Any]:
    from decimal import Decimal

    from geoepi.limits import MAX_RUNS
    from geoepi.scenario.parsing import parse_value

    if span := re.fullmatch(":".join([_NUMBER] * 3), text):
        first, last, step = map(Decimal, span.groups())
        if step <= 0 or not 0 <= (last - first) / step <= MAX_RUNS:
            raise GeoepiError(f"'{text}' must rise from FROM to TO in at most {MAX_RUNS:,} steps.")
        return [parse_value(f"{first + step * n:f}") for n in range(int((last - first) / step) + 1)]
    listed = parse_value(f"[{text}]")
    return listed if isinstance(listed, list) else [parse_value(part) for part in text.split(",")]
