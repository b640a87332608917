"""Where a portion stands when it is detached, facing either way."""

from collections.abc import Iterator, Sequence

from ars.infrastructure.routes import Route
from ars.infrastructure.track import Network
from ars.infrastructure.units import EPSILON
from ars.pathfinding.start_positions import StartPosition, approach_route, at_signal, turned
from ars.timetable.stands import Stand
from ars.timetable.timetable import Service


def portion_starts(
    network: Network, front: Stand, portions: Sequence[Service], portion: Service
) -> Iterator[StartPosition]:
    """Yield the starts that are open to one of the portions that a train leaves at this stop."""
    lengths = [each.stock.length for each in (front.booking.onward, *portions)]
    at, whole = portions.index(portion) + 1, sum(lengths)
    route, stop = front.journey.legs[front.arrives].route, front.visit.offset
    onwards = _as_it_arrived(network, route, stop, whole)
    if front.reverses:
        after = front.journey.legs[front.leaves]
        ways = [StartPosition(after.route, after.start), onwards]
    else:
        turn = turned(network, route, stop, whole)
        ways = [onwards, turn[1] if turn else None]
    for way, ahead in zip(ways, (sum(lengths[:at]), sum(lengths[at + 1 :])), strict=True):
        if way:
            yield StartPosition(way.route, max(way.head - ahead, min(way.head, lengths[at])))


def _as_it_arrived(
    network: Network, route: Route, head: float, length: float
) -> StartPosition | None:
    """Return a train that has stopped on a route, on unsignalled track to the end of that."""
    path = route.path
    if any(each.offset > head for each in path.passages):
        # No route would lock those points for it.
        return at_signal(network, route.exit, length) if route.exit else None
    under = [(run, end) for run, end in path.measured() if end > head - length + EPSILON]
    if not under:
        return None
    runs = [run for run, _ in under]
    head -= under[0][1] - runs[0].track.length
    for run in network.behind(runs[0]):
        if head >= length - EPSILON:
            break
        runs.insert(0, run)
        head += run.track.length
    return StartPosition(approach_route(network, runs, route.exit), head)
