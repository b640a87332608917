"""The other ways that a train could go: by other routes or, where permitted, other platforms."""

from collections.abc import Iterator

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
            if _as_good(paths, journey, other, index):
                yield other


def _may_suit(paths: Pathfinder, journey: Journey, index: int, route: Route) -> bool:
    """Return False, without a search, for a route that is itself on the wrong line."""
    done = journey.legs[index - 1].done
    call = journey.bookings[done].call if done < len(journey.bookings) else None
    here = [each for each in spots(route) if call and each.place == call.place]
    return not (call and call.line and here and all(each.line != call.line for each in here))


def _as_good(paths: Pathfinder, journey: Journey, other: Journey, index: int) -> bool:
    """Return whether `other` makes the same calls as well, with no more changes of ends."""
    ours, theirs = (
        {visit.index: (leg, visit) for leg in each.legs[index:] for visit in leg.visits}
        for each in (journey, other)
    )
    turns = [sum(leg.reverses for leg in each.legs[index:]) for each in (journey, other)]
    if ours.keys() != theirs.keys() or turns[1] > turns[0] or other.leaves != journey.leaves:
        return False
    return all(_will_do(paths, journey, *ours[each], *theirs[each]) for each in ours)


def _will_do(
    paths: Pathfinder, journey: Journey, leg: Leg, visit: Visit, other_leg: Leg, other: Visit
) -> bool:
    """Return whether a call may be made on the other line or platform."""
    call = visit.booking.call
    if call.line and _line(other_leg, other) not in (call.line, _line(leg, visit)):
        return False
    if not call.stop or other.platform == visit.platform:
        return True
    fixed = call.platform and call.platform != other.platform
    if visit.booking.partners or (fixed and call.place not in paths.layout.replatform):
        return False
    lengths = (
        x.length for x in spots(other_leg.route) if x.platform and x.platform == other.platform
    )
    return max(lengths, default=0.0) >= journey.stock.length


def _line(leg: Leg, visit: Visit) -> str | None:
    path = leg.route.path
    return path.runs[path.index_at(visit.offset)].track.line if path.runs else None
