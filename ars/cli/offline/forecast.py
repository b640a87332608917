"""A dry run that looks ahead, from a situation or from a daemon's live state."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ars.cli import options
from ars.cli.files import DEFAULT, load
from ars.cli.output import as_dict, say_json
from ars.engine.settings import Settings
from ars.infrastructure.errors import InputError

if TYPE_CHECKING:
    from ars.v1 import ars_pb2

Minutes = Annotated[float, typer.Option(help="How far to look.")]
Fail = Annotated[list[str] | None, typer.Option(metavar="POINTS", help="What if these fail.")]
Late = Annotated[
    list[str] | None, typer.Option(metavar="TRAIN=MINUTES", help="What if it loses that long.")
]


def forecast(
    layout: options.LayoutArgument,
    situation: Annotated[Path, typer.Argument(help="The time, and where the trains are.")],
    timetable: options.TimetableOption = None,
    minutes: Minutes = 30,
    fail: Fail = None,
    late: Late = None,
    overlaps: options.OverlapsOption = DEFAULT.overlaps,
    regulation: options.RegulationOption = DEFAULT.regulation,
    json: options.JsonFlag = False,
) -> None:
    """Dry run with look-ahead: the commands to come, and each train's delay."""
    from ars.control.loop import pathfinder
    from ars.formats.situation import read_situation
    from ars.formats.text import document
    from ars.formats.text.source import read
    from ars.replay.messages import outlook_message
    from ars.replay.whatif.outlook import look_ahead
    from ars.replay.whatif.written_state import written_state

    loaded, settings = load(layout, timetable), Settings(overlaps, regulation)
    paths, given = (
        pathfinder(loaded.layout, loaded.require_timetable(), settings),
        document.load(read(situation)),
    )
    with given.placing_faults():
        resumed = written_state(paths, settings, read_situation(given, paths.layout))
    outlook = look_ahead(
        loaded.layout, paths.timetable, settings, resumed, minutes, fail or (), _late(late)
    )
    _show(outlook_message(outlook, paths.layout), json)


def live_forecast(
    minutes: Minutes = 30,
    fail: Fail = None,
    late: Late = None,
    address: options.AddressOption = options.DAEMON,
    json: options.JsonFlag = False,
) -> None:
    """Look ahead from the live state: the commands to come, and each train's delay."""
    from ars.cli import connection
    from ars.v1 import ars_pb2

    request = ars_pb2.ForecastRequest(minutes=minutes, failed_points=fail, minutes_late=_late(late))
    with connection.connect(address) as daemon:
        _show(daemon.Forecast(request), json)


def _late(given: list[str] | None) -> dict[str, float]:
    late = {}
    for each in given or ():
        train, _, minutes = each.rpartition("=")
        try:
            late[train] = float(minutes if train else "")
        except ValueError:
            raise InputError(f"--late {each}: should be TRAIN=MINUTES") from None
    return late


def _show(response: "ars_pb2.ForecastResponse", json: bool) -> None:
    from ars.cli.views import show_forecast

    say_json(as_dict(response)) if json else show_forecast(response)
