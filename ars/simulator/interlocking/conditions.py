"""What each signal proves beyond its route's own track, as data.

The interlocking works its signals by these conditions, and the control tables print them.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ars.infrastructure import aspects
from ars.infrastructure.aspects import Aspect, Display
from ars.infrastructure.ids import PointsId, RouteId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.overlaps import time_to_stand
from ars.infrastructure.path import Path
from ars.infrastructure.routes import Overlap, OverlapKind, Route, RouteClass, Working
from ars.infrastructure.track import Detection, Lies, Network, Run, Signal, agree
from ars.infrastructure.units import EPSILON, YARD

# A train that has occupied a section for this long is taken to be stationary (C 4.6.3).
STATIONARY = 60.0
# Trailing points this near the signal are a trap against a short overrun (G 4.3).
TRAP_DISTANCE = 50 * YARD


@dataclass(frozen=True, slots=True)
class OverlapConditions:
    """What the entry signal proves of one overlap, beside the sections that must be clear."""

    # The points that it detects all the time, and those that it detects only as it clears.
    detected: Lies
    detected_at_clearing: Lies
    # The facing points that it detects while a section is occupied, or locked by another route.
    diverting: Mapping[SectionId, tuple[PointsId, ...]]
    # The sections where any train must be stationary, or signalled away (C 4.6.3).
    train_ahead: tuple[SectionId, ...]
    # The seconds for which a berth section must have been occupied, if it is approach released.
    approach_delay: float | None
    # The full overlaps that take its place once the onward routes lock and prove one.
    steps_up_to: tuple[Overlap, ...]


# For each other route and its overlaps, the facing points that turn that away from this route.
Diversions = dict[RouteId, dict[Overlap, tuple[PointsId, ...]]]


@dataclass(frozen=True, slots=True)
class RouteConditions:
    """What a route's entry signal proves, beside the route's own sections and points."""

    # As for an overlap, and whichever overlap it has.
    approach_delay: float | None
    overlaps: Mapping[Overlap, OverlapConditions]
    # The points to be detected while each of these overlaps is held (G 7.2c).
    diversions: Diversions


class Approach(NamedTuple):
    """Where a train is near enough to a signal to keep its cancelled route locked."""

    berth: tuple[SectionId, ...]
    # The train may be on one of these routes, or approaching one whose signal is off.
    routes: tuple[Route, ...]
    # The search goes back through this signal's routes only if it has passed fewer signals.
    signals_back: int


class Conditions:
    """The conditions of all a layout's routes, and which routes' signals read what."""

    def __init__(self, layout: Layout) -> None:
        network = layout.network
        self.approaches = {
            name: Approach(
                tuple(dict.fromkeys(network.berth_sections(signal))),
                tuple(layout.routes_to[name]),
                signal.aspects,
            )
            for name, signal in network.signals.items()
        }
        diversions = _diversions(layout.routes.values())
        self.routes = {
            route: RouteConditions(
                _approach_delay(network, route, short_overlap=False),
                {each: _overlap_conditions(network, route, each) for each in route.overlaps},
                diversions[route],
            )
            for route in layout.routes.values()
        }
        # The routes whose signals read each section, points or route that they do not lock.
        self.reading_section: dict[SectionId, dict[Route, None]] = defaultdict(dict)
        self.reading_points: dict[PointsId, dict[Route, None]] = defaultdict(dict)
        self.reading_route: dict[Route, dict[Route, None]] = defaultdict(dict)
        # The routes that turn an overlap away from each route, or that it turns one away from.
        self.diverting: dict[RouteId, set[RouteId]] = {name: set() for name in layout.routes}
        self._index_readers()
        self._index_readers_of_locks(layout)

    def approach_delay(self, route: Route, overlap: Overlap | None) -> float | None:
        """Return the seconds of approach release for the route with this overlap, if it has any."""
        conditions = self.routes[route]
        return (conditions.overlaps[overlap] if overlap else conditions).approach_delay

    def _index_readers(self) -> None:
        for route, conditions in self.routes.items():
            for section in self._sections_read(route):
                self.reading_section[section][route] = None
            for foul in (each for x in (route, *route.overlaps) for each in x.foul):
                if foul.unless:
                    self.reading_points[foul.unless[0]][route] = None
            for other in conditions.diversions:
                self.diverting[other].add(route.id)
                self.diverting[route.id].add(other)

    def _index_readers_of_locks(self, layout: Layout) -> None:
        reading_locks_on: dict[SectionId, dict[Route, None]] = defaultdict(dict)
        for route, conditions in self.routes.items():
            for overlap, beyond in conditions.overlaps.items():
                for section in (*beyond.diverting, *sorted(overlap.remainder)):
                    reading_locks_on[section][route] = None
        for route in self.routes:
            for track in (route, *route.overlaps):
                for section in track.sections:
                    self.reading_route[route].update(reading_locks_on.get(section, {}))
                for signal in sorted(track.flank_signals):
                    self.reading_route[route].update(dict.fromkeys(layout.routes_from[signal]))

    def _sections_read(self, route: Route) -> Iterator[SectionId]:
        assert route.entry is not None
        conditions = self.routes[route]
        for track in (route, *route.overlaps):
            yield from (each.section for each in track.foul)
            if route.working is Working.AUTOMATIC:
                yield from track.must_be_clear
        for beyond in conditions.overlaps.values():
            yield from (*beyond.diverting, *beyond.train_ahead)
            yield from (section for each in beyond.steps_up_to for section in each.must_be_clear)
        if any(self.approach_delay(route, each) is not None for each in (None, *route.overlaps)):
            yield from self.approaches[route.entry.id].berth


@lru_cache(maxsize=4)
def conditions_of(layout: Layout) -> Conditions:
    """Return the layout's conditions. Every forecast builds an interlocking, so they are kept."""
    return Conditions(layout)


def display(route: Route, overlap: Overlap | None, ahead: Display) -> Display:
    """Return what the entry signal shows with this overlap, given the exit signal's display."""
    if overlap and overlap.grade == 2 and route.kind is RouteClass.MAIN:
        shown = Display(Aspect.LOW_SPEED)
    else:
        shown = aspects.shows(route, ahead)
    return shown._replace(limit=overlap.speed) if overlap and overlap.speed else shown


def _diversions(routes: Iterable[Route]) -> dict[Route, Diversions]:
    """Return, for each route, the overlaps that only facing points keep out of it."""
    controlled = [each for each in routes if each.working is Working.CONTROLLED]
    over: dict[SectionId, list[Route]] = defaultdict(list)
    for route in controlled:
        for section in route.sections:
            over[section].append(route)
    found: dict[Route, Diversions] = defaultdict(dict)
    for holder, overlap in ((x, each) for x in controlled for each in x.overlaps):
        turning: dict[Route, dict[PointsId, None]] = defaultdict(dict)
        for section, points in overlap.turned_from.items():
            for route in over[section]:
                turning[route].update(dict.fromkeys(points))
        for route, facing in turning.items():
            # The holder's own onward route detects those points itself.
            if route is not holder and route.entry is not holder.exit:
                found[route].setdefault(holder.id, {})[overlap] = tuple(facing)
    return found


def _overlap_conditions(network: Network, route: Route, overlap: Overlap) -> OverlapConditions:
    practice, signal = overlap.signal.detection, overlap.signal
    always = _always_detected(network, route, overlap)
    rest = {points: lie for points, lie in overlap.points.items() if points not in always}
    # Beyond an automatic signal, every train on a one-way road is signalled away.
    away = {
        run.track.section
        for run in overlap.full_runs
        if signal.automatic and run.track.road is signal.direction
    }
    return OverlapConditions(
        detected={points: lie for points, lie in overlap.points.items() if points in always},
        detected_at_clearing=rest if practice is Detection.AT_CLEARING else {},
        diverting=overlap.turned_from if practice is Detection.DIVERTING else {},
        train_ahead=tuple(sorted(overlap.remainder - away)),
        approach_delay=_approach_delay(network, route, short_overlap=overlap.grade == 1),
        steps_up_to=tuple(
            each
            for each in (route.overlaps if overlap.grade else ())
            if not each.grade and each.as_good_as(overlap) and agree(each.points, overlap.points)
        ),
    )


def _always_detected(network: Network, route: Route, overlap: Overlap) -> set[PointsId]:
    """Return the points of an overlap that are detected continuously (G 4.3, C 4.9.2.1)."""
    practice = overlap.signal.detection
    if practice is Detection.CONTINUOUS or overlap.kind is OverlapKind.DEFLECTING:
        return set(overlap.points)
    found = {each for each in overlap.points if network.points[each].trap}
    if practice is Detection.TRAPS:
        return found
    nearest = next((each for each in overlap.path.passages if each.unused_leg), None)
    if nearest and not nearest.facing and nearest.offset <= TRAP_DISTANCE + EPSILON:
        found.add(nearest.points)
    if practice is Detection.DIVERTING:
        # A way that no overlap is permitted to take is always obstructed (C 4.8.3).
        for points, lie in overlap.path.facing.items():
            if not any(each.path.facing.get(points) is lie.other for each in route.overlaps):
                found.add(points)
    return found


def _approach_delay(network: Network, route: Route, *, short_overlap: bool) -> float | None:
    """Return how long a train must be on the berth track first, or None if it need not be.

    That is long enough to have slowed or, for a calling-on aspect, to have come to a stand.
    """
    signal, calling_on = route.entry, route.kind is RouteClass.CALL_ON
    assert signal is not None
    if not (short_overlap or calling_on or route.exit_name in signal.approach_control):
        return None
    ways = list(_berth_paths(network, signal))
    if not ways:
        return None
    delay = signal.approach_delay
    if calling_on:
        return max(delay or 0.0, *(time_to_stand(each, each.length) for each in ways))
    if delay is None:
        return max(each.running_time(0.0, each.length, each.top_speed) for each in ways)
    return delay


def _berth_paths(network: Network, signal: Signal) -> Iterator[Path]:
    """Yield each way through a berth section up to the signal."""
    first = network.onward[network.back[network.beyond[signal.id]]]
    stack: list[tuple[Run, ...]] = [(run,) for run in first]
    while stack:
        runs = stack.pop()
        section = runs[0].track.section
        more = [x for x in network.onward[runs[-1]] if x.track.section == section and x not in runs]
        stack += [(*runs, run) for run in more]
        if not more:
            yield Path(network, [network.back[run] for run in reversed(runs)])
