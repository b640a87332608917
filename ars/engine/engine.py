"""The engine: it joins the parts together, takes events in and gives decisions out."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ars.engine.alarms import Alarm, Cause
from ars.engine.checkpoint import EngineState
from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.conflicts.fixed_turns import FixedTurns
from ars.engine.conflicts.positions import TrainPositions
from ars.engine.conflicts.precedence import Precedence
from ars.engine.conflicts.ties import Ties
from ars.engine.decisions import Decision, Kind
from ars.engine.describer import unseen_routes
from ars.engine.describer.journeys import Journeys
from ars.engine.describer.reading import FeedReader
from ars.engine.describer.rescheduling import follow_amendment, reschedule
from ars.engine.describer.staleness import Staleness
from ars.engine.describer.tracking import Tracker
from ars.engine.forecast.expected import Expected
from ars.engine.forecast.lookahead import Lookahead
from ars.engine.forecast.movements import Movements
from ars.engine.forecast.overlap_costs import OverlapCosts
from ars.engine.forecast.tending import OverlapTending
from ars.engine.overlaps.maintenance import OverlapMaintenance
from ars.engine.overlaps.selection import select
from ars.engine.overlaps.swings import SwingFailure, Swings
from ars.engine.overlaps.unfinished_swings import UnfinishedSwings
from ars.engine.plan import Plan, Swing
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.detours import Detours
from ars.engine.routesetting.dry_run import request_for
from ars.engine.routesetting.explain import why_held
from ars.engine.routesetting.faults import Faults
from ars.engine.routesetting.gaps import Gaps
from ars.engine.routesetting.permission import Permission
from ars.engine.routesetting.route_requests import RouteRequests
from ars.engine.routesetting.route_setter import RouteSetter
from ars.engine.routesetting.spare_routes import SpareRoutes
from ars.engine.routesetting.stranded_routes import StrandedRoutes
from ars.engine.settings import Regulation, Settings
from ars.engine.signaller.caution import Caution
from ars.engine.signaller.controls import Controls
from ars.engine.signaller.description_orders import DescriptionOrders
from ars.engine.signaller.manual_control import ManualControl
from ars.engine.signaller.path_orders import PathOrders
from ars.engine.signaller.route_orders import RouteOrders
from ars.engine.signaller.timetable_orders import (
    TimetableOrders,
    report_lapsed,
    restate_restrictions,
)
from ars.engine.signaller.turn_orders import TurnOrders
from ars.engine.state import Allocation, RailwayState, Train
from ars.engine.state.indications import Indications
from ars.engine.timers import Timer
from ars.engine.watchdog.watchdog import Watchdog
from ars.infrastructure.ids import TrainId
from ars.messages import events
from ars.messages.orders import Order
from ars.messages.situation import Wanted
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.amendments import amendments_of


class Engine:
    """Decides from its events alone. It commands nothing until it has had a snapshot."""

    def __init__(
        self, paths: Pathfinder, settings: Settings, state: EngineState | None = None
    ) -> None:
        """Go on from `state`, a checkpoint that becomes its own, or start with nothing."""
        self.settings = settings
        state = self.state = state or EngineState(RailwayState(paths.layout))
        self.railway, self._outbox = state.railway, state.outbox
        self.trains, self.swings = state.railway.trains, state.swings
        # Why it has been halted, if it has. Only `halt` sets it.
        self.halted: Reason | None = None
        self._regulated = settings.regulation is Regulation.OPTIMISE
        self._join_parts(paths.with_amendments(state.amendments))
        if not self._regulated:
            state.stop_regulating()
            for train in self.trains.values():
                train.planned = {}
        if state.timetable != self.paths.timetable.digest:
            report_lapsed(self.paths.timetable, self._outbox)
            self._take_up_timetable(reschedule)

    def _take_up_timetable(
        self, carry_over: Callable[[RailwayState, Pathfinder, Journeys], None]
    ) -> None:
        self.state.timetable = self.paths.timetable.digest
        self.state.stop_regulating()
        carry_over(self.railway, self.paths, self._journeys)
        if self._regulated and self.trains:
            self._lookahead.start()

    def _amend(self, paths: Pathfinder) -> None:
        """Go on with a timetable that the signaller has amended."""
        self.state.amendments = list(amendments_of(paths.timetable))
        self._join_parts(paths)
        self._take_up_timetable(follow_amendment)

    def _join_parts(self, paths: Pathfinder) -> None:
        """Make the parts afresh, for that timetable. They keep nothing but caches."""
        state, railway, outbox, settings = self.state, self.railway, self._outbox, self.settings
        self.paths, policy = paths, settings.overlaps
        journeys = self._journeys = Journeys(railway, paths, outbox, state.history)
        tracker = Tracker(railway, paths, outbox, journeys)
        self._portions = tracker.portions
        stale = Staleness(railway, paths, outbox, state.history, state.sightings)
        self._reader = FeedReader(railway, outbox, tracker, stale, state.sightings)
        positions = TrainPositions(railway, policy)
        ties = Ties(railway, positions, paths, journeys.has_come)
        deadlocks = DeadlockCheck(railway, positions, ties, state.known_order)
        turns = Precedence(railway, positions, settings)
        gaps = Gaps(railway, outbox, positions)
        permission = Permission(railway, outbox, deadlocks, turns, gaps.holds_back)
        detours = Detours(railway, paths, outbox, journeys, deadlocks)
        self._faults = Faults(railway, outbox, detours, state.faults)
        self._lookahead = Lookahead(
            railway, paths, outbox, policy, journeys, deadlocks, state.history, state.regulator
        )
        swings = self._swings = Swings(railway, outbox, state.swings, self._swing_ended)
        self._unfinished = UnfinishedSwings(railway, outbox, state.unfinished_swings)
        self._maintenance = OverlapMaintenance(railway, outbox, policy, swings, state.maintained)
        costs = OverlapCosts(railway, Movements(railway, positions, Expected(paths), state.history))
        self._tending = OverlapTending(
            railway, outbox, policy, costs, self._maintenance, swings, state.tended
        )
        self._spares = SpareRoutes(railway, outbox, state.halts)
        requests = self._requests = RouteRequests(
            railway, outbox, journeys, self._spares, state.queued
        )
        judges = (deadlocks, detours, turns, permission, costs)
        self._setter = RouteSetter(railway, outbox, policy, journeys, *judges, swings, requests)
        basis = (railway, paths, outbox, policy, journeys)
        self._by_hand = RouteOrders(
            *basis, permission, self._maintenance, swings, self._setter, requests
        )
        self._signaller = ManualControl(
            railway,
            outbox,
            Controls(railway, outbox, journeys, self._maintenance),
            self._by_hand,
            PathOrders(railway, paths, outbox, journeys, deadlocks),
            DescriptionOrders(railway, outbox, journeys, self._reader, state.sightings),
            TimetableOrders(
                railway, paths, outbox, journeys, deadlocks, state.history, self._amend
            ),
            Caution(railway, outbox, policy, journeys, permission, self._setter),
            TurnOrders(railway, paths, outbox, state.history, positions.masks),
        )
        self._stranded = StrandedRoutes(railway, outbox)
        self._fixed_turns = FixedTurns(railway, paths, outbox, journeys.has_come)
        self._indications = Indications(railway, outbox, requests.reported, self._check_overlap)
        self._watchdog = Watchdog(
            railway, paths, outbox, state.history, state.sightings, deadlocks, state.vigil
        )
        self._on_timer: dict[Timer, Callable[[str], None]] = {
            Timer.TRAIN: lambda name: railway.wakeups.wake(TrainId(name)),
            Timer.SPLIT: lambda name: railway.wakeups.wake(TrainId(name)),
            Timer.POINTS: self._indications.points_overdue,
            Timer.CALL: requests.unanswered,
            Timer.STEP: self._no_step,
            Timer.UNSEEN_ROUTE: partial(unseen_routes.cancel_if_unseen, railway, outbox),
            Timer.LOOKAHEAD: lambda _: self._lookahead.ask(),
        }

    @property
    def unsure(self) -> Reason | None:
        """Why nothing is commanded."""
        return self.halted or self.state.unlinked

    @property
    def now(self) -> float:
        return self._outbox.now

    @property
    def alarms(self) -> list[Alarm]:
        """The alarms that stand, oldest first."""
        return sorted(self._outbox.standing.values(), key=lambda each: each.raised_at)

    def halt(self, cause: str) -> None:
        """Go on following events, but never command again."""
        self.halted = Reason(Code.STATE_UNKNOWN, cause)

    def next_wake(self) -> float | None:
        """Return when to call `handle` even if nothing happens."""
        return None if self.unsure else self._outbox.timers.next_due()

    def handle(
        self, now: float, happened: Iterable[events.Event] = (), has_heard: bool = False
    ) -> list[Decision]:
        """Take events that happen together, and return what is decided.

        `has_heard` says that the first of this turn's events have been given to `hear`.
        """
        news = list(happened)
        self.hear(now, news)
        made = self._outbox.decisions
        # Nothing more is decided until the interlocking has answered the signaller.
        asked = any(x.kind is Kind.ORDER_TAKEN for x in made) and any(x.command for x in made)
        if not (asked or self.unsure):
            self._decide()
            self._watchdog.attend(has_heard or bool(news))
            if self.railway.wakeups.woken:
                self._decide()
        return self.take_decisions()

    def hear(self, now: float, happened: Iterable[events.Event]) -> list[events.DescriberEvent]:
        """Take events and decide nothing yet. Return the trains' movements that they stand for."""
        outbox, railway = self._outbox, self.railway
        if now > outbox.now:
            outbox.now = now
        fog = railway.fog
        for event in happened:
            if isinstance(event, events.Indication):
                self._indications.apply(event)
            elif isinstance(event, Order):
                self._signaller.obey(event, self.unsure)
                outbox.alarms_are_stale |= bool(outbox.standing)
            else:
                self._pass_on(event)
        if fog != railway.fog:
            for allocation in railway.allocations:
                self._maintenance.notice(allocation)
            railway.wakeups.wake(*self.trains)
        if not outbox.movements:
            return []
        if self._regulated:
            self._lookahead.start()
        movements, outbox.movements = outbox.movements, []
        return movements

    def take_decisions(self) -> list[Decision]:
        """Return what has been decided since last asked, as on taking up another timetable."""
        decisions, self._outbox.decisions = self._outbox.decisions, []
        return decisions

    def _pass_on(self, event: events.Event) -> None:
        """Pass on an event that is neither an indication nor an order."""
        if isinstance(event, events.Answer):
            if (allocation := self._outbox.answered(event)) and event.refusal is not None:
                self._swings.refused(allocation, event.refusal)
                self._requests.refused(allocation, event.refusal)
        elif isinstance(event, events.DescriberEvent | events.Descriptions):
            self._reader.read(event)
            self._watchdog.describer_heard()
            self._outbox.alarms_are_stale |= bool(self._outbox.standing)
            if self._regulated:
                self._lookahead.start()
        elif isinstance(event, events.Advice):
            self._lookahead.advised(event)
        elif isinstance(event, events.Snapshot):
            self._indications.apply_snapshot(event)
            self._requests.drop_called()
            unseen_routes.await_all(self.railway, self._outbox)
            restate_restrictions(self.state.amendments, self._outbox)
            self.state.unlinked = None
            self._outbox.alarms_are_stale |= any(x.cause is Cause.LINK_LOST for x in self.alarms)
        elif isinstance(event, events.LinkLost):
            text = f"the link to the interlocking is down: {event.cause}"
            self._outbox.raise_alarm(Alarm(Cause.LINK_LOST, event.cause, text))
            self.state.unlink(Reason(Code.STATE_UNKNOWN, text))

    def _decide(self) -> None:
        """Run the timers, the work in hand and the woken trains, until nothing more follows."""
        state, trains = self.state, self.trains
        for timer, name in self._outbox.timers.take_due(self._outbox.now):
            if action := self._on_timer.get(timer):
                action(name)
        self._faults.survey()
        while True:
            if state.swings or state.queued:
                self._swings.advance()
                for request in self._requests.take_ready():
                    self._setter.decide([request])
            if state.unfinished_swings:
                self._unfinished.advance()
            if self.railway.stranded:
                self._stranded.advance()
            if self.railway.fixed_turns:
                self._fixed_turns.drop_spent()
            if state.halts or self.railway.allocations.spare:
                self._spares.advance()
            if woken := self.railway.wakeups.take():
                self._portions.settle()
                self._setter.look_at([trains[name] for name in woken if name in trains])
            # Requests come first. Overlaps are bettered with what track is left.
            elif not self._better_overlaps():
                self._faults.tend_points()
                return

    def _better_overlaps(self) -> bool:
        """Start the changes of overlap that no request is behind. Return whether there were any."""
        if self.state.maintained and self._maintenance.advance():
            return True
        return bool(self.state.tended) and self._tending.advance()

    def _no_step(self, allocation: str) -> None:
        self._reader.route_used_up(int(allocation))
        self._requests.no_step(allocation)

    def _check_overlap(self, allocation: Allocation) -> None:
        self._unfinished.notice(allocation)
        self._maintenance.notice(allocation)
        self._tending.notice(allocation)

    def _swing_ended(self, swing: Swing, failure: SwingFailure | None) -> None:
        self._requests.swing_ended(swing.route.id, failure)
        if allocation := self.railway.allocations.get(swing.route.id):
            self._unfinished.notice(allocation)
        if swing.to_key:
            self._by_hand.key_after_swing(swing.to_key, failure)

    def why_held(self, train: Train) -> Reason | None:
        return self.unsure or why_held(self.railway, train, self.now)

    def dry_run(self, wanted: Sequence[Wanted]) -> Callable[[], Plan]:
        """Return a function that plans these routes or, with none, each train's next.

        It works on a copy, so the engine need not wait for it.
        """
        requests = [request_for(self.railway, each, wanted) for each in wanted]
        for train in () if wanted else self.trains.values():
            if not train.offered and (leg := train.next_to_call()):
                requests.append(self._setter.request(train, leg))
        return partial(select, self.state.copy().railway, requests, self.settings.overlaps)
