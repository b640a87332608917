"""Who goes first, and no deadlock."""

from collections.abc import Iterable, Mapping

from ars.engine.course import Course, Masks
from ars.engine.deadlock import Moves, Puzzle, Runner, entangled, locked
from ars.engine.picture import Picture
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Regulation, Settings
from ars.engine.train import Train
from ars.railway.ids import SectionId, TrainId
from ars.railway.units import clock

# Timetable order is not kept for longer than this.
LONGEST_HOLD = 600.0
# A train that waits for one of these is not about to move, so nobody gives way to it.
NOT_MOVING = frozenset(
    (Code.DEADLOCK, Code.POINTS_FAILED, Code.POINTS_KEYED, Code.REFUSED, Code.STATE_UNKNOWN)
)


class Regulator:
    def __init__(
        self, picture: Picture, trains: Mapping[TrainId, Train], settings: Settings
    ) -> None:
        self._picture, self._trains = picture, trains
        self._by_timetable = settings.regulation is Regulation.TIMETABLE
        self._masks = Masks(picture.layout, settings.overlaps)
        self._courses: dict[TrainId, Course] = {}
        self._runners: dict[TrainId, Runner] = {}
        # The last order found, which keeps trains moving where a fresh search would give up.
        self._known_order: Moves = ()

    def update(self, train: Train) -> bool:
        """Note where the train is bound for. True if that has changed."""
        before = self._runners.get(train.id)
        if train.journey is None:
            self._courses.pop(train.id, None)
        elif train.id not in self._courses or self._courses[train.id].journey is not train.journey:
            self._courses[train.id] = self._masks.course(train.journey)
        if train.journey is None or (train.offered and not train.accepted):
            self._runners.pop(train.id, None)
        else:
            self._runners[train.id] = self._runner(train, train.authority)
        return before != self._runners.get(train.id)

    def _runner(self, train: Train, position: int) -> Runner:
        course = self._courses[train.id]
        return Runner(course, position, max(course.goals[train.authority], position))

    def priority(self, train: Train, index: int) -> tuple[float, float]:
        booked, due = train.legs[index].booked, train.due_since or 0.0
        return (booked, due) if self._by_timetable else (due, booked)

    def gives_way(self, train: Train, index: int, now: float) -> Reason | None:
        """Under timetable order, the train that is booked over this track first.

        Nobody waits for a train that cannot get there, or for one booked later, so these waits
        never form a ring.
        """
        if not self._by_timetable or now >= (train.due_since or now) + LONGEST_HOLD:
            return None
        need = self._courses[train.id].needs[index] & self._masks.sections
        booked = train.legs[index].booked
        for name, (course, position, goal) in self._runners.items():
            other = self._trains[name]
            if other is train or not course.wants[position] & need:
                continue
            if other.wait and other.wait.code in NOT_MOVING:
                continue
            for ahead in range(position + 1, goal + 1):
                leg = other.legs[ahead]
                if leg.booked >= booked or leg.service is not other.legs[other.leg].service:
                    break
                if course.needs[ahead] & need:
                    if course.reach(position, ahead, self._taken(name)) < ahead:
                        break
                    shared = next(
                        x for x in leg.route.sections if x in train.legs[index].route.sections
                    )
                    text = f"{other.headcode} is booked over {shared} first, at {clock(leg.booked)}"
                    return Reason(Code.TIMETABLE_ORDER, text, (name,))
        return None

    def _taken(self, but: TrainId, moved: Mapping[TrainId, Runner] | None = None) -> int:
        mask = 0
        for name, runner in (moved or self._runners).items():
            if name != but:
                mask |= runner.course.stands[runner.position]
        return mask

    def would_deadlock(
        self, train: Train, index: int, beside: Iterable[tuple[Train, int]] = ()
    ) -> Reason | None:
        """Why the train must not be sent to the end of leg `index`, given the moves `beside`."""
        before = self._runners | {each.id: self._runner(each, at) for each, at in beside}
        moved = self._runner(train, index)
        taken = self._taken(train.id, before)
        course, _, goal = moved
        if not course.stays(goal) and course.reach(index, goal, taken) == goal:
            return None
        after = entangled(train.id, before | {train.id: moved})
        harmed = self._harmed(train.id, before, after)
        if not harmed:
            return None
        others = [self._picture.name(name) for name in harmed if name != train.id]
        others = others or [self._picture.name(x) for x in after if x != train.id]
        route = train.legs[index].route
        move = f"setting {route.id}" if route.entry else f"coming in to {train.berth}"
        names = ", ".join([train.headcode, *others[:-1]]) + f" and {others[-1]}"
        return Reason(
            Code.DEADLOCK, f"{move} would leave {names} blocking each other", tuple(after)
        )

    def _harmed(
        self, mover: TrainId, before: Mapping[TrainId, Runner], after: Mapping[TrainId, Runner]
    ) -> tuple[TrainId, ...]:
        """The trains that could finish before the move, and cannot after it."""
        puzzle = Puzzle(after)
        doubtful = puzzle.at_a_glance()
        if not doubtful:
            return ()
        # Most bad moves are bad for one pair alone, which is quick to prove.
        for other in (name for name in doubtful if name != mover):
            was_locked = mover in before and locked(before[mover], before[other])
            if locked(after[mover], after[other]) and not was_locked:
                return mover, other
        outcome = puzzle.solve(self._known_order)
        if not outcome.stuck:
            kept = (
                move for move in self._known_order if move[0] in before and move[0] not in after
            )
            self._known_order = (*outcome.moves, *kept)
            return ()
        near = entangled(mover, before) if mover in before else {}
        group = {name: before[name] for name in (*near, *after) if name in before}
        if not Puzzle(group).solve(self._known_order).stuck:
            return outcome.stuck
        # Some are locked whatever is done. The move is still allowed if it adds no others.
        already = Puzzle(before).solve(self._known_order).stuck
        stuck = Puzzle({**before, mover: after[mover]}).solve(self._known_order).stuck
        return tuple(name for name in stuck if name not in already)

    def in_the_way_for_good(self, train: Train) -> frozenset[SectionId]:
        """Where trains that `train` cannot get ahead of will stand for the rest of the day."""
        ours = self._runner(train, train.authority)
        staying = {
            name: other
            for name, other in self._runners.items()
            if name != train.id and other.course.stays(other.goal)
        }
        wants = ours.course.wants[ours.position]
        final = {name: other.course.stands[other.goal] for name, other in staying.items()}
        if not any(mask & wants for mask in final.values()):
            return frozenset()
        crossed = [name for name, mask in final.items() if mask & wants]
        if not any(locked(ours, staying[x]) for x in crossed):
            return frozenset()
        return frozenset(
            section
            for other in staying.values()
            for _, section in other.course.journey.standing(other.goal)
        )

    def stands_on(self, train: Train) -> TrainId | None:
        """A train that is already bound for the track where this offered one would stand."""
        ours = self._courses[train.id].stands[train.leg] & self._masks.sections
        return next((name for name, other in self._runners.items() if other.stand & ours), None)
