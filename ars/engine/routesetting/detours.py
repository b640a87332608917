"""Sends trains round closed routes and stabled trains, and back once the way is open again."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from ars.engine.conflicts.deadlock_check import DeadlockCheck
from ars.engine.decisions import Decision, Kind
from ars.engine.describer.journeys import Journeys
from ars.engine.forecast.alternatives import alternatives, as_good, described
from ars.engine.outbox import Outbox
from ars.engine.routesetting.obstructions import stabled_on
from ars.engine.state import RailwayState, Train
from ars.engine.state.train import OFF_PATH
from ars.infrastructure.ids import RouteId, SectionId
from ars.infrastructure.routes import Working
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey, Leg, Visit

# A train that is locked in looks for another way at this many of its next signals.
LEGS_TRIED = 8


@dataclass(eq=False)
class Detours:
    """Chooses a train's way beyond the routes that it has, by what is known to obstruct it."""

    _railway: RailwayState
    _paths: Pathfinder
    _outbox: Outbox
    _journeys: Journeys
    _deadlocks: DeadlockCheck

    def steer(self, train: Train) -> bool:
        """Give the train a better way, if one is needed and there is one. Return whether it did."""
        if train.journey is None or train.service is None or train.manual or train.overdue:
            return False
        if train.signalled_to > train.leg:
            # Its route was used up with no step, so what is in its way may be the train itself.
            return False
        if not (self._railway.closed or train.avoids or self._deadlocks.stabled_in_the_way(train)):
            return False
        index = _last_fixed(train, train.authority)
        closed, hits = self._closed(train, train.journey), self._hits(train, train.journey, index)
        if other := self.way_round(train, train.authority):
            avoided = [x for x in hits if x not in self._hits(train, other, index)]
            may_open = (each for each in avoided if each in self._railway.closed)
            train.avoids = list(dict.fromkeys((*train.avoids, *may_open)))
            self._send(train, other, f"as {closed[(avoided or hits)[0]]}")
            if any(each not in self._railway.closed for each in avoided):
                text = f"{train.headcode} is given another path, as a train stays on its booked one"
                self._outbox.alarm(text, train.headcode)
            return True
        if all(each in closed for each in train.avoids):
            return False
        other = self._paths.avoiding(train.journey, index, frozenset(closed))
        changes = other is not None and _routes(other) != _routes(train.journey)
        if other and changes and not self._will_do(train, other, index, len(hits)):
            return False
        train.avoids = [each for each in train.avoids if each in closed]
        if other and changes:
            self._send(train, other, "as its way is open again")
        return changes

    def free_from_deadlock(self, train: Train) -> bool:
        """Give a train that is locked in another way, if one lets it finish. Return whether so.

        It may be a loop in which it can be passed by a train that must go first.
        """
        assert train.journey is not None
        journey, first = train.journey, _last_fixed(train, train.authority) + 1
        if self._deadlocks.could_finish(train, journey):
            return False
        for index in range(first, min(first + LEGS_TRIED, len(journey.legs))):
            for other in alternatives(self._paths, journey, index):
                is_open = self._railway.closed.keys().isdisjoint(other.routes_after(first - 1))
                if is_open and self._deadlocks.could_finish(train, other):
                    self._send(train, other, "as it would be locked in on its own way")
                    return True
        return False

    def take_on_if_back(self, train: Train) -> None:
        """Put a train back into automatic working, once its routes lead to the path it left."""
        if train.manual != OFF_PATH:
            return
        last = train.authority
        route = train.legs[last].route
        is_signalled = last in train.allocated or route.working is Working.AUTOMATIC
        if route.entry and is_signalled and route.exit_name in train.path_left:
            train.manual, train.path_left = None, []
            text = f"{train.headcode} is back on its path, and in automatic working"
            self._outbox.decisions.append(
                Decision(self._outbox.now, Kind.PATH_CHANGED, text, train.headcode, route.id)
            )
            self._outbox.alarms_are_stale = True
            self._railway.train_changed(train)

    def way_round(self, train: Train, leg: int) -> Journey | None:
        """Return a journey that is the same as far as that leg, and less obstructed after it."""
        assert train.journey is not None
        index = _last_fixed(train, leg)
        hits = self._hits(train, train.journey, index)
        for avoid in self._to_avoid(train, index) if hits else ():
            other = self._paths.avoiding(train.journey, index, avoid)
            if other and self._will_do(train, other, index, len(hits) - 1):
                # Of the ways round, one that no other train is stopping on is best.
                free = self._paths.avoiding(train.journey, index, avoid | self._stopped_on(train))
                most = len(self._hits(train, other, index))
                return free if free and self._will_do(train, free, index, most) else other
        return None

    def _closed(self, train: Train, journey: Journey) -> Mapping[RouteId, str]:
        """Return the closed routes. Stabled trains count, if this journey cannot pass one."""
        stabled = stabled_on(self._deadlocks.stabled_in_the_way(train, journey))
        return stabled.closed_routes(self._railway) | self._railway.closed

    def _hits(self, train: Train, journey: Journey, index: int) -> list[RouteId]:
        """Return the journey's routes after that leg that the train could not get over."""
        closed = self._closed(train, journey)
        return [each for each in journey.routes_after(index) if each in closed]

    def _to_avoid(self, train: Train, index: int) -> Iterator[frozenset[RouteId]]:
        """Yield all that is closed, and then less: a far obstruction may have no way round."""
        assert train.journey is not None
        closed = frozenset(self._closed(train, train.journey))
        own = [x for x in dict.fromkeys(train.journey.routes_after(index)) if x in closed]
        for count in range(len(own), 0, -1):
            yield closed.difference(own[count:])

    def _stopped_on(self, train: Train) -> frozenset[RouteId]:
        """Return the routes off the train's path that end where another is stopping."""
        sections = {
            section
            for each in self._railway.trains.values()
            if each is not train and each.journey and _stops(each.journey, each.authority)
            for _, section in each.journey.standing(each.authority)
        }
        routes = self._railway.layout.routes.values()
        taken = frozenset(each.id for each in routes if each.sections[-1] in sections)
        return taken.difference(each.route.id for each in train.legs)

    def _will_do(self, train: Train, other: Journey, index: int, most_hits: int) -> bool:
        """Return whether the way is open enough, and costs neither a call nor a deadlock."""
        assert train.journey is not None
        if len(self._hits(train, other, index)) > most_hits:
            return False
        # A platform that is taken for good is never worth waiting for.
        layout, for_good = self._paths.layout, self._deadlocks.stabled_in_the_way(train)
        calls = (x for leg in train.legs[index + 1 :] for x in _stops_on(leg, for_good))
        places = {*layout.replatform, *(each.booking.call.place for each in calls)}
        if not as_good(train.journey, other, index + 1, places, any_line=True):
            return False
        if not _leaves_as_well(train.journey, other):
            return False
        outside = train.offered and not train.accepted
        leg = min(index, train.authority)
        return outside or not self._deadlocks.would_deadlock(train, leg, journey=other)

    def _send(self, train: Train, other: Journey, why: str) -> None:
        assert train.journey is not None
        pairs = enumerate(zip(_routes(train.journey), _routes(other), strict=False))
        parts_at = next((n for n, (ours, theirs) in pairs if ours != theirs), len(other.legs) - 1)
        text = f"{train.headcode} is to go by {described(train.journey, other, parts_at)}, {why}"
        route = other.legs[parts_at].route.id
        self._outbox.decisions.append(
            Decision(self._outbox.now, Kind.PATH_CHANGED, text, train.headcode, route)
        )
        self._journeys.divert(train, other)


def _last_fixed(train: Train, leg: int) -> int:
    """Return the last leg that must stay: this one, or the end of what the signaller ordered."""
    leg = min(max(leg, train.ordered_to or 0), len(train.legs) - 1)
    return leg + train.legs[leg].reverses


def _leaves_as_well(journey: Journey, other: Journey) -> bool:
    """Return whether it leaves by the same edge, or by a right road that has its last place."""
    last = other.legs[-1]
    if not other.leaves or last.route.exit_name == journey.legs[-1].route.exit_name:
        return True
    road, signal = last.route.path.runs[-1].track.road, last.route.entry
    return bool(last.visits and signal and road in (None, signal.direction))


def _stops_on(leg: Leg, sections: Collection[SectionId]) -> list[Visit]:
    """Return the leg's stops, if its route runs over any of these sections."""
    return leg.stops if any(each in sections for each in leg.route.sections) else []


def _routes(journey: Journey) -> list[RouteId]:
    return [each.route.id for each in journey.legs]


def _stops(journey: Journey, leg: int) -> bool:
    return bool(journey.legs[leg].stops or journey.turnround(leg))
