"""The printing of the API's messages for people to read."""

import shlex
from collections.abc import Iterable

from ars.cli.output import say, say_table
from ars.infrastructure.units import clock
from ars.v1 import ars_pb2, plan_pb2, railway_pb2
from ars.wire.railway import command_of


def word(enum_name: str, prefix: str) -> str:
    """Return an enum value's name as plain words: `ROUTE_PHASE_SET` becomes `set`."""
    return enum_name.removeprefix(prefix).lower().replace("_", " ")


def lie(value: railway_pb2.Lie.ValueType) -> str:
    return word(railway_pb2.Lie.Name(value), "LIE_")


def overlap(message: railway_pb2.Overlap) -> str:
    points = ", ".join(f"{name} {lie(value)}" for name, value in sorted(message.points.items()))
    kind = word(railway_pb2.OverlapKind.Name(message.kind), "OVERLAP_KIND_")
    speed = f"at {message.speed_kmh:g} km/h" if message.speed_kmh else ""
    notes = "; ".join(filter(None, ("" if kind == "full" else kind, speed, points)))
    return (", ".join(message.sections) + (f" ({notes})" if notes else "")).strip()


def show_rejections(rejected: Iterable[plan_pb2.Rejection], indent: str = "      ") -> None:
    for each in rejected:
        say(f"{indent}not {overlap(each.overlap)}: {each.reason.text}")


def show_grant(grant: plan_pb2.Grant) -> None:
    held = f"overlap {overlap(grant.overlap)}" if grant.HasField("overlap") else "no overlap needed"
    say(f"  {grant.route} for {grant.train}, {held}")
    show_rejections(grant.rejected)


def show_plan(plan: plan_pb2.Plan) -> None:
    if not plan.granted and not plan.waiting:
        say("Nothing is requested.")
    if plan.granted:
        say("Granted")
    for grant in plan.granted:
        show_grant(grant)
    if plan.swings:
        say("Swings")
    for swing in plan.swings:
        say(f"  overlap of {swing.route} for {swing.train}, to make way for {swing.for_route}")
        say(f"      from {overlap(swing.previous)}")
        say(f"      to   {overlap(swing.overlap)}")
        show_rejections(swing.rejected)
    if plan.waiting:
        say("Waiting")
    for wait in plan.waiting:
        say(f"  {wait.route} for {wait.train}: {wait.reason.text}")
    if plan.commands:
        say("Commands")
    say_table((f"stage {each.stage}", command_of(each)) for each in plan.commands)


def show_result(result: ars_pb2.ReplayResult) -> None:
    rows = [
        ("Services completed", f"{result.completed} of {result.services}"),
        ("Services withdrawn", result.withdrawn),
        ("Deadlocked trains", result.deadlocks),
        ("Safety violations", result.safety_violations),
        ("Refused commands", result.refused_commands),
        ("Refused orders", len(result.refused_orders)),
        ("Routes set", result.routes_set),
        ("Overlaps diverted", result.diversions),
        ("Swings for another train", result.swings),
        ("Calls missed", result.missed_calls),
        ("Alarms", len(result.alarms)),
        ("Total delay", f"{result.total_delay_s} s"),
        ("Digest", result.digest),
    ]
    say_table(rows)
    if result.level_crossings:
        say("Roads closed")
    say_table(
        (
            f"{each.id} {each.name}",
            f"{each.closed_s} s",
            f"{each.closures} closure{'s' * (each.closures != 1)}",
            f"longest {each.longest_closure_s} s",
        )
        for each in result.level_crossings
    )
    problems = [*result.problems, *result.refused_orders]
    for problem in problems[:20]:
        say(f"  ! {problem}")
    if len(problems) > 20:
        say(f"  ! and {len(problems) - 20} more, which --json lists")
    for alarm in result.alarms[:20]:
        say(f"  {clock(alarm.time)}  ALARM {alarm.text}")
    if len(result.alarms) > 20:
        say(f"  and {len(result.alarms) - 20} more alarms, which --json lists")


def show_decision(decision: ars_pb2.Decision) -> None:
    alarm = "ALARM " if decision.kind == ars_pb2.DECISION_KIND_ALARM else ""
    sent = "  > " if decision.HasField("command") else ""
    say(f"{clock(decision.time)}  {alarm}{sent}{decision.text}")


def show_preview(preview: ars_pb2.PreviewOrderResponse) -> None:
    say(preview.refusal or "It would be taken. Nothing has been sent")
    for title, made in (("Would happen", preview.follows), ("Would not happen", preview.prevented)):
        if made:
            say(title)
        for decision in made:
            show_decision(decision)
    if preview.trains:
        say("Trains affected")
    say_table((each.headcode, each.waiting or "its way is clear") for each in preview.trains)


def _doing(train: ars_pb2.TrainState) -> str:
    return train.reason.text if train.HasField("reason") else "its way is clear"


def show_state(state: ars_pb2.GetStateResponse) -> None:
    say(f"{state.layout} at {clock(state.time)}")
    if state.HasField("suspended"):
        say(f"Commanding nothing: {state.suspended.text}")
    for alarm in state.alarms:
        say(f"ALARM since {clock(alarm.time)}: {alarm.text}")
        say_table((shlex.join(each.words), each.condition) for each in alarm.remedies)
    say("Trains" if state.trains else "No trains")
    say_table((each.headcode, f"berth {each.berth}", _doing(each)) for each in state.trains)
    say("Routes" if state.routes else "No routes set")
    say_table(
        (
            each.route,
            each.train,
            word(railway_pb2.RoutePhase.Name(each.phase), "ROUTE_PHASE_"),
            " and ".join(f"overlap {name}" for name in each.overlaps),
        )
        for each in state.routes
    )
    reverse = [x.points for x in state.points if x.detected and x.lie == railway_pb2.LIE_REVERSE]
    lists = {
        "Occupied": list(state.occupied),
        "Points reverse": reverse,
        "Points keyed": [each.points for each in state.points if each.keyed],
        "Blocked": list(state.blocked),
        "Restricted": [f"{k} to {x:g} km/h" for k, x in sorted(state.restrictions_kmh.items())],
        "Reminders": list(state.reminders),
        "Automatic working is off in": list(state.manual_areas),
        "Fog switch": ["on"] * state.fog,
        "Barriers": [
            f"{x.level_crossing} {word(railway_pb2.Barriers.Name(x.position), 'BARRIERS_')}"
            for x in state.barriers
        ],
        "Signals off": [
            f"{x.signal} {x.lights}" for x in state.signals if x.aspect != railway_pb2.ASPECT_RED
        ],
        "Points not detected": [each.points for each in state.points if not each.detected],
    }
    for title, names in lists.items():
        if names:
            say(f"{title}: {', '.join(names)}")


def show_explanation(explanation: ars_pb2.Explanation) -> None:
    train = explanation.train
    service = f", as service {train.service}" if train.service else ""
    say(f"{train.headcode} is in berth {train.berth}{service}: {_doing(train)}")
    if explanation.path:
        say(f"Path: {', '.join(explanation.path)}")
    if explanation.HasField("last_grant"):
        say("Last given")
        show_grant(explanation.last_grant)


def show_forecast(forecast: ars_pb2.ForecastResponse) -> None:
    say(f"Commands from {clock(forecast.start)} to {clock(forecast.end)}")
    say_table((clock(each.time), each.text) for each in forecast.commands)
    say("Trains")
    say_table(
        (
            each.headcode,
            f"{each.delay_s:.0f} s late" if each.delay_s else "on time",
            "finished" if each.finished else each.waiting and f"waiting: {each.waiting}",
        )
        for each in forecast.trains
    )
