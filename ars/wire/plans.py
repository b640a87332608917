"""Situations, plans and decisions on the wire."""

from collections.abc import Iterable

from ars.engine.alarms import Alarm
from ars.engine.decisions import Decision
from ars.engine.plan import Grant, Plan, Swing
from ars.engine.reasons import Reason
from ars.infrastructure.ids import BerthId, PointsId, RouteId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap
from ars.messages.situation import Situation, Wanted
from ars.v1 import ars_pb2, plan_pb2
from ars.wire.railway import (
    command_message,
    lie_of,
    move_message,
    name_of,
    overlap_message,
    time_of,
)


def reason_message(reason: Reason) -> plan_pb2.Reason:
    code = plan_pb2.ReasonCode.Value(f"REASON_CODE_{reason.code.name}")
    return plan_pb2.Reason(code=code, text=reason.text)


def _rejections(losers: Iterable[tuple[Overlap, Reason]]) -> list[plan_pb2.Rejection]:
    return [
        plan_pb2.Rejection(overlap=overlap_message(overlap), reason=reason_message(reason))
        for overlap, reason in losers
    ]


def grant_message(grant: Grant) -> plan_pb2.Grant:
    return plan_pb2.Grant(
        route=grant.request.route.id,
        train=grant.request.headcode,
        overlap=overlap_message(grant.overlap) if grant.overlap else None,
        rejected=_rejections(grant.losers),
        diverted=grant.diverted,
    )


def swing_message(swing: Swing) -> plan_pb2.Swing:
    return plan_pb2.Swing(
        route=swing.route.id,
        train=swing.headcode,
        overlap=overlap_message(swing.new),
        previous=overlap_message(swing.old),
        for_route=swing.cause.route.id if swing.cause else "",
        for_train=swing.cause.headcode if swing.cause else "",
        moves=map(move_message, (*swing.beyond, *swing.last_stage)),
        rejected=_rejections(swing.losers),
    )


def plan_message(plan: Plan, layout: Layout) -> plan_pb2.Plan:
    message = plan_pb2.Plan(
        granted=map(grant_message, plan.granted), swings=map(swing_message, plan.swings)
    )
    for wait in plan.waiting:
        request = wait.request
        reason = reason_message(wait.reason)
        message.waiting.add(route=request.route.id, train=request.headcode, reason=reason)
    for stage, command in plan.commands():
        message.commands.append(command_message(command, layout))
        message.commands[-1].stage = stage
    return message


def decision_message(decision: Decision, layout: Layout) -> ars_pb2.Decision:
    return ars_pb2.Decision(
        time=decision.time,
        kind=ars_pb2.DecisionKind.Value(f"DECISION_KIND_{decision.kind.name}"),
        text=str(decision),
        train=decision.train,
        route=decision.route or "",
        command=command_message(decision.command, layout) if decision.command else None,
        command_id=decision.command_id,
        grant=grant_message(decision.grant) if decision.grant else None,
        reason=reason_message(decision.reason) if decision.reason else None,
        swing=swing_message(decision.swing) if decision.swing else None,
        alarm=alarm_message(decision.alarm) if decision.alarm else None,
    )


def alarm_message(alarm: Alarm) -> ars_pb2.Alarm:
    return ars_pb2.Alarm(
        id=alarm.key,
        cause=ars_pb2.AlarmCause.Value(f"ALARM_CAUSE_{alarm.cause.name}"),
        text=alarm.text,
        train=alarm.train,
        time=alarm.raised_at,
        remedies=(ars_pb2.Remedy(words=x.words, condition=x.condition) for x in alarm.remedies),
    )


def situation_of(
    given: plan_pb2.Situation, requests: Iterable[plan_pb2.RouteRequest] = ()
) -> Situation:
    return Situation(
        points={PointsId(name): lie_of(lie, name) for name, lie in sorted(given.points.items())},
        keyed=tuple(map(PointsId, given.keyed)),
        failed=tuple(map(PointsId, given.failed)),
        occupied=tuple(map(SectionId, given.occupied)),
        set=tuple(_wanted(each, each.pinned) for each in given.set),
        requests=tuple(_wanted(each, False) for each in requests),
        fog=given.fog,
        time=time_of(given.time) if given.HasField("time") else None,
        trains=tuple((BerthId(x.berth), name_of(x.train, "train")) for x in given.trains),
    )


def _wanted(message: plan_pb2.RouteRequest | plan_pb2.HeldRoute, pinned: bool) -> Wanted:
    train = name_of(message.train, "train")
    return Wanted(RouteId(message.route), train, RouteId(message.onward) or None, pinned)
