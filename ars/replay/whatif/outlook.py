"""What happens next: the engine and the simulator, run on from a checkpoint."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ars.engine.checkpoint import EngineState
from ars.engine.decisions import Decision
from ars.engine.reasons import Code
from ars.engine.settings import Settings
from ars.infrastructure.errors import InputError
from ars.infrastructure.ids import PointsId
from ars.infrastructure.layout import Layout
from ars.messages.scenario import Fault, FaultKind, Scenario
from ars.messages.starting_point import StartingPoint
from ars.replay.day import Day
from ars.timetable.timetable import Service, Timetable

LONGEST = 240.0
NOT_HELD_UP = (Code.NOT_DUE, Code.JOURNEY_ENDED)


@dataclass(frozen=True, slots=True)
class Expected:
    """How one service stands at the end of a forecast."""

    service: str
    headcode: str
    # At its last timed point or, if it is overdue at the next, at the end of the period.
    delay: float
    finished: bool
    # What it waits for at the end of the period, if it is held up.
    waiting: str


@dataclass(frozen=True, slots=True)
class Outlook:
    """A forecast: its period, the commands to come and how each train fares."""

    start: float
    end: float
    commands: Sequence[Decision]
    trains: Sequence[Expected]


def look_ahead(
    layout: Layout,
    timetable: Timetable,
    settings: Settings,
    resumed: tuple[EngineState, StartingPoint],
    minutes: float,
    failed: Sequence[str],
    late: Mapping[str, float],
) -> Outlook:
    """Return what happens in the next minutes.

    `failed` points stay so throughout. Each `late` train loses that many minutes from now.
    """
    if not 0 < minutes <= LONGEST:
        raise InputError(f"minutes should be above 0 and at most {LONGEST:g}")
    now, faults = resumed[1].time, []
    for points in failed:
        if points not in layout.network.points:
            raise InputError(f"the layout has no points {points}")
        faults.append(Fault(FaultKind.POINTS_FAIL, PointsId(points), now, None))
    decisions: list[Decision] = []
    day = Day(
        layout, timetable, settings, None, decisions.append, None, Scenario(tuple(faults)), resumed
    )
    for name, lost in late.items():
        if not 0 <= lost <= 24 * 60:
            raise InputError(f"{name} should be from 0 to 1440 minutes late")
        day.traffic.delay(_service(name, timetable, day, now), lost * 60)
    end = now + minutes * 60
    for _ in day.run(end):
        pass
    commands = [each for each in decisions if each.command]
    return Outlook(now, end, commands, _expected(day, timetable, end))


def _service(name: str, timetable: Timetable, day: Day, now: float) -> Service:
    """Return the service that is running under that name, or else the next to."""
    named = timetable.by_headcode.get(name) or [x for x in [timetable.services.get(name)] if x]
    running = [x.service for x in day.traffic.running.values() if x.service in named]
    coming = [each for each in named if each.last_time >= now]
    if not running and not coming:
        raise InputError(f"no train {name} is running or still to run")
    return running[0] if running else min(coming, key=lambda each: each.last_time)


def _expected(day: Day, timetable: Timetable, end: float) -> list[Expected]:
    """Return how each service that has started stands at the end of the period."""
    reasons = ((x.service, day.engine.why_held(x)) for x in day.engine.trains.values())
    waits = {x.id: why for x, why in reasons if x and why and why.code not in NOT_HELD_UP}
    drivers = {each.service.id: each for each in day.traffic.running.values()}
    expected = []
    for run in (each for each in day.traffic.runs.values() if each.started is not None):
        due = drivers[run.service].next_booked() if run.service in drivers else None
        delay = max(run.delay, 0.0 if due is None else end - due)
        reason = waits.get(run.service)
        finished = run.finished is not None
        expected.append(
            Expected(
                run.service, run.headcode, round(delay), finished, reason.text if reason else ""
            )
        )
    return sorted(expected, key=lambda each: day.traffic.runs[each.service].started or 0.0)
