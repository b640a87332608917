"""The overlap length that each standard requires. docs/standards.md gives the clauses in full."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from math import inf, sqrt
from typing import NamedTuple

from ars.infrastructure.path import Path
from ars.infrastructure.track import Detection, OverlapEnd, Role, Signal
from ars.infrastructure.units import FOOT, KMH, MPH, YARD

# The overlap length at a signal that follows no standard.
PLAIN_LENGTH = 183.0
# The speed that a low-speed aspect allows, and the most that counts as low in a yard.
LOW_SPEED = 25 * KMH
# A speed is within a band if it is no more than this over, as when mph are given in km/h.
ROUNDING = 0.5 * KMH


class Reach(Enum):
    """The way an overlap's end is fixed: by its length, or by a signal that it must reach."""

    LENGTH = auto()
    # To the first signal that faces the other way, or the same way, however far that is.
    OPPOSING_SIGNAL = auto()
    NEXT_SIGNAL = auto()


@dataclass(frozen=True, slots=True)
class Requirement:
    """The overlap that a standard requires at one site, and the clause that says so."""

    length: float
    clause: str
    reach: Reach = Reach.LENGTH


@dataclass(frozen=True, slots=True)
class Site:
    """A signal, with the route up to it from `entry` and one path onward from it."""

    entry: Signal
    signal: Signal
    approach: Path
    ahead: Path

    @property
    def speed(self) -> float:
        """The highest speed at which a train can reach the signal."""
        return self.signal.approach_speed or self.approach.runs[-1].track.speed

    @property
    def top_speed(self) -> float:
        """The highest speed that a train can have anywhere on its way up to the signal."""
        return self.signal.approach_speed or self.approach.top_speed

    def gradient(self, length: float) -> float:
        """Return the mean gradient of the first `length` metres ahead, in per cent rising."""
        length = min(length, self.ahead.length)
        return 100 * self.ahead.rise(0.0, length) / length


Rule = Callable[[Site], Requirement]


class Tier(NamedTuple):
    """A rule for an overlap's length, and the entry speed that it allows. None is any speed."""

    rule: Rule
    speed: float | None = None


@dataclass(frozen=True, slots=True)
class Standard:
    """A signalling standard's rules for overlaps."""

    full: Rule
    # The length of a restricted overlap, if the standard gives one.
    restricted: float | None = None
    # The rule that replaces `full` while the fog switch is on.
    fog: Rule | None = None
    # The shorter overlaps that lower the speed which the entry signal shows, fastest first.
    slower: tuple[Tier, ...] = ()
    swings: bool = True
    # Whether a held overlap gives way to a longer one that has come free.
    lengthens: bool = True
    detection: Detection = Detection.CONTINUOUS
    overlap_end: OverlapEnd = OverlapEnd.JOINT


def fixed_length(length: float, clause: str = "the layout") -> Rule:
    """Return a rule that requires the same length at every site."""
    requirement = Requirement(length, clause)
    return lambda site: requirement


def _absolute_block(site: Site) -> Requirement:
    return Requirement(440 * YARD, "G 2")


def _british_railways(site: Site) -> Requirement:
    """Return 200 yards with four aspects or more, else 300, and more if the line falls."""
    basic = (200 if site.signal.aspects >= 4 else 300) * YARD
    # The standard's gradient chart is not reproduced here. The layout states its own allowance.
    falling = max(-site.gradient(basic), 0.0)
    return Requirement(basic + falling * (site.signal.design.gradient_allowance or 0.0), "G 4.2b")


def _london_transport(site: Site) -> Requirement:
    """Return the braking distance by London Transport's formula.

    The length depends on the gradient over that same length, so it is found by iteration.
    """
    efficiency = 12.0 if site.ahead.runs[0].track.tube else 10.0
    approach, train = site.approach, 420 * FOOT
    behind = min(train, approach.length)
    approach_gradient = 100 * approach.rise(approach.length - behind, approach.length) / behind
    level = 4.34 * (site.speed / MPH) ** 2 * FOOT
    length = level / efficiency
    for _ in range(20):
        gradient = site.gradient(length)
        if approach_gradient < min(gradient, 0.0):
            # The train's weight is at its centre, half its length in rear of the signal.
            gradient = (gradient * length + approach_gradient * train / 2) / (length + train / 2)
        length = level / max(efficiency + gradient, 1.0)
    return Requirement(length, "G 5.2")


def _crn(site: Site) -> Requirement:
    """Return the CRN length: by the signal's role at a crossing loop, or else by speed."""
    signal = site.signal
    if signal.role is Role.HOME:
        return Requirement(200.0 if signal.low_speed else 300.0, "C 4.4.2.2", Reach.OPPOSING_SIGNAL)
    if signal.role is Role.LOOP_STARTER:
        nominal = 200.0 if site.entry.low_speed else 300.0
        return Requirement(nominal, "C 4.4.3.2", Reach.OPPOSING_SIGNAL)
    plain = _crn_plain_line(site)
    if signal.role is not Role.OUTER_HOME:
        return plain
    if plain.length > 500:
        return Requirement(plain.length, "C 4.4.3.2")
    return Requirement(500.0, "C 4.4.2.2")


def _crn_plain_line(site: Site) -> Requirement:
    signal = site.signal
    speed, clause = _crn_speed(site)
    bands = ((15.5, 90.0), (25.5, 150.0), (59.5, 300.0), (79.5, 400.0), (inf, 500.0))
    nominal = next(length for top, length in bands if speed / KMH < top)
    if nominal < 300:
        clause = "C 4.2.4"
    length = min(nominal, signal.design.braking_distance(speed))
    if site.gradient(length) < -1 - 1e-9:
        length, clause = length + 100, "C 4.2.4"
    long_block = max(1500.0, 1.5 * signal.design.braking_distance(site.approach.top_speed))
    if site.approach.length > long_block:
        # "Commensurably greater", read as in proportion to the excess.
        length, clause = length * site.approach.length / long_block, "C 4.2.4"
    return Requirement(length, clause)


def _crn_speed(site: Site) -> tuple[float, str]:
    """Return the speed that the CRN overlap is designed for, and the clause that sets it."""
    approach, line = site.approach, site.speed
    speed, clause = line, "C 4.2.3"
    if site.signal.approach_speed is None:
        speeds = [(run.track.speed, approach.length - end) for run, end in approach.measured()]
        slowest, ends_at = min(speeds)
        near = max(each for each, distance in speeds if distance <= 300)
        if near > line:
            speed, clause = near, "C 4.2.5.4"
        elif slowest < line:
            speed, clause = slowest, "C 4.2.5.2" if approach.passages else "C 4.2.5.3"
            if approach.runs[-1].track.tunnel:
                gained = 2 * site.signal.design.acceleration * ends_at
                speed, clause = min(sqrt(slowest**2 + gained), line), "C 4.3.3"
    for passage in (each for each in site.ahead.passages if each.unused_leg):
        index = site.ahead.index_at(passage.offset)
        turnout = min(run.track.speed for run in site.ahead.runs[index : index + 2])
        if 2 * turnout < speed:
            speed, clause = 2 * turnout, "C 4.2.5.1"
    return speed, clause


def _bound(site: Site) -> Requirement:
    """Return the braking distance less the sighting distance, but at least 200 yards."""
    unseen = site.signal.design.braking_distance(site.speed) - site.signal.sighting
    return Requirement(max(unseen, 200 * YARD), "Bound, B - S")


def _bound_emergency(site: Site) -> Requirement:
    """Return the emergency braking distance, allowing for the gradient."""
    level = site.speed**2 / (2 * site.signal.design.emergency_braking)
    braking = site.signal.design.emergency_braking + 9.81 * site.gradient(level) / 100
    return Requirement(site.speed**2 / (2 * max(braking, 0.05)), "Bound, emergency braking")


def _bound_fog(site: Site) -> Requirement:
    """Return the whole braking distance, as in fog the signal is not seen in advance."""
    full = site.signal.design.braking_distance(site.speed)
    return Requirement(max(full, _bound(site).length), "Bound, fog")


def _full_block(site: Site) -> Requirement:
    return Requirement(0.0, "Bound, full block", Reach.NEXT_SIGNAL)


def _by_speed(bands: Sequence[tuple[float, float]], clause: str) -> Rule:
    """Return a rule that takes the length of the first (speed, length) that is fast enough."""
    return lambda site: Requirement(
        next(length for top, length in bands if site.top_speed <= top + ROUNDING), clause
    )


_BRITISH = ((40 * MPH, 80.0), (60 * MPH, 135.0), (inf, 180.0))
_GERMAN = ((40 * KMH, 50.0), (60 * KMH, 100.0), (inf, 200.0))
_RIL = "Ril 819.0202, second hand"

STANDARDS = {
    "absolute-block": Standard(_absolute_block),
    "br-1968": Standard(_british_railways, restricted=50 * YARD),
    "london-transport": Standard(_london_transport, swings=False),
    "crn": Standard(_crn),
    "bound": Standard(_bound, fog=_bound_fog),
    "bound-emergency": Standard(_bound_emergency),
    "bound-full-block": Standard(_full_block),
    "british": Standard(
        _by_speed(_BRITISH, "British practice, second hand"),
        lengthens=False,
        detection=Detection.TRAPS,
    ),
    "german": Standard(
        _by_speed(_GERMAN, _RIL),
        slower=tuple(Tier(fixed_length(length, _RIL), top) for top, length in _GERMAN[-2::-1]),
        swings=False,
        lengthens=False,
        overlap_end=OverlapEnd.LENGTH,
    ),
}
PLAIN = Standard(fixed_length(PLAIN_LENGTH, "the default"))


def standard_of(signal: Signal) -> Standard:
    return STANDARDS[signal.standard] if signal.standard else PLAIN


def standard_tiers(signal: Signal) -> list[Tier]:
    """Return the lengths that the signal's standard asks for, fastest first."""
    standard = standard_of(signal)
    return [Tier(standard.full), *standard.slower]


def tiers(signal: Signal) -> list[Tier]:
    """Return the lengths in force beyond a signal, fastest first: as stated, or the standard's."""
    if signal.overlap_lengths:
        stated = sorted(signal.overlap_lengths, key=lambda each: (-(each[1] or inf), -each[0]))
        return [Tier(fixed_length(length), speed) for length, speed in stated]
    if signal.overlap_length is not None:
        return [Tier(fixed_length(signal.overlap_length))]
    return standard_tiers(signal)


def states_a_length(signal: Signal) -> bool:
    """Return whether the layout gives this signal a length or a standard, and not just 183 m."""
    return bool(signal.standard or signal.overlap_lengths or signal.overlap_length is not None)


def required(site: Site, choices: Sequence[Tier], shown: float | None) -> Requirement:
    """Return the least of the lengths that allow the speed `shown`, or line speed if that is None.

    If none allows it, the fastest has to serve.
    """
    speed = min(shown or inf, site.top_speed)
    allowing = [each for each in choices if speed <= (each.speed or inf) + ROUNDING]
    return min((each.rule(site) for each in allowing or choices[:1]), key=lambda x: x.length)


def shunt_length(site: Site) -> Requirement:
    """Return a shunt route's overlap length, which is 100 m on a running line.

    At low speed in a yard it is 60 m, or the braking distance if that is less.
    """
    if site.signal.shunt_overlap is not None:
        return Requirement(site.signal.shunt_overlap, "the layout")
    in_yard = site.approach.runs[-1].track.yard and site.ahead.runs[0].track.yard
    if not in_yard or site.speed > LOW_SPEED + ROUNDING:
        return Requirement(100.0, "C 4.12.2")
    return Requirement(min(60.0, site.signal.design.braking_distance(site.speed)), "C 4.12.2")


def low_speed_length(signal: Signal) -> float:
    """Return how far beyond the signal a low-speed aspect proves the line (C 4.11.2, 4.2.4)."""
    return min(150.0, signal.design.braking_distance(LOW_SPEED))
