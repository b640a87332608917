"""The track that a train known only by its berth may be on, and for how long."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf

from ars.infrastructure.ids import BerthId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Run
from ars.simulator.interlocking.state import TrailSection
from ars.timetable.performance import performance
from ars.timetable.slopes import slope_of
from ars.timetable.timetable import Stock, Timetable

# A train is allowed this many times its running time at line speed, and this many seconds more.
SLOWNESS = 2.0
SETTLING = 60.0

Trail = tuple[TrailSection, ...]


def time_allowed(
    routes: Iterable[Route], limit: float = inf, stocks: Sequence[Stock] = ()
) -> float:
    """Return the seconds after which a train must have reached the end of any of these routes.

    It may be any of `stocks`. One that power or a rise holds back has time to start from a stand.
    """
    times, tail = [0.0], max((each.length for each in stocks), default=0.0)
    for path in (each.path for each in routes):
        times.append(SLOWNESS * path.running_time(0.0, path.length, limit))
        times.append(_labouring(stocks, map(slope_of, path.runs), path.length + tail, limit))
    return max(times) + SETTLING


def stocks_under(timetable: Timetable, headcode: str) -> list[Stock]:
    """Return each kind of train that runs under a headcode."""
    return list(dict.fromkeys(x.stock for x in timetable.by_headcode.get(headcode, ())))


def _labouring(
    stocks: Sequence[Stock], slopes: Iterable[float], metres: float, limit: float = inf
) -> float:
    """Return the longest that a train held back by power or a rise takes to go so far from rest."""
    rise = max([0.0, *slopes])
    held_back = (performance(x, rise) for x in stocks if x.traction or rise)
    return max((each.run(0.0, metres, limit)[1] for each in held_back), default=0.0)


def sections_of(trail: Trail, within: float = inf) -> tuple[SectionId, ...]:
    """Return, once each, the sections of a trail that end within this distance of its signal."""
    return tuple(dict.fromkeys(x.section for x in trail if x.metres_from_signal < within))


def _runs_behind(layout: Layout, berth: BerthId) -> Iterator[Run]:
    """Yield the track in rear of a berth's signal, as far back as points or another signal."""
    network, signal = layout.network, layout.berth_signals.get(berth)
    for run in network.behind(network.beyond[signal.id]) if signal else ():
        yield run
        if run in network.signal_on:
            break


def plain_trail(layout: Layout, berth: BerthId, length: float = inf) -> Trail:
    """Return the plain track in rear of a berth's signal.

    For a train of this `length`, it ends at a signal for the other way that the train fits inside.
    """
    network = layout.network
    trail, distance = [], 0.0
    for run in _runs_behind(layout, berth):
        if distance >= length and network.back[run] in network.signal_on:
            break
        trail.append(TrailSection(run.track.section, distance))
        distance += run.track.length
    return tuple(reversed(trail))


def drawn_up(layout: Layout, trail: Trail, berth: BerthId, length: float) -> Trail:
    """Return the trail with the train at the berth's signal, though it came in facing away."""
    plain = plain_trail(layout, berth, length)
    if sections_of(trail[-1:]) == sections_of(plain[-1:]):
        return trail
    return (*(x for x in trail if x.section not in sections_of(plain)), *plain)


def times_along(routes: Sequence[Route], stocks: Sequence[Stock]) -> dict[SectionId, float]:
    """Return how long a train that steps onto one of `routes` may take to reach each section."""
    times: dict[SectionId, float] = {}
    for path, span in ((x.path, span) for x in routes for span in x.path.spans):
        time = SLOWNESS * path.running_time(0.0, span.start, inf)
        slowest = _labouring(stocks, map(slope_of, path.runs), span.start)
        times[span.section] = max(time, slowest, times.get(span.section, 0.0))
    return times


def times_up_to(layout: Layout, berth: BerthId, stocks: Sequence[Stock]) -> dict[SectionId, float]:
    """Return how long a train that appears in a berth may take to reach each section there."""
    times: dict[SectionId, float] = {}
    time, metres, runs = 0.0, 0.0, list(_runs_behind(layout, berth))
    rise = [max((abs(slope_of(run)) for run in runs), default=0.0)]
    for run in reversed(runs):
        times.setdefault(run.track.section, max(time, _labouring(stocks, rise, metres)))
        metres += run.track.length
        time += SLOWNESS * run.track.length / run.track.speed
    return times


def extended(trail: Trail, routes: Sequence[Route], length: float) -> Trail:
    """Return the trail of a train of this length once it has stepped onto one of `routes`."""
    shortest = min(route.path.length for route in routes)
    tail = (
        TrailSection(x.section, x.metres_from_signal + shortest)
        for x in trail
        if x.metres_from_signal < length
    )
    ahead = (TrailSection(x.section, r.path.length - x.end) for r in routes for x in r.path.spans)
    return (*tail, *ahead)


def standing_on(trail: Trail, routes: Sequence[Route], length: float) -> tuple[SectionId, ...]:
    """Return the sections that a train may stand on, at its signal or at a platform before it."""
    if routes[0].leaves:
        return ()
    return sections_of(trail, within=length + stops_short(routes))


def stops_short(routes: Sequence[Route]) -> float:
    """Return how far short of the end of any of these routes a train may come to a stand."""
    return max(map(_beyond_platform, routes))


def length_arriving(timetable: Timetable, arrives_as: str, leaves_as: str) -> float | None:
    """Return the length of the longest train that is booked to change its headcode so."""
    lengths = (
        max(each.stock.length, timetable.services[each.next].stock.length)
        for each in timetable.by_headcode.get(arrives_as, ())
        if each.next and timetable.services[each.next].headcode == leaves_as
    )
    return max(lengths, default=None)


def times_to_clear(
    layout: Layout, trail: Trail, route: Route, stocks: Sequence[Stock], limit: float
) -> dict[SectionId, float]:
    """Return the seconds after its step onto `route` by which a train has left each section.

    It is the worst of `stocks`, starts from a stand, and keeps to the trail's lowest speed.
    The trail's steepest gradient is taken to be against it all the way.
    """
    tracks = [track for each in trail for track in layout.network.sections[each.section]]
    speed = min(limit, *(x.speed for x in tracks), *(x.max_speed for x in stocks))
    length = max(x.length for x in stocks)
    rise = max((abs(x.gradient) / 100 for x in tracks), default=0.0)
    times = {}
    for each in trail:
        metres = max(route.path.length - each.metres_from_signal + length, 0.0)
        running = max(performance(x, rise).run(0.0, metres, speed)[1] for x in stocks)
        times[each.section] = SLOWNESS * running + SETTLING
    return times


def _beyond_platform(route: Route) -> float:
    """Return the distance from the far end of the route's first platform to the route's end."""
    path = route.path
    following = [*(run.track.platform for run in path.runs[1:]), None]
    for run, end, platform in zip(path.runs, path.ends, following, strict=True):
        if run.track.platform and platform != run.track.platform:
            return path.length - end
    return 0.0


def entry_berth(route: Route) -> BerthId:
    assert route.entry is not None
    return route.entry.berth
