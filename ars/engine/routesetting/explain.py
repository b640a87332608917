"""Says what a train is doing, or what it waits for."""

from collections.abc import Iterator
from functools import lru_cache

from ars.engine.conflicts.fixed_turns import put_second
from ars.engine.decisions import Decision, Kind
from ars.engine.outbox import Outbox
from ars.engine.overlaps import availability
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.permission import left_to_signaller
from ars.engine.routesetting.spare_routes import stands_from
from ars.engine.routesetting.trigger_times import due_at
from ars.engine.state import Allocation, RailwayState, Train
from ars.infrastructure.ids import RouteId, SectionId, TrainId
from ars.infrastructure.routes import Overlap, Route, RouteClass, Working
from ars.infrastructure.units import clock
from ars.messages.events import Barriers, RoutePhase
from ars.timetable.journey import Journey

# Waiting will not cure these, so the signaller is told at once.
FOR_THE_SIGNALLER = frozenset((Code.NO_SCHEDULE, Code.CANNOT_JOIN))
# For this long after a train changes ends, the route that it came in by may still show it.
DRAWING_IN = 300.0


def wait_of(train: Train) -> str:
    """Return the name to watch, to be woken whenever the train waits for something else."""
    return f"wait of {train.id}"


def keep_waiting(railway: RailwayState, outbox: Outbox, train: Train, reason: Reason) -> None:
    """Have the train wait until the cause changes, and say so if the reason is a new one."""
    railway.wakeups.watch(train.id, *reason.watch)
    if reason == train.wait:
        # The words are the same, but they may now be of a train that has been described.
        train.wait = reason
        return
    leg = train.next_to_call()
    route = None if leg is None or train.offered else train.legs[leg].route.id
    say_it_waits(outbox, train, route, reason)
    railway.wakeups.changed.append(wait_of(train))
    if train.wait is None or train.wait.code is not reason.code:
        railway.wakeups.changed.append(train.id)
        outbox.alarms_are_stale |= reason.code in FOR_THE_SIGNALLER
    train.wait = reason


def say_it_waits(outbox: Outbox, train: Train, route: RouteId | None, reason: Reason) -> None:
    text = f"{train.headcode} waits{f' for {route}' if route else ''}: {reason.text}"
    outbox.decisions.append(
        Decision(outbox.now, Kind.TRAIN_WAITS, text, train.headcode, route, reason=reason)
    )


def approach_locked(railway: RailwayState, allocation: Allocation) -> Reason:
    """Return the reason of a train whose route has been cancelled, and is not yet free."""
    route = allocation.route.id
    train = railway.trains.get(allocation.train) if allocation.train else None
    if train and train.taken_back == allocation.number:
        text = f"{route} is being taken back because of a fault, and is approach locked"
        return Reason(Code.AWAITING_INTERLOCKING, text)
    return Reason(Code.CANCELLED, f"{route} was cancelled, and is approach locked")


def why_held(railway: RailwayState, train: Train, now: float) -> Reason | None:
    """Return the first thing between the train and the end of its journey, if anything is."""
    if train.withdrawn:
        return Reason(Code.WITHDRAWN, "it has been withdrawn, and is to be taken off the line")
    if train.offered and train.accepted and (ahead := railway.berths.get(train.berth)):
        text = f"{ahead.headcode} is ahead, in berth {train.berth}"
        return Reason(Code.TRAIN_AHEAD, text, by=(ahead.id,))
    if train.overdue:
        step = "come in to" if train.offered else "step from"
        return Reason(Code.OVERDUE, f"it is overdue to {step} berth {train.berth}")
    if train.journey is None or train.offered:
        return train.wait
    leg = train.next_to_call()
    for index in range(train.leg + 1, train.authority + 1 if leg is None else leg):
        given, route = train.allocated.get(index), train.legs[index].route
        if index in train.cautioned:
            continue
        if reason := _signal_not_off(railway, given) if given else _occupied(railway, route):
            return reason
    if leg is None:
        return _nothing_to_call(railway, train)
    # The train that it is to let go first may have come since its wait was worked out.
    turn = train.wait and train.wait.code is Code.FIXED_TURN and put_second(railway, train, leg)
    if reason := left_to_signaller(railway, train, leg) or turn or train.wait:
        return reason
    due = due_at(railway, train, leg, now)
    when = "the train is nearer" if due is None else clock(max(due, now))
    return Reason(Code.NOT_DUE, f"{train.legs[leg].route.id} is not due until {when}")


def _signal_not_off(railway: RailwayState, allocation: Allocation) -> Reason | None:
    """Return why the signal of a route that the train has been given is still at danger."""
    route, phase = allocation.route, allocation.phase
    if phase is RoutePhase.RESERVED:
        return _swinging_clear(railway, allocation)
    if phase is RoutePhase.CALLED:
        return Reason(Code.AWAITING_INTERLOCKING, f"{route.id} is called, and not yet set")
    if phase is RoutePhase.APPROACH_LOCKED:
        return approach_locked(railway, allocation)
    if route.entry is None or route.entry.id in railway.displays:
        return None
    for points in (x for track in (route, *allocation.overlaps[:1]) for x in track.points):
        state = railway.points[points]
        if not state.detected and not state.moving:
            return Reason(Code.POINTS_FAILED, f"points {points} are not detected", (points,))
        if not state.detected and not railway.overlap_is_changing(allocation):
            return Reason(Code.POINTS_MOVING, f"points {points} are moving to {state.lie}")
    if phase is not RoutePhase.SET:
        return None
    reason = (
        _occupied(railway, route, allocation)
        or availability.unproved_diversion(railway, route)
        or _barriers_not_down(railway, route)
    )
    controlled = route.exit_name in route.entry.approach_control or route.kind is RouteClass.CALL_ON
    if not reason and (controlled or any(each.grade == 1 for each in allocation.overlaps)):
        text = f"signal {route.entry.id} clears only once the train has slowed on its approach"
        return Reason(Code.APPROACH_CONTROL, text)
    return reason


def _barriers_not_down(railway: RailwayState, route: Route) -> Reason | None:
    if failed := railway.failed_barriers(route):
        text = f"the barriers of level crossing {failed[0]} have failed"
        return Reason(Code.BARRIERS_FAILED, text)
    for each in route.level_crossings:
        if route.entry and railway.barriers.get(each.id) is not Barriers.DOWN:
            text = f"signal {route.entry.id} waits for the barriers of level crossing {each.id}"
            return Reason(Code.AWAITING_BARRIERS, text)
    return None


def _swinging_clear(railway: RailwayState, reserved: Allocation) -> Reason:
    route = reserved.route.id
    for track in (reserved.route, *reserved.overlaps):
        claims = [x for each in track.sections for x in railway.section_claims[each]]
        for other, _ in claims + [x for each in track.points for x in railway.points_claims[each]]:
            if other.next_overlap:
                name, beyond = railway.name(other.train), other.next_overlap.signal.id
                text = f"the overlap of {other.route.id} for {name} is swinging clear of {route}"
                return Reason(Code.SWING_IN_PROGRESS, text, (), (other.train or "",), beyond)
    return Reason(Code.SWING_IN_PROGRESS, f"an overlap is swinging clear of {route}")


def _occupied(
    railway: RailwayState, route: Route, given: Allocation | None = None
) -> Reason | None:
    for track in (route, *(given.overlaps if given else route.choices(railway.fog))):
        if route.entry and (reason := availability.occupied(railway, track)):
            text = f"signal {route.entry.id} is at danger, as {reason.text}"
            beyond = track.signal.id if isinstance(track, Overlap) else None
            return Reason(reason.code, text, reason.watch, reason.by, beyond)
    return None


def _nothing_to_call(railway: RailwayState, train: Train) -> Reason | None:
    for leg in train.legs[train.authority + 1 :]:
        if leg.route.working is Working.UNSIGNALLED:
            text = f"it needs no route until it has changed ends, to leave from {leg.route.berth}"
            return Reason(Code.NOT_DUE, text)
        if reason := _occupied(railway, leg.route):
            return reason
    last = train.legs[-1].route
    return (
        None
        if last.leaves
        else Reason(Code.JOURNEY_ENDED, f"its journey ends in berth {last.berth}")
    )


def waits_for(railway: RailwayState, train: Train, reason: Reason, now: float) -> list[Train]:
    """Return the other trains that are in its way."""
    found = (
        occupant(railway, name, now)
        if name in railway.occupied
        else railway.trains.get(TrainId(name))
        for name in reason.by
    )
    return [each for each in dict.fromkeys(found) if each and each is not train]


def occupant(railway: RailwayState, section: str, now: float) -> Train | None:
    """Return the train that could be on the section, as far as the describer can tell.

    Where two could, it is the one whose head has passed it by less, or else more lately.
    """
    found = (
        ((beyond, -train.since if beyond else 0.0), train)
        for train in railway.trains.values()
        if not train.journey or section in _near(train.journey, train.leg, train.longest)
        for name, beyond in _could_be_on(railway, train, now)
        if name == section and not train.offered
    )
    return min(found, key=lambda each: each[0], default=((0.0, 0.0), None))[1]


@lru_cache(maxsize=1024)
def _near(journey: Journey, leg: int, longest: float) -> frozenset[str]:
    """Return every section that `_could_be_on` might yield while a train is on that leg."""
    first, behind = max(leg - 1, 0), 0.0
    while first and behind < max(longest, journey.stock.length):
        first -= 1
        behind += journey.legs[first].route.path.length
    return frozenset(x.section for y in journey.legs[first : leg + 1] for x in y.route.path.spans)


def _could_be_on(railway: RailwayState, train: Train, now: float) -> Iterator[tuple[str, float]]:
    """Yield each section that the train may be on, with how far past it the head must be."""
    network = railway.layout.network
    if train.journey is None:
        signal = railway.layout.berth_signals.get(train.berth)
        behind = network.behind(network.beyond[signal.id]) if signal else ()
        for run in behind:
            yield run.track.section, 0.0
            if run in network.signal_on:
                break
        return
    # Occupancy that is inferred allows for the longest train, and lags behind a change of ends.
    length, first = max(train.longest, train.journey.stock.length), train.leg
    if is_drawing_in(train, now):
        first -= 1
    left = _failures_left_behind(railway, train, now)
    for leg in train.legs[first : train.leg + 1]:
        yield from ((x.section, 0.0) for x in leg.route.path.spans if x.section not in left)
    if first == train.leg and _has_drawn_its_tail_in(railway, train, now):
        return
    passed = 0.0
    for leg in reversed(train.legs[:first]):
        for span in leg.route.path.spans:
            if (beyond := passed + leg.route.path.length - span.end) < length:
                yield span.section, beyond + 1.0
        if (passed := passed + leg.route.path.length) >= length:
            break


def _has_drawn_its_tail_in(railway: RailwayState, train: Train, now: float) -> bool:
    """Return whether a track circuit shows clear between the train and the signal behind it."""
    route = train.legs[train.leg].route
    if not (railway.detects_trains and route.entry and now > train.since + DRAWING_IN):
        return False
    first, *rest = (span.section in railway.occupied for span in route.path.spans)
    return any(rest) and not first


def _failures_left_behind(railway: RailwayState, train: Train, now: float) -> list[SectionId]:
    """Return the sections behind a standing train that are known to show a failure.

    Either the signaller has vouched for them, or they had failed before it came.
    """
    if train.drawn_up_at == train.since:
        return _occupied_behind(railway, train, now)
    behind = _occupied_behind(railway, train, now) if train.leg in train.cautioned else ()
    return [each for each in behind if railway.occupied[each] < train.since]


def _occupied_behind(railway: RailwayState, train: Train, now: float) -> list[SectionId]:
    """Return the sections of its leg that show occupied, when it has had time to stand beyond them.

    A circuit may have failed under it, or the train may have failed before it was clear.
    """
    if train.journey is None:
        return []
    stands = stands_from(railway, train)
    if stands is None or now < stands:
        return []
    route, standing = train.legs[train.leg].route, train.journey.standing(train.leg)
    under = {section for _, section in standing}
    spans = route.path.spans
    return [x.section for x in spans if x.section in railway.occupied and x.section not in under]


def may_have_drawn_clear(railway: RailwayState, train: Train, now: float) -> list[Train]:
    """Return the trains that may seem to be in its way only because a circuit behind has stuck."""
    reason = why_held(railway, train, now) if railway.detects_trains else None
    sections = (SectionId(x) for x in reason.by if x in railway.occupied) if reason else ()
    found = ((x, occupant(railway, x, now)) for x in sections if not railway.section_claims.get(x))
    return [y for x, y in found if y and y is not train and x in _occupied_behind(railway, y, now)]


def is_drawing_in(train: Train, now: float) -> bool:
    """Return whether the train has changed ends so lately that its way in may still show it."""
    return train.leg > 0 and train.legs[train.leg - 1].reverses and now < train.since + DRAWING_IN
