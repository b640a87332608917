"""`ars study`: many replays in one command."""

import re
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from ars.cli import options
from ars.cli.files import DEFAULT, check_output, load
from ars.cli.output import progress_bar, say, say_json, say_table, warn
from ars.engine.settings import Overlaps, Regulation, Settings
from ars.infrastructure.errors import InputError

MOST_SEEDS = 10_000


def study(
    file: options.LayoutArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The file of finished days. It is added to.")
    ],
    timetable: Annotated[list[Path] | None, typer.Option(help="One for each day.")] = None,
    seeds: Annotated[str, typer.Option(help="Such as 1-10 or 3,5,8; or none.")] = "1-10",
    overlaps: Annotated[list[Overlaps] | None, typer.Option(help="Each to compare.")] = None,
    regulation: Annotated[list[Regulation] | None, typer.Option(help="Each to compare.")] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Default: one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    report: options.ReportOption = None,
    json: options.JsonFlag = False,
) -> None:
    """Replay many days, seeds and settings, and compare them. Run it again to carry on."""
    from ars.formats.text.source import read, write
    from ars.replay.study import runner as studies
    from ars.replay.study.comparison import compare

    check_output(output, file, *timetable or ())
    if report:
        check_output(report, file, output, *timetable or ())
    days: list[Path | None] = [*timetable] if timetable else [None]
    drawn = _seeds(seeds)
    for day in days:
        loaded = load(file, day)
        loaded.require_timetable()
    layout, tables = read(file), [read(day) if day else None for day in days]
    settings = product(overlaps or [DEFAULT.overlaps], regulation or [DEFAULT.regulation])
    jobs = [
        studies.Job(layout, x, Settings(*each), n)
        for each in settings
        for x in tables
        for n in drawn
    ]
    runner = studies.on_dask(scheduler) if scheduler else studies.on_local_processes(workers)
    with progress_bar() as progress:
        task = progress.add_task("days", total=len(jobs))
        records = studies.run_study(jobs, output, runner, lambda n: progress.advance(task, n))
    if (ran := studies.version_of(records[0])) != studies.VERSION:
        warn(
            f"{output}: these days were run by ARS {ran}; give another --output to run them afresh"
        )
    summaries = compare(records)
    if report:
        from ars.panel.reports.study import study_report

        write(report, study_report(loaded.layout.name or file.name, records, summaries))
    if json:
        say_json({"settings": [asdict(each) for each in summaries]})
        return
    head = (
        "overlaps",
        "regulation",
        "days",
        "unfinished",
        "violations",
        "delay (s)",
        "against the first",
        "swings",
        "diversions",
    )
    rows = [
        (x.overlaps, x.regulation, x.days, x.unfinished, x.safety_violations,
         _interval(f"{x.mean_delay_s:.0f}", x.delay_margin_s),
         _interval(f"{x.difference_s:+.0f}", x.difference_margin_s) * (x is not summaries[0]),
         f"{x.swings:.2%}", f"{x.diversions:.2%}")
        for x in summaries
    ]  # fmt: skip
    say_table([head, *rows], "")
    say("Intervals are 95%. Swings and diversions are shares of the routes set.")


def _interval(centre: str, margin: float | None) -> str:
    return centre if margin is None else f"{centre} ± {margin:.0f}"


def _seeds(text: str) -> list[int | None]:
    """Return the seeds that text such as `1-10`, `3,5,8` or `none` gives. None is undisturbed."""
    seeds: list[int | None] = []
    for part in text.lower().replace(" ", "").split(","):
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if part != "none" and not 0 < len(span) <= MOST_SEEDS:
            raise InputError(f"--seeds {text}: write up to {MOST_SEEDS:,} as 1-10, 3,5,8 or none")
        seeds += span or [None]
    return list(dict.fromkeys(seeds))
