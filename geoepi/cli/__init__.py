"""The command line."""

import functools
import importlib
import inspect
import io
import logging
import os
import pkgutil
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from geoepi import __version__
from geoepi.cli import commands, json_lines
from geoepi.cli.options import Json
from geoepi.cli.process import on_a_roomy_stack, tuned_for_one_command
from geoepi.cli.stopping import stop_file_watched
from geoepi.cli.terminal import say
from geoepi.errors import GeoepiError, GeoepiWarning, log

# The order of the help page, which is the order of work.
_ORDER = ["run", "init", "examples", "fetch", "inspect", "prepare", "report", "plot"]
_ORDER += ["compare", "sweep", "forecast", "backtest"]
# The status that shells give a program stopped by Ctrl+C.
_STOPPED = 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"geoepi {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Spatial epidemic scenarios on real population rasters and boundaries."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), style="dim", stderr=True)


@contextmanager
def _remarks_on_screen() -> Iterator[None]:
    notes, level = _Notes(), log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", GeoepiWarning)
            warnings.showwarning = lambda message, *_, **__: say(
                f"Warning: {message}", style="yellow", stderr=True
            )
            yield
    finally:
        log.removeHandler(notes)
        log.setLevel(level)


def _status_of(work: Callable[[], None]) -> int:
    """Do a command's work, with its remarks and errors on screen, and give its exit status."""
    try:
        with _remarks_on_screen(), stop_file_watched():
            work()
    except (GeoepiError, OSError) as error:
        say(f"Error: {error}", style="red", stderr=True)
        return 2
    except MemoryError:
        from geoepi.execution.memory import out_of_memory

        say(f"Error: {out_of_memory()}", style="red", stderr=True)
        return 2
    except KeyboardInterrupt:
        return _STOPPED
    return 0


def _status_in_json(name: str, work: Callable[[], None]) -> int:
    with json_lines.printing() as lines:
        lines.emit("start", format=json_lines.FORMAT, version=__version__, command=name)
        try:
            status = _status_of(work)
        except Exception as error:
            if os.environ.get("GEOEPI_TRACEBACK"):
                traceback.print_exc()
            _say_fault(error)
            status = 1
        lines.emit("end", status=status)
    return status


def _with_messages(name: str, command: Callable[..., None]) -> Callable[..., None]:
    """A command with what all of them share: messages in place of tracebacks, and --json."""

    @functools.wraps(command)
    def guarded(*args: Any, as_json: bool, **options: Any) -> None:
        work = functools.partial(command, *args, **options)
        if status := _status_in_json(name, work) if as_json else _status_of(work):
            raise typer.Exit(status)

    own = inspect.signature(command, eval_str=True)
    flag = inspect.Parameter(
        "as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Json
    )
    guarded.__signature__ = own.replace(parameters=[*own.parameters.values(), flag])  # type: ignore[attr-defined]
    guarded.__annotations__ = command.__annotations__ | {"as_json": Json}
    return guarded


class _Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Typer puts a required argument in braces, which reads as if they had to be typed."""
        return [
            piece.strip("{}").removesuffix("}...") for piece in super().collect_usage_pieces(ctx)
        ]


def _register() -> None:
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda name: [*_ORDER, name].index(name)):
        module = importlib.import_module(f"{commands.__name__}.{name}")
        typed = name.replace("_", "-")
        app.command(typed, cls=_Command)(_with_messages(typed, module.command))


_register()


def _say_fault(error: Exception) -> None:
    say(
        f"Error: geoepi failed in a way that it does not expect ({error!r:.300}). Check "
        "any unusual setting or file. To report the fault, set GEOEPI_TRACEBACK=1 and run the "
        "command again.",
        style="red",
        stderr=True,
    )


def main() -> None:
    # A legacy Windows console cannot show every place name, and must not stop the run for it.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        with tuned_for_one_command(sys.argv[1:]):
            on_a_roomy_stack(functools.partial(app, prog_name="geoepi"))
    except Exception as error:
        if os.environ.get("GEOEPI_TRACEBACK"):
            raise
        _say_fault(error)
        sys.exit(1)
