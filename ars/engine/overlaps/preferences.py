"""What is preferred, lines 2 and 4 to 8: each line outranks all those below it."""

from collections.abc import Container
from typing import NamedTuple

from ars.engine.overlaps import rules
from ars.engine.reasons import Code, Reason
from ars.engine.state import RailwayState
from ars.infrastructure.routes import Overlap, OverlapKind
from ars.infrastructure.track import Lies
from ars.timetable.journey import Journey

CROSSES, LAST_RESORT = 2, 1


class Rank(NamedTuple):
    """How an overlap stands on each line of the preferences, highest first. Less is better."""

    grade: int = 0
    # CROSSES, LAST_RESORT or both.
    unwelcome: int = 0
    in_the_way: bool = False
    off_booked_way: bool = False
    preference: int = 0
    points_moved: int = 0
    names: tuple[tuple[str, ...], str] = ((), "")


def rank(
    railway: RailwayState,
    overlap: Overlap | None,
    booked: Lies | None,
    in_the_way: Container[Overlap] = (),
) -> Rank:
    """Return how an overlap stands on each line of the preferences."""
    if overlap is None:
        return Rank()
    crosses = overlap.crosses and not rules.booked_that_way(overlap, booked)
    return Rank(
        overlap.grade,
        CROSSES * crosses + LAST_RESORT * overlap.last_resort,
        overlap in in_the_way,
        not rules.along(overlap, booked),
        overlap.preference,
        sum(railway.points[points].lie is not lie for points, lie in overlap.points.items()),
        (overlap.sections, overlap.id),
    )


def booked_overlap(journey: Journey, leg: int) -> Overlap | None:
    """Return the overlap that the train will have on this leg if nothing is in its way."""
    overlaps = [x for x in journey.legs[leg].route.overlaps if x.kind is OverlapKind.FULL]
    if len(overlaps) < 2:
        return overlaps[0] if overlaps else None
    booked = journey.lies_beyond(leg)
    return min(overlaps, key=lambda x: (not rules.along(x, booked), x.crosses, x.preference))


def why_worse(loser: Rank, winner: Rank) -> Reason:
    """Return the highest line of the preferences on which the loser is the worse."""
    if loser.grade > winner.grade:
        text = "a better kind of overlap is available"
    elif loser.unwelcome & CROSSES > winner.unwelcome & CROSSES:
        text = "it crosses an opposing road"
    elif loser.unwelcome > winner.unwelcome:
        text = "it is a last resort"
    elif loser.in_the_way > winner.in_the_way:
        text = "it is in the way of a movement that is forecast"
    elif loser.off_booked_way > winner.off_booked_way:
        text = "it is not along the train's booked way"
    elif loser.preference > winner.preference:
        return Reason(Code.SIGNAL_PREFERENCE, "the signal prefers the other")
    elif loser.points_moved > winner.points_moved:
        text = f"it would move {loser.points_moved} points, against {winner.points_moved}"
    else:
        text = "the two are equal, and its sections come later by name"
    return Reason(Code.LESS_PREFERRED, text)
