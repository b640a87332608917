"""The commands that work on files alone."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ars.cli import options
from ars.cli.output import as_dict, say, say_json, warn
from ars.engine.settings import Settings
from ars.railway.errors import InputError
from ars.railway.units import clock

if TYPE_CHECKING:
    from ars.formats.load import Loaded
    from ars.formats.text import Source

DEFAULT = Settings()


def sources(layout: Path | None, timetable: Path | None) -> tuple["Source", "Source | None"]:
    """The files given, or the example's."""
    from ars.formats.load import example_sources
    from ars.formats.text import read

    track, services = (read(layout), None) if layout else example_sources()
    return track, read(timetable) if timetable else services


def load(layout: Path | None, timetable: Path | None) -> "Loaded":
    """The files given, or the example, with any warnings printed."""
    from ars.formats.load import load_railway

    loaded = load_railway(*sources(layout, timetable))
    for warning in loaded.warnings:
        warn(warning)
    return loaded


def plan(
    layout: options.LayoutArgument,
    situation: Annotated[Path, typer.Argument(help="What is set, occupied and requested.")],
    json: options.JsonFlag = False,
) -> None:
    """Dry run: which routes, overlaps and swings a situation would be given."""
    from ars import api
    from ars.cli.views import show_plan

    message = api.load(layout).plan(situation)
    if json:
        say_json(as_dict(message))
    else:
        show_plan(message)


def replay(
    file: options.LayoutArgument,
    timetable: options.TimetableOption = None,
    overlaps: options.OverlapsOption = DEFAULT.overlaps,
    regulation: options.RegulationOption = DEFAULT.regulation,
    disturb: Annotated[
        int | None, typer.Option(metavar="SEED", help="Draw entry delays and dwell times.")
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(help="Faults and orders, at given times.")
    ] = None,
    csv: Annotated[Path | None, typer.Option(help="Write a row for each service here.")] = None,
    decisions: Annotated[Path | None, typer.Option(help="Write every decision here.")] = None,
    json: options.JsonFlag = False,
) -> None:
    """Run a timetable on the simulator, and measure the day."""
    from rich.console import Console
    from rich.progress import Progress

    from ars.cli.views import show_result
    from ars.formats import document
    from ars.formats.scenario import read_scenario
    from ars.formats.text import read, write
    from ars.replay.day import Day
    from ars.replay.messages import result_message

    for output in filter(None, (csv, decisions)):
        check_output(output, file, timetable, scenario)
    loaded = load(file, timetable)
    services = loaded.require_timetable()
    events = (
        read_scenario(document.load(read(scenario)), loaded.layout, services) if scenario else None
    )
    lines: list[str] = []
    day = Day(
        loaded.layout,
        services,
        Settings(overlaps, regulation),
        disturb,
        (lambda each: lines.append(f"{clock(each.time)} {each}\n")) if decisions else None,
        scenario=events,
    )
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("", total=len(day.traffic.runs))
        for time in day.run():
            progress.update(task, completed=day.completed, description=clock(time))
    result = day.result()
    if json:
        say_json(as_dict(result_message(result)))
    else:
        say(loaded.layout.name or str(file))
        show_result(result_message(result))
    if csv:
        write(csv, result.as_csv())
    if decisions:
        write(decisions, "".join(lines))


def check_output(output: Path, *inputs: Path | None) -> None:
    if not output.parent.is_dir() or output.is_dir():
        raise InputError(f"{output}: cannot be written: it is a folder, or its folder is missing")
    if output.exists() and any(each and each.exists() and output.samefile(each) for each in inputs):
        raise InputError(f"{output}: is one of the input files, and would be overwritten")


def write_all(files: dict[Path, str], folder: Path, force: bool) -> None:
    from ars.formats.text import write

    for path in files:
        if path.exists() and not force:
            raise InputError(f"{path}: already exists; use --force to replace it")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    for path, text in files.items():
        write(path, text)


class Example(StrEnum):
    BRITISH = "british"
    LOOPS = "loops"
    DUTCH = "dutch"


def example(
    name: Annotated[Example, typer.Argument(help="Which one.")], force: options.ForceFlag = False
) -> None:
    """Copy an example layout and timetable into a folder of that name."""
    from ars.formats.load import example_sources

    files = {Path(name) / each.name: each.text for each in example_sources(name)}
    write_all(files, Path(name), force)
    say("ars replay {} --timetable {}".format(*files))


class Format(StrEnum):
    DESCRIBER = "describer"
    LAYOUT = "layout"
    MAPPING = "mapping"
    SCENARIO = "scenario"
    SETTINGS = "settings"
    SITUATION = "situation"
    TIMETABLE = "timetable"


def schema(name: Annotated[Format, typer.Argument(help="Which file format.")]) -> None:
    """Print the JSON Schema of a file format."""
    from ars.formats import schemas

    say_json(schemas.schema(name))
