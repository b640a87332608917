"""Cancels routes that no train will use up, once that cannot trouble a moving train."""

from dataclasses import dataclass
from itertools import takewhile

from ars.engine.outbox import Outbox
from ars.engine.state.railway_state import Allocation, RailwayState, Status
from ars.infrastructure.ids import SectionId
from ars.infrastructure.overlaps import time_to_stand
from ars.messages.commands import CancelRoute
from ars.timetable.journey import Leg

# A description that is cancelled is often interposed again, so its routes are kept a while.
GRACE = 30.0


@dataclass(slots=True)
class Halt:
    section: SectionId
    standing_after: float
    reached: bool = False


def halt_of(leg: Leg) -> Halt:
    """Where a train stops at the end of this leg, and how long it takes to prove that."""
    path = leg.route.path
    return Halt(path.runs[path.index_at(leg.end)].track.section, time_to_stand(path, leg.end))


class SpareRoutes:
    def __init__(self, railway: RailwayState, outbox: Outbox) -> None:
        self._railway, self._outbox = railway, outbox
        self.orphans: dict[Allocation, float] = {}
        self.halts: dict[Allocation, Halt] = {}

    def orphaned(self, allocation: Allocation, grace: float = GRACE) -> None:
        allocation.train = None
        if allocation.status in (Status.CALLED, Status.SET):
            self.orphans[allocation] = self._outbox.now + grace
            self._outbox.wake((self, allocation), self.orphans[allocation], self.advance)

    def stops_short(self, allocation: Allocation, leg: Leg) -> None:
        """The train ends or turns back on this route. Short of its last section, it stays set."""
        halt = halt_of(leg)
        if halt.section in allocation.route.sections[:-1]:
            self.halts[allocation] = halt

    def advance(self) -> None:
        now, occupied = self._outbox.now, self._railway.occupied
        for allocation, time in list(self.orphans.items()):
            if allocation.train or not allocation.sections or allocation.status is Status.ENTERED:
                del self.orphans[allocation]
            elif (
                now >= time and allocation.status is Status.SET and not self._approached(allocation)
            ):
                del self.orphans[allocation]
                self._outbox.send(CancelRoute(allocation.route.id))
        for allocation, halt in list(self.halts.items()):
            since = occupied.get(halt.section)
            if allocation.status is not Status.ENTERED or not self._up_to(allocation, halt.section):
                since = None
            halt.reached = halt.reached or since is not None
            if not allocation.sections:
                del self.halts[allocation]
            elif since is not None and now < since + halt.standing_after:
                self._outbox.wake((self, allocation), since + halt.standing_after, self.advance)
            elif halt.reached:
                del self.halts[allocation]
                self._outbox.send(
                    CancelRoute(allocation.route.id), self._railway.name(allocation.train)
                )

    def _up_to(self, allocation: Allocation, section: SectionId) -> bool:
        """Whether the train has come as far as `section`, so that what shows there is no fault."""
        return all(
            x in self._railway.occupied for x in takewhile(section.__ne__, allocation.sections)
        )

    def _approached(self, allocation: Allocation) -> bool:
        railway, signal = self._railway, allocation.route.entry
        assert signal is not None
        rear = railway.layout.network.berth_sections(signal)
        for route in railway.layout.routes_to[signal.id]:
            if route.id in railway.allocations:
                rear += route.sections
        return any(section in railway.occupied for section in rear)
