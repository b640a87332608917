"""The orders that a signaller can give. A train is named by its headcode or its service's id."""

from collections.abc import Iterator
from dataclasses import dataclass

from ars.infrastructure.ids import BerthId, OverlapId, PointsId, RouteId, SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.track import Lie
from ars.infrastructure.units import DAY, clock

# The least and the most that a speed restriction can be, in km/h.
SLOWEST, FASTEST = 5.0, 400.0


@dataclass(frozen=True, slots=True)
class WorkArea:
    """An order to turn automatic working on or off for the signals of one area."""

    area: str
    automatic: bool


@dataclass(frozen=True, slots=True)
class WorkTrain:
    """An order to turn automatic working on or off for one train."""

    train: str
    automatic: bool


@dataclass(frozen=True, slots=True)
class CallRoute:
    """An order to set a route. If no overlap is named, the engine chooses one."""

    route: RouteId
    overlap: OverlapId | None = None


@dataclass(frozen=True, slots=True)
class PullRoute:
    """An order to cancel a route. The engine does not set it again for the same train."""

    route: RouteId


@dataclass(frozen=True, slots=True)
class ChooseOverlap:
    """An order to swing a set route's overlap to the one named."""

    route: RouteId
    overlap: OverlapId


@dataclass(frozen=True, slots=True)
class Pin:
    """An order to pin a route's overlap so that it cannot swing, or to unpin it."""

    route: RouteId
    pinned: bool


@dataclass(frozen=True, slots=True)
class Key:
    """An order to key points normal or reverse, or to free them."""

    points: PointsId
    # None frees them.
    lie: Lie | None


@dataclass(frozen=True, slots=True)
class Remind:
    """An order to apply or remove a reminder. No route is set from a signal that has one."""

    signal: SignalId
    applied: bool


@dataclass(frozen=True, slots=True)
class Block:
    """An order to block or unblock a section. No route or overlap is set over a blocked one."""

    section: SectionId
    blocked: bool


@dataclass(frozen=True, slots=True)
class Replatform:
    """An order to send a train to another platform at one of its calls."""

    train: str
    place: str
    platform: str


@dataclass(frozen=True, slots=True)
class GivePath:
    """An order to send a train by way of the given signals."""

    train: str
    # Signals to pass, in order. The last may be a buffer stop or an edge.
    via: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Hold:
    """An order to set no more routes for a train, or to let it go again."""

    train: str
    held: bool


@dataclass(frozen=True, slots=True)
class ReadyToStart:
    """An order that says a train is ready to start, so that its next route is due now."""

    train: str


@dataclass(frozen=True, slots=True)
class Fog:
    """An order to turn the fog switch on or off."""

    on: bool


@dataclass(frozen=True, slots=True)
class PutDescription:
    """An order to interpose a headcode in a berth."""

    berth: BerthId
    headcode: str


@dataclass(frozen=True, slots=True)
class MoveDescription:
    """An order to move a description to another berth, as a step would."""

    from_berth: BerthId
    to_berth: BerthId


@dataclass(frozen=True, slots=True)
class EraseDescription:
    """An order to take the description out of a berth. Of several trains there, it names one."""

    berth: BerthId
    train: str | None = None


@dataclass(frozen=True, slots=True)
class Withdraw:
    """An order to cancel a service and its next workings, and to take its train off the line."""

    train: str


@dataclass(frozen=True, slots=True)
class Authorise:
    """An order to let a train past its signal at caution, over failed track circuits or points."""

    train: str


@dataclass(frozen=True, slots=True)
class PutFirst:
    """An order that a train goes before another, where their ways next meet."""

    train: str
    other: str


@dataclass(frozen=True, slots=True)
class Restrict:
    """An order to put a temporary speed restriction on a section, or to lift it."""

    section: SectionId
    # None lifts it.
    kmh: float | None

    def __post_init__(self) -> None:
        if self.kmh is not None and not SLOWEST <= self.kmh <= FASTEST:
            raise ValueError(f"the speed should be from {SLOWEST:g} to {FASTEST:g} km/h")


@dataclass(frozen=True, slots=True)
class Swap:
    """An order for two trains each to form the other's next working."""

    train: str
    other: str


@dataclass(frozen=True, slots=True)
class Turn:
    """An order to end a service short, at a place from which its next working then starts."""

    train: str
    place: str


@dataclass(frozen=True, slots=True)
class Add:
    """An order to run a new service like an existing one, from a time of day."""

    headcode: str
    service: str
    time: float

    def __post_init__(self) -> None:
        if not 0 <= self.time < 2 * DAY:
            raise ValueError("the time should be from 00:00 to 47:59")


Order = (
    WorkArea
    | WorkTrain
    | CallRoute
    | PullRoute
    | ChooseOverlap
    | Pin
    | Key
    | Remind
    | Block
    | Replatform
    | GivePath
    | Hold
    | ReadyToStart
    | Fog
    | PutDescription
    | MoveDescription
    | EraseDescription
    | Withdraw
    | Authorise
    | PutFirst
    | Restrict
    | Swap
    | Turn
    | Add
)


def words(order: Order) -> str:
    """Return the order as it is typed at the command line and in a scenario."""
    values = [getattr(order, name) for name in order.__slots__]
    verb = next(verb for verb, (kind, _) in VERBS.items() if kind is type(order))
    parts = [verb]
    for value in values:
        if isinstance(value, bool):
            parts.append("on" if value else "off")
        elif isinstance(value, tuple):
            parts += value
        elif isinstance(value, int | float):
            parts.append(clock(value) if isinstance(order, Add) else f"{value:g}")
        elif value is not None:
            parts.append(value)
        elif isinstance(order, Key | Restrict):
            parts.append("free" if isinstance(order, Key) else "off")
    return " ".join(parts)


# Each verb, with its order and the words that follow it.
VERBS: dict[str, tuple[type, str]] = {
    "area": (WorkArea, "AREA on|off"),
    "train": (WorkTrain, "TRAIN on|off"),
    "set": (CallRoute, "ROUTE [OVERLAP]"),
    "cancel": (PullRoute, "ROUTE"),
    "overlap": (ChooseOverlap, "ROUTE OVERLAP"),
    "pin": (Pin, "ROUTE on|off"),
    "key": (Key, "POINTS normal|reverse|free"),
    "reminder": (Remind, "SIGNAL on|off"),
    "block": (Block, "SECTION on|off"),
    "platform": (Replatform, "TRAIN PLACE PLATFORM"),
    "path": (GivePath, "TRAIN SIGNAL..."),
    "hold": (Hold, "TRAIN on|off"),
    "ready": (ReadyToStart, "TRAIN"),
    "fog": (Fog, "on|off"),
    "interpose": (PutDescription, "BERTH HEADCODE"),
    "move": (MoveDescription, "BERTH BERTH"),
    "erase": (EraseDescription, "BERTH [TRAIN]"),
    "withdraw": (Withdraw, "TRAIN"),
    "authorise": (Authorise, "TRAIN"),
    "first": (PutFirst, "TRAIN TRAIN"),
    "restrict": (Restrict, "SECTION KMH|off"),
    "swap": (Swap, "TRAIN TRAIN"),
    "turn": (Turn, "TRAIN PLACE"),
    "add": (Add, "HEADCODE SERVICE TIME"),
}


def unknown_name(order: Order, layout: Layout) -> str | None:
    """Return a sentence about the first name in the order that the layout lacks, if any."""
    return next(
        (
            f"the layout has no {kind} {name}"
            for kind, name, known in _names(order, layout)
            if not known
        ),
        None,
    )


def _names(order: Order, layout: Layout) -> Iterator[tuple[str, str, bool]]:
    """Yield (kind, name, whether the layout has it) for each name in the order."""
    network = layout.network
    match order:
        case WorkArea(area):
            yield "area", area, area in layout.areas
        case CallRoute() | PullRoute() | ChooseOverlap() | Pin():
            yield "route", order.route, order.route in layout.routes
            if overlap := getattr(order, "overlap", None):
                ids = [each.id for each in layout.routes[order.route].overlaps]
                choices = ", ".join(ids) or "none"
                yield "overlap", f"{overlap} for {order.route}, which has {choices}", overlap in ids
        case PutDescription() | MoveDescription() | EraseDescription():
            berths = (getattr(order, each) for each in order.__slots__ if each.endswith("berth"))
            yield from (("berth", each, each in layout.berths) for each in berths)
        case Key(points):
            yield "points", points, points in network.points
        case Remind(signal):
            yield "signal", signal, signal in network.signals
        case Turn(_, place):
            yield "place", place, place in layout.places
        case Block(section) | Restrict(section):
            yield "section", section, section in network.sections
        case Replatform(_, place, platform):
            known = any((x.place, x.platform) == (place, platform) for x in network.tracks)
            yield "platform", f"{platform} at {place}", known
        case GivePath(_, via):
            for name in via:
                known = name in network.signals or name in network.edges or name in network.buffers
                yield "signal, buffer stop or edge", name, known
