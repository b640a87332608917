"""`ars import`: conversion of other systems' files."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ars.cli import options
from ars.cli.files import write_all
from ars.cli.output import say, warn
from ars.infrastructure.errors import InputError


def import_(
    files: Annotated[
        list[Path],
        typer.Argument(
            help="PlanPro; TS2; a .rly and its .ttb; RailJSON, then its schedules; "
            "or CIF, then its updates."
        ),
    ],
    layout: Annotated[Path | None, typer.Option(help="For CIF: the layout to run on.")] = None,
    date: Annotated[
        datetime | None, typer.Option(formats=["%Y-%m-%d"], help="For CIF: the day to take.")
    ] = None,
    mapping: Annotated[
        Path | None, typer.Option(help="For CIF: its codes, as the layout names them.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A folder. Default: one named after the first file."),
    ] = None,
    force: options.ForceFlag = False,
) -> None:
    """Turn PlanPro, TS2, RailOS, OSRD, CIF or JSON schedule files into a layout and a timetable."""
    from ars.formats import importing
    from ars.formats.load import load_railway
    from ars.formats.planpro.container import is_zip_or_xml
    from ars.formats.text import document
    from ars.formats.text.source import read

    names = [suffix.lower() for suffix in files[0].suffixes]
    if is_zip_or_xml(files[0]):
        if layout or date or mapping:
            cause = "--layout, --date and --mapping are for CIF, and this is a zip or XML"
            raise InputError(f"{files[0]}: {cause}")
        found = importing.import_railway(files)
    elif layout and date:
        model = load_railway(read(layout)).layout
        found = importing.import_schedules(files, model, date.date(), mapping)
    elif layout or date or mapping or {".cif", ".mca", ".gz", ".ndjson"}.intersection(names):
        raise InputError(f"{files[0]}: CIF and the schedule feed need both --layout and --date")
    else:
        found = importing.import_railway(files)
    folder = output or Path(files[0].name.partition(".")[0] or "imported")
    write_all({folder / name: document.dump(x) for name, x in found.files.items()}, folder, force)
    for warning in found.warnings:
        warn(warning)
    network = found.layout.network
    if "layout.yaml" in found.files:
        say(
            f"{folder / 'layout.yaml'}: {len(network.sections)} sections, {len(network.points)} "
            f"points, {len(network.signals)} signals, {len(found.layout.routes)} routes"
        )
    if found.timetable:
        say(f"{folder / 'timetable.yaml'}: {len(found.timetable.services)} services")
