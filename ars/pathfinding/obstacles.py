"""What a standing train keeps from being set: its own next route, or its other portion's."""

from collections.abc import Collection

from ars.infrastructure.derive import call_on_id
from ars.infrastructure.ids import SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Route
from ars.pathfinding.search import spots
from ars.timetable.journey import Journey
from ars.timetable.stands import Stand


def obstruction(route: Route, under: Collection[SectionId]) -> str | None:
    """Return how a train on these sections keeps the route from being set, if it does."""
    if how := _meets(route, under):
        return f"{route.id} {how}"
    ways = [_meets(each, under) for each in route.overlaps]
    if not (ways and all(ways)):
        return None
    which = "the" if len(ways) == 1 else "each"
    return f"{which} overlap of {route.id} {' or '.join(dict.fromkeys(filter(None, ways)))}"


def _meets(track: Extent, under: Collection[SectionId]) -> str | None:
    foul = [each.section for each in track.foul if each.section not in track.sections]
    section = next((each for each in track.must_be_clear if each in under), None)
    return section and (f"is fouled by {section}" if section in foul else f"takes in {section}")


def own_tail(journey: Journey, index: int) -> str | None:
    """Return why a train that stops at the end of this leg could never go on, if it could not."""
    leg, after = journey.legs[index], journey.legs[index + 1]
    if after.route.entry is None:
        return None
    under = {section for _, section in journey.standing(index, after.service.stock.length)}
    # The section that it waits on is no obstacle to the signal's own routes.
    how = obstruction(after.route, under - {x.section for x in leg.route.path.spans[-1:]})
    return how and f"{how}, where its own tail stands as it waits at {after.route.entry.id}"


def join_obstacle(layout: Layout, second: Stand, first: Stand) -> str | None:
    """Return why one portion cannot draw up to the other, which has come first."""
    legs, last, waiting = second.journey.legs, second.arrives, first.booking.service
    under = {x for _, x in first.journey.standing(first.arrives, waiting.stock.length)}
    if legs[last].route.entry is None:
        return f"{second.booking.service.headcode} starts where {waiting.headcode} stands"
    twin = layout.routes.get(call_on_id(legs[last].route))
    if twin is None:
        return f"{legs[last].route.id} has no calling-on route"
    start = max(index for index in range(last) if legs[index].route.entry is None)
    approach = (x.route for x in legs[start + 1 : last] if x.service is legs[last].service)
    hows = (obstruction(each, under) for each in (*approach, twin))
    if how := next(filter(None, hows), None):
        return f"{how}, where {waiting.headcode} stands"
    return _never_proved(first, legs[last].route.sections[len(twin.sections) :])


def _never_proved(stand: Stand, platform: Collection[SectionId]) -> str | None:
    """Return why the route that a train comes in by would stay locked over the platform.

    Only its last section times a train to a stand, and not if it runs off the layout. If the train
    ends or turns back at this stop, the route is cancelled instead.
    """
    leg = stand.journey.legs[stand.arrives]
    route, halts = leg.route, stand.journey.halts_in(stand.arrives)
    if route.entry is None or (halts and stand.visit is leg.stops[-1]):
        return None
    section = route.path.runs[route.path.index_at(stand.visit.offset)].track.section
    if section not in platform or (section == route.sections[-1] and not route.leaves):
        return None
    why = f"it stops in {section}, short of {route.sections[-1]}, the last section of {route.id}"
    if route.leaves:
        why = f"{route.id} has no signal at its end"
    return f"{stand.booking.service.headcode} is never proved at a stand, as {why}"


def room_at(stand: Stand) -> float:
    """Return the length of the platform that a train stops in."""
    along = spots(stand.journey.legs[stand.arrives].route)
    here = (stand.booking.call.place, stand.visit.platform)
    return max((x.length for x in along if (x.place, x.platform) == here), default=0.0)
