"""The orders that send a train another way."""

from dataclasses import dataclass

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.describer.journeys import Journeys
from ars.engine.outbox import Outbox
from ars.engine.signaller.checks import RefusedError, committed, refuse_for, train_named
from ars.engine.state import RailwayState, Train
from ars.messages import orders
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey


@dataclass(eq=False)
class PathOrders:
    """Each method makes its checks before it changes anything."""

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _journeys: Journeys
    _deadlocks: DeadlockCheck

    def replatform(self, order: orders.Replatform) -> None:
        """Send a train to another platform at its next call there beyond its set routes."""
        train = train_named(self._railway, order.train)
        if train.journey is None or train.service is None:
            raise RefusedError(f"{train.headcode} has no schedule")
        journey, leg = train.journey, committed(train)
        ahead = range(journey.legs[leg].done, len(journey.bookings))
        at = next(
            (each for each in ahead if journey.bookings[each].call.place == order.place), None
        )
        if at is None or journey.legs[leg].route.exit is None:
            name = train.headcode
            raise RefusedError(f"{name} has no call at {order.place} beyond its set routes")
        other = self._paths.replatformed(journey, leg, at, order.platform)
        made = {(x.index, x.platform): n for n, each in enumerate(other.legs) for x in each.visits}
        if (at, order.platform) not in made:
            raise RefusedError(f"platform {order.platform} is out of its reach, or too short")
        if len(other.missed()) > len(journey.missed()):
            raise RefusedError(f"it could not go on from platform {order.platform} to its calls")
        self._send_by(train, other, max(made[at, order.platform], train.ordered_to or 0))

    def give_path(self, order: orders.GivePath) -> None:
        """Send a train past the signals named. One with no schedule gets a journey to the last."""
        train = train_named(self._railway, order.train)
        signal = self._railway.layout.berth_signals.get(train.berth)
        if train.withdrawn:
            raise RefusedError(f"{train.headcode} has been withdrawn")
        if train.journey:
            journey, leg = train.journey, committed(train)
        elif signal and not train.offered:
            journey, leg = self._paths.unbooked(train.headcode, signal, self._outbox.now), 0
        else:
            raise RefusedError(f"{train.headcode} has no schedule")
        other, route = self._paths.through(journey, leg, order.via), journey.legs[leg].route
        if other is None:
            start = route.exit_name if route.entry else train.berth
            raise RefusedError(f"no routes lead from {start} by {', '.join(order.via)}")
        exits = [each.route.exit_name for each in other.legs]
        last = exits.index(order.via[-1], leg) if order.via[-1] in exits[leg:] else len(exits) - 1
        self._send_by(train, other, last)
        train.manual = train.cancelled = None

    def _send_by(self, train: Train, journey: Journey, last: int) -> None:
        """Give the train a journey that is ordered as far as leg `last`, unless it deadlocks."""
        if train.journey is None:
            self._journeys.start(train, journey, 0, 0)
        else:
            if not train.offered:
                refuse_for(self._deadlocks.would_deadlock(train, train.authority, journey=journey))
            self._journeys.rebook(train, journey, train.working or 0)
        train.wait, train.ordered_to = None, last
