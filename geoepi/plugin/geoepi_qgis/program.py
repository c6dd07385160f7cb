"""Find the geoepi program, check it, and run it."""

from __future__ import annotations

import json
import os
import queue
import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from .errors import ToolError

Event = dict[str, Any]

LOCATE = (
    "choose Plugins, geoepi, Locate the geoepi program, or set the environment variable "
    "GEOEPI_PROGRAM"
)
CANCELLED = "Cancelled. Nothing was saved, and earlier results are unchanged."
# QGIS sets these for its own Python and libraries, and they break geoepi's.
_FOREIGN = re.compile(r"PYTHON|__PYVENV|PROJ_|GDAL|OGR_|CPL_|GEOTIFF_CSV|QT_", re.IGNORECASE)
_JSON_FORMAT = 1
_POLL_SECONDS = 0.1
# How long geoepi has to clear up after Cancel, before it is killed.
_GRACE_SECONDS = 10.0
_VERSION_SECONDS = 120


def child_environment(parent: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in parent.items() if not _FOREIGN.match(name)}


def find_program(chosen: str, writer: str, environment: Mapping[str, str]) -> Path:
    """geoepi, or a Python that has it.

    It is GEOEPI_PROGRAM, the one that the user chose, the Python that wrote the plugin, or the
    first on the PATH.
    """
    if named := environment.get("GEOEPI_PROGRAM", "").strip('" '):
        if not Path(named).is_file():
            raise ToolError(f"GEOEPI_PROGRAM is {named}, and there is no such file. Correct it.")
        return Path(named).absolute()
    name = "geoepi.exe" if os.name == "nt" else "geoepi"
    # pipx and uv use the last folder, which QGIS's PATH often lacks.
    folders = [*environment.get("PATH", "").split(os.pathsep), str(Path.home() / ".local/bin")]
    for path in [Path(chosen), Path(writer), *(Path(folder, name) for folder in folders)]:
        # Unlike Path.is_file, this bears with a folder that may not be read.
        if path.is_absolute() and os.path.isfile(path):  # noqa: PTH113
            return path
    raise ToolError(
        "The geoepi program was not found. It is installed apart from QGIS, with Python 3.11 or "
        f"later, as its README says. If it is installed, {LOCATE}."
    )


def command_of(program: Path) -> list[str]:
    if program.suffix.lower() in (".bat", ".cmd"):
        # Windows would pass it to a shell, which reads & and % in users' file names.
        raise ToolError(f"{program} is a batch file. For geoepi.exe itself, {LOCATE}.")
    # -P keeps files in the working folder from being imported.
    is_python = program.name.lower().startswith("python")
    return [str(program), "-P", "-m", "geoepi"] if is_python else [str(program)]


def checked_version(program: Path, least: str) -> str:
    """The program's version, which must not be older than the plugin's."""
    with _start(program, ["--version"], stderr=subprocess.STDOUT) as process:
        try:
            said = process.communicate(timeout=_VERSION_SECONDS)[0].decode(errors="replace")
        except subprocess.TimeoutExpired:
            process.kill()
            said = ""
    found = re.search(r"^geoepi (\d+\.\d+\S*)", said, re.MULTILINE)
    if not found:
        raise ToolError(
            f"{program} is not a working geoepi. Asked for its version, it said: "
            f"{_last_lines(said)}\nInstall geoepi there, or to use another, {LOCATE}."
        )
    if _numbers(found[1]) < _numbers(least):
        raise ToolError(
            f"{program} is geoepi {found[1]}, and this plugin needs {least} or later. Upgrade it, "
            f"or to use another, {LOCATE}."
        )
    return found[1]


def run(
    program: Path,
    arguments: Sequence[str],
    folder: Path,
    listener: Callable[[Event], None],
    is_cancelled: Callable[[], bool],
) -> None:
    """Run a command in a working folder, and pass on its events. Raises ToolError if it fails."""
    seen: dict[str, Event] = {}

    def note(event: Event) -> None:
        if event["event"] == "start" and event["format"] > _JSON_FORMAT:
            raise ToolError(
                "geoepi is too new for this plugin. Run `geoepi qgis-plugin --install`."
            )
        seen[event["event"]] = event
        listener(event)

    with tempfile.TemporaryDirectory(prefix="geoepi-") as work, tempfile.TemporaryFile() as errors:
        stop = Path(work, "stop")
        process = _start(program, [*arguments, "--json"], stop, cwd=folder, stderr=errors)
        try:
            _follow(process, stop, note, is_cancelled)
        finally:
            process.kill()
            status = process.wait()
        errors.seek(0)
        said = errors.read().decode(errors="replace")
    if status == 0 and "end" in seen:
        return
    if is_cancelled():
        raise ToolError(CANCELLED)
    if "error" in seen:
        raise ToolError(seen["error"]["text"])
    advice = (
        "It may have run out of memory: try larger cells."
        if "start" in seen
        else "Upgrade geoepi, and then run `geoepi qgis-plugin --install`."
    )
    raise ToolError(f"geoepi stopped with status {status}. It said: {_last_lines(said)}\n{advice}")


def _start(
    program: Path, arguments: Sequence[str], stop: Path | None = None, **options: Any
) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            [*command_of(program), *arguments],
            env=child_environment(os.environ) | {"GEOEPI_STOP_FILE": str(stop or "")},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            **options,
        )
    except OSError as error:
        raise ToolError(
            f"{program} cannot be started: {error.strerror}. To use another, {LOCATE}."
        ) from None


def _follow(
    process: subprocess.Popen[bytes],
    stop: Path,
    listener: Callable[[Event], None],
    is_cancelled: Callable[[], bool],
) -> None:
    """Pass on events until the process ends, or has had its time to end after Cancel."""
    lines: queue.Queue[bytes] = queue.Queue()
    # Windows cannot wait on a pipe for a limited time, so another thread reads it.
    reader = threading.Thread(target=_read, args=(process.stdout, lines), daemon=True)
    reader.start()
    deadline = float("inf")
    while time.monotonic() < deadline:
        if is_cancelled() and not stop.exists():
            stop.touch()
            deadline = time.monotonic() + _GRACE_SECONDS
        is_over = process.poll() is not None
        if is_over:
            # A worker process that outlives geoepi keeps the pipe open.
            reader.join(_GRACE_SECONDS)
        while not lines.empty():
            listener(_event_of(lines.get()))
        if is_over:
            return
        time.sleep(_POLL_SECONDS)


def _read(stream: IO[bytes], lines: queue.Queue[bytes]) -> None:
    with stream:
        for line in stream:
            lines.put(line)


def _event_of(line: bytes) -> Event:
    """A line's event. A library may have printed one that is not JSON."""
    try:
        event = json.loads(line)
    except ValueError:
        event = None
    if isinstance(event, dict) and "event" in event:
        return event
    return {"event": "text", "text": line.decode(errors="replace").strip()}


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def _last_lines(text: str) -> str:
    return " ".join(text.strip().splitlines()[-3:])[-400:] or "nothing."
