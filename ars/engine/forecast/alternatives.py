"""The other ways that a train could go: by other routes or, where permitted, other platforms."""

from collections.abc import Container, Iterator

from ars.infrastructure.routes import Route, RouteClass
from ars.pathfinding.pathfinder import NOTHING, Pathfinder
from ars.pathfinding.search import spots
from ars.timetable.journey import Journey, Leg, Visit


def alternatives(paths: Pathfinder, journey: Journey, index: int) -> Iterator[Journey]:
    """Yield the journeys that take another route for leg `index`, and are otherwise no worse."""
    leg = journey.legs[index]
    signal = leg.route.entry
    for route in paths.layout.routes_from[signal.id] if signal else ():
        usable = route.kind is RouteClass.MAIN and (route.overlaps or not route.needs_overlap)
        if route is not leg.route and usable and _may_suit(paths, journey, index, route):
            other = paths.diverted(journey, index - 1, [route], NOTHING)
            if as_good(journey, other, index, paths.layout.replatform):
                yield other


def _may_suit(paths: Pathfinder, journey: Journey, index: int, route: Route) -> bool:
    """Return False, without a search, for a route that is itself on the wrong line."""
    done = journey.legs[index - 1].done
    call = journey.bookings[done].call if done < len(journey.bookings) else None
    here = [each for each in spots(route) if call and each.place == call.place]
    return not (call and call.line and here and all(each.line != call.line for each in here))


def described(journey: Journey, other: Journey, parts_at: int) -> str:
    """Return the route by which `other` parts from the journey, and the platforms that differ."""
    platforms = {x.index: x.platform for leg in journey.legs for x in leg.visits}
    moved = [
        f"platform {visit.platform} at {visit.booking.call.place}"
        for leg in other.legs
        for visit in leg.stops
        if visit.platform != platforms[visit.index]
    ]
    return " and ".join([other.legs[parts_at].route.id, *moved])


def as_good(
    journey: Journey, other: Journey, index: int, replatform: Container[str], any_line: bool = False
) -> bool:
    """Return whether `other` makes the same calls as well, with no more changes of ends.

    It may leave a booked platform at the places in `replatform`, and a line if `any_line` will do.
    """
    ours, theirs = (
        {visit.index: (leg, visit) for leg in each.legs[index:] for visit in leg.visits}
        for each in (journey, other)
    )
    turns = [sum(leg.reverses for leg in each.legs[index:]) for each in (journey, other)]
    if ours.keys() != theirs.keys() or turns[1] > turns[0] or other.leaves != journey.leaves:
        return False
    return all(
        (any_line or _keeps_its_line(*ours[each], *theirs[each]))
        and _platform_will_do(replatform, journey, ours[each][1], *theirs[each])
        for each in ours
    )


def _keeps_its_line(leg: Leg, visit: Visit, other_leg: Leg, other: Visit) -> bool:
    line = visit.booking.call.line
    return not line or _line(other_leg, other) in (line, _line(leg, visit))


def _platform_will_do(
    replatform: Container[str], journey: Journey, visit: Visit, other_leg: Leg, other: Visit
) -> bool:
    """Return whether a call may be made at the other platform."""
    call = visit.booking.call
    if not call.stop or other.platform == visit.platform:
        return True
    fixed = call.platform and call.platform != other.platform
    if visit.booking.partners or (fixed and call.place not in replatform):
        return False
    lengths = (
        x.length for x in spots(other_leg.route) if x.platform and x.platform == other.platform
    )
    return max(lengths, default=0.0) >= journey.stock.length


def _line(leg: Leg, visit: Visit) -> str | None:
    path = leg.route.path
    return path.runs[path.index_at(visit.offset)].track.line if path.runs else None
