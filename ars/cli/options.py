"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ars.engine.settings import Overlaps, Regulation
from ars.infrastructure.errors import InputError

DAEMON = "127.0.0.1:50551"
INTERLOCKING = "127.0.0.1:50552"


class Occupancy(StrEnum):
    """The source of track occupancy: inference from the berths, or the feed."""

    INFERRED = "inferred"
    FEED = "feed"


OccupancyOption = Annotated[
    Occupancy, typer.Option(help="Infer occupancy from the berths, or take it from the feed.")
]
CertOption = Annotated[Path | None, typer.Option(help="This server's certificate, for TLS.")]
KeyOption = Annotated[Path | None, typer.Option(help="That certificate's key.")]
CaOption = Annotated[
    Path | None, typer.Option(help="Take only clients that this authority signed.")
]
LayoutArgument = Annotated[Path, typer.Argument(help="A layout, a TS2 simulation or a .rly file.")]
OptionalLayout = Annotated[
    Path | None, typer.Argument(help="A layout, TS2 or .rly file. Default: the example.")
]
TimetableOption = Annotated[Path | None, typer.Option(help="A timetable: CSV, YAML or .ttb.")]
ReportOption = Annotated[Path | None, typer.Option(help="Write a report here, as one HTML file.")]
ForceFlag = Annotated[bool, typer.Option("--force", help="Replace files already there.")]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
OverlapsOption = Annotated[Overlaps, typer.Option(help="How overlaps are worked.")]
RegulationOption = Annotated[Regulation, typer.Option(help="Which train goes first.")]
ListenOption = Annotated[str, typer.Option(help="HOST:PORT. Port 0 takes any free one.")]
AddressOption = Annotated[str, typer.Option(envvar="ARS_ADDRESS", help="The daemon's address.")]


def time_given(option: str, text: str) -> float:
    """Return an option's time as seconds after midnight, or raise InputError that names it."""
    from ars.formats.text.fields import parse_time

    try:
        return parse_time(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
