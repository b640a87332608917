"""Occupancy worked out from the berths, for when there are no track circuits to read.

A step occupies the whole of its route at once, and the track that the tail may still be on.
That shrinks at the next step or, without one, once the train must long since have arrived.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count
from math import inf

from ars.infrastructure.ids import BerthId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route, RouteClass
from ars.messages.events import (
    Cancel,
    DescriberEvent,
    Interpose,
    RoutePhase,
    RouteReport,
    SectionReport,
    Step,
)
from ars.messages.starting_point import DescribedTrain, StartingPoint
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.interlocking.interlocking import Interlocking
from ars.simulator.interlocking.state import (
    EmbeddedState,
    SavedInferredTrain,
    Timer,
    TimerKind,
    TrailSection,
)
from ars.timetable.timetable import Stock, Timetable

# A train is allowed this many times its running time at line speed, and this many seconds more.
SLOWNESS = 2.0
SETTLING = 60.0

Trail = tuple[TrailSection, ...]


@dataclass(slots=True, eq=False)
class InferredTrain:
    """The track that one described train may be on."""

    # A number that its timers know it by. It is used again once the train has gone.
    id: str
    # The sections that it is taken to occupy.
    sections: tuple[SectionId, ...] = ()
    # The sections behind its berth's signal, nearest last.
    trail: Trail = ()
    # The sections that it will occupy once it has had time to reach the end of its route.
    settles_on: tuple[SectionId, ...] = ()


class InferredOccupancy:
    """A stand-in for track circuits, which works the interlocking's from describer events."""

    def __init__(self, paths: Pathfinder, interlocking: Interlocking) -> None:
        self._layout, self._timetable = paths.layout, paths.timetable
        self._interlocking, self._timers = interlocking, interlocking.timers
        self._trains: dict[str, InferredTrain] = {}
        self._berths: dict[BerthId, InferredTrain] = {}
        self._trains_on: Counter[SectionId] = Counter()
        self._timers.on_expiry(TimerKind.TRAIN_SETTLES, self._settle)
        self._timers.on_expiry(TimerKind.TRAIN_CLEARS, self._remove)

    def follow(self, event: DescriberEvent) -> None:
        """Occupy and clear the sections that a describer event implies."""
        match event:
            case Interpose() if event.berth not in self._berths:
                self._appear(event.berth)
            case Cancel() if event.berth in self._berths:
                self._remove(self._berths.pop(event.berth).id)
            case Step() if event.from_berth in self._berths or event.to_berth not in self._berths:
                self._step(event)

    def use_timetable(self, timetable: Timetable) -> None:
        self._timetable = timetable

    def save(self) -> tuple[SavedInferredTrain, ...]:
        berths = {train: berth for berth, train in self._berths.items()}
        return tuple(
            SavedInferredTrain(x.id, berths.get(x), x.sections, x.trail, x.settles_on)
            for x in self._trains.values()
        )

    def load(self, trains: Sequence[SavedInferredTrain]) -> None:
        """Replace the trains. Their occupancy and timers are the interlocking's to load."""
        self._trains = {
            x.id: InferredTrain(x.id, x.sections, x.trail, x.settles_on) for x in trains
        }
        self._berths = {x.berth: self._trains[x.id] for x in trains if x.berth}
        self._trains_on = Counter(section for x in trains for section in x.sections)

    def _appear(self, berth: BerthId) -> None:
        """Add a train, which may be anywhere on the plain track in rear of the berth's signal."""
        if berth in self._layout.berth_signals:
            name = next(name for name in map(str, count(1)) if name not in self._trains)
            train = InferredTrain(name, trail=_plain_trail(self._layout, berth))
            self._trains[name] = self._berths[berth] = train
            self._occupy(train, _sections(train.trail))

    def _remove(self, name: str) -> None:
        self._timers.stop(name, TimerKind.TRAIN_SETTLES, TimerKind.TRAIN_CLEARS)
        self._occupy(self._trains.pop(name), ())

    def _step(self, step: Step) -> None:
        """Move a train to its new berth: along a route if one joins the two, or else at a jump."""
        routes = self._possible_routes(step)
        if step.from_berth not in self._berths and routes:
            self._appear(step.from_berth)
        train = self._berths.pop(step.from_berth, None)
        displaced = self._berths.pop(step.to_berth, None)
        if train and routes:
            self._run(train, routes, _train_length(self._timetable, step.headcode))
            due = self._timers.now + _time_allowed(routes)
            if step.to_berth in self._layout.berths:
                self._berths[step.to_berth] = train
                self._timers.start(TimerKind.TRAIN_SETTLES, train.id, due)
            else:
                self._timers.start(TimerKind.TRAIN_CLEARS, train.id, due)
        else:
            self._appear(step.to_berth)
            if train:
                self._timers.start(TimerKind.TRAIN_CLEARS, train.id, self._timers.now + SETTLING)
        if displaced:
            self._remove(displaced.id)

    def _possible_routes(self, step: Step) -> list[Route]:
        """Return the locked route that makes this step or, with none locked, all that could."""
        signal = self._layout.berth_signals.get(step.from_berth)
        routes = self._layout.routes_from[signal.id] if signal else []
        known = step.to_berth in self._layout.berths
        routes = [x for x in routes if (x.berth == step.to_berth if known else x.leaves)]
        locked = [route for route in routes if route.id in self._interlocking.locking.locks]
        return locked or [route for route in routes if route.kind is not RouteClass.CALL_ON]

    def _run(self, train: InferredTrain, routes: Sequence[Route], length: float) -> None:
        """Move a train onto `routes`. It leaves the track behind its tail before it takes more."""
        self._timers.stop(train.id, TimerKind.TRAIN_SETTLES)
        self._occupy(train, _sections(train.trail, within=length))
        train.trail = _extended(train.trail, routes, length)
        train.settles_on = _standing_on(train.trail, routes, length)
        self._occupy(train, _sections(train.trail))

    def _settle(self, name: str) -> None:
        train = self._trains[name]
        self._occupy(train, train.settles_on)

    def _occupy(self, train: InferredTrain, sections: tuple[SectionId, ...]) -> None:
        """Put the train on exactly these sections. New ones are occupied before old ones clear."""
        before, train.sections = train.sections, sections
        for section in sections:
            if section not in before:
                self._trains_on[section] += 1
                self._interlocking.detect(section, True)
        for section in before:
            if section not in sections:
                self._trains_on[section] -= 1
                self._interlocking.detect(section, self._trains_on[section] > 0)


def estimate_trains(paths: Pathfinder, start: StartingPoint) -> EmbeddedState:
    """Return a state with the inferred trains, and their occupancy, that an engine knew of.

    A section that was occupied and that no described train accounts for, such as one under a
    train that is leaving the layout, stays occupied for as long as a train could need.
    """
    layout, reports = paths.layout, start.snapshot.indications
    occupied = [
        x.section
        for x in reports
        if isinstance(x, SectionReport) and x.occupied and x.section in layout.network.sections
    ]
    entered = [
        layout.routes[x.route]
        for x in reports
        if isinstance(x, RouteReport) and x.phase is RoutePhase.ENTERED
    ]
    described = {x.berth: x for x in start.described}
    trains, timers = [], []
    for number, (berth, known) in enumerate(described.items(), start=1):
        name, routes = str(number), _routes_taken(layout, known, entered)
        trail = _plain_trail(layout, _entry_berth(routes[0]) if routes else berth)
        if not routes:
            trains.append(SavedInferredTrain(name, berth, _sections(trail), trail))
            continue
        length = _train_length(paths.timetable, known.headcode)
        for route in routes:
            trail = _extended(trail, [route], length)
        standing = _standing_on(trail, routes[-1:], length)
        # The reports say how much of its trail it had left, unless they do not show it at all.
        sections = _sections(trail)
        if any(each in occupied for each in routes[-1].sections):
            sections = tuple(each for each in sections if each in occupied)
        standing = tuple(each for each in standing if each in sections)
        trains.append(SavedInferredTrain(name, berth, sections, trail, standing))
        # Past that time, the reports show where it has settled, or where it was interposed.
        if (due := known.since + _time_allowed(routes[-1:])) > start.time:
            timers.append(Timer(due, TimerKind.TRAIN_SETTLES, name))
    explained = {section for train in trains for section in train.sections}
    if rest := tuple(each for each in occupied if each not in explained):
        trains.append(SavedInferredTrain(str(len(trains) + 1), sections=rest))
        allowed = _time_allowed(x for x in entered if not set(x.sections).isdisjoint(rest))
        timers.append(Timer(start.time + allowed, TimerKind.TRAIN_CLEARS, trains[-1].id))
    return EmbeddedState(
        time=start.time,
        occupied_since={section: start.time for train in trains for section in train.sections},
        timers=tuple(timers),
        inferred_trains=tuple(trains),
    )


def _routes_taken(layout: Layout, train: DescribedTrain, entered: Sequence[Route]) -> list[Route]:
    """Return the last signalled routes that a train took to reach its berth, in running order."""
    routes: list[Route] = []
    berth = train.berth
    for name in reversed(train.routes):
        route = layout.routes.get(name)
        if route is None or route.berth != berth:
            break
        routes.insert(0, route)
        berth = _entry_berth(route)
    locked = [route for route in entered if route.berth == train.berth]
    return locked[:1] if locked and not any(x in locked for x in routes[-1:]) else routes


def _entry_berth(route: Route) -> BerthId:
    assert route.entry is not None
    return route.entry.berth


def _train_length(timetable: Timetable, headcode: str) -> float:
    """Return the length of the longest train that runs under this headcode."""
    services = timetable.by_headcode.get(headcode, ())
    return max((each.stock.length for each in services), default=Stock().length)


def _time_allowed(routes: Iterable[Route]) -> float:
    """Return the seconds after which a train must have reached the end of any of these routes."""
    times = (each.path.running_time(0.0, each.path.length, inf) for each in routes)
    return SLOWNESS * max(times, default=0.0) + SETTLING


def _sections(trail: Trail, within: float = inf) -> tuple[SectionId, ...]:
    """Return, once each, the sections of a trail that end within this distance of its signal."""
    return tuple(dict.fromkeys(x.section for x in trail if x.metres_from_signal < within))


def _plain_trail(layout: Layout, berth: BerthId) -> Trail:
    """Return the track in rear of a berth's signal, as far back as points or another signal."""
    network, signal = layout.network, layout.berth_signals.get(berth)
    trail, distance = [], 0.0
    for run in network.behind(network.beyond[signal.id]) if signal else ():
        trail.append(TrailSection(run.track.section, distance))
        distance += run.track.length
        if run in network.signal_on:
            break
    return tuple(reversed(trail))


def _extended(trail: Trail, routes: Sequence[Route], length: float) -> Trail:
    """Return the trail of a train of this length once it has stepped onto one of `routes`."""
    shortest = min(route.path.length for route in routes)
    tail = (
        TrailSection(x.section, x.metres_from_signal + shortest)
        for x in trail
        if x.metres_from_signal < length
    )
    ahead = (TrailSection(x.section, r.path.length - x.end) for r in routes for x in r.path.spans)
    return (*tail, *ahead)


def _standing_on(trail: Trail, routes: Sequence[Route], length: float) -> tuple[SectionId, ...]:
    """Return the sections that a train may stand on, at its signal or at a platform before it."""
    if routes[0].leaves:
        return ()
    return _sections(trail, within=length + max(map(_beyond_platform, routes)))


def _beyond_platform(route: Route) -> float:
    """Return the distance from the far end of the route's first platform to the route's end."""
    path = route.path
    following = [*(run.track.platform for run in path.runs[1:]), None]
    for run, end, platform in zip(path.runs, path.ends, following, strict=True):
        if run.track.platform and platform != run.track.platform:
            return path.length - end
    return 0.0
