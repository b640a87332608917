"""The outline of a checkpoint: its trains, controls and indications, by name alone.

Every state in a journal has one, and it is all that release 0.1.0 wrote. It is what is taken up
when the checkpoint cannot be: on another layout, after the engine has failed, or if another
version wrote it. Its field names are part of the journal's format.
"""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import count

from ars.engine.checkpoint import EngineState
from ars.engine.engine import Engine
from ars.engine.outbox import COMMAND_TIMEOUT
from ars.engine.settings import Settings
from ars.engine.state import RailwayState, Train
from ars.engine.state.indications import as_reported
from ars.engine.state.railway_state import FixedTurn
from ars.engine.timers import Timer
from ars.infrastructure.ids import BerthId, SectionId, SignalId, TrainId
from ars.infrastructure.layout import Layout
from ars.messages import events
from ars.messages.events import Indication, Snapshot
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.amendments import Amendment, Restriction, restrictions
from ars.timetable.timetable import Service

NOTHING_KNOWN = Snapshot(())


@dataclass(frozen=True, slots=True)
class TrainOutline:
    """A train. `Train` explains the fields that it has too."""

    headcode: str
    berth: BerthId
    since: float
    service: str | None = None
    # The route of each leg of its journey, the signal at the end of the first, and which it is on.
    routes: tuple[str, ...] = ()
    start: SignalId | None = None
    leg: int = 0
    coupled: tuple[int, ...] = ()
    offered: bool = False
    accepted: bool = False
    manual: str | None = None
    held: bool = False
    cancelled: int | None = None
    ready_for: int | None = None
    # Release 0.1.0 says only whether any of the path was ordered.
    path_is_ordered: bool = False
    ordered_to: int | None = None
    described: str = ""
    withdrawn: bool = False
    cautioned: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Outline:
    """The trains, the signaller's controls, and the interlocking as it was last known."""

    time: float = 0.0
    next_command: int = 1
    trains: tuple[TrainOutline, ...] = ()
    seen: tuple[str, ...] = ()
    blocked: tuple[SectionId, ...] = ()
    reminders: tuple[SignalId, ...] = ()
    manual_areas: tuple[str, ...] = ()
    interlocking: Snapshot = NOTHING_KNOWN
    # The routes that the signaller has ordered, and that wait for a swing.
    awaited: tuple[str, ...] = ()
    # The signaller's changes to the plan.
    amendments: tuple[Amendment, ...] = ()
    fixed_turns: tuple[FixedTurn, ...] = ()

    def controls_only(self) -> "Outline":
        """Return it with no trains or routes. Points, the fog switch and restrictions stay."""
        kinds = events.PointsReport | events.FogReport
        kept = tuple(x for x in self.interlocking.indications if isinstance(x, kinds))
        limits = tuple(each for each in self.amendments if isinstance(each, Restriction))
        bare = replace(self, time=0.0, trains=(), seen=(), awaited=(), fixed_turns=())
        return replace(bare, interlocking=Snapshot(kept), amendments=limits)

    def missing_from(self, layout: Layout) -> Iterator[str]:
        """Yield the words for each train, control and route that this layout has no place for."""
        network = layout.network
        yield from (
            f"{x.headcode} in berth {x.berth}" for x in self.trains if x.berth not in layout.berths
        )
        yield from (f"the block on {x}" for x in self.blocked if x not in network.sections)
        limits = restrictions(self.amendments)
        yield from (f"the restriction on {x}" for x in limits if x not in network.sections)
        yield from (f"the reminder on {x}" for x in self.reminders if x not in network.signals)
        yield from (f"manual working in {x}" for x in self.manual_areas if x not in layout.areas)
        for report in (x for x in self.interlocking.indications if not fitted(x, layout)):
            if isinstance(report, events.RouteReport):
                yield f"the route {report.route}"
            elif isinstance(report, events.PointsReport) and report.keyed:
                yield f"the key on points {report.points}"


def outline_of(state: EngineState) -> Outline:
    railway = state.railway
    names = (state.history.seen, railway.blocked, railway.reminders, railway.manual_areas)
    seen, blocked, reminders, manual_areas = (tuple(sorted(each)) for each in names)
    trains, known = (
        tuple(map(_outlined, railway.trains.values())),
        Snapshot(tuple(as_reported(railway))),
    )
    now, number = state.outbox.now, state.outbox.next_command
    requests = (each.grant.request for each in state.queued.values())
    awaited = tuple(each.route.id for each in requests if each.ordered)
    outline = Outline(now, number, trains, seen, blocked, reminders, manual_areas, known, awaited)  # type: ignore[arg-type]
    changes, turns = tuple(state.amendments), tuple(railway.fixed_turns)
    return replace(outline, amendments=changes, fixed_turns=turns)


_PLAIN = ("offered", "accepted", "manual", "held", "described", "withdrawn")
_OF_JOURNEY = ("leg", "cancelled", "ready_for", "ordered_to")


def _outlined(train: Train) -> TrainOutline:
    start = train.legs[0].route.exit if train.legs else None
    return TrainOutline(
        train.headcode,
        train.berth,
        train.since,
        train.service.id if train.service else None,
        tuple(leg.route.id for leg in train.legs),
        start.id if start else None,
        coupled=tuple(sorted(train.coupled)),
        cautioned=tuple(sorted(train.cautioned)),
        path_is_ordered=train.ordered_to is not None,
        **{name: getattr(train, name) for name in (*_PLAIN, *_OF_JOURNEY)},
    )


def salvaged(engine: Engine) -> EngineState:
    """Return a checkpoint from a halted engine's outline, in which its alarms still stand."""
    old = engine.state
    state = filled_in(outline_of(old), engine.paths, engine.settings, list(old.railway.trains))
    state.unlinked, state.history.trains = old.unlinked, old.history.trains
    state.outbox.standing, state.outbox.recent = dict(old.outbox.standing), dict(old.outbox.recent)
    state.vigil = replace(deepcopy(old.vigil), routes={}, next_look=None)
    return state


def filled_in(
    outline: Outline, paths: Pathfinder, settings: Settings, ids: Sequence[TrainId] = ()
) -> EngineState:
    """Return a checkpoint with all of the outline that the layout has a place for.

    An engine that starts from it works out whose each route is before it decides anything.
    Without `ids`, the trains are numbered afresh.
    """
    engine, layout = Engine(paths, settings), paths.layout
    reports = (fitted(each, layout) for each in outline.interlocking.indications)
    engine.handle(outline.time, filter(None, reports))
    state, network = engine.state, layout.network
    state.amendments = [
        each
        for each in outline.amendments
        if not isinstance(each, Restriction) or each.section in network.sections
    ]
    paths = paths.with_amendments(state.amendments)
    trains = (each for each in outline.trains if each.berth in layout.berths)
    names = ids or (TrainId(f"train {n}") for n in count(1))
    numbered = [_train(name, each, paths) for name, each in zip(names, trains, strict=False)]
    state.railway = replace(
        state.railway,
        trains={each.id: each for each in numbered},
        blocked=network.sections.keys() & outline.blocked,
        reminders=network.signals.keys() & outline.reminders,
        manual_areas=set(layout.areas) & set(outline.manual_areas),
        fixed_turns=list(outline.fixed_turns),
    )
    _claim_routes_behind(state.railway)
    # Points that were not detected are given the time to be on the move.
    for name, points in state.railway.points.items():
        if not points.detected:
            due = outline.time + network.points[name].throw_time + COMMAND_TIMEOUT
            points.moving = True
            state.outbox.timers.set(Timer.POINTS, name, due)
    state.history.seen, state.history.trains = set(outline.seen), len(numbered)
    state.outbox.next_command, state.timetable = outline.next_command, None
    return state


def _claim_routes_behind(railway: RailwayState) -> None:
    """Give each train the routes that its tail is still on."""
    under_heads = {each.legs[each.leg].route for each in railway.trains.values() if each.journey}
    for train in railway.trains.values():
        for leg in reversed(train.legs[: train.leg]):
            found = railway.allocations.get(leg.route.id)
            if (
                not found
                or found.train
                or found.phase is not events.RoutePhase.ENTERED
                or leg.route in under_heads
            ):
                break
            railway.allocations.assign(found, train.id, None, None)


def _train(name: TrainId, known: TrainOutline, paths: Pathfinder) -> Train:
    """Return the train on its old path. If that leads nowhere now, it is matched afresh later."""
    train = Train(name, known.headcode, known.berth, known.since, has_detached=True)
    service = paths.timetable.services.get(known.service or "") or Service(
        known.headcode, known.headcode, ()
    )
    start = paths.layout.network.signals.get(known.start) if known.start else None
    journey = paths.retraced(service, known.routes, start, known.since)
    there = journey.legs[known.leg : known.leg + 1] if journey else ()
    if journey and there and there[0].route.berth == known.berth:
        train.journey, train.coupled = journey, set(known.coupled)
        train.cautioned = set(known.cautioned)
        train.working = (
            None
            if known.service is None
            else journey.diagram.index(service)
            if service.calls
            else 0
        )
    for each in (*_PLAIN, *(_OF_JOURNEY if train.journey else ())):
        setattr(train, each, getattr(known, each))
    if train.journey and known.path_is_ordered and train.ordered_to is None:
        train.ordered_to = len(train.legs) - 1
    if (train.cancelled or 0) >= len(train.legs):
        train.cancelled = None
    return train


def fitted(report: Indication, layout: Layout) -> Indication | None:
    """Return an indication as it applies to this layout, or None if it has no place there."""
    if isinstance(report, events.RouteReport):
        route = layout.routes.get(report.route)
        report = replace(report, overlaps=()) if route and not route.overlaps else report
    return report if _fits(report, layout) else None


def _fits(report: Indication, layout: Layout) -> bool:
    """Return whether all that an indication names is on this layout."""
    match report:
        case events.SectionReport():
            return report.section in layout.network.sections
        case events.PointsReport():
            return report.points in layout.network.points
        case events.SignalReport():
            return report.signal in layout.network.signals
        case events.BarriersReport():
            return report.level_crossing in layout.network.level_crossings
        case events.RouteReport():
            route = layout.routes.get(report.route)
            known = {*route.sections, *(each.id for each in route.overlaps)} if route else None
            return known is not None and known.issuperset((*report.sections, *report.overlaps))
    return True
