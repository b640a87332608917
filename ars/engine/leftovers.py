"""Cancels routes that no train will use up, once that cannot trouble a moving train."""

from dataclasses import dataclass

from ars.engine.outbox import Outbox
from ars.engine.picture import Holding, Picture, Status
from ars.railway.commands import CancelRoute
from ars.railway.ids import SectionId
from ars.railway.journey import Leg
from ars.railway.overlaps import time_to_stand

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

    def orphaned(self, holding: Holding) -> None:
        holding.train = None
        if holding.status in (Status.CALLED, Status.SET):
            self.orphans[holding] = self._outbox.now + GRACE
            self._outbox.wake((self, holding), self.orphans[holding], self.advance)

    def stops_short(self, holding: Holding, leg: Leg) -> None:
        """The train ends or turns back on this route. Short of its last section, it stays set."""
        halt = halt_of(leg)
        if halt.section != holding.route.sections[-1]:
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
            halt.reached = halt.reached or since is not None
            if not holding.sections:
                del self.halts[holding]
            elif since is not None and now < since + halt.standing_after:
                self._outbox.wake((self, holding), since + halt.standing_after, self.advance)
            elif halt.reached:
                del self.halts[holding]
                self._outbox.send(CancelRoute(holding.route.id), self._picture.name(holding.train))

    def _approached(self, holding: Holding) -> bool:
        picture, network = self._picture, self._picture.layout.network
        first = holding.route.path.runs[0]
        rear = [run.track.section for run in network.onward[network.back[first]]]
        for route in (
            picture.layout.routes_to[holding.route.entry.id] if holding.route.entry else ()
        ):
            if route.id in picture.holdings:
                rear += route.sections
        return any(section in picture.occupied for section in rear)
