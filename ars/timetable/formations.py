"""What a train's length, mass, power and resistance become as portions are coupled on and off."""

from dataclasses import replace

from ars.infrastructure.units import EPSILON, KMH
from ars.timetable.timetable import Loading, Stock, Traction

# Davis's coefficients for each tonne of a train that gives none, in kN and km/h.
RESISTANCE_PER_TONNE = (0.015, 0.0001, 0.000002)


def traction_of(given: Loading) -> Traction | None:
    """Return the traction of a train that has only what it gives."""
    if given.mass is None:
        return None
    a, b, c = (each * given.mass for each in RESISTANCE_PER_TONNE)
    return Traction(given.mass, given.power or 0.0, given.resistance or (a, b / KMH, c / KMH**2))


def loaded(train: Stock, given: Loading | None) -> Stock:
    """Return a train with a new mass or power. Resistance that is not given goes with the mass."""
    ours = train.traction
    if given is None:
        return train
    if ours is None:
        return replace(train, traction=traction_of(given))
    mass, power = given.mass or ours.mass, ours.power if given.power is None else given.power
    if (mass, power) == (ours.mass, ours.power):
        return train
    resistance = given.resistance or share_of(ours, mass / ours.mass).resistance
    return replace(train, traction=_made_from(Traction(mass, power, resistance), ours))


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
    if not train.traction:
        return portion
    own = portion.traction or share_of(train.traction, portion.length / train.length)
    return replace(portion, traction=_made_from(own, train.traction))


def share_of(whole: Traction, share: float) -> Traction:
    a, b, c = (each * share for each in whole.resistance)
    return replace(whole, mass=whole.mass * share, power=whole.power * share, resistance=(a, b, c))


def _sum(one: Traction, other: Traction, sign: float) -> Traction:
    def added(ours: float, theirs: float) -> float:
        return max(round(ours + sign * theirs, 9), 0.0)

    a, b, c = map(added, one.resistance, other.resistance)
    total = Traction(added(one.mass, other.mass), added(one.power, other.power), (a, b, c))
    return _made_from(total, one, other)


def _made_from(new: Traction, *old: Traction) -> Traction:
    """Return the new traction, marked as stranded if it has no power and the old ever had any."""
    had_power = any(each.power or each.is_stranded for each in old)
    return replace(new, is_stranded=had_power and not new.power)
