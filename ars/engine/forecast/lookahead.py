"""Asks the regulator from time to time, and turns its advice into paths and planned times."""

from collections import defaultdict
from collections.abc import Sequence

from ars.engine.decisions import Decision, Kind
from ars.engine.forecast.forecaster import Forecast, Forecaster, Member
from ars.engine.forecast.graph import Way, key_of
from ars.engine.outbox import Outbox
from ars.engine.routesetting.route_setter import RouteSetter
from ars.engine.state.railway_state import RailwayState
from ars.engine.state.train import Train
from ars.messages.events import Advice
from ars.pathfinding.pathfinder import Pathfinder
from ars.regulator.advice import Question

PERIOD = 50.0
# Advice that takes longer than this is about a railway that has moved on.
STALE = 30.0


class Lookahead:
    def __init__(
        self, railway: RailwayState, paths: Pathfinder, outbox: Outbox, setter: RouteSetter
    ) -> None:
        self._railway, self._outbox, self._setter = railway, outbox, setter
        self._tracker = setter.tracker
        self._forecaster = Forecaster(railway, paths)
        self._asked: tuple[int, Forecast] | None = None
        self._number = 0
        # When each train was last planned to make its next move.
        self._last_plan: dict[str, float] = {}
        self.running = False
        self.question: Question | None = None

    def start(self) -> None:
        self.running = True
        self._outbox.wake(self, self._outbox.now + 1.0, self._ask)

    def _ask(self) -> None:
        now, trains = self._outbox.now, self._tracker.trains.values()
        self.running = any(each.authority + 1 < len(each.legs) for each in trains)
        if not self.running:
            return
        self._outbox.wake(self, now + PERIOD, self._ask)
        forecast = self._forecaster.forecast(trains, self._tracker.seen, now)
        self._number += 1
        self._asked = (self._number, forecast)
        moves = [
            max(now + forecast.problem.leaves_by(n), self._last_plan.get(each.name, 0.0))
            + 600 * (each.start.standing is None)
            for n, each in enumerate(forecast.members)
        ]
        order = sorted(range(len(moves)), key=moves.__getitem__)
        self.question = Question(self._number, forecast.problem, order)

    def advised(self, advice: Advice) -> None:
        if self._asked is None or self._asked[0] != advice.number:
            return
        forecast, self._asked = self._asked[1], None
        if self._outbox.now > forecast.time + STALE:
            return
        timed: dict[int, list[tuple[object, float]]] = defaultdict(list)
        for time, number, operation in advice.events:
            if key := forecast.members[number].graph.keys.get(operation):
                timed[number].append((key, forecast.time + time))
        self._last_plan = {forecast.members[n].name: legs[0][1] for n, legs in timed.items()}
        self._railway.expected.clear()
        for train in self._tracker.trains.values():
            train.planned = {}
            if train.wait:
                self._setter.waiting.stir(train.id)
        for number, legs in timed.items():
            self._take(forecast.members[number], legs)

    def _take(self, member: Member, legs: Sequence[tuple[object, float]]) -> None:
        first = member.start.leg + 1
        way = max(member.ways, key=lambda each: _agrees(each, first, legs))
        train = self._tracker.trains.get(member.train) if member.train else None
        if train and train.journey is not member.ways[0].journey:
            return
        if train and way is not member.ways[0] and not self._reroute(train, way):
            way = member.ways[0]
        for index, (_, time) in enumerate(legs[: _agrees(way, first, legs)], start=first):
            if train:
                train.planned[index] = time
            route = way.journey.legs[index].route
            for section in route.sections:
                self._railway.expected[section].append((route, time, member.train))

    def _reroute(self, train: Train, way: Way) -> bool:
        regulator, journey = self._setter.regulator, way.journey
        if way.parts_at <= train.authority or train.path_is_ordered:
            return False
        if not train.offered and regulator.would_deadlock(train, train.authority, journey=journey):
            return False
        platforms = {x.index: x.platform for leg in train.legs for x in leg.visits}
        moved = [
            f"platform {visit.platform} at {visit.booking.call.place}"
            for leg in journey.legs
            for visit in leg.visits
            if visit.booking.call.stop and visit.platform != platforms[visit.index]
        ]
        route = journey.legs[way.parts_at].route.id
        text = f"{train.headcode} is to go by {' and '.join([route, *moved])}, to save delay"
        self._outbox.decisions.append(
            Decision(self._outbox.now, Kind.PATH_CHANGED, text, train.headcode, route)
        )
        train.journey = train.checked = journey
        self._setter.changed(train)
        return True


def _agrees(way: Way, first: int, legs: Sequence[tuple[object, float]]) -> int:
    """For how many legs the way is the one that was planned."""
    count = 0
    for index, (key, _) in zip(range(first, len(way.journey.legs)), legs, strict=False):
        if key_of(way.journey, index) != key:
            break
        count += 1
    return count
