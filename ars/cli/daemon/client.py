"""`ars client`: small commands for a running daemon."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ars.cli.options import DAEMON, AddressOption, JsonFlag, time_given
from ars.cli.output import as_dict, say, say_json, warn
from ars.infrastructure.errors import InputError
from ars.infrastructure.ids import BerthId
from ars.messages.events import Cancel, DescriberEvent, Interpose, Step

if TYPE_CHECKING:
    from ars.v1 import ars_pb2

app = typer.Typer(no_args_is_help=True, help="Talk to a running daemon.")

TimeOption = Annotated[
    str | None, typer.Option(help="The time, for a daemon that takes it from its inputs.")
]


@app.command()
def state(address: AddressOption = DAEMON, json: JsonFlag = False) -> None:
    """Show the trains, routes and points."""
    from ars.cli import connection, views
    from ars.v1 import ars_pb2

    with connection.connect(address) as daemon:
        response = daemon.GetState(ars_pb2.GetStateRequest(), timeout=connection.TIMEOUT)
    say_json(as_dict(response)) if json else views.show_state(response)


@app.command()
def explain(train: str, address: AddressOption = DAEMON, json: JsonFlag = False) -> None:
    """Say what a train waits for, and why it has the overlap that it has."""
    from ars.cli import connection, views
    from ars.v1 import ars_pb2

    with connection.connect(address) as daemon:
        response = daemon.Explain(ars_pb2.ExplainRequest(train=train), timeout=connection.TIMEOUT)
    if json:
        say_json(as_dict(response))
    for each in () if json else response.trains:
        views.show_explanation(each)


@app.command()
def watch(
    address: AddressOption = DAEMON,
    json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each.")] = False,
) -> None:
    """Print decisions as they are made."""
    from ars.cli import connection, views
    from ars.v1 import ars_pb2

    with connection.connect(address) as daemon:
        for response in daemon.WatchDecisions(ars_pb2.WatchDecisionsRequest()):
            decision = response.decision
            say_json(as_dict(decision), None) if json else views.show_decision(decision)


@app.command()
def plan(
    requests: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ROUTE=TRAIN]...", help="Default: each train's next route."),
    ] = None,
    address: AddressOption = DAEMON,
    json: JsonFlag = False,
) -> None:
    """Show which routes the daemon would set now, without setting any."""
    from ars.cli import connection, views
    from ars.v1 import ars_pb2

    request = ars_pb2.PlanRequest()
    for each in requests or ():
        route, _, train = each.rpartition("=")
        if not route:
            raise InputError(f"{each}: should be ROUTE=TRAIN")
        request.requests.add(route=route, train=train)
    with connection.connect(address) as daemon:
        response = daemon.Plan(request, timeout=connection.TIMEOUT)
    say_json(as_dict(response.plan)) if json else views.show_plan(response.plan)


@app.command()
def interpose(
    berth: str, headcode: str, time: TimeOption = None, address: AddressOption = DAEMON
) -> None:
    """Put a headcode in a berth."""
    _describe(Interpose(BerthId(berth), headcode), time, address)


@app.command()
def step(
    from_berth: str,
    to_berth: str,
    headcode: str,
    time: TimeOption = None,
    address: AddressOption = DAEMON,
) -> None:
    """Step a headcode from one berth to another."""
    _describe(Step(BerthId(from_berth), BerthId(to_berth), headcode), time, address)


@app.command()
def cancel(berth: str, time: TimeOption = None, address: AddressOption = DAEMON) -> None:
    """Empty a berth."""
    _describe(Cancel(BerthId(berth)), time, address)


def _describe(event: DescriberEvent, time: str | None, address: str) -> None:
    from ars.v1 import ars_pb2
    from ars.wire.railway import describer_message

    request = ars_pb2.FeedRequest(events=[ars_pb2.FeedEvent(describer=describer_message(event))])
    if time is not None:
        request.time = time_given("--time", time)
    if ignored := _send([request], address):
        raise InputError(ignored[0])


@app.command()
def feed(
    file: Annotated[Path, typer.Argument(help="One FeedRequest, as JSON, on each line.")],
    address: AddressOption = DAEMON,
) -> None:
    """Send a file of describer events. A bad line stops it before anything is sent."""
    from google.protobuf import json_format

    from ars.formats.text.source import read
    from ars.v1 import ars_pb2

    requests = []
    for number, line in enumerate(read(file).text.split("\n"), start=1):
        try:
            requests += [json_format.Parse(line, ars_pb2.FeedRequest())] if line.strip() else []
        except json_format.ParseError as error:
            raise InputError(f"{file}, line {number}: {error}") from None
    for ignored in _send(requests, address):
        warn(ignored)
    say(f"sent {len(requests)} requests")


def _send(requests: "list[ars_pb2.FeedRequest]", address: str) -> list[str]:
    """Feed the requests, print the decisions, and return a sentence for each event ignored."""
    from ars.cli import connection, views

    ignored: list[str] = []
    with connection.connect(address) as daemon:
        for response in daemon.Feed(iter(requests)):
            ignored += response.ignored
            for decision in response.decisions:
                views.show_decision(decision)
    return ignored


@app.command()
def timetable(
    file: Annotated[Path, typer.Argument(help="A timetable, as CSV or YAML.")],
    address: AddressOption = DAEMON,
) -> None:
    """Put a new timetable in force.

    It lasts through restarts, until SIGHUP, --afresh, or a start with a changed --timetable file.
    """
    from ars.cli import connection
    from ars.formats.text.source import read
    from ars.v1 import ars_pb2

    given = ars_pb2.File(name=file.name, content=read(file).text.encode())
    with connection.connect(address) as daemon:
        response = daemon.LoadTimetable(ars_pb2.LoadTimetableRequest(timetable=given))
    for warning in response.warnings:
        warn(warning)
    say(f"{response.services} services")
