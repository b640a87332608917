"""The lengthening of track that is too short for the trains that stand on it.

The simulator's trains cover two tiles whatever their length, so its platforms need not be to scale.
"""

from collections import defaultdict
from collections.abc import Iterator

from ars.formats.railos.calling_on import SET_BACK
from ars.formats.railos.demands import Demands
from ars.formats.railos.grid import Grid, Spot
from ars.formats.railos.notes import Notes
from ars.formats.railos.places import Places, Reach
from ars.formats.railos.rails import Rail
from ars.formats.railos.tiles import tile_name
from ars.formats.railos.tracing import starter, stopping_point
from ars.formats.railos.ways import AGAINST, Ways
from ars.formats.trackwork.joints import CLEARANCE, MIN_JOINT_SPACING

# The room that a standing train has to spare, in metres.
MARGIN = 10.0


def make_room(grid: Grid, places: Places, ways: Ways, demands: Demands, notes: Notes) -> None:
    """Lengthen each platform for the trains that could use it, and each place where one starts."""
    stopping: dict[str, float] = defaultdict(float)
    staying: dict[str, float] = defaultdict(float)
    sharing: dict[str, float] = defaultdict(float)
    for reach, _, length, stays, shares in demands.stands:
        sharing[reach.place] = max(sharing[reach.place], length * shares)
        stopping[reach.place] = max(stopping[reach.place], length)
        staying[reach.place] = max(staying[reach.place], length * stays)
    booked = {(each.reach, each.forward) for each in demands.stands}
    for reach in (each for each in places.all() if each.platform):
        rails, grown = places.rails(reach), False
        if longest := sharing[reach.place]:
            # Portions can share only the platform itself, and not the track that leads up to it.
            reach.longest = longest
            grown = _lengthen(rails, sum(x.length for x in rails) - 2 * SET_BACK, longest)
        for forward in (True, False):
            usable = all(ways.penalty(x, (reach.strand, forward)) < AGAINST for x in rails)
            if usable or (reach, forward) in booked:
                lengths = stopping[reach.place], staying[reach.place]
                for room, length in _needs(grid, reach, forward, *lengths):
                    reach.longest = max(reach.longest, length)
                    grown |= _lengthen(_short_of_stop(grid, reach, forward), room, length)
        if grown:
            wording = "[platform is|platforms are] lengthened, so that trains stand clear"
            notes.add(wording, f"{reach.place} {reach.platform}")
    for head, length in demands.starts.items():
        behind = [rail for rail, _ in grid.beyond(head._replace(forward=not head.forward))]
        if behind and _lengthen(behind[:2], _room_to_start(grid, head, demands), length):
            wording = "starting [place is|places are] lengthened, so that trains fit"
            notes.add(wording, tile_name(behind[0].tile))


def _needs(
    grid: Grid, reach: Reach, forward: bool, stopping: float, staying: float
) -> Iterator[tuple[float, float]]:
    """Yield the room behind the stopping point, and the longest train that needs it.

    A train that stops must be clear of the points in rear. One that turns must also be behind the
    signal that it leaves by. Only those that turn, or go no further, use a dead end.
    """
    stop = stopping_point(grid, reach, forward)
    if signal := starter(grid, reach, forward):
        yield _between(grid, signal, stop), staying
    dead_end = reach.strand.start.buffer or reach.strand.end.buffer
    yield _clear_behind(grid, stop), staying if dead_end else stopping


def _short_of_stop(grid: Grid, reach: Reach, forward: bool) -> list[Rail]:
    """Return the rails of a platform that a train stands on, whichever way it leaves."""
    stop, signal = stopping_point(grid, reach, forward), starter(grid, reach, forward)
    low, high = sorted((stop.rails, (signal or reach.far_end(not forward)).rails))
    return grid.rails[reach.strand][max(low, reach.start) : min(high, reach.end)]


def _room_to_start(grid: Grid, head: Spot, demands: Demands) -> float:
    """Return the room behind a train's head, as far as points or the next train that starts."""
    room, back = _clear_behind(grid, head), -1 if head.forward else 1
    for other in demands.starts:
        # The end of the other's two tiles that is nearer to this train.
        near = other.rails - 2 * back * (other.forward != head.forward)
        if other.strand is head.strand and (near - head.rails) * back >= 2:
            room = min(room, _between(grid, head, other._replace(rails=near)))
    return room


def _clear_behind(grid: Grid, spot: Spot) -> float:
    """Return the metres back to a buffer stop, or to where points are clear. An edge is endless."""
    rear = spot.strand.terminal(not spot.forward)
    if not (rear.leg or rear.buffer):
        return float("inf")
    first = grid.first(spot.strand, spot.forward)
    room = _between(grid, first, spot)
    if rear.buffer:
        return room
    # The section of the points runs on to a signal that is only a little beyond their clearance.
    signals = (_between(grid, first, each) for each in grid.signals if each.strand is spot.strand)
    return room - max([CLEARANCE, *(x for x in signals if x <= CLEARANCE + MIN_JOINT_SPACING)])


def _between(grid: Grid, one: Spot, other: Spot) -> float:
    return abs(grid.offset(one.strand, one.rails) - grid.offset(other.strand, other.rails))


def _lengthen(rails: list[Rail], room: float, length: float) -> bool:
    """Share among the rails whatever `room` lacks for a train. Return whether it lacked any."""
    if not length or room >= length + MARGIN:
        return False
    for rail in rails:
        rail.length += -((room - length - MARGIN) // len(rails))
    return True
