"""The daemon's command. A flag outranks the environment, which outranks the settings file."""

from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ars.cli import options
from ars.cli.daemon import adapters, startup
from ars.cli.daemon.adapters import AdapterKind
from ars.cli.daemon.describer import following
from ars.cli.files import DEFAULT
from ars.cli.options import Occupancy
from ars.engine.settings import Settings
from ars.infrastructure.errors import InputError


class ClockKind(StrEnum):
    """The values of `--clock`."""

    WALL = "wall"
    INPUTS = "inputs"


def _read_settings(context: typer.Context, path: Path | None) -> Path | None:
    from ars.formats.service import read_service

    if path:
        context.default_map, context.meta["users"] = read_service(path)
    return path


def serve(
    context: typer.Context,
    layout: Annotated[
        Path | None,
        typer.Argument(envvar="ARS_LAYOUT", help="A layout, TS2 or .rly. Default: the example."),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(callback=_read_settings, is_eager=True, help="These options, and the users."),
    ] = None,
    timetable: options.TimetableOption = None,
    listen: options.ListenOption = options.DAEMON,
    adapter: Annotated[AdapterKind, typer.Option(help="What to command.")] = AdapterKind.SIMULATED,
    interlocking: Annotated[
        str | None, typer.Option(help="Its HOST:PORT. Default: its usual port on this machine.")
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
        str | None,
        typer.Option(
            help="Start the wall clock at this time of day, such as 07:30. "
            "A restart keeps the journal's time, unless --afresh is given."
        ),
    ] = None,
    occupancy: options.OccupancyOption = Occupancy.INFERRED,
    overlaps: options.OverlapsOption = DEFAULT.overlaps,
    regulation: options.RegulationOption = DEFAULT.regulation,
    repeatable: Annotated[
        bool, typer.Option("--repeatable", help="Wait for each solve, as a replay does.")
    ] = False,
    journal: Annotated[
        Path | None,
        typer.Option(help="Default: one for this layout and port, in your state folder."),
    ] = None,
    keep_days: Annotated[float, typer.Option(min=0, help="How long the journal keeps.")] = 14,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Do not take up the journal's trains and controls.")
    ] = False,
    tls_cert: options.CertOption = None,
    tls_key: options.KeyOption = None,
    tls_ca: options.CaOption = None,
    link_ca: Annotated[Path | None, typer.Option(help="The interlocking's authority.")] = None,
    link_cert: Annotated[Path | None, typer.Option(help="Ours, for the interlocking.")] = None,
    link_key: Annotated[Path | None, typer.Option(help="That certificate's key.")] = None,
    panel: Annotated[str | None, typer.Option(help="HOST:PORT for the live panel.")] = None,
    metrics: Annotated[str | None, typer.Option(help="HOST:PORT for Prometheus.")] = None,
    probes: Annotated[
        str | None, typer.Option(help="HOST:PORT for health alone, with no TLS.")
    ] = None,
    json_logs: Annotated[bool, typer.Option("--json-logs", help="Log lines of JSON.")] = False,
) -> None:
    """Run the daemon. With no arguments: the example, on the embedded interlocking."""
    from ars.control.loop import pathfinder
    from ars.service.clock import WallClock, origin_of
    from ars.service.daemon import Daemon
    from ars.service.recovery import fresh_start
    from ars.service.rpc.access import Access
    from ars.service.rpc.host import Host, log, log_to_stderr
    from ars.service.rpc.rpcs import ArsServicer
    from ars.service.users import Users
    from ars.v1.ars_pb2_grpc import add_ArsServiceServicer_to_server
    from ars.wire.channels import Tls

    link_tls, users = Tls(link_ca, link_cert, link_key), Users(context.meta.get("users", ()))
    adapters.check(adapter, interlocking, record, bool(link_tls))
    on_wall = _clock(clock, adapter, repeatable, start) is ClockKind.WALL
    log_to_stderr(json_logs)
    files = startup.files(layout, timetable)
    wanted = Settings(adapters.policy(adapter, overlaps), regulation)
    paths = pathfinder(files.loaded.layout, files.loaded.timetable, wanted)
    begins = startup.start_time(start, paths if layout is None else None) if on_wall else None
    tls = Tls(tls_ca, tls_cert, tls_key)
    host = Host("ars.v1.ArsService", listen, tls, Access(users), bool(users))
    with ExitStack() as stack:
        book = startup.open_journal(journal, layout, listen, keep_days, stack)
        resumed = fresh_start(files, wanted, origin_of(begins))
        if not afresh:
            startup.recover(book, resumed, on_wall, trains=adapter not in adapters.SIMULATIONS)
        paths = pathfinder(files.loaded.layout, resumed.files.loaded.timetable, wanted)
        far = adapters.Far(interlocking, link_tls, book.epoch, files.loaded.chart)
        link = adapters.build(adapter, paths, far, record, occupancy is Occupancy.INFERRED, stack)
        wall = WallClock(resumed.day.origin) if on_wall else None
        daemon = Daemon(book, resumed, link, wall, repeatable)
        daemon.on_readiness = host.set_ready
        add_ArsServiceServicer_to_server(
            ArsServicer(daemon, occupancy is Occupancy.FEED), host.server
        )
        if probes:
            host.answer_probes(probes)
        if metrics:
            startup.serve_metrics(metrics, daemon)
        if panel:
            from ars.service.web.site import Site, serving

            log.info("panel", url=stack.enter_context(serving(Site(daemon, users), panel, tls)))
        daemon.start()
        # The feed stops first, so that no frame is acknowledged that the daemon has not taken.
        running = stack.enter_context(ExitStack())
        running.callback(daemon.stop)
        if describer:
            running.enter_context(following(describer, paths.layout, daemon))
        host.run(running.close, lambda: startup.reload(timetable, daemon))


def _clock(
    given: ClockKind | None, adapter: AdapterKind, repeatable: bool, start: str | None
) -> ClockKind:
    """Return the clock to use, or raise InputError if it does not suit the other options."""
    if given is ClockKind.WALL and adapter in adapters.SIMULATIONS:
        raise InputError(f"--adapter {adapter} has a clock of its own")
    clock = given or (ClockKind.INPUTS if adapter in adapters.SIMULATIONS else ClockKind.WALL)
    if repeatable and clock is ClockKind.WALL:
        raise InputError("--repeatable needs --clock inputs")
    if start and clock is ClockKind.INPUTS:
        raise InputError("--start needs --clock wall")
    return clock
