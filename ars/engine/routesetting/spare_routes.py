"""Cancels routes that no train will use up, once that cannot trouble a moving train."""

from dataclasses import dataclass
from itertools import takewhile

from ars.engine.outbox import Outbox
from ars.engine.state.railway_state import Holding, Picture, Status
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


class Leftovers:
    def __init__(self, picture: Picture, outbox: Outbox) -> None:
        self._picture, self._outbox = picture, outbox
        self.orphans: dict[Holding, float] = {}
        self.halts: dict[Holding, Halt] = {}

    def orphaned(self, holding: Holding, grace: float = GRACE) -> None:
        holding.train = None
        if holding.status in (Status.CALLED, Status.SET):
            self.orphans[holding] = self._outbox.now + grace
            self._outbox.wake((self, holding), self.orphans[holding], self.advance)

    def stops_short(self, holding: Holding, leg: Leg) -> None:
        """The train ends or turns back on this route. Short of its last section, it stays set."""
        halt = halt_of(leg)
        if halt.section in holding.route.sections[:-1]:
            self.halts[holding] = halt

    def advance(self) -> None:
        now, occupied = self._outbox.now, self._picture.occupied
        for holding, time in list(self.orphans.items()):
            if holding.train or not holding.sections or holding.status is Status.ENTERED:
                del self.orphans[holding]
            elif now >= time and holding.status is Status.SET and not self._approached(holding):
                del self.orphans[holding]
                self._outbox.send(CancelRoute(holding.route.id))
        for holding, halt in list(self.halts.items()):
            since = occupied.get(halt.section)
            if holding.status is not Status.ENTERED or not self._up_to(holding, halt.section):
                since = None
            halt.reached = halt.reached or since is not None
            if not holding.sections:
                del self.halts[holding]
            elif since is not None and now < since + halt.standing_after:
                self._outbox.wake((self, holding), since + halt.standing_after, self.advance)
            elif halt.reached:
                del self.halts[holding]
                self._outbox.send(CancelRoute(holding.route.id), self._picture.name(holding.train))

    def _up_to(self, holding: Holding, section: SectionId) -> bool:
        """Whether the train has come as far as `section`, so that what shows there is no fault."""
        return all(x in self._picture.occupied for x in takewhile(section.__ne__, holding.sections))

    def _approached(self, holding: Holding) -> bool:
        picture, signal = self._picture, holding.route.entry
        assert signal is not None
        rear = picture.layout.network.berth_sections(signal)
        for route in picture.layout.routes_to[signal.id]:
            if route.id in picture.holdings:
                rear += route.sections
        return any(section in picture.occupied for section in rear)
