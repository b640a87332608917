"""Tries a signaller's order on a copy of the engine and a model of the interlocking."""

from collections import Counter
from dataclasses import dataclass

from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import ControlLoop
from ars.engine.copying import Mould
from ars.engine.decisions import Decision, Kind
from ars.engine.engine import Engine
from ars.engine.saving import save
from ars.messages.events import PointsReport
from ars.messages.orders import Order

# How long the copy runs for. No train moves in that time.
HORIZON = 30.0


@dataclass(frozen=True, slots=True)
class Rehearsal:
    time: float
    refusal: str | None
    # What would happen only with the order, and only without it.
    follows: list[Decision]
    prevented: list[Decision]
    # For each train that would be left differently: its headcode, and why it would wait.
    trains: list[tuple[str, str | None]]


def rehearse(mould: Mould, order: Order) -> Rehearsal:
    after, made = _run(mould, order)
    time = after.now - HORIZON
    if refusal := next((each.text for each in made if each.kind is Kind.ORDER_REFUSED), None):
        return Rehearsal(time, refusal, [], [], [])
    before, anyway = _run(mould, None)
    trains = []
    for name, train in after.trains.items():
        reason = after.why_held(train)
        if name not in before.trains or reason != before.why_held(before.trains[name]):
            trains.append((train.headcode, reason.text if reason else None))
    return Rehearsal(time, None, _beyond(made, anyway), _beyond(anyway, made), trains)


def _run(mould: Mould, order: Order | None) -> tuple[Engine, list[Decision]]:
    engine = mould.copy()
    saved, made = save(engine), list[Decision]()
    adapter = SimulatedAdapter(engine.paths, infer_occupancy=False)
    adapter.go_on_from(saved)
    adapter.poll(saved.time)
    control = ControlLoop(engine, adapter, made.append)
    control.take(saved.time, [order] if order else [])
    # Points that were on the move get there.
    for name, state in engine.railway.points.items():
        if state.moving and adapter.interlocking.locking.machines[name].detected:
            control.hear(PointsReport(name, state.lie, True, state.keyed))
    control.advance(saved.time + HORIZON)
    return engine, made


def _beyond(these: list[Decision], those: list[Decision]) -> list[Decision]:
    """The trains' waits are left out, as only how each ends up matters."""
    spare, found = Counter(map(str, those)), []
    for each in these:
        spare[str(each)] -= 1
        if spare[str(each)] < 0 and each.kind not in _UNREMARKED:
            found.append(each)
    return found


_UNREMARKED = (Kind.TRAIN_WAITS, Kind.ORDER_TAKEN, Kind.ORDER_REFUSED)
