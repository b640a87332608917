"""Commands, describer events and indications on the wire."""

import math
from collections.abc import Container
from dataclasses import fields
from typing import Any

from ars.railway import commands, events
from ars.railway.aspects import Aspect, Speed
from ars.railway.errors import InputError
from ars.railway.ids import BerthId, OverlapId, PointsId, RouteId, SectionId, SignalId
from ars.railway.layout import Layout
from ars.railway.routes import Overlap
from ars.railway.track import Lie
from ars.v1 import interlocking_pb2, railway_pb2

LONGEST_NAME = 200
_LIES = {Lie.NORMAL: railway_pb2.LIE_NORMAL, Lie.REVERSE: railway_pb2.LIE_REVERSE}


def lie_value(lie: Lie) -> railway_pb2.Lie.ValueType:
    return _LIES[lie]


def lie_of(value: int, points: str) -> Lie:
    for lie, known in _LIES.items():
        if value == known:
            return lie
    raise InputError(f"points {points} need a lie: LIE_NORMAL or LIE_REVERSE")


def name_of(value: str, field: str) -> str:
    name = value.strip()
    if not name or len(name) > LONGEST_NAME or not name.isprintable():
        raise InputError(f"{field} should be 1 to {LONGEST_NAME} printable characters")
    return name


def time_of(value: float) -> float:
    if not math.isfinite(value) or not 0 <= value < 1e9:
        raise InputError(f"time should be seconds after midnight, not {value}")
    return value


def _known(kind: str, name: str, known: Container[str]) -> str:
    if name not in known:
        raise InputError(f"the layout has no {kind} {name!r}")
    return name


def overlap_message(overlap: Overlap) -> railway_pb2.Overlap:
    points: dict[str, railway_pb2.Lie.ValueType] = {k: _LIES[v] for k, v in overlap.points.items()}
    kind = railway_pb2.OverlapKind.Value(f"OVERLAP_KIND_{overlap.kind.name}")
    return railway_pb2.Overlap(id=overlap.id, sections=overlap.sections, points=points, kind=kind)


def move_message(move: commands.MovePoints) -> railway_pb2.MovePoints:
    return railway_pb2.MovePoints(points=move.points, lie=_LIES[move.lie])


_COMMANDS: dict[str, type] = {
    "set_route": commands.SetRoute,
    "move_points": commands.MovePoints,
    "hold_overlap": commands.HoldOverlap,
    "release_overlap": commands.ReleaseOverlap,
    "cancel_route": commands.CancelRoute,
    "accept_train": commands.AcceptTrain,
    "pin_overlap": commands.PinOverlap,
    "key_points": commands.KeyPoints,
    "switch_fog": commands.SwitchFog,
}
_COMMAND_NAMES = {kind: name for name, kind in _COMMANDS.items()}


def command_message(command: commands.Command, layout: Layout) -> railway_pb2.Command:
    """Each message has the fields of its command, with an overlap spelt out in full."""
    values: dict[str, Any] = {name: getattr(command, name) for name in command.__slots__}
    if values.get("overlap"):
        values["overlap"] = overlap_message(
            layout.routes[values["route"]].overlap(values["overlap"])
        )
    if "lie" in values:
        values["lie"] = _LIES[values["lie"]]
    parts: dict[str, Any] = {_COMMAND_NAMES[type(command)]: values}
    return railway_pb2.Command(**parts)


def command_of(message: railway_pb2.Command) -> commands.Command:
    name = message.WhichOneof("kind")
    if name is None:
        raise InputError("the command is of no known kind")
    part = getattr(message, name)
    values = {each.name: getattr(part, each.name) for each in fields(_COMMANDS[name])}
    if "overlap" in values:
        values["overlap"] = part.overlap.id or None
    if "for_route" in values:
        values["for_route"] = part.for_route or None
    if "lie" in values:
        values["lie"] = lie_of(part.lie, part.points)
    command: commands.Command = _COMMANDS[name](**values)
    return command


def describer_message(event: events.DescriberEvent) -> railway_pb2.DescriberEvent:
    pb = railway_pb2
    match event:
        case events.Step(start, end, headcode):
            return pb.DescriberEvent(
                step=pb.Step(from_berth=start, to_berth=end, headcode=headcode)
            )
        case events.Interpose(berth, headcode, service):
            interpose = pb.Interpose(berth=berth, headcode=headcode, service=service or "")
            return pb.DescriberEvent(interpose=interpose)
        case events.Offer(berth, headcode, service):
            offer = pb.Offer(berth=berth, headcode=headcode, service=service or "")
            return pb.DescriberEvent(offer=offer)
        case events.Cancel(berth):
            return pb.DescriberEvent(cancel=pb.Cancel(berth=berth))
        case events.Ready(berth):
            return pb.DescriberEvent(ready=pb.Ready(berth=berth))


def describer_of(message: railway_pb2.DescriberEvent) -> events.DescriberEvent:
    kind = message.WhichOneof("kind")
    if kind == "step":
        step = message.step
        start, end = name_of(step.from_berth, "from_berth"), name_of(step.to_berth, "to_berth")
        return events.Step(BerthId(start), BerthId(end), name_of(step.headcode, "headcode"))
    if kind == "cancel":
        return events.Cancel(BerthId(name_of(message.cancel.berth, "berth")))
    if kind == "ready":
        return events.Ready(BerthId(name_of(message.ready.berth, "berth")))
    if kind is None:
        raise InputError("the describer event is of no known kind")
    part = message.offer if kind == "offer" else message.interpose
    berth, headcode = BerthId(name_of(part.berth, "berth")), name_of(part.headcode, "headcode")
    make = events.Offer if kind == "offer" else events.Interpose
    return make(berth, headcode, part.service or None)


def section_message(report: events.SectionReport) -> railway_pb2.SectionState:
    return railway_pb2.SectionState(section=report.section, occupied=report.occupied)


def section_of(message: railway_pb2.SectionState, layout: Layout) -> events.SectionReport:
    section = SectionId(_known("section", message.section, layout.network.sections))
    return events.SectionReport(section, message.occupied)


def indication_message(report: events.Indication) -> interlocking_pb2.Indication:
    pb, message = railway_pb2, interlocking_pb2.Indication
    match report:
        case events.SectionReport():
            return message(section=section_message(report))
        case events.PointsReport(points, lie, detected, keyed):
            state = pb.PointsState(points=points, lie=_LIES[lie], detected=detected, keyed=keyed)
            return message(points=state)
        case events.RouteReport(route, phase, sections, overlaps, pinned):
            value = pb.RoutePhase.Value(f"ROUTE_PHASE_{phase.name}")
            held = pb.RouteState(
                route=route, phase=value, sections=sections, overlaps=overlaps, pinned=pinned
            )
            return message(route=held)
        case events.SignalReport(signal, aspect, speed, next_speed):
            here, ahead = (
                pb.Speed.Value(f"SPEED_{x.name if x else 'UNSPECIFIED'}")
                for x in (speed, next_speed)
            )
            shown = pb.Aspect.Value(f"ASPECT_{aspect.name}")
            return message(
                signal=pb.SignalState(signal=signal, aspect=shown, speed=here, next_speed=ahead)
            )
        case events.FogReport(on):
            return message(fog=pb.FogState(on=on))


def indication_of(message: interlocking_pb2.Indication, layout: Layout) -> events.Indication | None:
    """None for a kind that a later version added."""
    match message.WhichOneof("kind"):
        case "section":
            return section_of(message.section, layout)
        case "points":
            state = message.points
            points = PointsId(_known("points", state.points, layout.network.points))
            return events.PointsReport(
                points, lie_of(state.lie, points), state.detected, state.keyed
            )
        case "route":
            return _route_of(message.route, layout)
        case "signal":
            signal = SignalId(_known("signal", message.signal.signal, layout.network.signals))
            shown = message.signal
            speeds = _SPEEDS.get(shown.speed), _SPEEDS.get(shown.next_speed)
            return events.SignalReport(signal, _ASPECTS.get(shown.aspect, Aspect.RED), *speeds)
        case "fog":
            return events.FogReport(message.fog.on)
    return None


_ASPECTS = {railway_pb2.Aspect.Value(f"ASPECT_{each.name}"): each for each in Aspect}
_SPEEDS = {railway_pb2.Speed.Value(f"SPEED_{each.name}"): each for each in Speed}
_PHASES = {railway_pb2.RoutePhase.Value(f"ROUTE_PHASE_{x.name}"): x for x in events.RoutePhase}


def _route_of(state: railway_pb2.RouteState, layout: Layout) -> events.RouteReport:
    route = layout.routes[RouteId(_known("route", state.route, layout.routes))]
    if state.phase not in _PHASES:
        raise InputError(f"route {route.id} needs a phase")
    sections = [_known(f"section of {route.id}", x, route.sections) for x in state.sections]
    names = [overlap.id for overlap in route.overlaps]
    overlaps = [_known(f"overlap of {route.id}", each, names) for each in state.overlaps]
    if len(set(overlaps)) != len(overlaps) or len(overlaps) > 2:
        raise InputError(f"route {route.id} can hold one overlap, or two that differ")
    return events.RouteReport(
        route.id,
        _PHASES[state.phase],
        tuple(each for each in route.sections if each in sections),
        tuple(map(OverlapId, overlaps)),
        state.pinned,
    )


def report_message(event: events.Event) -> interlocking_pb2.Report:
    pb = interlocking_pb2
    if isinstance(event, events.Snapshot):
        indications = map(indication_message, event.indications)
        return pb.Report(snapshot=pb.Snapshot(indications=indications))
    if isinstance(event, events.Answer):
        return pb.Report(answer=pb.Answer(command_id=event.command_id, refusal=event.refusal))
    if isinstance(event, events.Indication):
        return pb.Report(indication=indication_message(event))
    if isinstance(event, events.Descriptions):
        berths = (describer_message(each).interpose for each in event.berths)
        return pb.Report(descriptions=pb.Descriptions(berths=berths))
    assert isinstance(event, events.DescriberEvent)
    return pb.Report(describer=describer_message(event))


def report_of(message: interlocking_pb2.Report, layout: Layout) -> events.Event | None:
    match message.WhichOneof("kind"):
        case "snapshot":
            indications = (indication_of(each, layout) for each in message.snapshot.indications)
            return events.Snapshot(tuple(filter(None, indications)))
        case "answer":
            answer = message.answer
            refusal = answer.refusal if answer.HasField("refusal") else None
            return events.Answer(answer.command_id, refusal)
        case "indication":
            return indication_of(message.indication, layout)
        case "describer":
            return describer_of(message.describer)
        case "descriptions":
            shown = (railway_pb2.DescriberEvent(interpose=x) for x in message.descriptions.berths)
            found = map(describer_of, shown)
            return events.Descriptions(tuple(x for x in found if isinstance(x, events.Interpose)))
    return None
