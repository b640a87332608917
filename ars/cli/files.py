"""The commands that work on files alone."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from ars.cli import options
from ars.cli.output import as_dict, progress_bar, say, say_json, warn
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


class SvgWithOrWithoutFile(TyperCommand):
    """`--svg` at the very end means standard output."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, [*args, "-"] if args[-1:] == ["--svg"] else args)


def plan(
    layout: options.LayoutArgument,
    situation: Annotated[Path, typer.Argument(help="What is set, occupied and requested.")],
    svg: Annotated[
        Path | None, typer.Option(help="Draw it in this file. With - or none: standard output.")
    ] = None,
    json: options.JsonFlag = False,
) -> None:
    """Dry run: which routes, overlaps and swings a situation would be given."""
    from ars.cli.views import show_plan
    from ars.engine.dry_run import plan_situation
    from ars.formats import document
    from ars.formats.load import load_railway
    from ars.formats.situation import read_situation
    from ars.formats.text import read, write
    from ars.wire.plans import plan_message

    printed = svg == Path("-")
    if printed and json:
        raise InputError("--json needs standard output, so give --svg a file")
    if svg and not printed:
        check_output(svg, layout, situation)
    track = load_railway(read(layout), None).layout
    given = read_situation(document.load(read(situation)), track)
    answer = plan_situation(track, given)
    if svg:
        from ars.panel.dry_run import draw_plan

        drawn = draw_plan(track, given, answer)
        if printed:
            sys.stdout.buffer.write(drawn.encode())
            return
        write(svg, drawn)
    if json:
        say_json(as_dict(plan_message(answer, track)))
    else:
        show_plan(plan_message(answer, track))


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
    report: options.ReportOption = None,
    json: options.JsonFlag = False,
) -> None:
    """Run a timetable on the simulator, and measure the day."""
    from ars.cli.views import show_result
    from ars.formats import document
    from ars.formats.scenario import read_scenario
    from ars.formats.text import read, write
    from ars.replay.day import Day
    from ars.replay.messages import result_message

    for output in filter(None, (csv, decisions, report)):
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
    reporter = None
    if report:
        from ars.panel.report import Report

        reporter = Report(day)
    with progress_bar() as progress:
        task = progress.add_task("", total=len(day.traffic.runs))
        for time in (reporter or day).run():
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
    if report and reporter:
        how = [f"Overlaps {overlaps}", f"regulation {regulation}"]
        how.append("undisturbed" if disturb is None else f"disturbed with seed {disturb}")
        how += [f"with {scenario.name}"] if scenario else []
        write(report, reporter.html(", ".join(how)))


def check_output(output: Path, *inputs: Path | None) -> None:
    if not output.parent.is_dir() or output.is_dir():
        raise InputError(f"{output}: cannot be written: it is a folder, or its folder is missing")
    if any(_same(output, each) for each in inputs if each):
        raise InputError(f"{output}: is one of the input files, and would be overwritten")


def _same(one: Path, other: Path) -> bool:
    both_exist = one.exists() and other.exists()
    return one.samefile(other) if both_exist else one.resolve() == other.resolve()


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
