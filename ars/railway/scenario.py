"""What goes wrong in a replay, and what the signaller does, at given times."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from ars.railway import orders
from ars.railway.layout import Layout
from ars.railway.orders import Order


class FaultKind(StrEnum):
    POINTS_FAIL = "points_fail"
    DETECTION_LOST = "detection_lost"
    TRACK_STUCK = "track_stuck"
    TRACK_FLICKERS = "track_flickers"
    LINE_BLOCKED = "line_blocked"
    TRAIN_FAILS = "train_fails"


@dataclass(frozen=True, slots=True)
class Fault:
    kind: FaultKind
    # The points, section or service.
    name: str
    start: float
    end: float | None


@dataclass(frozen=True, slots=True)
class Scenario:
    faults: tuple[Fault, ...] = ()
    orders: tuple[tuple[float, Order], ...] = ()


def unknown_name(order: Order, layout: Layout) -> str | None:
    """A sentence about the first name in the order that the layout does not have."""
    return next(
        (
            f"the layout has no {kind} {name}"
            for kind, name, known in _names(order, layout)
            if not known
        ),
        None,
    )


def _names(order: Order, layout: Layout) -> Iterator[tuple[str, str, bool]]:
    network = layout.network
    match order:
        case orders.WorkArea(area):
            yield "area", area, area in layout.areas
        case orders.CallRoute() | orders.PullRoute() | orders.ChooseOverlap() | orders.Pin():
            yield "route", order.route, order.route in layout.routes
            if overlap := getattr(order, "overlap", None):
                ids = [each.id for each in layout.routes[order.route].overlaps]
                choices = ", ".join(ids) or "none"
                yield "overlap", f"{overlap} for {order.route}, which has {choices}", overlap in ids
        case orders.Key(points):
            yield "points", points, points in network.points
        case orders.Remind(signal):
            yield "signal", signal, signal in network.signals
        case orders.Block(section):
            yield "section", section, section in network.sections
        case orders.Replatform(_, place, platform):
            known = any((x.place, x.platform) == (place, platform) for x in network.tracks)
            yield "platform", f"{platform} at {place}", known
        case orders.GivePath(_, via):
            for name in via:
                known = name in network.signals or name in network.edges or name in network.buffers
                yield "signal, buffer stop or edge", name, known
