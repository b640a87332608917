"""What is preferred, lines 2 and 4 to 8: each line outranks all those below it."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from ars.engine.overlaps import rules
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.engine.state import RailwayState
from ars.infrastructure.routes import Overlap, OverlapKind
from ars.infrastructure.track import Lies
from ars.timetable.journey import Journey

CROSSES, LAST_RESORT = 2, 1


class Rank(NamedTuple):
    """How an overlap stands on each line of the preferences, highest first. Less is better."""

    grade: int = 0
    # Where entry speeds differ: the seconds lost by its train, and by one that it holds up.
    delay: int = 0
    # CROSSES, LAST_RESORT or both.
    unwelcome: int = 0
    in_the_way: bool = False
    off_booked_way: bool = False
    preference: int = 0
    facing_points_moved: int = 0
    points_moved: int = 0
    names: tuple[tuple[str, ...], str] = ((), "")


def rank(
    railway: RailwayState,
    overlap: Overlap | None,
    booked: Lies | None,
    in_the_way: Iterable[tuple[Overlap, int]] = (),
) -> Rank:
    """Return how an overlap stands on each line of the preferences.

    `in_the_way` has the overlaps that would obstruct a forecast movement, as in a `Request`.
    """
    if overlap is None:
        return Rank()
    holds_up = dict(in_the_way)
    moved = [each for each, lie in overlap.points.items() if railway.points[each].lie is not lie]
    crosses = overlap.crosses and not rules.booked_that_way(overlap, booked)
    return Rank(
        overlap.grade,
        overlap.seconds_lost + holds_up.get(overlap, 0),
        CROSSES * crosses + LAST_RESORT * overlap.last_resort,
        overlap in holds_up,
        not rules.along(overlap, booked),
        overlap.preference,
        sum(each in overlap.path.facing for each in moved),
        len(moved),
        (overlap.sections, overlap.id),
    )


def booked_overlap(journey: Journey, leg: int) -> Overlap | None:
    """Return the overlap that the train is forecast to need on this leg.

    It is the one along its way. Where there are several lengths it is the shortest, as the train
    need never wait for a longer one.
    """
    overlaps = [x for x in journey.legs[leg].route.overlaps if x.kind is OverlapKind.FULL]
    if len(overlaps) < 2:
        return overlaps[0] if overlaps else None
    booked = journey.lies_beyond(leg)
    return min(
        overlaps,
        key=lambda x: (not rules.along(x, booked), x.crosses, x.speed or inf, x.preference),
    )


def diversions(journey: Journey, leg: int, policy: Overlaps) -> list[Overlap]:
    """Return the overlaps that the leg can count on instead of the booked one, best first.

    There is one for each other way through the facing points, and it is the shortest.
    """
    route = journey.legs[leg].route
    if len(route.overlaps) < 2 or (usual := booked_overlap(journey, leg)) is None:
        return []
    booked = journey.lies_beyond(leg)
    allowed = rules.candidates(route, booked, policy, fog=False)
    found = [usual]
    for each in sorted(allowed, key=lambda x: (x.last_resort, x.speed or inf, x.preference)):
        is_new = each.kind is OverlapKind.FULL and all(rules.divergence(x, each) for x in found)
        if is_new and rules.always_allowed(each, booked, allowed):
            found.append(each)
    return found[1:]


def why_worse(loser: Rank, winner: Rank) -> Reason:
    """Return the highest line of the preferences on which the loser is the worse."""
    if loser.grade > winner.grade:
        text = "a better kind of overlap is available"
    elif loser.delay > winner.delay:
        cause = "it would hold up another train" if loser.in_the_way else "its entry speed is lower"
        text = f"{cause}, which costs {loser.delay - winner.delay} s more"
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
    elif loser.facing_points_moved > winner.facing_points_moved:
        text = "the facing points lie for the other"
    elif loser.points_moved > winner.points_moved:
        text = f"it would move {loser.points_moved} points, against {winner.points_moved}"
    else:
        text = "the two are equal, and its sections come later by name"
    return Reason(Code.LESS_PREFERRED, text)
