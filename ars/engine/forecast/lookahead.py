"""Asks the regulator from time to time, and turns its advice into paths, overlaps and times."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.conflicts.precedence import LONGEST_WAIT
from ars.engine.decisions import Decision, Kind
from ars.engine.describer.journeys import History, Journeys
from ars.engine.forecast.alternatives import described
from ars.engine.forecast.forecaster import HORIZON, Forecaster, Member
from ars.engine.forecast.graph import LegKey, Way, key_of
from ars.engine.outbox import Outbox
from ars.engine.overlaps.rules import always_allowed
from ars.engine.reasons import Code
from ars.engine.settings import Overlaps
from ars.engine.state import RailwayState, Train
from ars.engine.timers import Timer
from ars.infrastructure.ids import OverlapId
from ars.messages.events import Advice
from ars.pathfinding.pathfinder import Pathfinder
from ars.regulator.advice import Question
from ars.regulator.problem import Problem
from ars.regulator.schedule import Event
from ars.timetable.journey import Journey

PERIOD = 50.0
# Advice that takes longer than this is about a railway that has moved on.
STALE = 30.0


class PlannedLeg(NamedTuple):
    """A leg of the regulator's plan, with its overlap if that is not the booked one."""

    key: LegKey
    starts: float
    overlap: OverlapId | None


@dataclass(slots=True)
class Consultation:
    """The question that the regulator has yet to answer, and what is kept of its last advice."""

    number: int = 0
    question: Question | None = None
    # The trains of that question, in its order.
    members: list[Member] = field(default_factory=list)
    # When each train, by its first service, was planned to make its next move.
    next_moves: dict[str, float] = field(default_factory=dict)
    # At a standstill: the gist of the last question and, once it has come, the answer.
    gist: str = ""
    answer: tuple[Event, ...] | None = None


@dataclass(eq=False)
class Lookahead:
    """Puts a forecast to the regulator every `PERIOD`, for as long as any train needs a route."""

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _policy: Overlaps
    _journeys: Journeys
    _deadlocks: DeadlockCheck
    _history: History
    _last: Consultation

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self._railway, self._paths, self._policy)

    def start(self) -> None:
        if not self._outbox.timers.is_running(Timer.LOOKAHEAD, ""):
            self._outbox.timers.set(Timer.LOOKAHEAD, "", self._outbox.now + 1.0)

    def ask(self) -> None:
        """Put a new question, unless no train has anywhere left to go.

        At a standstill the last answer is followed again instead, with its times from now.
        """
        now, last = self._outbox.now, self._last
        if all(each.authority + 1 >= len(each.legs) for each in self._railway.trains.values()):
            return
        self._outbox.timers.set(Timer.LOOKAHEAD, "", now + PERIOD)
        members, problem = self._forecaster.forecast(self._history.seen, now)
        gist = _gist(members, problem) if self._is_at_a_standstill() else ""
        if gist == last.gist and last.answer is not None:
            self._follow(members, last.answer, now, is_fresh=False)
            return
        last.members, last.gist, last.answer = members, gist, None
        moves = [
            max(now + problem.leaves_by(n), last.next_moves.get(each.name, 0.0))
            + 600 * (each.start.standing is None)
            for n, each in enumerate(last.members)
        ]
        last.number += 1
        order = sorted(range(len(moves)), key=moves.__getitem__)
        last.question = Question(last.number, problem, order, now)

    def _is_at_a_standstill(self) -> bool:
        """Return whether no train has stepped lately, and it is not the plan that holds any."""
        return all(
            self._outbox.now - x.since >= PERIOD and not (x.wait and x.wait.code is Code.REGULATED)
            for x in self._railway.trains.values()
        )

    def advised(self, advice: Advice) -> None:
        """Replace the plan with the answer to the open question, unless it has come too late."""
        last, question = self._last, self._last.question
        if question is None or question.number != advice.number:
            return
        members, last.question, last.members = last.members, None, []
        if self._outbox.now > question.time + STALE:
            return
        last.answer = tuple(advice.events) if last.gist else None
        self._railway.wakeups.wake(*(x.id for x in self._railway.trains.values() if x.wait))
        self._follow(members, advice.events, question.time, is_fresh=True)

    def _follow(
        self, members: Sequence[Member], events: Sequence[Event], start: float, is_fresh: bool
    ) -> None:
        """Make these events the plan, timed from `start`. Only fresh advice changes a path."""
        last = self._last
        timed: dict[int, list[PlannedLeg]] = defaultdict(list)
        for time, number, operation in events:
            member = members[number]
            if key := member.keys.get(operation):
                timed[number].append(PlannedLeg(key, start + time, member.overlaps.get(operation)))
        last.next_moves = {members[n].name: legs[0].starts for n, legs in timed.items()}
        for train in self._railway.trains.values():
            train.planned, train.planned_overlaps = {}, {}
        for number, legs in timed.items():
            self._take(members[number], legs, is_fresh)

    def _take(self, member: Member, legs: Sequence[PlannedLeg], may_divert: bool) -> None:
        """Take up one train's plan, unless it has gone or changed its journey meanwhile."""
        train = self._railway.trains.get(member.train) if member.train else None
        if not (train and train.journey and train.journey_number == member.journey_number):
            return
        first = member.start.leg + 1
        ways = self._forecaster.ways(train.journey, range(first, member.choices_end))
        way = max(ways, key=lambda each: _agrees(each, first, legs))
        if way is not ways[0] and not (may_divert and self._divert(train, way)):
            way = ways[0]
        for index, plan in enumerate(legs[: _agrees(way, first, legs)], start=first):
            train.planned[index] = plan.starts
            if plan.overlap:
                train.planned_overlaps[index] = plan.overlap
        # Each plan can put a train last again, so one that has waited long goes first.
        if train.due_since and self._outbox.now - train.due_since >= LONGEST_WAIT:
            train.planned[first] = train.due_since

    def _divert(self, train: Train, way: Way) -> bool:
        """Send the train that way, if it still may go. Return whether it did."""
        journey, authority = way.journey, train.authority
        if way.parts_at <= authority or train.ordered_to is not None:
            return False
        if crosses_for_its_way(train, journey):
            return False
        if not train.offered and self._deadlocks.would_deadlock(train, authority, journey=journey):
            return False
        assert train.journey is not None
        route = journey.legs[way.parts_at].route.id
        words = described(train.journey, journey, way.parts_at)
        text = f"{train.headcode} is to go by {words}, to save delay"
        self._outbox.decisions.append(
            Decision(self._outbox.now, Kind.PATH_CHANGED, text, train.headcode, route)
        )
        self._journeys.divert(train, journey)
        train.checked_journey = train.journey_number
        return True


def _gist(members: Sequence[Member], problem: Problem) -> str:
    """Return what changes in a question once any train could do something new.

    That is where each is, how soon it can move if that is within the horizon, and the busy track.
    """
    trains = [
        (x.train, x.name, x.journey_number, x.start.leg, min(x.start.ready, HORIZON))
        for x in members
    ]
    return repr((trains, sorted(problem.busy.items())))


def crosses_for_its_way(train: Train, other: Journey) -> bool:
    """Return whether rule 5 allows an overlap that the train holds on its own way, but not that.

    One that the route was set with still counts after it has been swung away.
    """
    assert train.journey is not None
    grant = train.last_grant
    set_with = {grant.request.leg: (grant.overlap,)} if grant and grant.overlap else {}
    return any(
        always_allowed(overlap, train.journey.lies_beyond(leg), held.route.overlaps)
        and not always_allowed(overlap, other.lies_beyond(leg), held.route.overlaps)
        for leg, held in train.allocated.items()
        if leg <= train.authority and held.claimed
        for overlap in (*held.claimed, *set_with.get(leg, ()))
    )


def _agrees(way: Way, first: int, legs: Sequence[PlannedLeg]) -> int:
    """Return for how many legs, from `first`, the way is the one that was planned."""
    pairs = zip(way.journey.legs[first:], legs, strict=False)
    differs = (count for count, (leg, plan) in enumerate(pairs) if key_of(leg) != plan.key)
    return next(differs, min(len(way.journey.legs) - first, len(legs)))
