"""The aspect that a signal shows under each signalling system, given the signal ahead."""

from collections.abc import Callable
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from ars.infrastructure.routes import Route, RouteClass
from ars.infrastructure.standards import LOW_SPEED
from ars.infrastructure.track import Signal, Signalling
from ars.infrastructure.units import KMH, MPH

# The speed that a Dutch low-speed indication allows.
DUTCH_LOW = 45 * KMH
# Bound gives a junction a speed indication where its routes differ by this much.
BOUND_STEP = 20 * MPH


class Aspect(StrEnum):
    """A signal's aspect, apart from any speed indication."""

    RED = "red"
    YELLOW = "yellow"
    DOUBLE_YELLOW = "double_yellow"
    # Bound's fifth aspect.
    YELLOW_GREEN = "yellow_green"
    GREEN = "green"
    # Dutch, 75 a minute: the next signal is red, at less than braking distance.
    FLASHING_YELLOW = "flashing_yellow"
    CALLING_ON = "calling_on"
    SHUNT = "shunt"
    LOW_SPEED = "low_speed"


class Speed(StrEnum):
    """The speed that a signal indicates, under Bound's system or the Dutch one."""

    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


class Display(NamedTuple):
    """Everything that a signal shows: its aspect and its speed indications."""

    aspect: Aspect
    # The speed at this signal and, where it is lower, that at the next.
    speed: Speed | None = None
    next_speed: Speed | None = None
    # The entry speed that the overlap allows, in m/s.
    limit: float | None = None


DANGER, CLEAR = Display(Aspect.RED), Display(Aspect.GREEN)
# The subsidiary aspects, with the speed that each allows. The main aspect stays at danger.
SUBSIDIARY = {Aspect.CALLING_ON: 10 * MPH, Aspect.SHUNT: 10 * MPH, Aspect.LOW_SPEED: LOW_SPEED}
_SEQUENCE = (Aspect.RED, Aspect.YELLOW, Aspect.DOUBLE_YELLOW, Aspect.YELLOW_GREEN)
# How many blocks ahead each aspect shows to be clear. Green stands for any number.
_BLOCKS_CLEAR = {aspect: blocks for blocks, aspect in enumerate(_SEQUENCE)}
_BLOCKS_CLEAR |= {Aspect.FLASHING_YELLOW: 1, Aspect.GREEN: 9} | dict.fromkeys(SUBSIDIARY, 0)
# A Dutch signal shows speed by the height of the lit lamp. These run from top to bottom.
_HEIGHTS = list(Speed)


@lru_cache(maxsize=20_000)
def shows(route: Route, ahead: Display) -> Display:
    """Return what the route's entry signal shows once it has cleared.

    `ahead` is the exit signal's display, and is ignored if the route has no exit signal.
    """
    assert route.entry is not None
    if route.kind is not RouteClass.MAIN:
        return Display(Aspect.SHUNT if route.kind is RouteClass.SHUNT else Aspect.CALLING_ON)
    if route.exit is None:
        ahead = CLEAR if route.leaves else DANGER
    return _SYSTEMS[route.entry.signalling](route.entry, route, ahead)


def _british(signal: Signal, route: Route, ahead: Display) -> Display:
    """Return the aspect one step less restrictive than the one ahead, up to green."""
    blocks = _BLOCKS_CLEAR[ahead.aspect] + 1
    return Display(_SEQUENCE[blocks] if blocks < signal.aspects - 1 else Aspect.GREEN)


def _bound(signal: Signal, route: Route, ahead: Display) -> Display:
    """Return the British aspect, with a speed indication if the route has facing points."""
    if ahead.speed is Speed.MEDIUM and _BLOCKS_CLEAR[ahead.aspect] > 1:
        # Y/Y also means "pass next signal at restricted speed".
        ahead = Display(Aspect.YELLOW if signal.aspects > 3 else Aspect.RED)
    aspect = _british(signal, route, ahead).aspect
    if not route.path.facing:
        return Display(aspect)
    restricted = route.path.top_speed - route.path.least_speed >= BOUND_STEP
    return Display(aspect, Speed.MEDIUM if restricted else Speed.HIGH)


def _dutch(signal: Signal, route: Route, ahead: Display) -> Display:
    """Return the Dutch aspect, with the route's speed and any lower speed at the next signal."""
    path, speed = route.path, Speed.HIGH
    if path.passages and path.least_speed <= DUTCH_LOW + 0.01:
        speed = Speed.LOW
    elif path.passages and path.least_speed < path.top_speed:
        speed = Speed.MEDIUM
    own = Display(Aspect.GREEN, _speed_shown(signal, speed))
    if _BLOCKS_CLEAR[ahead.aspect] == 0:
        short = path.length < signal.design.braking_distance(
            speed_limit(route, own) or path.top_speed
        )
        return own._replace(aspect=Aspect.FLASHING_YELLOW if short else Aspect.YELLOW)
    if ahead.aspect is Aspect.FLASHING_YELLOW:
        return own._replace(aspect=Aspect.YELLOW)
    following = _speed_shown(signal, ahead.speed or Speed.HIGH)
    lower = own.speed and _HEIGHTS.index(following) > _HEIGHTS.index(own.speed)
    return own._replace(next_speed=following) if lower else own


def _speed_shown(signal: Signal, speed: Speed) -> Speed:
    """Return the speed as this signal is able to show it.

    A signal with two heights shows medium as low. One with a single height always shows high.
    """
    if signal.speeds == 1:
        return Speed.HIGH
    return Speed.LOW if signal.speeds == 2 and speed is Speed.MEDIUM else speed


_SYSTEMS: dict[Signalling, Callable[[Signal, Route, Display], Display]] = {
    Signalling.BRITISH: _british,
    Signalling.BOUND: _bound,
    Signalling.DUTCH: _dutch,
}


def speed_limit(route: Route, display: Display) -> float | None:
    """Return the speed that the display allows up to the next signal, or None for line speed."""
    limit = SUBSIDIARY.get(display.aspect)
    if display.speed is Speed.LOW:
        limit = DUTCH_LOW
    elif display.speed is Speed.MEDIUM:
        limit = route.path.least_speed
    return min(limit, display.limit) if limit and display.limit else limit or display.limit


def lights(signal: Signal, display: Display) -> str:
    """Return the lamps from top to bottom, such as "R/Y".

    W is lunar white, brackets mark a small lamp, and *75 means 75 flashes a minute.
    """
    aspect = display.aspect
    if signal.signalling is Signalling.DUTCH and aspect is not Aspect.RED:
        colour = {Aspect.GREEN: "G", Aspect.YELLOW: "Y", Aspect.FLASHING_YELLOW: "Y*75"}.get(aspect)
        heights = {1: _HEIGHTS[:1], 2: _HEIGHTS[::2], 3: _HEIGHTS}[signal.speeds]
        lit = (display.speed, display.next_speed)
        return "/".join(colour if x in lit else "W" for x in heights) if colour else "Y*180"
    lamps = _LAMPS[aspect]
    if signal.signalling is not Signalling.BOUND or aspect in SUBSIDIARY:
        return lamps
    lamps += "/R" if aspect in (Aspect.RED, Aspect.YELLOW) else ""
    return {Speed.HIGH: f"{lamps}/R", Speed.MEDIUM: f"R/{lamps}", None: lamps, Speed.LOW: lamps}[
        display.speed
    ]


_LAMPS = {
    Aspect.RED: "R",
    Aspect.YELLOW: "Y",
    Aspect.DOUBLE_YELLOW: "Y/Y",
    Aspect.YELLOW_GREEN: "Y/G",
    Aspect.GREEN: "G",
    Aspect.CALLING_ON: "R/(y)",
    Aspect.SHUNT: "R/(g)",
    Aspect.LOW_SPEED: "R/(g)",
}
