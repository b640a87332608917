"""Who goes first, and no deadlock."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from math import inf

from ars.engine.conflicts.deadlock import DeadlockSearch, Moves, TrainPosition, entangled, locked
from ars.engine.conflicts.track_masks import JourneyMasks, TrackMasks
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Regulation, Settings
from ars.engine.state.railway_state import RailwayState
from ars.engine.state.train import Train
from ars.infrastructure.ids import SectionId, TrainId
from ars.infrastructure.routes import Route
from ars.timetable.journey import Journey

# Timetable order is not kept for longer than this.
LONGEST_HOLD = 600.0
# A planned order is not kept for longer than this past the time planned.
PLAN_SLIP = 20.0
# A train that waits for one of these is not about to move, so nobody gives way to it.
NOT_MOVING = frozenset(
    (
        Code.DEADLOCK,
        Code.POINTS_FAILED,
        Code.POINTS_KEYED,
        Code.REFUSED,
        Code.STATE_UNKNOWN,
        Code.SECTION_BLOCKED,
        Code.REMINDER,
        Code.MANUAL,
        Code.HELD,
        Code.CANCELLED,
        Code.NOT_READY,
        Code.AWAITING_PORTION,
        Code.CANNOT_JOIN,
    )
)


class Regulator:
    def __init__(
        self, railway: RailwayState, trains: Mapping[TrainId, Train], settings: Settings
    ) -> None:
        self._railway, self._trains = railway, trains
        self._regulation = settings.regulation
        self._masks = TrackMasks(railway.layout, settings.overlaps)
        self._courses: dict[TrainId, JourneyMasks] = {}
        self._positions: dict[TrainId, TrainPosition] = {}
        # For each train, those whose journeys share any track with its own.
        self._near: dict[TrainId, dict[TrainId, None]] = {}
        # The last order found, which keeps trains moving where a fresh search would give up.
        self._known_order: Moves = ()

    def update(self, train: Train) -> bool:
        """Note where the train is bound for. True if that has changed."""
        before = self._positions.get(train.id)
        course = self._courses.get(train.id)
        if (course.journey if course else None) is not train.journey:
            self._forget(train.id)
            if train.journey:
                course = self._masks.course(train.journey)
                self._near[train.id], self._courses[train.id] = (
                    self._sharing(train.id, course),
                    course,
                )
                for name in self._near[train.id]:
                    self._near[name][train.id] = None
        if train.journey is None or (train.offered and not train.accepted):
            self._positions.pop(train.id, None)
        else:
            self._positions[train.id] = self._position(train, train.authority)
        return before != self._positions.get(train.id)

    def _forget(self, train: TrainId) -> None:
        self._courses.pop(train, None)
        for name in self._near.pop(train, ()):
            del self._near[name][train]

    def _sharing(self, train: TrainId, course: JourneyMasks) -> dict[TrainId, None]:
        courses = self._courses.items()
        return {name: None for name, x in courses if x.touches & course.touches and name != train}

    def _neighbours(self, train: TrainId) -> Iterator[tuple[TrainId, TrainPosition]]:
        positions = self._positions
        return ((name, positions[name]) for name in self._near[train] if name in positions)

    def weather_changed(self) -> None:
        self._masks.fog = self._railway.fog
        self._courses.clear()
        self._near.clear()
        for train in self._trains.values():
            self.update(train)

    def _position(
        self, train: Train, position: int, journey: Journey | None = None
    ) -> TrainPosition:
        course = self._courses[train.id]
        if journey and journey is not course.journey:
            course = self._masks.course(journey)
        return TrainPosition(course, position, max(course.goals[train.authority], position))

    def turn(self, train: Train, index: int) -> float | None:
        """When the order in force has the train start this leg. None under first come."""
        if self._regulation is Regulation.TIMETABLE:
            return train.legs[index].booked
        return train.planned.get(index)

    def priority(self, train: Train, index: int) -> tuple[float, float]:
        turn, due = self.turn(train, index), train.due_since or 0.0
        return (due, train.legs[index].booked) if turn is None else (turn, due)

    def gives_way_until(self, train: Train, index: int) -> float:
        if self._regulation is Regulation.TIMETABLE:
            return (train.due_since or 0.0) + LONGEST_HOLD
        return train.planned.get(index, -inf) + PLAN_SLIP

    def gives_way(self, train: Train, index: int, now: float) -> Reason | None:
        """The train whose turn over this track comes first.

        Nobody waits for a train that cannot get there, or for one whose turn is later, so these
        waits never form a ring.
        """
        turn = self.turn(train, index)
        if turn is None or now >= self.gives_way_until(train, index):
            return None
        planned = self._regulation is Regulation.OPTIMISE
        ours = self._courses[train.id]
        need = ours.claims[index] if planned else ours.needs[index] & self._masks.sections
        for name, (course, position, goal) in self._neighbours(train.id):
            other = self._trains[name]
            if not course.wants[position] & need:
                continue
            if other.wait and other.wait.code in NOT_MOVING:
                continue
            for ahead in range(position + 1, goal + 1):
                theirs = self.turn(other, ahead)
                same_service = other.legs[ahead].service is other.legs[other.leg].service
                if theirs is None or theirs >= turn or not (planned or same_service):
                    break
                if shared := (course.claims if planned else course.needs)[ahead] & need:
                    if course.reach(position, ahead, self._taken(name)) < ahead:
                        break
                    code, how = (
                        (Code.REGULATED, "planned") if planned else (Code.TIMETABLE_ORDER, "booked")
                    )
                    where = self._masks.first_section(shared)
                    text = f"{other.headcode} is {how} over {where} first"
                    return Reason(code, text, (name,), (name,))
        return None

    def _taken(self, by_others_than: TrainId) -> int:
        mask = 0
        for _, (course, position, _) in self._neighbours(by_others_than):
            mask |= course.stands[position]
        return mask

    def would_deadlock(
        self,
        train: Train,
        index: int,
        beside: Sequence[tuple[Train, int]] = (),
        journey: Journey | None = None,
    ) -> Reason | None:
        """Why the train must not be sent to the end of leg `index`, given the moves `beside`.

        `journey` is one that it would take instead of its own.
        """
        moved = self._position(train, index, journey)
        course, _, goal = moved
        ordinary = not beside and course is self._courses[train.id] and not course.stays(goal)
        if ordinary and course.reach(index, goal, self._taken(train.id)) == goal:
            return None
        before = ChainMap(
            {each.id: self._position(each, at) for each, at in beside}, self._positions
        )
        near = ChainMap({train.id: self._near[train.id]}, self._near)
        if course is not self._courses[train.id]:
            near[train.id] = {**self._sharing(train.id, course), **self._near[train.id]}
        after = entangled(train.id, before.new_child({train.id: moved}), near)
        harmed = self._harmed(train.id, before, after)
        if not harmed:
            return None
        others = [self._railway.name(name) for name in harmed if name != train.id]
        others = others or [self._railway.name(x) for x in after if x != train.id]
        route = course.journey.legs[index].route
        move = f"setting {route.id}" if index > train.authority else "that path"
        if train.offered:
            move = f"coming in to {train.berth}"
        text = f"{move} would leave {listing([train.headcode, *others])} blocking each other"
        return Reason(Code.DEADLOCK, text, tuple(after), harmed)

    def already_locked(self, train: Train) -> list[str]:
        """The trains that can never finish as things stand, if this is one of them."""
        course, position, goal = self._positions[train.id]
        if course.reach(position, goal, self._taken(train.id)) == goal:
            return []
        group = entangled(train.id, self._positions, self._near)
        stuck = DeadlockSearch(group).solve(self._known_order).stuck
        names = stuck if len(stuck) > 1 else tuple(group)
        return [self._railway.name(each) for each in names] if train.id in stuck else []

    def _harmed(
        self,
        mover: TrainId,
        before: Mapping[TrainId, TrainPosition],
        after: Mapping[TrainId, TrainPosition],
    ) -> tuple[TrainId, ...]:
        """The trains that could finish before the move, and cannot after it."""
        search = DeadlockSearch(after)
        doubtful = search.at_a_glance()
        if not doubtful:
            return ()
        # Most bad moves are bad for one pair alone, which is quick to prove.
        for other in (name for name in doubtful if name != mover):
            was_locked = mover in before and locked(before[mover], before[other])
            if locked(after[mover], after[other]) and not was_locked:
                return mover, other
        outcome = search.solve(self._known_order)
        if not outcome.stuck:
            kept = (
                move for move in self._known_order if move[0] in before and move[0] not in after
            )
            self._known_order = (*outcome.moves, *kept)
            return ()
        near = entangled(mover, before, self._near) if mover in before else {}
        group = {name: before[name] for name in (*near, *after) if name in before}
        if not DeadlockSearch(group).solve(self._known_order).stuck:
            return outcome.stuck
        # Some are locked whatever is done. The move is still allowed if it adds no others.
        already = DeadlockSearch(before).solve(self._known_order).stuck
        stuck = DeadlockSearch({**before, mover: after[mover]}).solve(self._known_order).stuck
        return tuple(name for name in stuck if name not in already)

    def in_the_way_for_good(self, train: Train) -> frozenset[SectionId]:
        """Where trains that `train` cannot get ahead of will stand for the rest of the day."""
        ours = self._position(train, train.authority)
        staying = {x: y for x, y in self._neighbours(train.id) if y.course.stays(y.goal)}
        wants = ours.course.wants[ours.position]
        final = {name: other.course.stands[other.goal] for name, other in staying.items()}
        if not any(mask & wants for mask in final.values()):
            return frozenset()
        crossed = [name for name, mask in final.items() if mask & wants]
        if not any(locked(ours, staying[x]) for x in crossed):
            return frozenset()
        return frozenset(
            section
            for name, other in self._positions.items()
            if name != train.id and other.course.stays(other.goal)
            for _, section in other.course.journey.standing(other.goal)
        )

    def in_the_way(self, train: Train, track: Route) -> Reason | None:
        """A train that stands on this track or is bound for it, whatever the circuits show."""
        ours = self._masks.need(track) & self._masks.sections
        for name, (course, position, _) in self._neighbours(train.id):
            if course.stands[position] & ours:
                text = f"{self._railway.name(name)} stands on that track, or is on its way there"
                return Reason(Code.TRAIN_AHEAD, text, (name,), (name,))
        return None


def listing(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
