"""Cancels routes that no train will use up, once that cannot trouble a moving train."""

from dataclasses import dataclass
from itertools import takewhile

from ars.engine.outbox import Outbox
from ars.engine.state import Allocation, RailwayState, Train
from ars.engine.timers import Timer
from ars.infrastructure.ids import SectionId
from ars.infrastructure.overlaps import time_to_stand
from ars.messages.commands import CancelRoute
from ars.messages.events import RoutePhase


@dataclass(slots=True)
class Halt:
    """The section where a train stops, and how long it must be occupied to prove a stand."""

    section: SectionId
    standing_after: float
    reached: bool = False


def halt_of(train: Train, index: int) -> Halt:
    """Return where the train stops at the end of that leg."""
    leg = train.legs[index]
    path = leg.route.path
    section = path.runs[path.index_at(leg.end)].track.section
    return Halt(section, time_to_stand(path, leg.end, train.held_to(index)))


def stands_from(railway: RailwayState, train: Train) -> float | None:
    """Return when the train is proved at the end of its leg. None until its track is occupied."""
    halt, leg = halt_of(train, train.leg), train.legs[train.leg]
    since = railway.occupied.get(halt.section)
    if since is not None and train.leg in train.cautioned:
        # A failed circuit showed occupied before the train came, so only its step counts.
        since = max(since, train.since + leg.end / train.held_to(train.leg))
    return None if since is None else since + halt.standing_after


class SpareRoutes:
    """Watches the routes that have lost their train, and those that a train stops short on."""

    def __init__(self, railway: RailwayState, outbox: Outbox, halts: dict[int, Halt]) -> None:
        self._railway, self._outbox, self._halts = railway, outbox, halts

    def stops_short(self, allocation: Allocation, train: Train, leg: int) -> None:
        """Note that the train ends or turns back on this route, and may leave part of it set."""
        halt = halt_of(train, leg)
        if halt.section in allocation.route.sections[:-1]:
            self._halts[allocation.number] = halt

    def advance(self) -> None:
        """Cancel each spare route that nothing approaches, and each that a train has stopped on."""
        railway, now, timers = self._railway, self._outbox.now, self._outbox.timers
        for number, time in list(railway.allocations.spare.items()):
            allocation = railway.allocations.numbered[number]
            if now < time:
                timers.set(Timer.SPARE_ROUTE, number, time)
            elif allocation.phase is RoutePhase.SET and not self._approached(allocation):
                railway.allocations.cancelling(allocation)
                self._outbox.send(CancelRoute(allocation.route.id), allocation=number)
        for number, halt in list(self._halts.items()):
            found = railway.allocations.numbered.get(number)
            if found is None or not found.sections or number in railway.stranded:
                del self._halts[number]
                continue
            since = railway.occupied.get(halt.section) if self._up_to(found, halt) else None
            halt.reached = halt.reached or since is not None
            if since is not None and now < since + halt.standing_after:
                timers.set(Timer.SPARE_ROUTE, number, since + halt.standing_after)
            elif halt.reached:
                del self._halts[number]
                self._outbox.send(CancelRoute(found.route.id), railway.name(found.train))

    def _up_to(self, allocation: Allocation, halt: Halt) -> bool:
        """Return whether the train has come so far, so that what shows there is no fault."""
        before = takewhile(halt.section.__ne__, allocation.sections)
        entered = allocation.phase is RoutePhase.ENTERED
        return entered and all(each in self._railway.occupied for each in before)

    def _approached(self, allocation: Allocation) -> bool:
        """Return whether a train may be on its way to the route's signal."""
        railway, signal = self._railway, allocation.route.entry
        assert signal is not None
        rear = railway.layout.network.berth_sections(signal)
        for route in railway.layout.routes_to[signal.id]:
            rear += route.sections if railway.allocations.get(route.id) else ()
        return any(section in railway.occupied for section in rear)
