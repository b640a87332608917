"""The alarm for each thing that can keep a train standing, with the orders that would cure it."""

from collections.abc import Iterator, Sequence

from ars.engine.alarms import Alarm, Cause, Condition, Remedy, give
from ars.engine.conflicts.fixed_turns import turn_awaited
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.explain import occupant
from ars.engine.state import Allocation, RailwayState, Train
from ars.engine.state.train import OFF_PATH
from ars.engine.watchdog.progress import is_short_of_its_signal
from ars.infrastructure.ids import PointsId, RouteId, SectionId
from ars.infrastructure.routes import Route
from ars.infrastructure.track import LevelCrossing
from ars.messages.events import RoutePhase
from ars.timetable.timetable import Service

# Orders that would get a waiting train past what is in its way.
Ways = Sequence[Remedy]


def _about(train: Train, cause: Cause, text: str, *remedies: Remedy, detail: str = "") -> Alarm:
    return Alarm(cause, f"{train.id} {detail}".strip(), text, remedies, train.headcode)


def _erase(railway: RailwayState, train: Train) -> Remedy:
    """Return the order that forgets just this train. One that is withdrawn may be shut in."""
    which = [train.name] if train.withdrawn or railway.standing_in(train.berth)[1:] else []
    return give("erase", train.berth, *which, when=Condition.NOT_THERE)


def _take_away(railway: RailwayState, train: Train, when: Condition) -> tuple[Remedy, Remedy]:
    """Return the orders that rid the railway of a description, and of a train that is there."""
    return _erase(railway, train), give("withdraw", train.name, when=when)


def _give_up(train: Train) -> Remedy:
    return give("withdraw", train.name, when=Condition.LAST_RESORT)


def authority_for(train: Train) -> Remedy:
    """Return the order that takes a train over a failed track circuit."""
    return give("authorise", train.name, when=Condition.LINE_IS_CLEAR)


def _over_the_road(train: Train) -> Remedy:
    return give("authorise", train.name, when=Condition.ROAD_IS_CLOSED)


def _move_on(train: Train) -> list[Remedy]:
    """Return the order for a step that was lost, unless that step was out of the layout."""
    ahead = train.legs[train.leg + 1].route
    return [] if ahead.leaves else [give("move", train.berth, ahead.berth, when=Condition.MOVED_ON)]


def at_once(railway: RailwayState, train: Train) -> Iterator[Alarm]:
    """Yield the alarms that need no waiting to tell."""
    name, wait = train.headcode, train.wait
    if train.withdrawn:
        return
    if train.manual == OFF_PATH:
        text = f"{name} is off its path, and left to the signaller: {train.strayed}"
        yield _about(train, Cause.OFF_PATH, text, give("train", train.name, "on"))
    if train.passed_without_route:
        route = train.legs[train.leg].route
        assert route.entry is not None
        text = f"{name} has stepped past {route.entry.id} with no route set for it"
        back = give("move", train.berth, route.entry.berth, when=Condition.NOT_MOVED)
        yield _about(train, Cause.PASSED_WITHOUT_ROUTE, text, back, detail=route.entry.id)
    if wait and wait.code in (Code.NO_SCHEDULE, Code.CANNOT_JOIN):
        cause = Cause.NO_SCHEDULE if wait.code is Code.NO_SCHEDULE else Cause.PORTION
        text = f"{name} needs the signaller: {wait.text}"
        yield _about(train, cause, text, *_take_away(railway, train, Condition.LAST_RESORT))


def overdue(railway: RailwayState, train: Train) -> Alarm:
    """Return the alarm for a train that has not stepped, long after its way was clear."""
    name, berth = train.headcode, train.berth
    if train.withdrawn:
        text = f"{name} has been withdrawn, and is still described in berth {berth}"
        gone = _erase(railway, train)
        return _about(train, Cause.OVERDUE_STEP, text, gone, detail="withdrawn")
    failed = give("withdraw", train.name, when=Condition.CANNOT_MOVE)
    if train.offered:
        text = f"{name} was accepted into berth {berth}, and has not come"
        come = give("interpose", berth, name, when=Condition.MOVED_ON)
        return _about(train, Cause.OVERDUE_STEP, text, come, failed, detail="outside")
    remedies: tuple[Remedy, ...] = _take_away(railway, train, Condition.CANNOT_MOVE)
    if train.leg + 1 == len(train.legs):
        text = f"{name} has not left the layout from berth {berth}, though it has long had time to"
        return _about(train, Cause.OVERDUE_STEP, text, *remedies, detail=berth)
    if is_short_of_its_signal(railway, train):
        signal = train.legs[train.leg].route.exit_name
        text = f"{name} has not reached signal {signal}, though it has long had time to"
        return _about(train, Cause.OVERDUE_STEP, text, *remedies, detail=berth)
    text = f"{name} has not stepped from berth {berth}, though its way has long been clear"
    given = train.allocated.get(train.leg + 1)
    if given and given.phase is RoutePhase.ENTERED and train.leg + 1 not in train.cautioned:
        # It may be a failed track circuit that has put its signal back.
        remedies = (*remedies, authority_for(train))
    elif given and railway.failed_barriers(given.route):
        # They failed after it was authorised past something else.
        remedies = (_over_the_road(train), *remedies)
    return _about(train, Cause.OVERDUE_STEP, text, *_move_on(train), *remedies, detail=berth)


def lasting(railway: RailwayState, train: Train, reason: Reason, now: float) -> Iterator[Alarm]:
    """Yield an alarm for each control that holds the train, and for its route if left locked."""
    waits = f"{train.headcode} waits"
    text = f"{waits}: {reason.text}"
    if reason.code is Code.HELD:
        yield _about(train, Cause.CONTROL, text, give("hold", train.name, "off"), detail="held")
    elif reason.code is Code.CANCELLED or (reason.code is Code.MANUAL and train.manual):
        if train.manual != OFF_PATH:
            yield _about(train, Cause.CONTROL, text, give("train", train.name, "on"))
    elif turn := reason.code is Code.FIXED_TURN and turn_awaited(railway, train):
        reverse = give("first", turn.second, turn.first)
        yield _about(train, Cause.CONTROL, text, reverse, detail="second")
    elif reason.code is Code.NOT_READY:
        yield _about(train, Cause.NOT_READY, text, give("ready", train.name))
    elif reason.code is Code.BARRIERS_FAILED:
        remedies = (_over_the_road(train), _give_up(train))
        yield _about(train, Cause.BARRIERS_FAILED, text, *remedies, detail=train.berth)
    for name in dict.fromkeys((*reason.watch, *reason.by)):
        if held := railway.allocations.get(RouteId(name)):
            yield from _held_by(railway, train, held, now)
        if reason.code is Code.MANUAL and name in railway.manual_areas:
            yield Alarm(Cause.CONTROL, f"area {name}", text, (give("area", name, "on"),))
        if reason.code is Code.REMINDER and name in railway.reminders:
            yield Alarm(Cause.CONTROL, f"signal {name}", text, (give("reminder", name, "off"),))


def hindrances(
    railway: RailwayState, train: Train, reason: Reason, known: Sequence[str], now: float
) -> dict[str, list[Alarm]]:
    """Return the alarms for each section and set of points that keeps the train standing.

    A reason names only the first obstacle, which may be a train that passes. So those already
    `known` are looked at too, for as long as the train needs them.
    """
    tracks = [x for route in _routes_wanted(train) for x in (route, *route.overlaps)]
    still = [x for x in known if any(x in y.sections or x in y.points for y in tracks)]
    found: dict[str, list[Alarm]] = {}
    for name in dict.fromkeys((*reason.watch, *reason.by, *still)):
        alarms: list[Alarm] = []
        if name in railway.layout.network.sections:
            in_the_way = name in reason.by or name in still
            alarms += _in_section(railway, train, SectionId(name), in_the_way, now)
        if name in railway.points:
            alarms += _at_points(railway, train, PointsId(name), now)
        if alarms:
            found[name] = alarms
    return found


def _routes_wanted(train: Train) -> list[Route]:
    """Return the routes ahead of the train, up to the first that it has yet to be given."""
    last = train.next_to_call() or train.authority
    return [each.route for each in train.legs[train.leg + (not train.offered) : last + 1]]


def _are_jammed_against(railway: RailwayState, train: Train, points: PointsId) -> bool:
    """Return whether a route that it wants, or each overlap of one, needs a lie that they lack."""
    unreached = railway.points[points].unreached
    return any(
        tracks and all(each.points.get(points) in unreached for each in tracks)
        for route in _routes_wanted(train)
        for tracks in ((route,), route.overlaps)
    )


def _in_section(
    railway: RailwayState, train: Train, section: SectionId, in_the_way: bool, now: float
) -> Iterator[Alarm]:
    waits = f"{train.headcode} waits"
    if section in railway.blocked:
        text = f"{waits} for {section}, which is blocked"
        remedy = give("block", section, "off", when=Condition.LINE_IS_CLEAR)
        yield Alarm(Cause.CONTROL, f"section {section}", text, (remedy, _give_up(train)))
    elif in_the_way and section in railway.occupied and not occupant(railway, section, now):
        text = f"{waits} for {section}, which shows occupied with no train described there"
        remedies = [authority_for(train), _give_up(train)]
        if train.signalled_to > train.leg:
            remedies[:0] = _move_on(train)
        detail = f"{train.berth} {section}"
        yield _about(train, Cause.UNEXPLAINED_OCCUPANCY, text, *remedies, detail=detail)
    for claim in railway.section_claims.get(section, ()):
        yield from _held_by(railway, train, claim.allocation, now)


def _at_points(
    railway: RailwayState, train: Train, points: PointsId, now: float
) -> Iterator[Alarm]:
    state, waits = railway.points[points], f"{train.headcode} waits for points {points}"
    if not (state.detected or state.moving) or _are_jammed_against(railway, train, points):
        remedy = give("authorise", train.name, when=Condition.POINTS_SECURED)
        text, detail = f"{waits}, which are not detected", f"{train.berth} {points}"
        yield _about(train, Cause.POINTS_FAILED, text, remedy, _give_up(train), detail=detail)
    elif state.keyed:
        text = f"{waits}, which are keyed {state.lie}"
        yield Alarm(Cause.CONTROL, f"points {points}", text, (give("key", points, "free"),))
    for claim in railway.points_claims.get(points, ()):
        yield from _held_by(railway, train, claim.allocation, now)


def _held_by(railway: RailwayState, train: Train, held: Allocation, now: float) -> Iterator[Alarm]:
    """Yield an alarm if a route in the train's way is one that no train will use up."""
    if held.route.entry and is_abandoned(railway, held, now):
        yield unused(held)


def is_abandoned(railway: RailwayState, held: Allocation, now: float) -> bool:
    """Return whether the route is set or entered, with no train on its way to it or still on it."""
    if held.phase is RoutePhase.SET:
        return held.train is None
    if held.phase is not RoutePhase.ENTERED or held.leg is not None:
        return False
    on_it = (occupant(railway, each, now) for each in held.sections if each in railway.occupied)
    return not any(on_it)


def unused(held: Allocation) -> Alarm:
    name = held.route.id
    text, when = f"{name} is set, and no train is using it", Condition.NONE
    if held.phase is RoutePhase.ENTERED:
        text, when = (
            f"{name} is still locked, with no train described on it",
            Condition.LINE_IS_CLEAR,
        )
    return Alarm(Cause.UNUSED_ROUTE, name, text, (give("cancel", name, when=when),))


def barriers_failed(level_crossing: LevelCrossing) -> Alarm:
    road = level_crossing.id + (f" ({level_crossing.name})" if level_crossing.name else "")
    text = f"the barriers of level crossing {road} were called, and have not come down"
    return Alarm(Cause.BARRIERS_FAILED, level_crossing.id, text)


def late_portion(train: Train, reason: Reason) -> Alarm:
    text = f"{train.headcode} waits: {reason.text}"
    return _about(train, Cause.PORTION, text, give("ready", train.name))


def late_host(train: Train, reason: Reason, host: Service, ways_out: Ways | None) -> Alarm:
    """Return the alarm for a portion whose train has yet to come for it.

    `ways_out` is None unless it keeps other trains waiting.
    """
    remedies = [give("withdraw", host.id, when=Condition.CANNOT_MOVE), *(ways_out or ())]
    if ways_out is not None:
        remedies.append(_give_up(train))
    return _about(train, Cause.PORTION, f"{train.headcode} waits: {reason.text}", *remedies)


def stabled(railway: RailwayState, train: Train, waiting: Train, ways_out: Ways) -> Alarm:
    text = f"{train.headcode} has no further to go from berth {train.berth}"
    text += f", and is in the way of {waiting.headcode}"
    erase, withdraw = _take_away(railway, train, Condition.LAST_RESORT)
    return _about(train, Cause.STABLED_IN_THE_WAY, text, erase, *ways_out, withdraw)


def ring(trains: Sequence[tuple[Train, Reason]], ways_out: Ways) -> Alarm:
    """Return the alarm for trains that each wait for another of them."""
    text = "; ".join(f"{train.headcode} waits: {reason.text}" for train, reason in trains)
    portions = (x for x, reason in trains if reason.code is Code.AWAITING_PORTION)
    hosts = [each for each in portions if each.leg + 1 < len(each.legs)]
    # One that has yet to come in is the easiest to do without, and after that the newest.
    spare = max((train for train, _ in trains), key=lambda x: (x.offered, x.journey_number))
    remedies = (
        *ways_out,
        *(give("ready", each.name) for each in hosts[:1]),
        _give_up(spare),
    )
    subject = " ".join(sorted(train.id for train, _ in trains))
    return Alarm(
        Cause.RING, subject, f"no train here can move first. {text}", remedies, spare.headcode
    )


def long_wait(railway: RailwayState, train: Train, reason: Reason | None) -> Alarm:
    why = reason.text if reason else "its signal has not cleared"
    text = f"{train.headcode} has waited long at berth {train.berth}: {why}"
    # One that is offered is not in its berth, and no sign of a mistake in the describer.
    remedies = _take_away(railway, train, Condition.LAST_RESORT)[train.offered :]
    return _about(train, Cause.LONG_WAIT, text, *remedies, detail=train.berth)
