"""Estimates from a checkpoint where the simulator's trains and interlocking should start."""

from dataclasses import replace

from ars.engine.checkpoint import EngineState
from ars.engine.state import RailwayState, Train
from ars.engine.state.indications import as_reported
from ars.engine.state.platforms import called_on_to
from ars.infrastructure.routes import RouteClass
from ars.messages.events import (
    Descriptions,
    Indication,
    Interpose,
    PointsReport,
    RoutePhase,
    SectionReport,
    Snapshot,
)
from ars.messages.starting_point import DescribedTrain, PlacedTrain, StartingPoint
from ars.timetable.journey import Leg
from ars.timetable.running_times import running_times


def starting_point(state: EngineState) -> StartingPoint:
    """Return the railway as the checkpoint has it, with each train's place estimated."""
    railway, now = state.railway, state.outbox.now
    joining = _drawing_up(railway)
    reports = (
        replace(x, detected=True)
        if isinstance(x, PointsReport) and railway.points[x.points].moving
        else x
        for x in as_reported(railway)
        if x not in joining
    )
    trains = [each for each in railway.trains.values() if not each.offered]
    described = (
        DescribedTrain(x.headcode, x.berth, x.since, tuple(y.route.id for y in x.legs[: x.leg + 1]))
        for x in trains
    )
    placed = (_placed(railway, each, now) for each in trains if each.service)
    outside = {x.journey.diagram[0].id for x in railway.trains.values() if x.journey and x.offered}
    seen = frozenset(state.history.seen - outside)
    return StartingPoint(now, Snapshot(tuple(reports)), tuple(described), tuple(placed), seen)


def _drawing_up(railway: RailwayState) -> list[Indication]:
    """Return what shows of the portions that are running in to be joined, and count as joined."""
    left = [x for x in railway.allocations if x.train is None and x.phase is RoutePhase.ENTERED]
    signals = [each.route.entry for each in left if each.route.kind is RouteClass.CALL_ON]
    reports: list[Indication] = []
    for each in left:
        if any(signal in (each.route.entry, each.route.exit) for signal in signals):
            reports += (each.report(), *(SectionReport(x, True) for x in each.route.sections))
    return reports


def descriptions(state: EngineState) -> Descriptions | None:
    """Return what the berths show. An engine that has yet to know a train cannot say."""
    railway = state.railway
    shown = (x for x in railway.trains.values() if railway.berths.get(x.berth) is x)
    berths = tuple(Interpose(each.berth, each.described or each.headcode) for each in shown)
    return Descriptions(berths) if state.history.trains else None


def _placed(railway: RailwayState, train: Train, now: float) -> PlacedTrain:
    """Return the train as far along its leg as it could have run, within its track circuits."""
    assert train.journey is not None
    assert train.service is not None
    leg, length = train.legs[train.leg], train.journey.stock.length
    path, stop = leg.route.path, first_stop(leg)
    position, speed = running_times(train.journey)[train.leg].after(now - train.since)
    spans = [each for each in path.spans if each.section in railway.occupied]
    if spans and leg.route.entry:
        tail = spans[0].start + length if spans[0].start > 0 else 1.0
        position = min(max(position, tail), spans[-1].end)
    if train.leg and leg.route.entry is None:
        position = leg.start
    position = stop if train.behind and not called_on_to(train) else min(position, stop)
    speed = speed if position < stop and (leg.route.entry or not train.leg) else 0.0
    coupled = frozenset(train.coupled)
    ahead = (railway.trains[each].journey for each in train.behind if each in railway.trains)
    behind = tuple(each.diagram[0].id for each in ahead if each)
    return PlacedTrain(
        train.service, train.journey, train.leg, train.since, position, speed, coupled, behind
    )


def first_stop(leg: Leg) -> float:
    """Return how far along its route a train first stops, or else the leg's end."""
    return min((each.offset for each in leg.stops), default=leg.end)
