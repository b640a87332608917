"""The live state on the wire."""

from itertools import takewhile

from ars.engine.engine import Engine
from ars.engine.state import Allocation, Train
from ars.infrastructure.aspects import DANGER, lights
from ars.infrastructure.track import Signal
from ars.messages.events import BarriersReport, PointsReport, RoutePhase, SignalReport
from ars.timetable.amendments import restrictions
from ars.v1 import ars_pb2, railway_pb2
from ars.wire.plans import alarm_message, grant_message, reason_message
from ars.wire.railway import in_kmh
from ars.wire.reports import indication_message


def state_message(engine: Engine) -> ars_pb2.GetStateResponse:
    railway = engine.railway
    points = (PointsReport(name, x.lie, x.detected, x.keyed) for name, x in railway.points.items())
    barriers = (BarriersReport(*each) for each in sorted(railway.barriers.items()))
    return ars_pb2.GetStateResponse(
        layout=railway.layout.name,
        time=engine.now,
        suspended=reason_message(engine.unsure) if engine.unsure else None,
        trains=(train_message(engine, train) for train in engine.trains.values()),
        routes=(_route(engine, allocation) for allocation in railway.allocations),
        points=(indication_message(each).points for each in points),
        occupied=railway.occupied,
        signals=(_signal(engine, each) for each in railway.layout.network.signals.values()),
        fog=railway.fog,
        barriers=(indication_message(each).barriers for each in barriers),
        blocked=sorted(railway.blocked),
        reminders=sorted(railway.reminders),
        manual_areas=sorted(railway.manual_areas),
        alarms=map(alarm_message, engine.alarms),
        restrictions_kmh={k: in_kmh(x) for k, x in restrictions(engine.state.amendments).items()},
    )


def _signal(engine: Engine, signal: Signal) -> railway_pb2.SignalState:
    display = engine.railway.displays.get(signal.id, DANGER)
    message = indication_message(SignalReport(signal.id, *display)).signal
    message.lights = lights(signal, display)
    return message


def _route(engine: Engine, allocation: Allocation) -> railway_pb2.RouteState:
    train = engine.trains.get(allocation.train) if allocation.train else None
    status = RoutePhase.RESERVED if allocation.phase is RoutePhase.CALLED else allocation.phase
    return railway_pb2.RouteState(
        route=allocation.route.id,
        phase=railway_pb2.RoutePhase.Value(f"ROUTE_PHASE_{status.name}"),
        sections=allocation.sections,
        overlaps=(each.id for each in allocation.overlaps),
        pinned=allocation.pinned,
        train=train.headcode if train else "",
    )


def train_message(engine: Engine, train: Train) -> ars_pb2.TrainState:
    index, reason = train.next_to_call(), engine.why_held(train)
    return ars_pb2.TrainState(
        headcode=train.headcode,
        berth=train.berth,
        service=train.service.id if train.service else "",
        next_route="" if index is None else train.legs[index].route.id,
        reason=reason_message(reason) if reason else None,
    )


def explanation_message(engine: Engine, train: Train) -> ars_pb2.Explanation:
    ahead = takewhile(lambda leg: leg.service is train.service, train.legs[train.leg + 1 :])
    return ars_pb2.Explanation(
        train=train_message(engine, train),
        path=(leg.route.id for leg in ahead if leg.route.entry),
        last_grant=grant_message(train.last_grant) if train.last_grant else None,
    )
