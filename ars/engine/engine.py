"""Events in, decisions out."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ars.engine.decisions import Decision
from ars.engine.forecast.lookahead import Lookahead
from ars.engine.outbox import Outbox
from ars.engine.overlaps.selection import select
from ars.engine.plan import Plan, Request
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.dry_run import booked_way
from ars.engine.routesetting.explain import why_held
from ars.engine.routesetting.manual_control import ManualControl
from ars.engine.routesetting.route_setter import RouteSetter
from ars.engine.settings import Regulation, Settings
from ars.engine.state.indications import Indications
from ars.engine.state.railway_state import UNPROVED, RailwayState
from ars.engine.state.train import Train, booked_beyond
from ars.infrastructure.ids import TrainId
from ars.messages.events import (
    Advice,
    Answer,
    DescriberEvent,
    Descriptions,
    Event,
    Indication,
    LinkLost,
    Snapshot,
)
from ars.messages.moment import Moment, Whereabouts
from ars.messages.orders import Order
from ars.messages.situation import Wanted
from ars.pathfinding.pathfinder import Pathfinder
from ars.regulator.advice import Question


class Engine:
    """It commands nothing until a snapshot has told it the state of the interlocking."""

    def __init__(self, paths: Pathfinder, settings: Settings, next_command: int = 1) -> None:
        self.paths, self.settings = paths, settings
        self.railway = RailwayState(paths.layout)
        self._outbox = Outbox(next_command)
        self._setter = RouteSetter(self.railway, paths, self._outbox, settings)
        self._indications = Indications(
            self.railway,
            self._outbox,
            self._setter.ownership.reported,
            self._setter.maintenance.notice,
        )
        self._signaller = ManualControl(
            self.railway, paths, self._outbox, self._setter, settings.overlaps
        )
        self._lookahead = None
        if settings.regulation is Regulation.OPTIMISE:
            self._lookahead = Lookahead(self.railway, paths, self._outbox, self._setter)
        self.trains = self._setter.tracker.trains
        self.seen = self._setter.tracker.seen
        self.swings = self._setter.swings.running
        # Set from outside, by a daemon that cannot go on.
        self.halted: Reason | None = None
        self.unlinked: Reason | None = Reason(
            Code.STATE_UNKNOWN, "the interlocking has not yet reported its state"
        )

    @property
    def unsure(self) -> Reason | None:
        """Why nothing is commanded."""
        return self.halted or self.unlinked

    @property
    def next_command(self) -> int:
        return self._outbox.next_command

    @property
    def now(self) -> float:
        return self._outbox.now

    def next_wake(self) -> float | None:
        """When to call `handle` even if nothing happens."""
        return None if self.unsure else self._outbox.next_wake()

    def handle(self, now: float, events: Iterable[Event] = ()) -> list[Decision]:
        outbox = self._outbox
        if now > outbox.now:
            outbox.now = now
        fog, settled = self.railway.fog, True
        for event in events:
            if isinstance(event, Indication):
                self._indications.apply(event)
            elif not isinstance(event, Order):
                self._hear(event)
            else:
                self._signaller.obey(event, self.unsure)
                # Nothing more is decided until the interlocking has answered the signaller.
                settled = not any(each.command for each in outbox.decisions)
        if fog != self.railway.fog:
            self._weather_changed()
        if not self.unsure and settled:
            outbox.run_timers()
            self._setter.run()
        decisions, outbox.decisions = outbox.decisions, []
        return decisions

    def _hear(
        self, event: DescriberEvent | Descriptions | Advice | Answer | Snapshot | LinkLost
    ) -> None:
        lookahead = self._lookahead
        if isinstance(event, DescriberEvent | Descriptions):
            tracker = self._setter.tracker
            tracker.reconcile(event) if isinstance(event, Descriptions) else tracker.follow(event)
            if lookahead and not lookahead.running:
                lookahead.start()
        elif isinstance(event, Answer):
            self._outbox.answered(event)
        elif isinstance(event, Snapshot):
            self._resume(event)
        elif isinstance(event, LinkLost):
            self._suspend(event.cause)
        elif lookahead:
            lookahead.advised(event)

    def go_on_from(self, moment: Moment, snapshot: Snapshot) -> None:
        """Start part way through a day. `snapshot` is the interlocking's, at that moment."""
        self._outbox.now = moment.time
        self._resume(snapshot)
        self.seen.update(moment.seen)
        for each in moment.trains:
            self.take_on(each)
        for order in moment.orders:
            self._signaller.obey(order, None)
        if self._lookahead:
            self._lookahead.start()

    def take_on(self, train: Whereabouts) -> None:
        self._setter.tracker.restore(train)
        if self._lookahead and not self._lookahead.running:
            self._lookahead.start()

    def take_question(self) -> Question | None:
        """What the regulator should be asked, if anything. Its `Advice` is an event."""
        if self._lookahead is None or self._lookahead.question is None:
            return None
        question, self._lookahead.question = self._lookahead.question, None
        return question

    def stop_looking_ahead(self) -> None:
        """The turns already planned are kept."""
        self._outbox.never_wake(self._lookahead)
        self._lookahead = None

    def _weather_changed(self) -> None:
        self._setter.regulator.weather_changed()
        for allocation in self.railway.allocations.values():
            self._setter.maintenance.notice(allocation)
        for name in self.trains:
            self._setter.waiting.stir(name)

    def _suspend(self, cause: str) -> None:
        reason = Reason(Code.STATE_UNKNOWN, f"the link to the interlocking is down: {cause}")
        if reason != self.unlinked:
            self._outbox.alarm(reason.text)
        self.unlinked = reason
        self._outbox.forget_unanswered()

    def _resume(self, snapshot: Snapshot) -> None:
        setter = self._setter
        for running in list(setter.swings.running.values()):
            setter.swings.abandon(running, "the state of the interlocking was read afresh")
        setter.ownership.resuming = True
        self._indications.replace_all(snapshot)
        setter.ownership.resuming = False
        for allocation in list(self.railway.allocations.values()):
            if allocation.status in UNPROVED and allocation.sections:
                setter.calls.drop(allocation, None)
        self.unlinked = None
        for train in self.trains.values():
            setter.tracker.reserve_stretch(train)
            setter.tracker.claim(train)
            setter.changed(train)

    def why_held(self, train: Train) -> Reason | None:
        return self.unsure or why_held(self.railway, train, self.now)

    def dry_run(self, wanted: Sequence[Wanted]) -> Callable[[], Plan]:
        """What the track would allow now. With none named, each train asks for its next route.

        It is solved when called, on a copy, so the engine need not wait.
        """
        requests = [self._request(each, wanted) for each in wanted]
        for train in () if wanted else self.trains.values():
            if not train.offered and (index := train.next_to_call()):
                requests.append(self._setter.request(train, index))
        return partial(select, self.railway.copy(), requests, self.settings.overlaps)

    def _request(self, wanted: Wanted, others: Sequence[Wanted]) -> Request:
        layout = self.railway.layout
        route, booked = layout.routes[wanted.route], booked_way(layout, wanted, others)
        for train in self.trains.values():
            if train.headcode == wanted.train:
                legs = (i for i, x in enumerate(train.legs) if i > train.leg and x.route is route)
                if booked is None and train.journey and (index := next(legs, None)):
                    booked = booked_beyond(train.journey, index)
                return Request(route, train.id, train.headcode, booked)
        return Request(route, TrainId(wanted.train), wanted.train, booked)
