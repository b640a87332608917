"""Gives each of the signaller's orders to the part that carries it out, and says how it went."""

from collections.abc import Callable
from typing import Any

from ars.engine.decisions import Decision, Kind
from ars.engine.outbox import Outbox
from ars.engine.reasons import Reason
from ars.engine.signaller.caution import Caution
from ars.engine.signaller.checks import RefusedError, refuse_for
from ars.engine.signaller.controls import Controls
from ars.engine.signaller.description_orders import DescriptionOrders
from ars.engine.signaller.path_orders import PathOrders
from ars.engine.signaller.route_orders import RouteOrders
from ars.engine.signaller.timetable_orders import TimetableOrders
from ars.engine.signaller.turn_orders import TurnOrders
from ars.engine.state import RailwayState
from ars.messages import orders

# These end in a command, so they need the state of the interlocking to be known.
COMMANDING = (
    orders.CallRoute,
    orders.PullRoute,
    orders.ChooseOverlap,
    orders.Pin,
    orders.Key,
    orders.Fog,
    orders.Authorise,
)


class ManualControl:
    """Takes an order or refuses it. One that is refused changes nothing."""

    def __init__(
        self,
        railway: RailwayState,
        outbox: Outbox,
        controls: Controls,
        routes: RouteOrders,
        paths: PathOrders,
        descriptions: DescriptionOrders,
        timetable: TimetableOrders,
        caution: Caution,
        turns: TurnOrders,
    ) -> None:
        self._railway, self._outbox = railway, outbox
        self._handlers: dict[type, Callable[[Any], None]] = {
            orders.WorkArea: controls.work_area,
            orders.Remind: controls.remind,
            orders.Block: controls.block,
            orders.WorkTrain: controls.work_train,
            orders.Hold: controls.hold,
            orders.ReadyToStart: controls.ready,
            orders.Fog: controls.fog,
            orders.CallRoute: routes.call,
            orders.PullRoute: routes.pull,
            orders.ChooseOverlap: routes.choose,
            orders.Pin: routes.pin,
            orders.Key: routes.key,
            orders.Replatform: paths.replatform,
            orders.GivePath: paths.give_path,
            orders.PutDescription: descriptions.put,
            orders.MoveDescription: descriptions.move,
            orders.EraseDescription: descriptions.erase,
            orders.Withdraw: timetable.withdraw,
            orders.Add: timetable.add,
            orders.Turn: timetable.turn,
            orders.Swap: timetable.swap,
            orders.Restrict: timetable.restrict,
            orders.Authorise: caution.authorise,
            orders.PutFirst: turns.put_first,
        }

    def obey(self, order: orders.Order, unsure: Reason | None) -> None:
        kind, text = Kind.ORDER_TAKEN, f"signaller: {orders.words(order)}"
        position = len(self._outbox.decisions)
        try:
            if cause := orders.unknown_name(order, self._railway.layout):
                raise RefusedError(cause)
            refuse_for(unsure if isinstance(order, COMMANDING) else None)
            self._handlers[type(order)](order)
        except RefusedError as refusal:
            kind, text = Kind.ORDER_REFUSED, f"{text}: refused, as {refusal}"
        self._outbox.decisions.insert(position, Decision(self._outbox.now, kind, text))
        self._railway.wakeups.wake(*self._railway.trains)
