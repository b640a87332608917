"""Occupancy worked out from the berths, for when there are no track circuits to read.

A step occupies the whole of its route at once, and the track that the tail may still be on.
That shrinks at the next step or, without one, as the train must long since have left each section.
Each event is taken to be true. The daemon passes on only those that it believes.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import count
from math import inf
from typing import Any

from ars.infrastructure.ids import BerthId, SectionId
from ars.infrastructure.routes import Route, RouteClass, Working
from ars.infrastructure.units import KMH
from ars.messages.commands import RestrictSpeed
from ars.messages.events import (
    Cancel,
    DescriberEvent,
    Descriptions,
    Interpose,
    Step,
)
from ars.messages.log import Entry
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.interlocking.interlocking import Interlocking
from ars.simulator.interlocking.state import (
    SavedInferredTrain,
    TimerKind,
)
from ars.simulator.interlocking.trails import (
    SETTLING,
    SLOWNESS,
    Trail,
    drawn_up,
    entry_berth,
    extended,
    length_arriving,
    plain_trail,
    sections_of,
    standing_on,
    stocks_under,
    stops_short,
    time_allowed,
    times_along,
    times_to_clear,
    times_up_to,
)
from ars.timetable.timetable import Timetable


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
    # What it was last described as, if that is known.
    headcode: str = ""
    # The sections that it will leave before it settles, in turn, and how many seconds before.
    leaves: tuple[tuple[float, SectionId], ...] = ()
    # How far short of its signal it may stand, if the route that it came by is known.
    stops_short: float | None = None


def _kept(train: InferredTrain | SavedInferredTrain) -> dict[str, Any]:
    return {each.name: getattr(train, each.name) for each in fields(InferredTrain)}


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
        interlocking.listeners.append(self._hear)

    def _hear(self, now: float, entry: Entry) -> None:
        """Give more time to each train that is under way over a section about to be restricted."""
        if not isinstance(entry, RestrictSpeed):
            return
        section, speed = entry.section, entry.speed_kmh * KMH
        if not 0 < speed < self._interlocking.locking.restrictions.get(section, inf):
            return
        length = sum(each.length for each in self._layout.network.sections[section])
        for timer in self._timers.save():
            is_a_trains = timer.kind in (TimerKind.TRAIN_SETTLES, TimerKind.TRAIN_CLEARS)
            if is_a_trains and section in (train := self._trains[timer.subject]).sections:
                longer = SLOWNESS * (length + self._timetable.longest_under(train.headcode)) / speed
                self._timers.stop(train.id, timer.kind)
                self._timers.start(timer.kind, train.id, timer.due + longer)

    def follow(self, event: DescriberEvent | Descriptions) -> None:
        """Occupy and clear the sections that a describer event implies."""
        match event:
            case Descriptions():
                self._reconcile({each.berth: each.headcode for each in event.berths})
            case Interpose() if event.berth in self._berths:
                self._describe(self._berths[event.berth], event.headcode)
            case Interpose():
                self._appear(event.berth, event.headcode)
            case Cancel() if event.berth in self._berths:
                self._remove(self._berths.pop(event.berth).id)
            case Step() if event.from_berth in self._berths or event.to_berth not in self._berths:
                self._step(event)

    def use_timetable(self, timetable: Timetable) -> None:
        self._timetable = timetable

    def save(self) -> tuple[SavedInferredTrain, ...]:
        berths = {train: berth for berth, train in self._berths.items()}
        return tuple(
            SavedInferredTrain(berth=berths.get(x), **_kept(x)) for x in self._trains.values()
        )

    def load(self, trains: Sequence[SavedInferredTrain]) -> None:
        """Replace the trains. Their occupancy and timers are the interlocking's to load."""
        self._trains = {each.id: InferredTrain(**_kept(each)) for each in trains}
        self._berths = {x.berth: self._trains[x.id] for x in trains if x.berth}
        self._trains_on = Counter(section for x in trains for section in x.sections)

    def _reconcile(self, shown: dict[BerthId, str]) -> None:
        """Bring the trains to the berths that are listed, along their routes where those show."""
        before, self._berths = self._berths, {}
        for berth, headcode in shown.items():
            if berth in before and before[berth].headcode == headcode:
                self._berths[berth] = before.pop(berth)
        for berth, headcode in [x for x in shown.items() if x[0] not in self._berths]:
            for start in (at for at, each in before.items() if each.headcode == headcode):
                if way := self._ways(start).get(berth):
                    self._run_along(before.pop(start), way)
                    break
        for berth, headcode in [x for x in shown.items() if x[0] not in self._berths]:
            if berth in before:
                self._berths[berth] = before.pop(berth)
            self.follow(Interpose(berth, headcode))
        # The rest have gone, but perhaps only just.
        for start, train in before.items():
            ways = (x for x in self._ways(start).values() if x and x[-1].leaves)
            if way := next((x for x in ways if not any(y.berth in shown for y in x)), None):
                self._run_along(train, way)
            else:
                self._timers.start(TimerKind.TRAIN_CLEARS, train.id, self._timers.now + SETTLING)

    def _ways(self, start: BerthId) -> dict[BerthId, list[Route]]:
        """Return the locked and automatic routes that lead from a berth to each that they reach."""
        ways: dict[BerthId, list[Route]] = {start: []}
        reached, locks = [start], self._interlocking.locking.locks
        for berth in reached:
            signal = self._layout.berth_signals.get(berth)
            for route in self._layout.routes_from[signal.id] if signal else ():
                is_open = route.id in locks or route.working is Working.AUTOMATIC
                if is_open and route.berth not in ways:
                    ways[route.berth] = [*ways[berth], route]
                    reached.append(route.berth)
        return ways

    def _run_along(self, train: InferredTrain, way: Sequence[Route]) -> None:
        for route in way:
            self._run(train, [route], train.headcode)
        self._arrive(train, way[-1].berth, way[-1:])

    def _appear(self, berth: BerthId, headcode: str) -> None:
        """Add a train, which may be anywhere on the plain track in rear of the berth's signal."""
        if berth not in self._layout.berth_signals:
            return
        name = next(name for name in map(str, count(1)) if name not in self._trains)
        inside = plain_trail(self._layout, berth, self._timetable.longest_under(headcode))
        train = InferredTrain(name, (), plain_trail(self._layout, berth), headcode=headcode)
        self._trains[name] = self._berths[berth] = train
        times = times_up_to(self._layout, berth, stocks_under(self._timetable, headcode))
        if inside != train.trail and self._trains_on[inside[-1].section]:
            # It is the train in this loop turned round, or a portion of it.
            train.trail = inside
        elif inside != train.trail:
            train.settles_on = sections_of(inside)
            due = self._timers.now + max(times.values()) + SETTLING
            self._timers.start(TimerKind.TRAIN_SETTLES, name, due)
        self._occupy(train, sections_of(train.trail), times)

    def _describe(self, train: InferredTrain, headcode: str) -> None:
        """Take a train's next headcode, which can show it to be shorter than was allowed for."""
        length = length_arriving(self._timetable, train.headcode, headcode)
        train.headcode = headcode
        if length is not None and train.stops_short is not None:
            has_settled = train.sections == train.settles_on
            under = sections_of(train.trail, within=length + train.stops_short)
            train.settles_on = tuple(each for each in train.settles_on if each in under)
            if has_settled:
                self._occupy(train, train.settles_on)

    def _remove(self, name: str) -> None:
        self._timers.stop(name, TimerKind.TRAIN_SETTLES, TimerKind.TRAIN_CLEARS)
        self._occupy(self._trains.pop(name), ())

    def _step(self, step: Step) -> None:
        """Move a train to its new berth: along a route if one joins the two, or else at a jump."""
        routes = self._possible_routes(step)
        if step.from_berth not in self._berths and routes:
            self._appear(step.from_berth, step.headcode)
        train = self._berths.pop(step.from_berth, None)
        displaced = self._berths.pop(step.to_berth, None)
        if train and routes:
            self._run(train, routes, step.headcode)
            self._arrive(train, step.to_berth, routes)
        else:
            self._appear(step.to_berth, step.headcode)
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

    def _run(self, train: InferredTrain, routes: Sequence[Route], headcode: str) -> None:
        """Move a train onto `routes`. It leaves the track behind its tail before it takes more."""
        train.headcode, length = headcode, self._timetable.longest_under(headcode)
        self._timers.stop(train.id, TimerKind.TRAIN_SETTLES)
        train.trail = drawn_up(self._layout, train.trail, entry_berth(routes[0]), length)
        self._occupy(train, sections_of(train.trail, within=length))
        train.trail = extended(train.trail, routes, length)
        train.settles_on = standing_on(train.trail, routes, length)
        train.stops_short = stops_short(routes)
        times = times_along(routes, stocks_under(self._timetable, headcode))
        self._occupy(train, sections_of(train.trail), times)

    def _arrive(self, train: InferredTrain, berth: BerthId, routes: Sequence[Route]) -> None:
        """Have a train on `routes` settle in the berth in time, or leave if that is outside."""
        limit = min(map(self._interlocking.locking.held_to, routes))
        allowed = time_allowed(routes, limit, stocks_under(self._timetable, train.headcode))
        due, train.leaves = self._timers.now + allowed, ()
        if berth in self._layout.berths:
            self._berths[berth] = train
            times = self._times_to_clear(train, routes, limit).items()
            early = (
                (allowed - t, x) for x, t in times if t < allowed and x not in train.settles_on
            )
            train.leaves = tuple(sorted(early, reverse=True))
            self._await_settling(train, due)
        else:
            self._timers.start(TimerKind.TRAIN_CLEARS, train.id, due)

    def _times_to_clear(
        self, train: InferredTrain, routes: Sequence[Route], limit: float
    ) -> dict[SectionId, float]:
        """Return when it has left each section, if it is a known train with a clear road."""
        route, stocks = routes[0], stocks_under(self._timetable, train.headcode)
        is_set = route.working is Working.AUTOMATIC or route.id in self._interlocking.locking.locks
        if routes[1:] or not (stocks and is_set) or route.kind is RouteClass.CALL_ON:
            return {}
        return times_to_clear(self._layout, train.trail, route, stocks, limit)

    def _await_settling(self, train: InferredTrain, due: float) -> None:
        """Time the next section that the train will leave, given when it is `due` to settle."""
        sooner = train.leaves[0][0] if train.leaves else 0.0
        self._timers.start(TimerKind.TRAIN_SETTLES, train.id, due - sooner)

    def _settle(self, name: str) -> None:
        train = self._trains[name]
        if not train.leaves:
            self._occupy(train, train.settles_on)
            return
        to_go = train.leaves[0][0]
        left = [section for sooner, section in train.leaves if sooner == to_go]
        train.leaves = train.leaves[len(left) :]
        self._occupy(train, tuple(each for each in train.sections if each not in left))
        self._await_settling(train, self._timers.now + to_go)

    def _occupy(
        self,
        train: InferredTrain,
        sections: tuple[SectionId, ...],
        reached_in: dict[SectionId, float] | None = None,
    ) -> None:
        """Put the train on exactly these sections. New ones are occupied before old ones clear.

        `reached_in` has the seconds that it may yet take to get to each.
        """
        before, train.sections = train.sections, sections
        for section in sections:
            if section not in before:
                self._trains_on[section] += 1
                self._interlocking.detect(section, True, (reached_in or {}).get(section, 0.0))
        for section in before:
            if section not in sections:
                self._trains_on[section] -= 1
                self._interlocking.detect(section, self._trains_on[section] > 0)
