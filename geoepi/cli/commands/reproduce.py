from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from geoepi.cli import options
from geoepi.cli.terminal import progress_bars, say, table
from geoepi.errors import GeoepiError, suggest

_PAPER = "holko, fresnadillo, athithan, burguener or misici, or its model. [default: all]"
_DATA = "A folder with polp00ag.asc and Geneva_1918_influenza.csv somewhere in it."


def command(
    paper: Annotated[str | None, Argument(metavar="PAPER", help=_PAPER)] = None,
    data: Annotated[Path | None, Option(metavar="DIR", help=_DATA)] = None,
    out: options.Out = None,
    runs: Annotated[int, Option(metavar="N", min=1, max=100, help="Runs in each mean.")] = 10,
) -> None:
    """Rerun the papers' experiments, redraw their figures, and say where the results agree."""
    from geoepi.api.jobs import job_of
    from geoepi.export.csv import write_csv
    from geoepi.export.folder.atomic import staged
    from geoepi.reproduce import PAPERS, reproduce
    from geoepi.reproduce.table import HEADERS, as_frame, as_markdown, tally
    from geoepi.settings import plain_key

    names = [
        name
        for name, module in PAPERS.items()
        if paper is None or plain_key(paper) in (name, plain_key(module.MODEL))
    ]
    if not names:
        hint = suggest(paper or "", PAPERS, most=1)
        raise GeoepiError(f"There is no paper '{paper}'.{hint} Choose from {', '.join(PAPERS)}.")
    if data and not data.is_dir():
        raise GeoepiError(f"--data must be a folder, and {data} is not one. Check its name.")
    folder = options.output_folder(
        out, f"reproduce-{names[0]}" if paper else "reproduce", "reproduce"
    )
    saving = staged(folder, job_of("reproduce"))
    with saving as temporary, progress_bars():
        found = reproduce(names, temporary, data, runs)
        write_csv(as_frame(found), temporary / "table.csv")
        pages = [f"## {name.title()}\n\n{as_markdown(rows)}" for name, rows in found.items()]
        (temporary / "table.md").write_text("\n".join(pages), encoding="utf-8")
    for name, rows in found.items():
        say(f"{name.title()} ({PAPERS[name].MODEL})", style="bold")
        # Notes go underneath, since a column of them would not fit a terminal.
        notes = [*dict.fromkeys(row.note for row in rows if row.note)]
        marks = {note: f"[{number}]" for number, note in enumerate(notes, 1)}
        table(HEADERS, [(*row.cells[:-1], marks.get(row.note, "")) for row in rows])
        for note, mark in marks.items():
            say(f"{mark} {note}")
        say()
    for line in tally([row for rows in found.values() for row in rows]):
        say(line)
    say(f"Wrote the table and figures to {saving.saved_in}.")
