"""The example scenarios that are installed with geoepi, and the files that they read."""

import shutil
from pathlib import Path

# pyproject.toml puts these folders of the repository in the wheel.
FOLDERS = ("scenarios", "data/poland", "data/simulated")
_PACKAGE = Path(__file__).parents[1]


def _source() -> Path:
    installed = _PACKAGE / "examples"
    return installed if installed.is_dir() else _PACKAGE.parent


def is_example(path: Path) -> bool:
    """Whether a path is one by which the manual names an example."""
    return path.parent.name == "scenarios" and (_source() / "scenarios" / path.name).is_file()


def copy_examples(folder: Path) -> list[str]:
    """Copy the files that a folder lacks, and give their paths within it."""
    source = _source()
    files = [file for each in FOLDERS for file in sorted((source / each).iterdir())]
    names = [file.relative_to(source).as_posix() for file in files if file.is_file()]
    lacking = [name for name in names if not (folder / name).exists()]
    for name in lacking:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, folder / name)
    return lacking
