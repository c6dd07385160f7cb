"""Safe access to input files: zips, sidecar files (.dbf, .prj), and isolation from GDAL."""

import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from geoepi.errors import GeoepiError, suggest

# GPW's eight 30 arc-second text tiles, the largest ordinary download, need well under half.
MOST_UNZIPPED_BYTES = 20 * 10**9
MOST_ZIP_MEMBERS = 10_000

_GRID_SIDECARS = (".prj", ".hdr", ".blw", ".stx", ".aux.xml")
_TIFF_SIDECARS = (".tfw", ".tifw", ".wld", ".prj", ".aux.xml")
_SIDECARS = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg"),
    ".gpkg": ("-wal",),
    ".tab": (".dat", ".map", ".id", ".dbf"),
    ".mif": (".mid",),
    ".tif": _TIFF_SIDECARS,
    ".tiff": _TIFF_SIDECARS,
    **dict.fromkeys((".asc", ".txt", ".bil", ".flt"), _GRID_SIDECARS),
}
SIDECAR_SUFFIXES = (
    *(".dbf", ".shx", ".cpg", ".hdr", ".blw", ".stx", ".xml", *_TIFF_SIDECARS),
    *(".dat", ".map", ".id", ".mid"),
)
# The tables of a file geodatabase. Its other files are indexes and locks.
GEODATABASE_SUFFIXES = (".gdbtable", ".gdbtablx")


def read_bytes(path: Path, most: int = -1) -> bytes:
    """A file's contents, or its first `most` bytes.

    Raises GeoepiError if the file is missing, empty, unreadable or a folder.
    """
    try:
        if path.is_dir():
            raise GeoepiError(f"{path} is a folder. Name the file inside it.")
        if not path.exists():
            beside = [file.name for file in path.parent.glob("*")]
            hint = suggest(path.name, beside) or " Check its name and folder."
            raise GeoepiError(f"There is no file {path}.{hint}")
        if not path.is_file():
            raise GeoepiError(f"{path} is not an ordinary file. Save its contents to one.")
        with path.open("rb") as file:
            raw = file.read(most)
    except OSError as error:
        raise GeoepiError(
            f"{path} cannot be read: {error.strerror}. Close any program that has it open, and "
            "check its permissions."
        ) from None
    if not raw:
        raise GeoepiError(f"{path.name} is empty. Download or save it again.")
    return raw


def damaged_file_error(source: str) -> GeoepiError:
    """The error to raise for a file that is corrupt or cut short."""
    return GeoepiError(f"{source} is damaged or incomplete. Download or export it again.")


def is_zip(path: Path) -> bool:
    """Whether a file is a zip archive, judged by its first bytes."""
    return not geodatabase_files(path) and read_bytes(path, 4) in (b"PK\x03\x04", b"PK\x05\x06")


def geodatabase_files(path: Path) -> list[Path]:
    """The tables of a file geodatabase, which is a folder. Anything else has none."""
    files = sorted(path.glob("[aA]????????.*")) if path.is_dir() else []
    return [file for file in files if file.suffix.lower() in GEODATABASE_SUFFIXES]


def sidecars(path: Path) -> dict[str, Path]:
    """The companion files beside a dataset, keyed by lower-case ending, such as `.dbf`."""
    endings = _SIDECARS.get(path.suffix.lower(), ())
    if not endings:
        return {}
    beside = {file.name.lower(): file for file in sorted(path.parent.glob("*"))}
    wanted = [start + ending for ending in endings for start in ("", path.suffix.lower())]
    found = {ending: beside.get(path.stem.lower() + ending) for ending in wanted}
    return {ending: file for ending, file in found.items() if file and file.is_file()}


def source_files(path: Path) -> list[Path]:
    """A dataset's main file and its sidecars: every file that affects what is read."""
    return geodatabase_files(path) or [path, *sidecars(path).values()]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder that is deleted when the block ends."""
    with tempfile.TemporaryDirectory(prefix="geoepi-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@contextmanager
def isolated_link(path: Path, suffix: str, without: Collection[str] = ()) -> Iterator[Path]:
    """Link a file and its sidecars into an empty temporary folder, as `data` plus `suffix`.

    GDAL reads meaning into file names, opens other files that lie beside a dataset (an overview may
    be a web address), and writes there too. `without` lists sidecar endings to leave out.
    """
    with scratch_folder() as folder:
        if tables := geodatabase_files(path):
            (folder / f"data{suffix}").mkdir()
        parts = {f"{suffix}/{file.name.lower()}": file for file in tables}
        for ending, file in (parts or {suffix: path, **sidecars(path)}).items():
            if ending not in without:
                _link(file.resolve(), folder / f"data{ending}")
        yield folder / f"data{suffix}"


def _link(file: Path, link: Path) -> None:
    # Windows allows symbolic links to few users, and hard links only within a drive.
    for make in (os.symlink, os.link):
        try:
            return make(file, link)
        except OSError:
            continue
    shutil.copyfile(file, link)
    return None


def zip_members(path: Path) -> list[zipfile.ZipInfo]:
    """The files in a zip. Raises GeoepiError if it is damaged, too large or has unsafe paths."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise damaged_file_error(path.name) from None
    size = sum(member.file_size for member in members)
    if size > MOST_UNZIPPED_BYTES or len(members) > MOST_ZIP_MEMBERS:
        raise GeoepiError(
            f"{path.name} unzips to {size / 1e9:,.1f} GB in {len(members):,} files. The limit is "
            f"{MOST_UNZIPPED_BYTES / 1e9:g} GB and {MOST_ZIP_MEMBERS:,} files. Unzip the file "
            "you need, and name that."
        )
    for member in members:
        inside = _inside(member)
        if inside.is_absolute() or ".." in inside.parts or ":" in member.filename:
            raise GeoepiError(
                f"{path.name} holds '{member.filename}', which points outside the zip. "
                "Get a clean copy of the file."
            )
    # macOS adds a hidden twin of each file.
    return [m for m in members if not m.is_dir() and not _inside(m).name.startswith("._")]


def _inside(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


@contextmanager
def unzipped(path: Path, suffixes: Collection[str]) -> Iterator[list[Path]]:
    """A zip's files with these suffixes, in a temporary folder with their sidecars."""
    kept = {*suffixes, *SIDECAR_SUFFIXES}
    members = [m for m in zip_members(path) if _inside(m).suffix.lower() in kept]
    with scratch_folder() as folder:
        size = sum(member.file_size for member in members)
        if size > shutil.disk_usage(folder).free:
            raise GeoepiError(
                f"{path.name} unzips to {size / 1e9:,.1f} GB, more than is free in "
                f"{folder.parent}. Free some space, or unzip it elsewhere and name the file inside."
            )
        files = [folder / _inside(member) for member in members]
        try:
            with zipfile.ZipFile(path) as archive:
                for member, file in zip(members, files, strict=True):
                    file.parent.mkdir(parents=True, exist_ok=True)
                    # zipfile stops at the declared size, so a member cannot outgrow the limit.
                    with archive.open(member) as packed, file.open("wb") as plain:
                        shutil.copyfileobj(packed, plain)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
            raise GeoepiError(
                f"{path.name} cannot be unzipped: it is damaged, has a password or uses a rare "
                "method. Unzip it yourself, and name the file inside."
            ) from None
        yield sorted({file for file in files if file.suffix.lower() in suffixes})
