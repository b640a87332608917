"""`ars layout`: a layout's checks and control tables."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ars.cli import options
from ars.cli.files import check_output, load
from ars.cli.output import say, say_json

app = typer.Typer(no_args_is_help=True, help="Check a layout, and write its control tables.")


@app.command()
def check(
    layout: options.LayoutArgument,
    timetable: options.TimetableOption = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if anything is found.")] = False,
    json: options.JsonFlag = False,
) -> None:
    """Report short overlaps, missing protection, short braking distances and unreachable calls."""
    from ars.tools import checks

    loaded = load(layout, timetable)
    findings = checks.check(loaded.layout, loaded.timetable)
    if json:
        say_json({"findings": [asdict(each) for each in findings]})
    else:
        for each in findings:
            notes = [f"{each.shortfall_m:g} m short"] if each.shortfall_m else []
            note = "; ".join(filter(None, (*notes, each.clause)))
            say(f"{each.kind}: {each.text}" + (f" ({note})" if note else ""))
        say(f"{len(findings) or 'No'} finding{'s' * (len(findings) != 1)}.")
    raise typer.Exit(int(strict and bool(findings)))


class Style(StrEnum):
    """The forms in which tables can be printed."""

    TEXT = "text"
    CSV = "csv"
    HTML = "html"


class TableName(StrEnum):
    """The tables that can be printed."""

    ROUTES = "routes"
    POINTS = "points"
    OVERLAPS = "overlaps"
    LOCKING = "locking"
    SIGNALS = "signals"
    SWINGS = "swings"
    APPROACH = "approach"
    HOLDING = "holding"
    ASPECTS = "aspects"


@app.command()
def tables(
    layout: options.LayoutArgument,
    style: Annotated[Style, typer.Option("--format", help="How to write them.")] = Style.TEXT,
    table: Annotated[TableName | None, typer.Option(help="Just this one.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A file to write.")] = None,
) -> None:
    """Write the control tables: the conditions that the simulated interlocking enforces."""
    from ars.formats.text.source import write
    from ars.tools import render
    from ars.tools.tables import control_tables

    if output:
        check_output(output, layout)
    model = load(layout, None).layout
    writer = {Style.TEXT: render.as_text, Style.CSV: render.as_sheet, Style.HTML: render.as_html}
    text = writer[style](model.name, [x for x in control_tables(model) if table in (None, x.name)])
    write(output, text) if output else say(text.rstrip("\n"))
