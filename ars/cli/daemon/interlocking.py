"""`ars interlocking`: the simulator as a gRPC service."""

from typing import Annotated

import typer

from ars.cli import options
from ars.cli.files import DEFAULT, load
from ars.cli.options import Occupancy


def interlocking(
    layout: options.OptionalLayout = None,
    timetable: options.TimetableOption = None,
    listen: options.ListenOption = options.INTERLOCKING,
    trains: Annotated[bool, typer.Option("--trains", help="Run the timetable's trains.")] = False,
    speed: Annotated[float, typer.Option(min=0.01, max=1000, help="Times real time.")] = 1.0,
    occupancy: options.OccupancyOption = Occupancy.INFERRED,
    tls_cert: options.CertOption = None,
    tls_key: options.KeyOption = None,
    tls_ca: options.CaOption = None,
) -> None:
    """Run the simulator as an interlocking service, for `ars serve --adapter grpc`."""
    from ars.control.loop import pathfinder
    from ars.service.rpc.host import Host, log_to_stderr
    from ars.service.rpc.interlocking import SimulatorServicer
    from ars.v1.interlocking_pb2_grpc import add_InterlockingServiceServicer_to_server
    from ars.wire.channels import Tls

    log_to_stderr()
    loaded = load(layout, timetable)
    services = loaded.require_timetable() if trains else loaded.timetable
    paths = pathfinder(loaded.layout, services, DEFAULT)
    servicer = SimulatorServicer(paths, speed, trains, occupancy is Occupancy.INFERRED)
    host = Host("ars.v1.InterlockingService", listen, Tls(tls_ca, tls_cert, tls_key))
    add_InterlockingServiceServicer_to_server(servicer, host.server)
    host.set_ready(True)
    host.run(servicer.stop)
