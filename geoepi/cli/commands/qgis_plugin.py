from pathlib import Path
from typing import Annotated

from typer import Option

from geoepi.cli.terminal import say
from geoepi.errors import GeoepiError
from geoepi.progress import report_files

_PROFILE = "With --install: a QGIS profile, by name or folder. [default: the one that QGIS opens]"


def command(
    out: Annotated[Path | None, Option(metavar="FILE.zip", help="Write it as a zip.")] = None,
    install: Annotated[bool, Option("--install", help="Put it in your QGIS profile.")] = False,
    profile: Annotated[str | None, Option(metavar="NAME", help=_PROFILE)] = None,
) -> None:
    """Install geoepi's tools in QGIS, or write them as a zip that QGIS installs."""
    from geoepi.plugin import packing, profiles

    if profile and not install:
        raise GeoepiError("--profile says where to install the plugin, so add --install.")
    if not (out or install):
        raise GeoepiError("Give --install to put the plugin in QGIS, or --out FILE.zip for a zip.")
    folders = profiles.find_profiles(profile) if install else []
    if out:
        packing.write_zip(out)
        report_files(out.parent, [out.name])
        say(f"Wrote {out}. In QGIS, choose Plugins, Manage and Install Plugins, Install from ZIP.")
    for folder in map(profiles.install, folders):
        report_files(folder, sorted(path.name for path in folder.iterdir()))
        say(f"Installed the plugin in {folder}. Start QGIS again, and open Plugins, geoepi.")
