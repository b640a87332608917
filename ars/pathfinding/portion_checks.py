"""Finds the joins and splits that cannot be made as booked, and trains that block themselves."""

from collections.abc import Iterator, Sequence
from itertools import permutations

from ars.infrastructure.units import clock
from ars.pathfinding.obstacles import join_obstacle, own_tail
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey
from ars.timetable.stands import Stand, order_after_split, stand_on, stands_of

# A service's id, and a sentence about it.
Fault = tuple[str, str]


def cannot_run(paths: Pathfinder) -> Iterator[Fault]:
    """Yield each thing that a train could not do as booked, even on an empty railway."""
    journeys = [paths.booked(diagram[0]) for diagram in paths.timetable.diagrams]
    for journey in journeys:
        yield from _in_its_own_way(journey)
    if paths.timetable.shares_platforms:
        stands = [each for journey in journeys for each in stands_of(journey)]
        yield from _joins(paths, [each for each in stands if each.booking.partners])
        for front in (each for each in stands if each.booking.portions):
            yield from _split(paths, front)


def _in_its_own_way(journey: Journey) -> Iterator[Fault]:
    for index, leg in enumerate(journey.legs[1:]):
        if how := own_tail(journey, index):
            name, length = leg.service.id, leg.service.stock.length
            yield name, f"{name} is too long, at {length:g} m, to go on: {how}"


def _joins(paths: Pathfinder, stands: Sequence[Stand]) -> Iterator[Fault]:
    for second, first in permutations(stands, 2):
        if not second.joins(first) or _turn(paths, second) < _turn(paths, first):
            continue
        name, place = second.booking.service.id, second.booking.call.place
        why = join_obstacle(paths.layout, second, first)
        if not second.is_with(first):
            why = (
                f"their paths lead to platforms {second.visit.platform} and {first.visit.platform}"
            )
        if why:
            yield name, f"{name} cannot join {first.booking.service.id} at {place}: {why}"
    for stand in stands:
        joiner = stand.booking.service
        if joiner.joins and paths.timetable.services[joiner.joins].first_time < stand.since:
            text = f"{joiner.id} arrives at {clock(stand.since)}, after {joiner.joins} should leave"
            yield joiner.id, f"{text}, and makes it late"


def _turn(paths: Pathfinder, stand: Stand) -> tuple[float, str]:
    """Return a key for the order in which trains are booked to come to a platform."""
    left_by = paths.booked_split(stand.journey.diagram[0]) if stand.arrives == 0 else None
    return (left_by or stand).since, stand.name


def _split(paths: Pathfinder, front: Stand) -> Iterator[Fault]:
    journeys = (paths.booked(paths.timetable.services[each]) for each in front.booking.portions)
    portions = [stand for each in journeys if (stand := stand_on(each, 0))]
    place = front.booking.call.place
    for portion in (each for each in portions if each.until < front.since):
        text = f"{portion.name} is booked to leave {place} before it has come, as part of"
        yield portion.name, f"{text} {front.booking.service.id}"
    for behind, ahead in order_after_split(front, portions):
        if behind.until < ahead.until and behind.signal:
            name, other = behind.booking.onward.id, ahead.booking.onward.id
            text = f"{name} cannot leave {place} at {clock(behind.until)}"
            yield name, f"{text}: {other} stands between it and signal {behind.signal.id}"
