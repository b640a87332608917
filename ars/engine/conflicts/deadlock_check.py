"""Asks the deadlock search about the trains that are on the railway now."""

from collections.abc import Mapping, Sequence

from ars.engine.conflicts.deadlock import Move, TrainPosition, locked
from ars.engine.conflicts.positions import TrainPositions
from ars.engine.conflicts.ties import Ties
from ars.engine.conflicts.track_masks import JourneyMasks
from ars.engine.reasons import Code, Reason
from ars.engine.state import RailwayState, Train
from ars.infrastructure.ids import SectionId, TrainId
from ars.infrastructure.routes import Route
from ars.timetable.journey import Journey


class DeadlockCheck:
    """Says whether a move would leave trains blocking each other for good."""

    def __init__(
        self, railway: RailwayState, positions: TrainPositions, ties: Ties, known_order: list[Move]
    ) -> None:
        """`known_order` is the last order found. It keeps trains moving where a search gives up."""
        self._railway, self._positions, self._known_order = railway, positions, known_order
        self._ties = ties

    def in_the_way(self, train: Train, route: Route) -> Reason | None:
        """Return a train that stands on this route or is bound for it, whatever circuits show."""
        positions = self._positions
        positions.refresh()
        ours = positions.masks.need(route) & positions.masks.sections
        for name in positions.journeys if ours & positions.stood_on(train.id) else ():
            if name != train.id and name in positions.now and positions.now[name].stand & ours:
                text = f"{self._railway.name(name)} stands on that track, or is on its way there"
                return Reason(Code.TRAIN_AHEAD, text, (name,), (name,))
        return None

    def would_deadlock(
        self,
        train: Train,
        leg: int,
        beside: Sequence[tuple[Train, int]] = (),
        journey: Journey | None = None,
    ) -> Reason | None:
        """Return why the train must not be sent to the end of that leg, given the moves `beside`.

        `journey` is one that it would take instead of its own.
        """
        positions = self._positions
        positions.refresh()
        other = self._masks_if_other(train, journey)
        masks, _, goal = moved = positions.at(train, leg, other)
        for trap, how in masks.traps.items():
            if train.leg <= trap and (train.offered or train.authority < trap <= leg):
                return Reason(Code.DEADLOCK, f"it could not go on: {how}")
        tied = train.behind or self._ties.stops(train.id, moved)
        ordinary = not (beside or other or tied or masks.stays(goal))
        if ordinary and masks.reach(leg, goal, positions.stood_on(train.id)) == goal:
            return None
        present = positions.now | {each.id: positions.at(each, at) for each, at in beside}
        before = self._ties.with_expected(present)
        near = positions.near
        if other:
            near = near | {train.id: positions.sharing(other) | near[train.id]}
        after = self._ties.group(
            train.id, self._ties.with_expected(present | {train.id: moved}), near
        )
        harmed = self._harmed(train.id, before, after)
        if not harmed:
            return None
        others = [x for x in harmed if x != train.id] or [x for x in after if x != train.id]
        route = masks.journey.legs[leg].route
        move = f"setting {route.id}" if leg > train.authority else "that path"
        if train.offered:
            move = f"coming in to {train.berth}"
        text = f"{move} would leave {self._listed([train.id, *others])} blocking each other"
        if obstacle := self._ties.obstacle(train.id, after):
            text += f": {obstacle}"
        return Reason(Code.DEADLOCK, text, tuple(after), harmed)

    def already_locked(self, train: Train) -> str | None:
        """Return the names of the trains that can never finish, if this is one of them."""
        positions = self._positions
        positions.refresh()
        masks, leg, goal = positions.now[train.id]
        if masks.reach(leg, goal, positions.stood_on(train.id)) == goal:
            return None
        group = self._group(train)
        stuck = self._stuck(group)
        return self._listed(stuck if len(stuck) > 1 else list(group)) if train.id in stuck else None

    def could_finish(self, train: Train, journey: Journey) -> bool:
        """Return whether some order of moves would let the train finish that journey."""
        positions = self._positions
        positions.refresh()
        ours = positions.at(train, train.authority, self._masks_if_other(train, journey))
        return train.id not in self._stuck(
            self._ties.with_expected(positions.now | {train.id: ours})
        )

    def stabled_in_the_way(
        self, train: Train, journey: Journey | None = None
    ) -> dict[SectionId, str]:
        """Return where trains stand for good, and which, if one that it cannot pass does.

        `journey` is one that it would take instead of its own. A portion stands for good if the
        one that it waits for cannot get past this train.
        """
        positions = self._positions
        positions.refresh()
        found = self._waiting_in_the_way(train)
        stabled = {x: positions.now[x] for x in sorted(positions.staying) if x != train.id}
        if not stabled:
            return found
        # It may part from the train's own at a route that could be taken back.
        pairs = zip(train.legs[: train.authority + 1], (journey or train).legs, strict=False)
        leg = sum(own is other for own, other in pairs) - 1
        ours = positions.at(train, leg, self._masks_if_other(train, journey))
        wants = ours.masks.wants[ours.leg]
        if found or any(
            x.masks.stands[x.goal] & wants and locked(ours, x) for x in stabled.values()
        ):
            for name, each in stabled.items():
                found |= self._under(name, each.goal)
        return found

    def _waiting_in_the_way(self, train: Train) -> dict[SectionId, str]:
        """Return where other trains' portions wait, if it would be locked in with one of them."""
        is_outside = train.id not in self._positions.now
        if train.id not in self._positions.journeys:
            return {}
        ours = self._positions.at(train, train.authority)
        waiting = {
            name: theirs
            for name, theirs in self._positions.now.items()
            if theirs.masks.meetings
            and name != train.id
            and self._ties.is_waiting(name, theirs)
            and not any(x.joins(y) for x in ours.masks.meetings for y in theirs.masks.meetings)
            and (not is_outside or self._ties.awaits_from(name, theirs, train.berth))
        }
        meets = any(each.stand & ours.masks.wants[ours.leg] for each in waiting.values())
        if not meets or not (is_outside or train.id in self._stuck(self._group(train))):
            return {}
        return {k: v for name, x in waiting.items() for k, v in self._under(name, x.leg).items()}

    def _masks_if_other(self, train: Train, journey: Journey | None) -> JourneyMasks | None:
        if journey is None or journey is train.journey:
            return None
        return self._positions.masks.of_journey(journey)

    def _under(self, train: TrainId, leg: int) -> dict[SectionId, str]:
        """Return the sections under a train at the end of that leg, each with its headcode."""
        standing = self._positions.journeys[train].journey.standing(leg)
        return {section: self._railway.name(train) for _, section in standing}

    def _group(self, train: Train) -> dict[TrainId, TrainPosition]:
        everyone = self._ties.with_expected(self._positions.now)
        return self._ties.group(train.id, everyone, self._positions.near)

    def _harmed(
        self,
        mover: TrainId,
        before: Mapping[TrainId, TrainPosition],
        after: Mapping[TrainId, TrainPosition],
    ) -> tuple[TrainId, ...]:
        """Return the trains that could finish before the move, and cannot after it."""
        search, known = self._ties.search(after), self._known_order
        doubtful = search.stuck_without_passing()
        if not doubtful:
            return ()
        # Most bad moves are bad for one pair alone, which is quick to prove.
        for other in (name for name in doubtful if name != mover and not search.has_ties):
            was_locked = mover in before and locked(before[mover], before[other])
            if locked(after[mover], after[other]) and not was_locked:
                return mover, other
        outcome = search.solve(known)
        if not outcome.stuck:
            known[:] = (*outcome.moves, *(x for x in known if x[0] in before and x[0] not in after))
            return ()
        near = self._ties.group(mover, before, self._positions.near) if mover in before else {}
        if not self._stuck({name: before[name] for name in (*near, *after) if name in before}):
            return outcome.stuck
        # Some are locked whatever is done. The move is still allowed if it adds no others.
        everyone = {
            name: before[name] for name in (*self._railway.trains, *before) if name in before
        }
        already = self._stuck(everyone)
        stuck = self._stuck(everyone | dict(after))
        return tuple(x for x in stuck if x not in already and (x in before or mover not in already))

    def _stuck(self, trains: Mapping[TrainId, TrainPosition]) -> tuple[TrainId, ...]:
        return self._ties.search(trains).solve(self._known_order).stuck

    def _listed(self, trains: Sequence[TrainId]) -> str:
        *others, last = map(self._railway.name, trains)
        return f"{', '.join(others)} and {last}" if others else last
