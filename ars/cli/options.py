"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ars.engine.settings import Overlaps, Regulation

DAEMON = "127.0.0.1:50551"
INTERLOCKING = "127.0.0.1:50552"

LayoutArgument = Annotated[Path, typer.Argument(help="A layout, or a TS2 simulation.")]
OptionalLayout = Annotated[
    Path | None, typer.Argument(help="A layout, or a TS2 simulation. Default: the example.")
]
TimetableOption = Annotated[Path | None, typer.Option(help="A timetable, as CSV or YAML.")]
ForceFlag = Annotated[bool, typer.Option("--force", help="Replace files already there.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
OverlapsOption = Annotated[Overlaps, typer.Option(help="How overlaps are worked.")]
RegulationOption = Annotated[Regulation, typer.Option(help="Which train goes first.")]
ListenOption = Annotated[str, typer.Option(help="HOST:PORT. Port 0 takes any free one.")]
AddressOption = Annotated[str, typer.Option(envvar="ARS_ADDRESS", help="The daemon's address.")]
