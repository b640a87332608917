"""The commands that listen."""

from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ars.cli import adapters, options
from ars.cli.adapters import AdapterKind
from ars.cli.describer import following
from ars.cli.files import DEFAULT, load
from ars.engine.settings import Settings
from ars.railway.errors import InputError

if TYPE_CHECKING:
    from ars.railway.paths import Pathfinder


class ClockKind(StrEnum):
    WALL = "wall"
    INPUTS = "inputs"


class Occupancy(StrEnum):
    INFERRED = "inferred"
    FEED = "feed"


OccupancyOption = Annotated[
    Occupancy, typer.Option(help="Infer occupancy from the berths, or take it from the feed.")
]


def serve(
    layout: options.OptionalLayout = None,
    timetable: options.TimetableOption = None,
    listen: options.ListenOption = options.DAEMON,
    adapter: Annotated[AdapterKind, typer.Option(help="What to command.")] = AdapterKind.SIMULATED,
    interlocking: Annotated[
        str | None,
        typer.Option(help="Its HOST:PORT. Default: its usual port on this machine."),
    ] = None,
    record: Annotated[
        Path | None, typer.Option(help="The file that the shadow adapter appends commands to.")
    ] = None,
    describer: Annotated[
        Path | None, typer.Option(help="The settings of a train describer feed to follow.")
    ] = None,
    clock: Annotated[
        ClockKind | None, typer.Option(help="Default: wall, or a simulation's own.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(help="Start the wall clock at this time of day, such as 07:30.")
    ] = None,
    occupancy: OccupancyOption = Occupancy.INFERRED,
    overlaps: options.OverlapsOption = DEFAULT.overlaps,
    regulation: options.RegulationOption = DEFAULT.regulation,
    repeatable: Annotated[
        bool, typer.Option("--repeatable", help="Wait for each solve, as a replay does.")
    ] = False,
) -> None:
    """Run the daemon. With no arguments: the example, on the embedded interlocking."""
    from ars.control import pathfinder
    from ars.engine.engine import Engine
    from ars.service.clock import WallClock
    from ars.service.daemon import Daemon
    from ars.service.host import Host, log_to_stderr
    from ars.service.rpcs import ArsServicer
    from ars.v1.ars_pb2_grpc import add_ArsServiceServicer_to_server

    if (record is None) == (adapter is AdapterKind.SHADOW):
        raise InputError("--adapter shadow and --record go together")
    if interlocking and adapter not in adapters.PORTS:
        raise InputError("--interlocking needs --adapter grpc, ts2 or simsig")
    if clock is ClockKind.WALL and adapter in adapters.SIMULATIONS:
        raise InputError(f"--adapter {adapter} has a clock of its own")
    clock = clock or (ClockKind.INPUTS if adapter in adapters.SIMULATIONS else ClockKind.WALL)
    if repeatable and clock is ClockKind.WALL:
        raise InputError("--repeatable needs --clock inputs")
    if start and clock is ClockKind.INPUTS:
        raise InputError("--start needs --clock wall")
    log_to_stderr()
    loaded, settings = (
        load(layout, timetable),
        Settings(adapters.policy(adapter, overlaps), regulation),
    )
    paths = pathfinder(loaded.layout, loaded.timetable, settings)
    begins = _start_time(start, paths if layout is None else None)
    host = Host("ars.v1.ArsService", listen)
    with ExitStack() as stack:
        infer = occupancy is Occupancy.INFERRED
        link = adapters.build(adapter, paths, loaded.chart, interlocking, record, infer, stack)
        wall = WallClock(begins) if clock is ClockKind.WALL else None
        daemon = Daemon(Engine(paths, settings), link, wall, repeatable)
        daemon.on_readiness = host.set_ready
        servicer = ArsServicer(daemon, loaded, settings, occupancy is Occupancy.FEED)
        add_ArsServiceServicer_to_server(servicer, host.server)
        daemon.start()
        # The feed stops first, so that no frame is acknowledged that the daemon has not taken.
        running = stack.enter_context(ExitStack())
        running.callback(daemon.stop)
        if describer:
            running.enter_context(following(describer, paths.layout, daemon))
        host.run(running.close)


def _start_time(start: str | None, example: "Pathfinder | None") -> float | None:
    """The example's clock starts with its timetable, whatever the time of day."""
    from ars.formats.fields import parse_time

    if start:
        try:
            return parse_time(start)
        except ValueError as error:
            raise InputError(f"--start: {error}") from None
    if example is None:
        return None
    return min(
        (example.booked(x[0]).legs[0].booked for x in example.timetable.diagrams), default=None
    )


def interlocking(
    layout: options.OptionalLayout = None,
    timetable: options.TimetableOption = None,
    listen: options.ListenOption = options.INTERLOCKING,
    trains: Annotated[bool, typer.Option("--trains", help="Run the timetable's trains.")] = False,
    speed: Annotated[float, typer.Option(min=0.01, max=1000, help="Times real time.")] = 1.0,
    occupancy: OccupancyOption = Occupancy.INFERRED,
) -> None:
    """Run the simulator as an interlocking service, for `ars serve --adapter grpc`."""
    from ars.control import pathfinder
    from ars.service.host import Host, log_to_stderr
    from ars.service.interlocking import SimulatorServicer
    from ars.v1.interlocking_pb2_grpc import add_InterlockingServiceServicer_to_server

    log_to_stderr()
    loaded = load(layout, timetable)
    services = loaded.require_timetable() if trains else loaded.timetable
    paths = pathfinder(loaded.layout, services, DEFAULT)
    servicer = SimulatorServicer(paths, speed, trains, occupancy is Occupancy.INFERRED)
    host = Host("ars.v1.InterlockingService", listen)
    add_InterlockingServiceServicer_to_server(servicer, host.server)
    host.set_ready(True)
    host.run(servicer.stop)
