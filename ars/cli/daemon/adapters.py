"""Construction of the adapter that `--adapter` and its options ask for."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from ars.cli.output import warn
from ars.engine.settings import Overlaps
from ars.infrastructure.errors import InputError

if TYPE_CHECKING:
    from ars.adapters.base import Adapter
    from ars.formats.ts2.chart import Chart
    from ars.pathfinding.pathfinder import Pathfinder
    from ars.wire.channels import Tls


class AdapterKind(StrEnum):
    """The values of `--adapter`."""

    SIMULATED = "simulated"
    SHADOW = "shadow"
    GRPC = "grpc"
    TS2 = "ts2"
    SIMSIG = "simsig"


PORTS = {AdapterKind.GRPC: 50552, AdapterKind.TS2: 22222, AdapterKind.SIMSIG: 51515}
SIMULATIONS = (AdapterKind.TS2, AdapterKind.SIMSIG)


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """Turn a failed import inside into an InputError that names the extra to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(f"{error.name} is missing: install the `{extra}` extra") from None


@dataclass(frozen=True, slots=True)
class Far:
    """The details needed to reach an interlocking in another process."""

    address: str | None
    tls: "Tls"
    epoch: int
    chart: "Chart | None"


def check(kind: AdapterKind, address: str | None, record: Path | None, tls: bool) -> None:
    """Raise InputError if the other options do not suit this kind of adapter."""
    if (record is None) == (kind is AdapterKind.SHADOW):
        raise InputError("--adapter shadow and --record go together")
    if address and kind not in PORTS:
        raise InputError("--interlocking needs --adapter grpc, ts2 or simsig")
    if tls and kind is not AdapterKind.GRPC:
        raise InputError("--link-ca, --link-cert and --link-key need --adapter grpc")


def policy(kind: AdapterKind, wanted: Overlaps) -> Overlaps:
    """Return the overlap policy wanted or, with a warning, the best that the adapter can work."""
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
    far: Far,
    record: Path | None,
    infer: bool,
    stack: ExitStack,
) -> "Adapter":
    """Return the adapter. With `infer`, an embedded interlocking infers occupancy from berths."""
    from ars.adapters.shadow import ShadowAdapter
    from ars.adapters.simulated import SimulatedAdapter

    if kind in PORTS:
        return _remote(kind, paths, far)
    if record is None:
        return SimulatedAdapter(paths, infer)
    try:
        return ShadowAdapter(paths, infer, stack.enter_context(record.open("a", encoding="utf-8")))
    except OSError as error:
        raise InputError(f"{record}: cannot be written: {error.strerror}") from None


def _remote(kind: AdapterKind, paths: "Pathfinder", far: Far) -> "Adapter":
    from ars.wire.channels import split_address

    address, chart = far.address or f"127.0.0.1:{PORTS[kind]}", far.chart
    if kind is AdapterKind.GRPC:
        from ars.adapters.remote import GrpcAdapter

        return GrpcAdapter(address, paths.layout, far.epoch, far.tls)
    host, port = split_address("--interlocking", address)
    if kind is AdapterKind.SIMSIG:
        from ars.adapters.simsig import TOPICS, SimSigAdapter
        from ars.feeds.stomp_link import Broker
        from ars.formats.describer import login

        return SimSigAdapter(Broker(host, port, TOPICS, *login("SIMSIG", None)), paths.layout)
    from ars.adapters.ts2.adapter import Ts2Adapter

    if chart is None:
        raise InputError("--adapter ts2 needs the simulation's own JSON file as the layout")
    return Ts2Adapter(f"{host}:{port}", chart, paths)
