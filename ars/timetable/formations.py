"""What a train's length, mass, power and resistance become as portions are coupled on and off."""

from dataclasses import replace

from ars.infrastructure.units import EPSILON
from ars.timetable.timetable import Stock, Traction


def coupled(train: Stock, portion: Stock) -> Stock:
    """Return the train with a portion added. One of no stated mass is taken to be as the other."""
    length, ours, theirs = train.length + portion.length, train.traction, portion.traction
    if ours and theirs:
        return replace(train, length=length, traction=_sum(ours, theirs, 1.0))
    known = train if ours else portion
    traction = known.traction and share_of(known.traction, length / known.length)
    return replace(train, length=length, traction=traction if length > 0 else None)


def uncoupled(train: Stock, portion: Stock) -> Stock:
    """Return what is left of a train without a portion. Its length may be zero or less."""
    length, theirs = train.length - portion.length, as_part_of(train, portion).traction
    left = train.traction and theirs and _sum(train.traction, theirs, -1.0)
    is_left = left and left.mass > EPSILON and length > 0
    return replace(train, length=length, traction=left if is_left else None)


def as_part_of(train: Stock, portion: Stock) -> Stock:
    """Return the portion, with its share of the train by length if it has no mass of its own."""
    if portion.traction or not train.traction:
        return portion
    return replace(portion, traction=share_of(train.traction, portion.length / train.length))


def share_of(whole: Traction, share: float) -> Traction:
    a, b, c = (each * share for each in whole.resistance)
    return Traction(whole.mass * share, whole.power * share, (a, b, c))


def _sum(one: Traction, other: Traction, sign: float) -> Traction:
    def added(ours: float, theirs: float) -> float:
        return max(round(ours + sign * theirs, 9), 0.0)

    a, b, c = map(added, one.resistance, other.resistance)
    return Traction(added(one.mass, other.mass), added(one.power, other.power), (a, b, c))
