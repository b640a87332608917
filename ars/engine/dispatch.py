"""Works out which trains need a route now, and acts on the plan for them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from ars.engine.calls import Calls
from ars.engine.decisions import Decision, Kind
from ars.engine.leftovers import Leftovers, halt_of
from ars.engine.outbox import Outbox
from ars.engine.picture import Holding, Picture, Status
from ars.engine.reasons import Code, Reason
from ars.engine.regulate import LONGEST_HOLD, Regulator
from ars.engine.select import Grant, Plan, Request, rules, select
from ars.engine.settings import Settings
from ars.engine.swings import Recovery, Swings
from ars.engine.timing import due_at
from ars.engine.tracking import Tracker
from ars.engine.train import Train, booked_beyond
from ars.railway.commands import AcceptTrain
from ars.railway.ids import TrainId
from ars.railway.paths import Pathfinder
from ars.railway.routes import Working
from ars.railway.search import blocked_by

# After a refusal or a failed swing, a train does not ask again for this long.
REST = 15.0


class Dispatcher:
    """Looks at a train only when its timer runs out or something that it waits on changes."""

    def __init__(
        self, picture: Picture, paths: Pathfinder, outbox: Outbox, settings: Settings
    ) -> None:
        self._picture, self._paths, self._outbox, self._settings = picture, paths, outbox, settings
        self.leftovers = Leftovers(picture, outbox)
        self.recovery = Recovery(picture, outbox)
        self.swings = Swings(picture, outbox, self.recovery.add)
        self.calls = Calls(picture, outbox, self._dropped)
        self.tracker = Tracker(picture, paths, outbox, self._changed, self._disowned)
        self._regulator = Regulator(picture, self.tracker.trains, settings)
        self._stirred: dict[TrainId, None] = {}
        self._watchers: dict[str, dict[TrainId, None]] = defaultdict(dict)

    def stir(self, train: TrainId) -> None:
        self._stirred[train] = None

    def _changed(self, train: Train) -> None:
        self._regulator.update(train)
        self._picture.changed.append(train.id)
        self.stir(train.id)

    def _disowned(self, holding: Holding) -> None:
        if holding.status is Status.RESERVED:
            holding.train = None
            self.calls.drop(holding, None)
        else:
            self.leftovers.orphaned(holding)

    def reported(self, holding: Holding, before: Status | None) -> None:
        """The interlocking has spoken of this route."""
        if before in (Status.RESERVED, Status.CALLED):
            self.calls.proved(holding)
            if holding.train:
                self.stir(holding.train)
        if len(holding.overlaps) > 1 and not holding.busy:
            self.recovery.add(holding)
        cancelled = not holding.sections or holding.status is Status.APPROACH_LOCKED
        if cancelled and before is Status.SET:
            self._dropped(holding, None)
        if before is None:
            self._picture.changed += holding.route.sections

    def _dropped(self, holding: Holding, reason: Reason | None) -> None:
        """The train no longer has this route, nor can it use any beyond."""
        train = self.tracker.trains.get(holding.train) if holding.train else None
        index = (
            next((i for i, x in train.holdings.items() if x is holding), None) if train else None
        )
        if train is None or index is None or index <= train.leg:
            return
        for later in [each for each in train.holdings if each >= index]:
            beyond = train.holdings.pop(later)
            if beyond.route.working is Working.UNSIGNALLED:
                self._picture.release(beyond)
            elif beyond is not holding:
                self._disowned(beyond)
        train.authority = max([train.leg, *train.holdings])
        if reason:
            train.rests_until = self._outbox.now + REST
            self._waits(train, reason)
        self._changed(train)

    def run(self) -> None:
        picture = self._picture
        while True:
            if self.swings.running or self.calls.queued:
                self.swings.advance()
                self.calls.advance()
            if self.recovery.tried:
                self.recovery.advance()
            if self.leftovers.orphans or self.leftovers.halts:
                self.leftovers.advance()
            for name in picture.changed:
                if name in self._watchers:
                    self._stirred.update(self._watchers.pop(name))
            picture.changed.clear()
            if not self._stirred:
                return
            trains = [self.tracker.trains[x] for x in self._stirred if x in self.tracker.trains]
            self._stirred.clear()
            due = [(train, index) for train in trains if (index := self._consider(train))]
            if due:
                self._decide(sorted(due, key=lambda each: self._regulator.priority(*each)))

    def _consider(self, train: Train) -> int | None:
        """The leg to ask for now, if any. Otherwise arrange to look again."""
        now = self._outbox.now
        if train.journey is None:
            text = f"no schedule matches {train.headcode} at berth {train.berth}"
            self._waits(train, Reason(Code.NO_SCHEDULE, text))
            return None
        if train.offered:
            self._consider_offer(train)
            return None
        if train.legs[train.leg].reverses:
            self._consider_turning(train)
        index = train.next_to_call()
        last = train.holdings.get(train.authority)
        unproved = last and last.route.entry and last.status in (Status.RESERVED, Status.CALLED)
        if index is None or unproved:
            return None
        ahead = self._train_ahead(train, index)
        if not ahead and self._adopt(train, index):
            return None
        due = due_at(self._picture.layout, train, index, now)
        if due is not None and train.rests_until is not None:
            due = max(due, train.rests_until)
        if (
            due is None
            or (due > now and train.due_since is None)
            or (train.rests_until or now) > now
        ):
            if due is not None:
                self._wake(train, due)
            return None
        if train.due_since is None:
            train.due_since = now
        if ahead:
            self._waits(train, ahead)
        return None if ahead or self._avoid_stabled_trains(train) else index

    def _wake(self, train: Train, time: float) -> None:
        self._outbox.wake(train, time, partial(self.stir, train.id))

    def _train_ahead(self, train: Train, index: int) -> Reason | None:
        """Automatic signals may let another train lie between this one and the route."""
        for leg in train.legs[train.authority + 1 : index]:
            other = self.tracker.berths.get(leg.route.berth)
            if other and other is not train:
                text = f"{other.headcode} is ahead, in berth {other.berth}"
                return Reason(Code.TRAIN_AHEAD, text, (other.id,))
        return None

    def _consider_turning(self, train: Train) -> None:
        """With no word from the describer, a train proved at a stand is taken to change ends."""
        leg = train.legs[train.leg]
        halt = halt_of(leg)
        since = self._picture.occupied.get(halt.section)
        if since is None:
            self._watchers[halt.section][train.id] = None
        elif self._outbox.now < since + halt.standing_after:
            self._wake(train, since + halt.standing_after)
        else:
            self.tracker.advance(train, train.leg + 1)

    def _consider_offer(self, train: Train) -> None:
        if train.accepted or self._avoid_stabled_trains(train):
            return
        need = rules.Need(train.id, train.legs[train.leg].route)
        reason = rules.obstacle(self._picture, need, None)
        if not reason and (other := self._regulator.stands_on(train)):
            text = f"{self._picture.name(other)} is on the way to that track"
            reason = Reason(Code.TRAIN_AHEAD, text, (other,))
        if reason := reason or self._regulator.would_deadlock(train, train.leg):
            self._waits(train, reason)
            return
        train.accepted, train.wait = True, None
        self._outbox.send(AcceptTrain(train.berth, train.headcode), train.headcode)
        self.tracker.advance(train, train.leg)

    def _adopt(self, train: Train, index: int) -> bool:
        """A route that stands set for nobody, just where this train needs it, becomes its own."""
        assert train.journey is not None
        for ahead in (index, index + 1)[: len(train.legs) - index]:
            holding = self._picture.holdings.get(train.legs[ahead].route.id)
            if holding and holding.train in (None, train.id) and holding.status is Status.SET:
                # The one after is claimed too, so that this one's overlap may lie along it.
                holding.train, holding.booked = train.id, booked_beyond(train.journey, ahead)
                if ahead == index:
                    self._extend(train, index, holding)
                    return True
        return False

    def _avoid_stabled_trains(self, train: Train) -> bool:
        """Find another way where the booked one is taken for the rest of the day."""
        avoid = self._regulator.in_the_way_for_good(train)
        signal = train.legs[train.authority].route.exit
        if not avoid or signal is None or train.legs[train.authority].reverses:
            return False
        assert train.journey is not None
        routes = self._picture.layout.routes_from[signal.id]
        other = self._paths.diverted(train.journey, train.authority, routes, avoid)
        blocked = [
            sum(blocked_by(leg.route, avoid) for leg in journey.legs[train.authority + 1 :])
            for journey in (other, train.journey)
        ]
        if blocked[0] >= blocked[1]:
            return False
        train.journey = other
        self._outbox.alarm(
            f"{train.headcode} is given another path, as a train stays on its booked one",
            train.headcode,
        )
        self._changed(train)
        return True

    def _decide(self, due: Sequence[tuple[Train, int]]) -> None:
        asked = {self.request(train, index): (train, index) for train, index in due}
        verdicts: dict[Request, Reason | None] = {}

        def veto(request: Request) -> Reason | None:
            if request not in verdicts:
                train, index = asked[request]
                verdicts[request] = self._regulator.gives_way(
                    train, index, self._outbox.now
                ) or self._regulator.would_deadlock(train, index)
            return verdicts[request]

        while True:
            plan = select(self._picture, list(asked), self._settings.overlaps, veto)
            # Each move is safe alone. They must be safe together, too.
            moves = [asked[grant.request] for grant in plan.granted]
            for count, grant in enumerate(plan.granted):
                if count and (why := self._regulator.would_deadlock(*moves[count], moves[:count])):
                    verdicts[grant.request] = why
                    break
            else:
                self._act(plan, asked)
                return

    def request(self, train: Train, index: int) -> Request:
        assert train.journey is not None
        booked = booked_beyond(train.journey, index)
        return Request(train.legs[index].route, train.id, train.headcode, booked)

    def _act(self, plan: Plan, asked: dict[Request, tuple[Train, int]]) -> None:
        for grant in plan.granted:
            self._announce(grant)
        for swing in plan.swings:
            self.swings.start(swing)
        for grant in plan.granted:
            train, index = asked[grant.request]
            after = tuple(self.swings.running[each] for each in grant.after)
            train.last_grant = grant
            self._extend(train, index, self.calls.reserve(grant, after))
        for wait in plan.waiting:
            train = asked[wait.request][0]
            self._waits(train, wait.reason)
            if wait.reason.code is Code.TIMETABLE_ORDER:
                self._wake(train, (train.due_since or self._outbox.now) + LONGEST_HOLD)

    def _announce(self, grant: Grant) -> None:
        request = grant.request
        text = f"{request.headcode} is given {request.route.id}"
        text += f", with its overlap over {grant.overlap}" if grant.overlap else ""
        now, route = self._outbox.now, request.route.id
        self._outbox.decisions.append(
            Decision(now, Kind.ROUTE_CHOSEN, text, request.headcode, route, grant=grant)
        )

    def _extend(self, train: Train, index: int, holding: Holding) -> None:
        assert train.journey is not None
        train.holdings[index], train.authority = holding, index
        train.wait = train.due_since = train.rests_until = None
        if train.journey.halts_in(index):
            self.leftovers.stops_short(holding, train.legs[index])
        self.tracker.reserve_stretch(train)
        self._changed(train)

    def _waits(self, train: Train, reason: Reason) -> None:
        for name in reason.watch:
            self._watchers[name][train.id] = None
        if reason == train.wait:
            return
        if train.wait is None or train.wait.code is not reason.code:
            self._picture.changed.append(train.id)
        train.wait = reason
        index = train.next_to_call()
        route = None if index is None or train.offered else train.legs[index].route.id
        text = f"{train.headcode} waits{f' for {route}' if route else ''}: {reason.text}"
        self._outbox.decisions.append(
            Decision(self._outbox.now, Kind.TRAIN_WAITS, text, train.headcode, route, reason=reason)
        )
