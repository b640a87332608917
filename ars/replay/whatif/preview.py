"""Tries a signaller's order on a copy of the engine and a model of the interlocking."""

from collections import Counter
from dataclasses import dataclass

from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import ControlLoop
from ars.control.starting_point import starting_point
from ars.engine.checkpoint import EngineState
from ars.engine.decisions import Decision, Kind
from ars.engine.engine import Engine
from ars.engine.settings import Settings
from ars.messages.events import PointsReport
from ars.messages.orders import Order
from ars.pathfinding.pathfinder import Pathfinder

# How long the copy runs for. No train moves in that time.
HORIZON = 30.0


@dataclass(frozen=True, slots=True)
class Preview:
    """What an order would do, or why it would be refused."""

    time: float
    refusal: str | None
    # What would happen only with the order, and only without it.
    follows: list[Decision]
    prevented: list[Decision]
    # For each train that would be left differently: its headcode, and why it would wait.
    trains: list[tuple[str, str | None]]


def preview(
    paths: Pathfinder, settings: Settings, checkpoint: EngineState, order: Order
) -> Preview:
    """Return the difference that the order would make."""
    after, made = _run(paths, settings, checkpoint, order)
    time = after.now - HORIZON
    if refusal := next((each.text for each in made if each.kind is Kind.ORDER_REFUSED), None):
        return Preview(time, refusal, [], [], [])
    before, anyway = _run(paths, settings, checkpoint, None)
    trains = []
    for name, train in after.trains.items():
        reason = after.why_held(train)
        if name not in before.trains or reason != before.why_held(before.trains[name]):
            trains.append((train.headcode, reason.text if reason else None))
    return Preview(time, None, _beyond(made, anyway), _beyond(anyway, made), trains)


def _run(
    paths: Pathfinder, settings: Settings, checkpoint: EngineState, order: Order | None
) -> tuple[Engine, list[Decision]]:
    """Return an engine that has run on from the checkpoint, and what it decided."""
    state, made = checkpoint.copy(), list[Decision]()
    state.stop_regulating()
    engine, start = Engine(paths, settings, state), starting_point(state)
    adapter = SimulatedAdapter(paths, infer_occupancy=False)
    adapter.go_on_from(start)
    adapter.poll(start.time)
    control = ControlLoop(engine, adapter, made.append)
    control.take(start.time, [order] if order else [])
    # Points that were on the move get there.
    points = (x for x in adapter.interlocking.snapshot().indications if isinstance(x, PointsReport))
    control.take(
        start.time, [x for x in points if x.detected and state.railway.points[x.points].moving]
    )
    control.advance(start.time + HORIZON)
    return engine, made


def _beyond(these: list[Decision], those: list[Decision]) -> list[Decision]:
    """Return those of `these` that `those` lack. Waits are left out: only the last matters."""
    spare, found = Counter(map(str, those)), []
    for each in these:
        spare[str(each)] -= 1
        if spare[str(each)] < 0 and each.kind not in _UNREMARKED:
            found.append(each)
    return found


_UNREMARKED = (Kind.TRAIN_WAITS, Kind.ORDER_TAKEN, Kind.ORDER_REFUSED)
