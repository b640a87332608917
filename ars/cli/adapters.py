"""From `--adapter` and its options to an adapter."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from ars.cli.output import warn
from ars.engine.settings import Overlaps
from ars.railway.errors import InputError

if TYPE_CHECKING:
    from ars.adapters.base import Adapter
    from ars.formats.ts2.chart import Chart
    from ars.railway.paths import Pathfinder


class AdapterKind(StrEnum):
    SIMULATED = "simulated"
    SHADOW = "shadow"
    GRPC = "grpc"
    TS2 = "ts2"
    SIMSIG = "simsig"


PORTS = {AdapterKind.GRPC: 50552, AdapterKind.TS2: 22222, AdapterKind.SIMSIG: 51515}
SIMULATIONS = (AdapterKind.TS2, AdapterKind.SIMSIG)


@contextmanager
def needing(extra: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(f"{error.name} is missing: install the `{extra}` extra") from None


def policy(kind: AdapterKind, wanted: Overlaps) -> Overlaps:
    """The way of working overlaps that was asked for or, failing that, the adapter's best."""
    possible = tuple(Overlaps)
    if kind is AdapterKind.TS2:
        with needing("ts2"):
            from ars.adapters.ts2.adapter import Ts2Adapter
        possible = Ts2Adapter.policies
    elif kind is AdapterKind.SIMSIG:
        with needing("stomp"):
            from ars.adapters.simsig import SimSigAdapter
        possible = SimSigAdapter.policies
    if wanted in possible:
        return wanted
    warn(f"{kind} cannot work --overlaps {wanted}, so ARS plans for {possible[0]}")
    return possible[0]


def build(
    kind: AdapterKind,
    paths: "Pathfinder",
    chart: "Chart | None",
    address: str | None,
    record: Path | None,
    infer: bool,
    stack: ExitStack,
) -> "Adapter":
    from ars.adapters.shadow import ShadowAdapter
    from ars.adapters.simulated import SimulatedAdapter

    if kind in PORTS:
        return _remote(kind, paths, chart, address or f"127.0.0.1:{PORTS[kind]}")
    if record is None:
        return SimulatedAdapter(paths, infer)
    try:
        return ShadowAdapter(paths, infer, stack.enter_context(record.open("a", encoding="utf-8")))
    except OSError as error:
        raise InputError(f"{record}: cannot be written: {error.strerror}") from None


def _remote(
    kind: AdapterKind, paths: "Pathfinder", chart: "Chart | None", address: str
) -> "Adapter":
    if kind is AdapterKind.GRPC:
        from ars.adapters.remote import GrpcAdapter

        return GrpcAdapter(address, paths.layout)
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f"--interlocking {address}: should be HOST:PORT")
    if kind is AdapterKind.SIMSIG:
        from ars.adapters.simsig import TOPICS, SimSigAdapter
        from ars.feeds.stomp_link import Broker
        from ars.formats.describer import login

        return SimSigAdapter(Broker(host, int(port), TOPICS, *login("SIMSIG", None)), paths.layout)
    from ars.adapters.ts2.adapter import Ts2Adapter

    if chart is None:
        raise InputError("--adapter ts2 needs the simulation's own JSON file as the layout")
    return Ts2Adapter(address, chart, paths)
