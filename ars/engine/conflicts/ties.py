"""Puts joins, splits and shared platforms to the deadlock search.

A portion that has yet to come, or to be detached, takes part under the id of its first service.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from itertools import permutations
from weakref import WeakKeyDictionary

from ars.engine.conflicts.deadlock import DeadlockSearch, TrainPosition, entangled
from ars.engine.conflicts.positions import TrainPositions
from ars.engine.conflicts.tied_search import At, Beside, Tie, TiedSearch
from ars.engine.conflicts.track_masks import JourneyMasks
from ars.engine.state import RailwayState
from ars.engine.state.platforms import working
from ars.infrastructure.derive import call_on_id
from ars.infrastructure.ids import BerthId, TrainId
from ars.pathfinding.obstacles import join_obstacle, room_at
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.journey import Journey
from ars.timetable.stands import (
    Stand,
    may_share,
    order_after_calling_on,
    order_after_split,
    stand_on,
)

Positions = Mapping[TrainId, TrainPosition]


class Ties:
    """Works out what binds trains to one another. It keeps only caches."""

    def __init__(
        self,
        railway: RailwayState,
        positions: TrainPositions,
        paths: Pathfinder,
        has_come: Callable[[str], bool],
    ) -> None:
        """`has_come` says that of a train, by its first service."""
        self._railway, self._masks, self._paths = railway, positions.masks, paths
        self._has_come = has_come
        self._outside: WeakKeyDictionary[Journey, dict[bool, JourneyMasks]] = WeakKeyDictionary()
        self._left: WeakKeyDictionary[JourneyMasks, dict[object, JourneyMasks]] = (
            WeakKeyDictionary()
        )

    def stops(self, name: TrainId, position: TrainPosition) -> list[Stand]:
        """Return the stops, up to its goal, at which a train is still to meet or leave others."""
        train = self._railway.trains.get(name) if position.masks.meetings else None
        leg = train.leg if train else 0
        return [
            x for x in position.masks.meetings if leg <= x.leaves and x.arrives <= position.goal
        ]

    def _joins(self, name: TrainId, position: TrainPosition) -> list[Stand]:
        """Return the stops at which it is still to be joined."""
        train = self._railway.trains.get(name)
        made = train.coupled if train else ()
        stops = (x for x in self.stops(name, position) if x.visit.index not in made)
        return [x for x in stops if x.booking.partners and position.leg <= x.leaves]

    def is_waiting(self, name: TrainId, position: TrainPosition) -> bool:
        """Return whether the train's routes end where it waits for another portion."""
        return any(each.arrives <= position.leg for each in self._joins(name, position))

    def awaits_from(self, name: TrainId, position: TrainPosition, berth: BerthId) -> bool:
        """Return whether a portion is yet to enter at that berth, behind any that is there now."""
        timetable = self._paths.timetable
        partners = (x for stand in self._joins(name, position) for x in stand.booking.partners)
        firsts = (timetable.diagram_of[each][0] for each in partners if each in timetable.services)
        return any(
            self._paths.booked(each).legs[0].route.berth == berth
            for each in firsts
            if not self._has_come(each.id) and each.id not in timetable.detached
        )

    def with_expected(self, present: Positions) -> Positions:
        """Return these trains, and the portions to come that they will meet or leave."""
        if not self._paths.timetable.shares_platforms:
            return present
        found, stabled = dict(present), 0
        for each in present.values():
            stabled |= each.stand if each.masks.stays(each.leg) else 0
        queue = [name for name, each in present.items() if each.masks.meetings]
        for name in queue:
            for other, masks in self._expected_by(name, found[name]):
                # One that a stabled train is in the way of will be given another path.
                if other not in found and not masks.wants[0] & stabled & ~masks.stands[0]:
                    found[other] = TrainPosition(masks, 0, masks.goals[0])
                    queue.append(other)
        return found

    def _expected_by(
        self, name: TrainId, position: TrainPosition
    ) -> Iterator[tuple[TrainId, JourneyMasks]]:
        timetable, layout = self._paths.timetable, self._railway.layout
        for stand in self.stops(name, position):
            for portion in (each for each in stand.booking.portions if not self._has_come(each)):
                known, key = self._left.setdefault(position.masks, {}), (portion, stand.arrives)
                if key not in known:
                    journey = self._paths.left_at(stand, timetable.services[portion])
                    known[key] = self._masks.of_journey(journey)
                yield TrainId(portion), known[key]
        for stand in self._joins(name, position):
            for partner in (x for x in stand.booking.partners if x in timetable.services):
                train, first = working(self._railway, partner), timetable.diagram_of[partner][0]
                to_come = not self._has_come(first.id) and first.id not in timetable.detached
                if train and train.journey and train.offered and not train.accepted:
                    other, masks = train.id, self._from_outside(train.journey)
                elif to_come and not train:
                    other, masks = TrainId(first.id), self._from_outside(self._paths.booked(first))
                else:
                    continue
                # A join that cannot be made must not keep its first portion out.
                for theirs in (x for x in masks.meetings if x.arrives <= masks.goals[0]):
                    orders = permutations((stand, theirs)) if stand.joins(theirs) else ()
                    if not all(join_obstacle(layout, *each) for each in orders):
                        yield other, masks

    def _from_outside(self, journey: Journey) -> JourneyMasks:
        known = self._outside.setdefault(journey, {})
        if self._railway.fog not in known:
            known[self._railway.fog] = self._masks.of_journey(journey).from_outside()
        return known[self._railway.fog]

    def among(self, trains: Positions) -> dict[TrainId, Tie]:
        """Return the ties of those of these trains that have any with each other."""
        ties: dict[TrainId, Tie] = defaultdict(Tie)
        for name, position in trains.items() if self._paths.timetable.shares_platforms else ():
            train = self._railway.trains.get(name)
            for stand in self._joins(name, position):
                self._join(ties, name, stand, trains)
            for stand in self.stops(name, position):
                self._split(ties, name, stand, trains)
                if stand.booking.call.call_on and (train is None or train.leg < stand.arrives):
                    self._share(ties, name, stand, trains)
            for ahead in (each for each in train.behind if each in trains) if train else ():
                ours, theirs = (_stand(trains[each]) for each in (name, ahead))
                if ours and theirs and ours.is_with(theirs):
                    _together(ties, {name: ours, ahead: theirs})
                    ties[name].waits.append((ours.leaves, _there(ahead, theirs)))
        return dict(ties)

    def _join(
        self, ties: dict[TrainId, Tie], name: TrainId, ours: Stand, trains: Positions
    ) -> None:
        """Have a portion wait for each other one, and be called on if it is not the first."""
        for other, position in trains.items():
            for theirs in self._joins(other, position) if position.masks.meetings else ():
                if ours.joins(theirs) and ours.is_with(theirs):
                    ties[name].waits.append((ours.leaves, At(other, range(theirs.arrives))))
                    self._draw_up(ties[name], ours, _there(other, theirs))
                    if self._is_to_start(other, theirs) and trains[name].leg >= ours.arrives:
                        # It has taken the track that the other was to appear on.
                        ties[name].waits.append((ours.leaves, _there(other, theirs)))
                        ties[other].waits.append((theirs.leaves, _there(name, ours)))

    def _is_to_start(self, name: TrainId, stand: Stand) -> bool:
        """Return whether a train starts its day at this stop, and has yet to be let on."""
        train = self._railway.trains.get(name)
        is_here = train is not None and (train.accepted or not train.offered)
        return not (is_here or stand.arrives or stand.name in self._paths.timetable.detached)

    def _draw_up(self, tie: Tie, ours: Stand, other: At) -> bool:
        """Let a train into a platform where another is. Return whether it can be called on."""
        twin = self._railway.layout.routes.get(call_on_id(ours.journey.legs[ours.arrives].route))
        legs = range(ours.arrives + (twin is None), ours.leaves + 1)
        tie.stops.add(ours.arrives)
        tie.beside.append(Beside(legs, other, self._masks.need(twin) if twin else None))
        return twin is not None

    def _split(
        self, ties: dict[TrainId, Tie], name: TrainId, front: Stand, trains: Positions
    ) -> None:
        """Have the portions appear when the train stops, and leave in their order."""
        stands = {name: front}
        for other, position in trains.items() if front.booking.portions else ():
            journey = position.masks.journey
            if journey.diagram[0].id in front.booking.portions and (at := stand_on(journey, 0)):
                stands[other] = at
        if len(stands) > 1:
            _together(ties, stands)
        names = {each.name: other for other, each in stands.items()}
        undivided = [each for each in stands if each not in self._railway.trains and each != name]
        for other in undivided:
            ties[other].part_of = whole = At(name, range(front.arrives))
            ties[other].waits.append((0, whole))
        for behind, ahead in order_after_split(front, [stands[each] for each in undivided]):
            ties[names[behind.name]].waits.append((behind.leaves, _there(names[ahead.name], ahead)))

    def _share(
        self, ties: dict[TrainId, Tie], name: TrainId, ours: Stand, trains: Positions
    ) -> None:
        """Let a train be called on to those that already have their routes into its platform."""
        stands = {x: _stand(at) for x, at in trains.items() if x in self._railway.trains}
        there = {x: at for x, at in stands.items() if at and x != name and at.is_with(ours)}
        if not may_share(ours, list(there.values()), room_at(ours)):
            return
        for other, theirs in there.items():
            if self._draw_up(ties[name], ours, _there(other, theirs)):
                legs = range(theirs.arrives + 1, theirs.leaves + 1)
                ties[other].beside.append(Beside(legs, _there(name, ours), None))
                for behind, ahead in order_after_calling_on(ours, theirs):
                    waiter, first = (name, other) if behind is ours else (other, name)
                    ties[waiter].waits.append((behind.leaves, _there(first, ahead)))

    def group(
        self, first: TrainId, trains: Positions, near: Mapping[TrainId, Iterable[TrainId]]
    ) -> dict[TrainId, TrainPosition]:
        """Return `first`, the trains in its way or tied to it, and so on."""
        ties = self.among(trains)
        if expected := [each for each in trains if each not in near]:
            near = {x: (*near[x], *expected) if x in near else trains for x in trains}
        found = entangled(first, trains, near)
        pairs = [(x, each.other.train) for x, tie in ties.items() for each in tie.beside]
        while missing := [x for pair in pairs for x in pair if _one_of(pair, found, x)]:
            found |= entangled(missing[0], trains, near)
        return found

    def search(self, trains: Positions) -> DeadlockSearch:
        ties = self.among(trains)
        return TiedSearch(trains, ties) if ties else DeadlockSearch(trains)

    def obstacle(self, name: TrainId, trains: Positions) -> str | None:
        """Return what would keep this train from another portion that has come before it."""
        for ours in self._joins(name, trains[name]):
            for other, position in trains.items():
                for theirs in self._joins(other, position):
                    if ours.joins(theirs) and self._is_to_start(other, theirs):
                        return f"{theirs.booking.service.headcode} has yet to start in the platform"
                    first = position.leg >= theirs.arrives or other in self._railway.trains
                    met = first and ours.joins(theirs) and ours.is_with(theirs)
                    if met and (why := join_obstacle(self._railway.layout, ours, theirs)):
                        return why
        return None


def _one_of(pair: tuple[TrainId, TrainId], found: Container[TrainId], name: TrainId) -> bool:
    """Return whether this train of the pair is missing, and the other is not."""
    return name not in found and any(each in found for each in pair)


def _stand(position: TrainPosition) -> Stand | None:
    return stand_on(position.masks.journey, position.leg)


def _there(name: TrainId, stand: Stand) -> At:
    return At(name, range(stand.arrives, stand.leaves + 1))


def _together(ties: dict[TrainId, Tie], stands: Mapping[TrainId, Stand]) -> None:
    """Let trains that are in one platform change ends there in spite of each other."""
    for (name, ours), (other, theirs) in permutations(stands.items(), 2):
        legs = range(ours.arrives + 1, ours.leaves + 1)
        ties[name].beside.append(Beside(legs, _there(other, theirs), None))
        ties[name].stops.add(ours.arrives)
