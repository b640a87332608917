"""What an interlocking reports, on the wire."""

from ars.infrastructure.aspects import Aspect, Speed
from ars.infrastructure.errors import InputError
from ars.infrastructure.ids import LevelCrossingId, OverlapId, PointsId, RouteId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.units import KMH
from ars.messages import events
from ars.v1 import interlocking_pb2, railway_pb2
from ars.wire.railway import (
    describer_message,
    describer_of,
    in_kmh,
    known,
    lie_of,
    lie_value,
    section_message,
    section_of,
)


def indication_message(report: events.Indication) -> interlocking_pb2.Indication:
    pb, message = railway_pb2, interlocking_pb2.Indication
    match report:
        case events.SectionReport():
            return message(section=section_message(report))
        case events.PointsReport(points, lie, detected, keyed):
            state = pb.PointsState(
                points=points, lie=lie_value(lie), detected=detected, keyed=keyed
            )
            return message(points=state)
        case events.RouteReport(route, phase, sections, overlaps, pinned):
            value = pb.RoutePhase.Value(f"ROUTE_PHASE_{phase.name}")
            held = pb.RouteState(
                route=route, phase=value, sections=sections, overlaps=overlaps, pinned=pinned
            )
            return message(route=held)
        case events.SignalReport(signal, aspect, speed, next_speed, limit):
            here, ahead = (
                pb.Speed.Value(f"SPEED_{x.name if x else 'UNSPECIFIED'}")
                for x in (speed, next_speed)
            )
            shown = pb.Aspect.Value(f"ASPECT_{aspect.name}")
            return message(
                signal=pb.SignalState(
                    signal=signal,
                    aspect=shown,
                    speed=here,
                    next_speed=ahead,
                    limit_kmh=in_kmh(limit),
                )
            )
        case events.FogReport(on):
            return message(fog=pb.FogState(on=on))
        case events.BarriersReport(name, position):
            at = pb.Barriers.Value(f"BARRIERS_{position.name}")
            return message(barriers=pb.BarriersState(level_crossing=name, position=at))


def indication_of(message: interlocking_pb2.Indication, layout: Layout) -> events.Indication | None:
    """Return the indication, or None for a kind that a later version added."""
    match message.WhichOneof("kind"):
        case "section":
            return section_of(message.section, layout)
        case "points":
            state = message.points
            points = PointsId(known("points", state.points, layout.network.points))
            return events.PointsReport(
                points, lie_of(state.lie, points), state.detected, state.keyed
            )
        case "route":
            return _route_of(message.route, layout)
        case "signal":
            signal = SignalId(known("signal", message.signal.signal, layout.network.signals))
            shown = message.signal
            speeds = _SPEEDS.get(shown.speed), _SPEEDS.get(shown.next_speed)
            limit = shown.limit_kmh * KMH if shown.limit_kmh > 0 else None
            aspect = _ASPECTS.get(shown.aspect, Aspect.RED)
            return events.SignalReport(signal, aspect, *speeds, limit)
        case "fog":
            return events.FogReport(message.fog.on)
        case "barriers":
            return _barriers_of(message.barriers, layout)
    return None


_ASPECTS = {railway_pb2.Aspect.Value(f"ASPECT_{each.name}"): each for each in Aspect}
_SPEEDS = {railway_pb2.Speed.Value(f"SPEED_{each.name}"): each for each in Speed}
_PHASES = {
    railway_pb2.RoutePhase.Value(f"ROUTE_PHASE_{name}"): events.RoutePhase[name]
    for name in ("FREE", "SET", "ENTERED", "APPROACH_LOCKED")
}
_BARRIERS = {railway_pb2.Barriers.Value(f"BARRIERS_{each.name}"): each for each in events.Barriers}


def _barriers_of(state: railway_pb2.BarriersState, layout: Layout) -> events.BarriersReport:
    name = known("level crossing", state.level_crossing, layout.network.level_crossings)
    if state.position not in _BARRIERS:
        raise InputError(f"the barriers of level crossing {name} need a position")
    return events.BarriersReport(LevelCrossingId(name), _BARRIERS[state.position])


def _route_of(state: railway_pb2.RouteState, layout: Layout) -> events.RouteReport:
    route = layout.routes[RouteId(known("route", state.route, layout.routes))]
    if state.phase not in _PHASES:
        raise InputError(f"route {route.id} needs a phase")
    sections = [known(f"section of {route.id}", x, route.sections) for x in state.sections]
    names = [overlap.id for overlap in route.overlaps]
    overlaps = [known(f"overlap of {route.id}", each, names) for each in state.overlaps]
    if len(set(overlaps)) != len(overlaps) or len(overlaps) > 2:
        raise InputError(f"route {route.id} can hold one overlap, or two that differ")
    return events.RouteReport(
        route.id,
        _PHASES[state.phase],
        tuple(each for each in route.sections if each in sections),
        tuple(map(OverlapId, overlaps)),
        state.pinned,
    )


def descriptions_message(shown: events.Descriptions) -> interlocking_pb2.Descriptions:
    berths = (describer_message(each).interpose for each in shown.berths)
    return interlocking_pb2.Descriptions(berths=berths)


def descriptions_of(message: interlocking_pb2.Descriptions) -> events.Descriptions:
    """Return the berths that hold a train. One that is listed as blank holds none."""
    named = (each for each in message.berths if each.headcode.strip())
    found = (describer_of(railway_pb2.DescriberEvent(interpose=each)) for each in named)
    return events.Descriptions(tuple(x for x in found if isinstance(x, events.Interpose)))


def report_message(event: events.Event) -> interlocking_pb2.Report:
    pb = interlocking_pb2
    if isinstance(event, events.Snapshot):
        indications = map(indication_message, event.indications)
        snapshot = pb.Snapshot(indications=indications, detects_trains=event.detects_trains)
        return pb.Report(snapshot=snapshot)
    if isinstance(event, events.Answer):
        return pb.Report(answer=pb.Answer(command_id=event.command_id, refusal=event.refusal))
    if isinstance(event, events.Indication):
        return pb.Report(indication=indication_message(event))
    if isinstance(event, events.Descriptions):
        return pb.Report(descriptions=descriptions_message(event))
    assert isinstance(event, events.DescriberEvent)
    return pb.Report(describer=describer_message(event))


def report_of(message: interlocking_pb2.Report, layout: Layout) -> events.Event | None:
    match message.WhichOneof("kind"):
        case "snapshot":
            indications = (indication_of(each, layout) for each in message.snapshot.indications)
            return events.Snapshot(
                tuple(filter(None, indications)), message.snapshot.detects_trains
            )
        case "answer":
            answer = message.answer
            refusal = answer.refusal if answer.HasField("refusal") else None
            return events.Answer(answer.command_id, refusal)
        case "indication":
            return indication_of(message.indication, layout)
        case "describer":
            return describer_of(message.describer)
        case "descriptions":
            return descriptions_of(message.descriptions)
    return None
