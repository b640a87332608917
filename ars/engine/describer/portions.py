"""Makes one train of two that join, and two of one that divides."""

from ars.engine.describer.journeys import Journeys
from ars.engine.outbox import Outbox
from ars.engine.state import RailwayState, Train
from ars.infrastructure.ids import BerthId
from ars.messages.events import Offer
from ars.pathfinding.pathfinder import Pathfinder


class Portions:
    """Follows joins and splits, which the describer shows only by what is in a berth."""

    def __init__(
        self, railway: RailwayState, paths: Pathfinder, outbox: Outbox, journeys: Journeys
    ) -> None:
        self._railway, self._paths, self._outbox = railway, paths, outbox
        self._journeys, self._berths = journeys, railway.berths

    def is_portion(self, train: Train) -> bool:
        """Return whether the train is one that another leaves behind."""
        return train.service is not None and train.service.id in self._paths.timetable.detached

    def joined_unheard(self, train: Train, found: dict[BerthId, Train]) -> bool:
        """Join a train that the describer's list lacks to a portion that is where they meet."""
        for berth, other in found.items():
            for joiner, host in ((train, other), (other, train)):
                last = joiner.legs[-1] if joiner.journey else None
                if (
                    last
                    and last.route.berth == berth
                    and last.service.joins
                    and joiner.joins(host, -1)
                ):
                    found[berth], host.described = host, other.headcode
                    self._join(joiner, host)
                    return True
        return False

    def joins_and_is_gone(self, train: Train, berth: BerthId, index: int | None) -> bool:
        """Join two portions as one steps to leg `index`. Return whether it is the one to go."""
        other = self._berths.get(berth)
        if other is None or index is None or not train.joins(other, index):
            return False
        joiner, host = (train, other) if train.legs[index].service.joins else (other, train)
        self._join(joiner, host)
        host.described = train.headcode
        return joiner is train

    def _join(self, joiner: Train, host: Train) -> None:
        assert joiner.journey is not None
        assert host.journey is not None
        name = joiner.journey.diagram[-1].id
        host.coupled.update(i for i, x in enumerate(host.journey.bookings) if x.partner == name)
        self._journeys.withdraw(joiner)
        self._railway.train_changed(host)

    def check_they_meet(self, train: Train) -> None:
        """Raise an alarm if the train has come to its join, and the other portion is elsewhere."""
        if not any(each.booking.partner for each in train.legs[train.leg].visits):
            return
        for other in (each for each in self._berths.values() if train.joins(each, train.leg)):
            # One that has changed ends is still where it arrived.
            arrived_by = other.leg - (other.leg > 0 and other.legs[other.leg - 1].reverses)
            if other.joins(train, arrived_by):
                text = f"{train.headcode} in berth {train.berth} is booked to join {other.headcode}"
                self._outbox.alarm(f"{text}, which is in berth {other.berth}", train.headcode)

    def detach(self, train: Train, berth: BerthId) -> None:
        """Make the rear portion a train of its own, so that nothing comes in to block its way."""
        name = train.service.detaches if train.service and not train.has_detached else None
        if rear := self._paths.timetable.services.get(name or ""):
            train.has_detached = True
            self._journeys.accept(self._journeys.create(Offer(berth, rear.headcode, rear.id)))
