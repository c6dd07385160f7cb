"""Find QGIS's user profiles, and install the plugin in one."""

import os
import re
import shutil
import sys
from pathlib import Path

from geoepi.errors import GeoepiError, suggest
from geoepi.plugin.packing import NAME, plugin_files

_FROM_ZIP = "or write a zip with --out, and choose it in QGIS under Plugins, Install from ZIP"


def find_profiles(wanted: str | None = None) -> list[Path]:
    """A profile's folder, given as a folder or a name, in each installed QGIS that has it.

    With neither, it is the profile with which each QGIS starts.
    """
    if wanted and Path(wanted).name != wanted:
        if not _settings_files(Path(wanted)):
            raise GeoepiError(
                f"{wanted} is not a QGIS profile. In QGIS, Settings, User Profiles, Open Active "
                "Profile Folder shows one."
            )
        return [Path(wanted)]
    homes = [home for home in _homes() if home.is_dir()]
    found = [home / (wanted or _usual_profile(home)) for home in homes]
    if found := [folder for folder in found if _settings_files(folder)]:
        return found
    if names := {path.name for home in homes for path in home.iterdir() if _settings_files(path)}:
        raise GeoepiError(
            f"QGIS has no profile '{wanted or 'default'}'.{suggest(wanted or '', names)} Give "
            f"--profile one of {', '.join(sorted(names))}."
        )
    raise GeoepiError(
        f"There is no QGIS profile in {_homes()[0]}. Start QGIS once and try again, give "
        f"--profile a folder, {_FROM_ZIP}."
    )


def install(profile: Path) -> Path:
    """Put the plugin in a profile, in place of an earlier one, and turn it on."""
    folder = profile / "python" / "plugins" / NAME
    files = plugin_files()
    if folder.is_symlink():
        folder.unlink()
    elif folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    for settings in _settings_files(profile):
        spare = settings.with_name(f"{settings.name}.geoepi")
        spare.write_bytes(_turned_on(settings.read_bytes()))
        shutil.copymode(settings, spare)
        spare.replace(settings)
    return folder


def _homes() -> list[Path]:
    """The folders that may hold profiles."""
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return [Path(custom, "profiles")]
    if sys.platform == "win32":
        bases = [Path(os.environ.get("APPDATA") or Path.home() / "AppData/Roaming")]
    elif sys.platform == "darwin":
        bases = [Path.home() / "Library/Application Support"]
    else:
        bases = [Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")]
    return [base / "QGIS" / major / "profiles" for base in bases for major in ("QGIS3", "QGIS4")]


def _usual_profile(home: Path) -> str:
    try:
        text = (home / "profiles.ini").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return "default"
    keys = dict(re.findall(r"^(\w+)=(.*?)\s*$", text, re.MULTILINE))
    # QGIS opens the last profile, unless it is told to open the default one.
    last = keys.get("lastProfile") if keys.get("selectionPolicy") != "1" else None
    names = [name for name in (last, keys.get("defaultProfile")) if name and (home / name).is_dir()]
    return str(next(iter(names), "default"))


def _settings_files(profile: Path) -> list[Path]:
    # Their folder is QGIS, or on macOS qgis.org.
    return sorted(profile.glob("*/QGIS[34].ini"))


def _turned_on(settings: bytes) -> bytes:
    """QGIS's settings with the plugin on. No parser of INI files would keep the rest as it is."""
    end = b"\r\n" if b"\r\n" in settings else b"\n"
    key, heading = f"{NAME}=".encode(), b"[PythonPlugins]"
    lines, section = [], b""
    for line in settings.removesuffix(end).split(end):
        section = line.strip() if line.startswith(b"[") else section
        if not (section == heading and line.startswith(key)):
            lines.append(line)
    if heading not in lines:
        lines += [b"", heading]
    lines.insert(lines.index(heading) + 1, key + b"true")
    return end.join([*lines, b""])
