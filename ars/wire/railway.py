"""Conversion of commands, describer events and track circuits to and from protobuf.

`x_message` makes a message. `x_of` reads one, and raises InputError if it is invalid.
"""

import math
from collections.abc import Container
from contextlib import suppress
from dataclasses import fields
from typing import Any

from ars.infrastructure.errors import InputError
from ars.infrastructure.ids import BerthId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap
from ars.infrastructure.track import Lie
from ars.infrastructure.units import KMH
from ars.messages import commands, events
from ars.v1 import railway_pb2

LONGEST_NAME = 200
_LIES = {Lie.NORMAL: railway_pb2.LIE_NORMAL, Lie.REVERSE: railway_pb2.LIE_REVERSE}


def lie_value(lie: Lie) -> railway_pb2.Lie.ValueType:
    return _LIES[lie]


def lie_of(value: int, points: str) -> Lie:
    for lie, number in _LIES.items():
        if value == number:
            return lie
    raise InputError(f"points {points} need a lie: LIE_NORMAL or LIE_REVERSE")


def name_of(value: str, field: str) -> str:
    """Return a name with its spaces trimmed, if it is printable and of a sensible length."""
    name = value.strip()
    if not name or len(name) > LONGEST_NAME or not name.isprintable():
        raise InputError(f"{field} should be 1 to {LONGEST_NAME} printable characters")
    return name


def time_of(value: float) -> float:
    if not math.isfinite(value) or not 0 <= value < 1e9:
        raise InputError(f"time should be seconds after midnight, not {value}")
    return value


def known(kind: str, name: str, names: Container[str]) -> str:
    """Return the name if it is one of `names`, or else raise InputError."""
    if name not in names:
        raise InputError(f"the layout has no {kind} {name!r}")
    return name


def in_kmh(speed: float | None) -> float:
    """Return a speed limit as the API gives it, where 0 is none."""
    return round((speed or 0.0) / KMH, 3)


def overlap_message(overlap: Overlap) -> railway_pb2.Overlap:
    points: dict[str, railway_pb2.Lie.ValueType] = {k: _LIES[v] for k, v in overlap.points.items()}
    kind = railway_pb2.OverlapKind.Value(f"OVERLAP_KIND_{overlap.kind.name}")
    return railway_pb2.Overlap(
        id=overlap.id,
        sections=overlap.sections,
        points=points,
        kind=kind,
        speed_kmh=in_kmh(overlap.speed),
    )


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
    "authorise_train": commands.AuthoriseTrain,
    "restrict_speed": commands.RestrictSpeed,
}
_COMMAND_NAMES = {kind: name for name, kind in _COMMANDS.items()}


def command_message(command: commands.Command, layout: Layout) -> railway_pb2.Command:
    """Return a command's message, which has the same fields, with any overlap given in full."""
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
    if "despite" in values:
        values["despite"] = tuple(part.despite)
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
        # A step is worth following even if its description cannot be read.
        headcode = ""
        with suppress(InputError):
            headcode = name_of(step.headcode, "headcode")
        return events.Step(BerthId(start), BerthId(end), headcode)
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
    section = SectionId(known("section", message.section, layout.network.sections))
    return events.SectionReport(section, message.occupied)
