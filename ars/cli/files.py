"""Opening the files that a command is given, and checking those that it will write."""

from pathlib import Path
from typing import TYPE_CHECKING

from ars.cli.output import warn
from ars.engine.settings import Settings
from ars.infrastructure.errors import InputError

if TYPE_CHECKING:
    from ars.formats.load import Loaded
    from ars.formats.text.source import Source

DEFAULT = Settings()


def sources(layout: Path | None, timetable: Path | None) -> tuple["Source", "Source | None"]:
    """Return the text of the layout and timetable given or, with no layout, the example's."""
    from ars.formats.load import example_sources
    from ars.formats.text.source import read

    track, services = (read(layout), None) if layout else example_sources()
    return track, read(timetable) if timetable else services


def load(layout: Path | None, timetable: Path | None) -> "Loaded":
    """Load the files given or, with no layout, the example, and print any warnings."""
    from ars.formats.load import load_railway

    loaded = load_railway(*sources(layout, timetable))
    for warning in loaded.warnings:
        warn(warning)
    return loaded


def check_output(output: Path, *inputs: Path | None) -> None:
    """Raise InputError if `output` has no folder, is a folder, or is one of the inputs."""
    if not output.parent.is_dir() or output.is_dir():
        raise InputError(f"{output}: cannot be written: it is a folder, or its folder is missing")
    if any(_same(output, each) for each in inputs if each):
        raise InputError(f"{output}: is one of the input files, and would be overwritten")


def _same(one: Path, other: Path) -> bool:
    both_exist = one.exists() and other.exists()
    return one.samefile(other) if both_exist else one.resolve() == other.resolve()


def write_all(files: dict[Path, str], folder: Path, force: bool) -> None:
    """Write the files, making `folder` if need be. Without `force`, none may exist already."""
    from ars.formats.text.source import write

    for path in files:
        if path.exists() and not force:
            raise InputError(f"{path}: already exists; use --force to replace it")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    for path, text in files.items():
        write(path, text)
