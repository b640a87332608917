"""One train and its driver, who obeys the signals and knows the timetable."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import SectionId
from ars.infrastructure.routes import Route, RouteClass
from ars.infrastructure.track import Signal
from ars.messages.events import Cancel, Interpose, Ready, Step
from ars.messages.log import Passing
from ars.messages.moment import Whereabouts
from ars.pathfinding.pathfinder import NOTHING
from ars.simulator.trains.footprint import Footprint
from ars.simulator.trains.motion import CLOSE, Limit, MotionPhase, drive
from ars.simulator.trains.timekeeping import Timekeeper
from ars.timetable.journey import Journey, Visit
from ars.timetable.timetable import Service

if TYPE_CHECKING:
    from ars.simulator.trains.traffic import Traffic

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
        self._traffic, self._event_queue = traffic, traffic.event_queue
        self.journey, self._stock = journey, journey.stock
        self.name = journey.diagram[0].id
        self._calls = Timekeeper(traffic, journey.diagram[0])
        self.berth = journey.legs[0].route.berth
        self.footprint = Footprint(self.service.stock.length, self._moved)
        # The trains that it may stand in one section with.
        self.beside = beside
        # The call at which it waits for its other portion.
        self.coupling: Visit | None = None
        self._joined: frozenset[int] = frozenset()
        # The speed that a signal allows, by the leg that it leads to.
        self._indicated: dict[int, float] = {}
        # The leg under its head, where that starts, and the last leg that it may run over.
        self.leg = self.cleared_to = 0
        self._origin = 0.0
        self._position = self._speed = 0.0
        self._phase: MotionPhase | None = None
        self._dwelling = False
        self.ready_at = 0.0
        # The signal that it is driving to stop at, as far as the driver knows.
        self.stops_at: Signal | None = None
        self._departing: Visit | None = None
        # After a cautionary aspect the driver learns nothing more until the next is in sight.
        self._informed = True
        self._turn = 0
        self._head: deque[tuple[float, Callable[[], None]]] = deque()
        self._limits: list[Limit] = []

    @property
    def service(self) -> Service:
        return self._calls.service

    @property
    def is_checked(self) -> bool:
        """Whether it is braking for a signal, or stands at one when it is ready to go."""
        phase = self._phase
        braking = phase is None or phase.speed_at(phase.end) < 0.1
        return self.stops_at is not None and braking and not self._dwelling

    def head_at(self, now: float) -> tuple[Route, float]:
        """The route that its head is on, and how far along."""
        position = self._phase.position_at(now) if self._phase else self._position
        return self.journey.legs[self.leg].route, max(position, self._position) - self._origin

    def start(self) -> None:
        self._calls.start(self.service)
        self._stand_on_stretch()
        entry, leg = self.service.entry, self.journey.legs[0]
        rolling = self._stock.max_speed if leg.start < CLOSE and leg.end > CLOSE else 0.0
        self._speed = rolling if entry.speed is None else entry.speed
        self._look()
        self._drive()

    def carry_on(self, found: Whereabouts, may_occupy: Callable[[SectionId], bool]) -> None:
        """Start part way through the journey."""
        self._calls.start(found.service)
        self.leg = self.cleared_to = found.leg
        legs = self.journey.legs
        length = self.footprint.length = self.service.stock.length
        self.berth, self._position = legs[self.leg].route.berth, found.position
        self._calls.calls_made = legs[self.leg - 1].done if self.leg else 0
        origin, behind = 0.0, []
        for before, after in pairwise(legs[: self.leg + 1][::-1]):
            if before.route.entry and origin + length > self._position:
                origin -= after.route.path.length
                behind += [(origin + x.end + length, x.section) for x in after.route.path.spans]
        for clears_at, section in sorted(behind):
            if clears_at > self._position + CLOSE and may_occupy(section):
                self.footprint.enter(section, clears_at)
        self._stand()
        self._speed, self._joined = found.speed, found.coupled or frozenset()
        stop = self._calls.next_stop(legs[self.leg])
        if stop and stop.offset < found.position + CLOSE:
            arrived = found.since + legs[self.leg].running_time
            self._calls.stood_since = min(arrived, self._event_queue.now)
        if turn := self.journey.turnround(self.leg):
            self._departing = turn
            self._wait_until(max(found.since + turn.booking.dwell, turn.booking.depart or 0.0))
        else:
            self._event_queue.after(0.0, self.think_again)

    def next_booked(self) -> float | None:
        """The next time that it should keep."""
        times = [self._departing.booking.depart] if self._departing else []
        for booking in self.journey.bookings[self._calls.calls_made :]:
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
        return self.berth == other.berth or not here.isdisjoint(other.footprint.sections)

    def couple(self, joiner: "Driver") -> None:
        """Take over the other portion's track, and be ready to leave once the two are one."""
        self.beside = (joiner.name,)
        self.footprint.resize(self.service.stock.length)
        self.footprint.take_over(joiner.footprint, self._position)
        self.beside = ()
        joiner._finish()
        assert self.coupling is not None
        self._wait_until(self._ready_time(self.coupling))
        self.coupling = None

    def _catch_up(self) -> None:
        if self._phase:
            self._position = max(self._phase.position_at(self._event_queue.now), self._position)
            self._speed = self._phase.speed_at(self._position)

    def _stand_on_stretch(self) -> None:
        self._origin, self._position, self._speed = 0.0, self.journey.legs[self.leg].start, 0.0
        self.cleared_to, self._informed, self._limits = self.leg, True, []
        self._head.clear()
        self.footprint.start_again(self._stand)

    def _stand(self) -> None:
        """Lay out the leg, and do at once all that lies behind the head."""
        self._lay_out()
        while self._head and self._head[0][0] < self._position - CLOSE:
            self._head_reaches()

    def _lay_out(self) -> None:
        """Note all that will happen along the present leg."""
        leg, origin, length = self.journey.legs[self.leg], self._origin, self.footprint.length
        route = leg.route
        marks: list[tuple[float, Callable[[], None]]] = [
            (origin + span.start, partial(self._reach_section, span.section, origin + span.end))
            for span in route.path.spans
            if origin + span.end + length > self._position + CLOSE
        ]
        marks += [
            (origin + visit.offset, partial(self._calls.arrive, visit))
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
            yield origin + start, origin + end + self.footprint.length, speed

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
        self.stops_at = None
        for index in range(self.leg, self.cleared_to + 1):
            leg = self.journey.legs[index]
            if index > self.leg:
                limits += self._limits_on(index, origin)
            if visit := self._calls.next_stop(leg):
                stop = origin + visit.offset
                break
            if index == self.cleared_to and (leg.reverses or not leg.route.leaves):
                stop = origin + leg.end
                self.stops_at = None if self.journey.halts_in(index) else leg.route.exit
            origin += leg.route.path.length
        if stop == inf:
            stop = origin + self._stock.length + self._stock.max_speed**2 / self._stock.braking
        if self.name in self._traffic.failed:
            stop = min(stop, self._position + self._speed**2 / (2 * self._stock.braking))
        self._phase = drive(
            self._event_queue.now, self._position, self._speed, self._stock, limits, stop
        )
        if self._phase is None:
            self._speed = 0.0
            self._halted()
            return
        if self._departing:
            self._calls.depart(self._departing, self.journey)
            self._departing = None
        self._await_next()

    def _await_next(self) -> None:
        """A head that stops at a joint has not passed it; a tail that stops at one has."""
        assert self._phase is not None
        position = self._phase.end
        action: Callable[[], None] | None = None
        if (clears_at := self.footprint.next_clears_at) <= position + CLOSE:
            position, action = min(clears_at, position), self.footprint.clear_next
        if self._head and self._head[0][0] < min(self._phase.end - CLOSE, position):
            position, action = self._head[0][0], self._head_reaches
        self._event_queue.at(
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

    def _reach_section(self, section: SectionId, end: float) -> None:
        self.footprint.enter(section, end + self.footprint.length)

    def _moved(self, section: SectionId, onto: bool) -> None:
        self._traffic.moved(self, section, self.journey.legs[self.leg].route if onto else None)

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
        self._traffic.log(self._event_queue.now, Passing(self.name, route.id, put_back))
        self._step()
        if dividing := self._calls.to_detach:
            self._traffic.yard.leave_behind(self, dividing, route.entry)
            self.footprint.resize(dividing.stock.length)
            self._calls.to_detach = None
        self._lay_out()
        if self._look():
            self._drive()

    def _step(self) -> None:
        berth = self.journey.legs[self.leg].route.berth
        if berth != self.berth:
            self._traffic.describe(Step(self.berth, berth, self.service.headcode), self)
            self.berth = berth

    def _halted(self) -> None:
        leg, now = self.journey.legs[self.leg], self._event_queue.now
        self.footprint.clear_up_to(self._position + CLOSE)
        visit, ready, before = self._calls.next_stop(leg), None, self.service
        joins = None
        if visit and self._origin + visit.offset < self._position + CLOSE:
            self._calls.arrive(visit)
            self._departing = visit
            ready = self._ready_time(visit)
            joins = visit if visit.booking.partner and visit.index not in self._joined else None
        at_end = self._origin + leg.end < self._position + CLOSE and not self._calls.next_stop(leg)
        if at_end and leg.reverses:
            self.leg += 1
            self._step()
            self.footprint.length = max(self.footprint.length, self.service.stock.length)
            self._stand_on_stretch()
            ready = now + SHUNT_TIME if ready is None else ready
        if self.service is not before or (at_end and leg.reverses):
            self._traffic.describe(Interpose(self.berth, self.service.headcode), self)
        if joins:
            self._dwelling, self.coupling = True, joins
            self._traffic.yard.arrived(self, joins.booking)
        elif at_end and leg is self.journey.legs[-1] and not leg.route.leaves:
            self._finish()
            if self.service.removed:
                self._event_queue.after(REMOVAL, self._vanish)
        elif ready is not None:
            self._wait_until(ready)

    def _ready_time(self, visit: Visit) -> float:
        ready = self._event_queue.now + self._traffic.disturbance.dwell(visit.booking, visit.index)
        return max(ready, visit.booking.depart or ready)

    def _wait_until(self, ready: float) -> None:
        self._dwelling, self.ready_at = True, ready
        signal = self.journey.legs[self.leg].route.exit
        if signal and signal.ready_to_start:
            self._event_queue.at(
                ready - READY_TO_START, partial(self._traffic.relay, Ready(self.berth))
            )
        self._event_queue.at(ready, self._ready)

    def _ready(self) -> None:
        self._dwelling = False
        self._look()
        self._drive()

    def _vanish(self) -> None:
        self.footprint.clear_up_to(inf)
        self._traffic.describe(Cancel(self.berth), self)

    def _leave_layout(self) -> None:
        self._vanish()
        self._finish()

    def _finish(self) -> None:
        self._calls.finish(self.journey, self.journey.legs[self.leg])
        self._turn += 1
        self._dwelling = True
        self._traffic.finished(self)
