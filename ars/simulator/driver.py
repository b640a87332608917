"""One train and its driver, who obeys the signals and knows the timetable."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING

from ars.railway.aspects import Aspect
from ars.railway.events import Cancel, Interpose, Ready, Step
from ars.railway.ids import SectionId
from ars.railway.journey import Journey, Visit
from ars.railway.moment import Whereabouts
from ars.railway.paths import NOTHING
from ars.railway.routes import Route, RouteClass
from ars.railway.timetable import Service
from ars.simulator.log import Passing
from ars.simulator.motion import CLOSE, Limit, Phase, drive

if TYPE_CHECKING:
    from ars.simulator.traffic import Traffic

MOST_SIGNALS_AHEAD = 8
# To change ends where there is no booked stop.
SHUNT_TIME = 30.0
# How long before it can leave a train is shown ready to start.
READY_TO_START = 30.0
# How long a train that is to be removed stands first.
REMOVAL = 300.0


class Driver:
    """Positions are metres along the line travelled since the train last changed ends."""

    def __init__(self, traffic: "Traffic", journey: Journey, beside: tuple[str, ...]) -> None:
        self._traffic, self._agenda = traffic, traffic.agenda
        self.journey, self._stock = journey, journey.stock
        self.name = journey.diagram[0].id
        self.service = journey.diagram[0]
        self.berth = journey.legs[0].route.berth
        self._length = self.service.stock.length
        # The trains that it may stand in one section with.
        self.beside = beside
        self._to_detach: Service | None = None
        self._coupling: Visit | None = None
        self._joined: frozenset[int] = frozenset()
        # The speed that a signal allows, by the leg that it leads to.
        self._indicated: dict[int, float] = {}
        # The leg under its head, where that starts, and the last leg that it may run over.
        self.leg = self.cleared_to = 0
        self._origin = 0.0
        self._calls_made = 0
        self._position = self._speed = 0.0
        self._phase: Phase | None = None
        self._dwelling = False
        self.ready_at = 0.0
        # When it came to its stop, where that was before the day was taken up.
        self._stood_since: float | None = None
        self._departing: Visit | None = None
        # After a cautionary aspect the driver learns nothing more until the next is in sight.
        self._informed = True
        self._turn = 0
        self._head: deque[tuple[float, Callable[[], None]]] = deque()
        self._tail: deque[tuple[float, SectionId]] = deque()
        self._limits: list[Limit] = []
        self._on: Counter[SectionId] = Counter()

    def start(self) -> None:
        self._traffic.runs[self.service.id].started = self._agenda.now
        self._stand_on_stretch()
        entry, leg = self.service.entry, self.journey.legs[0]
        rolling = self._stock.max_speed if leg.start < CLOSE and leg.end > CLOSE else 0.0
        self._speed = rolling if entry.speed is None else entry.speed
        self._look()
        self._drive()

    def carry_on(self, found: Whereabouts, may_occupy: Callable[[SectionId], bool]) -> None:
        """Start part way through the journey."""
        self.service, self.leg, self.cleared_to = found.service, found.leg, found.leg
        legs = self.journey.legs
        self._length = self.service.stock.length
        self.berth, self._position = legs[self.leg].route.berth, found.position
        self._traffic.runs[self.service.id].started = self._agenda.now
        self._calls_made = legs[self.leg - 1].done if self.leg else 0
        origin, behind = 0.0, []
        for before, after in pairwise(legs[: self.leg + 1][::-1]):
            if before.route.entry and origin + self._length > self._position:
                origin -= after.route.path.length
                behind += [
                    (origin + x.end + self._length, x.section) for x in after.route.path.spans
                ]
        for clears_at, section in sorted(behind):
            if clears_at > self._position + CLOSE and may_occupy(section):
                self._enter(section, clears_at)
        self._lay_out()
        while self._head and self._head[0][0] < self._position - CLOSE:
            self._head.popleft()[1]()
        self._speed, self._joined = found.speed, found.coupled or frozenset()
        stop = self._next_stop(self.leg)
        if stop and stop.offset < found.position + CLOSE:
            self._stood_since = min(found.since + legs[self.leg].running_time, self._agenda.now)
        turn = legs[self.leg - 1].visits if self.leg and legs[self.leg - 1].reverses else ()
        if turn and turn[-1].booking.call.stop:
            self._departing = turn[-1]
            self._wait_until(
                max(found.since + turn[-1].booking.dwell, turn[-1].booking.depart or 0.0)
            )
        else:
            self._agenda.after(0.0, self.think_again)

    def next_booked(self) -> float | None:
        """The next time that it should keep."""
        times = [self._departing.booking.depart] if self._departing else []
        for booking in self.journey.bookings[self._calls_made :]:
            times += [booking.call.arrive, booking.depart]
        return next((each for each in times if each is not None), None)

    def signal_changed(self) -> None:
        if self._informed:
            self._catch_up()
            if self._look():
                self._drive()

    def think_again(self) -> None:
        """The train has failed, or has been put right."""
        self._catch_up()
        self._look()
        self._drive()

    def shares_track_with(self, other: "Driver") -> bool:
        here = {x.section for x in self.journey.legs[self.leg].route.path.spans}
        return (
            any(count and section in here for section, count in other._on.items())
            or self.berth == other.berth
        )

    def couple(self, joiner: "Driver") -> None:
        """Take over the other portion's track, and be ready to leave once the two are one."""
        self.beside = (joiner.name,)
        self._resize(self.service.stock.length)
        for section in [each for each, count in joiner._on.items() if count and not self._on[each]]:
            self._enter(section, self._position + joiner._length)
        self._tail = deque(sorted(self._tail))
        while joiner._tail:
            joiner._tail_clears()
        self.beside = ()
        joiner._finish()
        assert self._coupling is not None
        self._wait_until(self._ready_time(self._coupling))

    def _resize(self, length: float) -> None:
        change, self._length = length - self._length, length
        self._tail = deque((position + change, section) for position, section in self._tail)

    def _catch_up(self) -> None:
        if self._phase:
            self._position = max(self._phase.position_at(self._agenda.now), self._position)
            self._speed = self._phase.speed_at(self._position)

    def _stand_on_stretch(self) -> None:
        leg, before = self.journey.legs[self.leg], list(self._tail)
        self._origin, self._position, self._speed = 0.0, leg.start, 0.0
        self.cleared_to, self._informed, self._limits = self.leg, True, []
        self._head.clear()
        self._tail.clear()
        self._lay_out()
        while self._head and self._head[0][0] < leg.start - CLOSE:
            self._head.popleft()[1]()
        for _, section in before:
            self._leave(section)

    def _lay_out(self) -> None:
        """Note all that will happen along the present leg."""
        leg, origin, length = self.journey.legs[self.leg], self._origin, self._length
        route = leg.route
        marks: list[tuple[float, Callable[[], None]]] = [
            (origin + span.start, partial(self._reach_section, span.section, origin + span.end))
            for span in route.path.spans
            if origin + span.end + length > self._position + CLOSE
        ]
        marks += [
            (origin + visit.offset, partial(self._arrive, visit))
            for visit in leg.visits
            if not visit.booking.call.stop
        ]
        end = origin + route.path.length
        if not self._informed:
            marks.append(
                (max(end - (route.exit.sighting if route.exit else 0.0), origin), self._sight)
            )
        if route.leaves:
            marks.append((end + length + 2 * CLOSE, self._leave_layout))
        else:
            marks.append((end, self._pass_signal))
        self._head.extend(sorted(marks, key=lambda mark: mark[0]))
        self._limits = [limit for limit in self._limits if limit[1] > self._position]
        self._limits += self._limits_on(self.leg, origin)

    def _limits_on(self, index: int, origin: float) -> Iterator[Limit]:
        route = self.journey.legs[index].route
        if index in self._indicated:
            yield origin, origin + route.path.length, self._indicated[index]
        for start, end, speed in self._traffic.speeds(route):
            yield origin + start, origin + end + self._length, speed

    def _look(self) -> bool:
        """Read the signals ahead, and say if that changes how far the train may go.

        One that is put back too late to stop at is passed all the same.
        """
        index, end, journey = self.leg, self._origin, self.journey
        changed = False
        cannot_stop_before = self._position + self._speed**2 / (2 * self._stock.braking) - CLOSE
        while True:
            leg = self.journey.legs[index]
            end += leg.route.path.length
            signal = leg.route.exit
            if not signal or self.journey.halts_in(index) or index - self.leg > MOST_SIGNALS_AHEAD:
                break
            route, limit = self._traffic.read(signal, self)
            if route is None and not (index < self.cleared_to and end < cannot_stop_before):
                break
            index += 1
            if route and route is not self.journey.legs[index].route:
                self._take(index, route)
            if route and limit != self._indicated.get(index):
                changed = True
                self._indicated.pop(index, None)
                self._indicated.update({index: limit} if limit else {})
        changed = changed or index != self.cleared_to or journey is not self.journey
        self.cleared_to = index
        return changed

    def _take(self, index: int, route: Route) -> None:
        """The signal is off for another route than the one expected."""
        visits = self.journey.legs[index].visits
        if route.kind is RouteClass.CALL_ON and visits and visits[-1].booking.partner:
            booking, yard = visits[-1].booking, self._traffic.yard
            self.journey = self.journey.called_on(index, route, yard.standing_length(booking))
            self.beside = (yard.train_of(booking.partner or ""),)
        else:
            self.journey = self._traffic.paths.diverted(self.journey, index - 1, [route], NOTHING)

    def _drive(self) -> None:
        self._turn += 1
        if self._dwelling:
            return
        limits, origin, stop = list(self._limits), self._origin, inf
        for index in range(self.leg, self.cleared_to + 1):
            leg = self.journey.legs[index]
            if index > self.leg:
                limits += self._limits_on(index, origin)
            if visit := self._next_stop(index):
                stop = origin + visit.offset
                break
            if index == self.cleared_to and (leg.reverses or not leg.route.leaves):
                stop = origin + leg.end
            origin += leg.route.path.length
        if stop == inf:
            stop = origin + self._stock.length + self._stock.max_speed**2 / self._stock.braking
        if self.name in self._traffic.failed:
            stop = min(stop, self._position + self._speed**2 / (2 * self._stock.braking))
        self._phase = drive(
            self._agenda.now, self._position, self._speed, self._stock, limits, stop
        )
        if self._phase is None:
            self._speed = 0.0
            self._halted()
            return
        if self._departing:
            self._depart(self._departing)
        self._await_next()

    def _next_stop(self, index: int) -> Visit | None:
        for visit in self.journey.legs[index].visits:
            if visit.booking.call.stop and visit.index >= self._calls_made:
                return visit
        return None

    def _await_next(self) -> None:
        """A head that stops at a joint has not passed it; a tail that stops at one has."""
        assert self._phase is not None
        position = self._phase.end
        action: Callable[[], None] | None = None
        if self._tail and self._tail[0][0] <= position + CLOSE:
            position, action = min(self._tail[0][0], position), self._tail_clears
        if self._head and self._head[0][0] < min(self._phase.end - CLOSE, position):
            position, action = self._head[0][0], self._head_reaches
        self._agenda.at(
            self._phase.time_at(position), partial(self._reach, self._turn, position, action)
        )

    def _reach(self, turn: int, position: float, action: Callable[[], None] | None) -> None:
        if turn != self._turn or self._phase is None:
            return
        if position > self._position:
            self._position, self._speed = position, self._phase.speed_at(position)
        if action is None:
            self._drive()
            return
        action()
        if turn == self._turn:
            self._await_next()

    def _head_reaches(self) -> None:
        self._head.popleft()[1]()

    def _tail_clears(self) -> None:
        self._leave(self._tail.popleft()[1])

    def _reach_section(self, section: SectionId, end: float) -> None:
        self._enter(section, end + self._length)

    def _enter(self, section: SectionId, clears_at: float) -> None:
        self._tail.append((clears_at, section))
        self._on[section] += 1
        if self._on[section] == 1:
            self._traffic.moved(self, section, self.journey.legs[self.leg].route)

    def _leave(self, section: SectionId) -> None:
        self._on[section] -= 1
        if not self._on[section]:
            self._traffic.moved(self, section, None)

    def _sight(self) -> None:
        self._informed = True
        if self._look():
            self._drive()

    def _pass_signal(self) -> None:
        self._origin += self.journey.legs[self.leg].route.path.length
        self.leg += 1
        route = self.journey.legs[self.leg].route
        assert route.entry is not None
        aspect = self._traffic.passed(route.entry)
        self._informed = aspect is Aspect.GREEN
        put_back = aspect is Aspect.RED and self._speed > 0
        self._traffic.log(self._agenda.now, Passing(self.name, route.id, put_back))
        self._step()
        if self._to_detach:
            self._traffic.yard.leave_behind(self, self._to_detach, route.entry)
            self._resize(self._to_detach.stock.length)
            self._to_detach = None
        self._lay_out()
        if self._look():
            self._drive()

    def _step(self) -> None:
        berth = self.journey.legs[self.leg].route.berth
        if berth != self.berth:
            self._traffic.describe(Step(self.berth, berth, self.service.headcode), self)
            self.berth = berth

    def _halted(self) -> None:
        leg, now = self.journey.legs[self.leg], self._agenda.now
        while self._tail and self._tail[0][0] <= self._position + CLOSE:
            self._tail_clears()
        visit, ready, before = self._next_stop(self.leg), None, self.service
        joins = None
        if visit and self._origin + visit.offset < self._position + CLOSE:
            self._arrive(visit)
            self._departing = visit
            ready = self._ready_time(visit)
            joins = visit if visit.booking.partner and visit.index not in self._joined else None
        at_end = self._origin + leg.end < self._position + CLOSE and not self._next_stop(self.leg)
        if at_end and leg.reverses:
            self.leg += 1
            self._step()
            self._length = max(self._length, self.service.stock.length)
            self._stand_on_stretch()
            ready = now + SHUNT_TIME if ready is None else ready
        if self.service is not before or (at_end and leg.reverses):
            self._traffic.describe(Interpose(self.berth, self.service.headcode), self)
        if joins:
            self._dwelling, self._coupling = True, joins
            self._traffic.yard.arrived(self, joins.booking)
        elif at_end and leg is self.journey.legs[-1] and not leg.route.leaves:
            self._finish()
            if self.service.removed:
                self._agenda.after(REMOVAL, self._vanish)
        elif ready is not None:
            self._wait_until(ready)

    def _ready_time(self, visit: Visit) -> float:
        ready = self._agenda.now + self._traffic.disturbance.dwell(visit.booking, visit.index)
        return max(ready, visit.booking.depart or ready)

    def _wait_until(self, ready: float) -> None:
        self._dwelling, self.ready_at = True, ready
        signal = self.journey.legs[self.leg].route.exit
        if signal and signal.ready_to_start:
            self._agenda.at(ready - READY_TO_START, partial(self._traffic.relay, Ready(self.berth)))
        self._agenda.at(ready, self._ready)

    def _ready(self) -> None:
        self._dwelling = False
        self._look()
        self._drive()

    def _arrive(self, visit: Visit) -> None:
        booking = visit.booking
        self._become(booking.service)
        self._calls_made = visit.index + 1
        self._timed(visit, booking.call.arrive if booking.call.stop else booking.depart)
        self._become(booking.onward)

    def _depart(self, visit: Visit) -> None:
        booking, self._departing = visit.booking, None
        ends = booking.onward is not booking.service or booking is self.journey.bookings[-1]
        if booking.merged or not ends:
            self._timed(visit, booking.depart)
        elif booking.call.arrive is None:
            self._timed(visit, booking.depart, booking.service)

    def _timed(self, visit: Visit, booked: float | None, service: Service | None = None) -> None:
        run = self._traffic.runs[(service or self.service).id]
        if visit.platform and visit.booking.call.stop:
            run.platform = visit.platform
        if booked is not None:
            run.place, run.booked = visit.booking.call.place, booked
            run.actual = self._stood_since or self._agenda.now
        self._stood_since = None

    def _become(self, service: Service) -> None:
        if service is not self.service:
            runs = self._traffic.runs
            runs[self.service.id].finished = runs[service.id].started = self._agenda.now
            self.service, self._to_detach = service, service if service.detaches else None

    def _vanish(self) -> None:
        while self._tail:
            self._tail_clears()
        self._traffic.describe(Cancel(self.berth), self)

    def _leave_layout(self) -> None:
        self._vanish()
        self._finish()

    def _finish(self) -> None:
        for visit in self.journey.legs[self.leg].visits:
            if visit.index >= self._calls_made:
                self._arrive(visit)
        self._turn += 1
        self._dwelling = True
        self._traffic.runs[self.service.id].finished = self._agenda.now
        for booking in self.journey.missed():
            self._traffic.runs[booking.service.id].missed_calls += 1
        self._traffic.finished(self)
