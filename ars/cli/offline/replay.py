"""`ars replay`: one day on the simulator."""

import gc
from pathlib import Path
from typing import Annotated

import typer

from ars.cli import options
from ars.cli.files import DEFAULT, check_output, load
from ars.cli.output import as_dict, progress_bar, say, say_json
from ars.engine.settings import Settings
from ars.infrastructure.units import clock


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
    from ars.formats.scenario import read_scenario
    from ars.formats.text import document
    from ars.formats.text.source import read, write
    from ars.replay.day import Day
    from ars.replay.messages import result_message

    # A day makes millions of short-lived objects and almost no cycles, so collect seldom.
    gc.set_threshold(50_000)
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
        from ars.panel.reports.report import Report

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
