"""The orders that apply or remove a control: on an area, a signal, a section or a train."""

from dataclasses import dataclass
from typing import Any

from ars.engine.describer.journeys import Journeys
from ars.engine.outbox import Outbox
from ars.engine.overlaps.maintenance import OverlapMaintenance
from ars.engine.signaller.checks import train_named
from ars.engine.state import RailwayState
from ars.messages import orders
from ars.messages.commands import SwitchFog
from ars.messages.events import RoutePhase


@dataclass(eq=False)
class Controls:
    """One method for each kind of control."""

    _railway: RailwayState
    _outbox: Outbox
    _journeys: Journeys
    _maintenance: OverlapMaintenance

    def work_area(self, order: orders.WorkArea) -> None:
        _mark(self._railway.manual_areas, order.area, not order.automatic)

    def remind(self, order: orders.Remind) -> None:
        _mark(self._railway.reminders, order.signal, order.applied)

    def ready(self, order: orders.ReadyToStart) -> None:
        self._journeys.ready(train_named(self._railway, order.train))

    def fog(self, order: orders.Fog) -> None:
        self._outbox.send(SwitchFog(order.on))

    def block(self, order: orders.Block) -> None:
        _mark(self._railway.blocked, order.section, order.blocked)
        claims = self._railway.section_claims.get(order.section, ()) if order.blocked else ()
        for allocation, overlap in claims:
            self._maintenance.notice(allocation)
            if allocation.phase is RoutePhase.RESERVED:
                continue
            if overlap is None:
                self._outbox.alarm(f"{allocation.route.id} is still set over {order.section}")
            elif not self._maintenance.best(allocation, ""):
                self._outbox.alarm(f"{allocation.route.id} has its overlap over {order.section}")

    def work_train(self, order: orders.WorkTrain) -> None:
        train = train_named(self._railway, order.train)
        train.manual = None if order.automatic else "automatic working is off for it"
        train.cancelled = None

    def hold(self, order: orders.Hold) -> None:
        train_named(self._railway, order.train).held = order.held


def _mark(names: set[Any], name: str, on: bool) -> None:
    (names.add if on else names.discard)(name)
