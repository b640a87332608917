"""Lowers and raises the barriers of the level crossings."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ars.infrastructure.ids import LevelCrossingId, RouteId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route
from ars.infrastructure.track import LevelCrossing
from ars.messages.events import Barriers, BarriersReport
from ars.simulator.interlocking.locking import Locking
from ars.simulator.interlocking.state import SavedBarriers, TimerKind
from ars.simulator.interlocking.timers import Timers


def held_until(route: Route, level_crossing: LevelCrossing) -> SectionId | None:
    """Return the section whose release shows that the route's train is clear of the road.

    None if the road is in the signal's berth section, which the route does not lock.
    """
    road = max(x.offset for x in route.path.level_crossings if x.level_crossing is level_crossing)
    before = [x for x in route.path.sections_between(0.0, road) if x in route.sections]
    return before[-1] if before else None


class _Use(NamedTuple):
    """A route over a level crossing, and what `held_until` says of it."""

    route: RouteId
    until: SectionId | None


class LevelCrossings:
    """Barriers come down for a route or a train's crew, and rise once no train can need them."""

    def __init__(
        self,
        layout: Layout,
        locking: Locking,
        timers: Timers,
        changed: Callable[[BarriersReport], None],
    ) -> None:
        self._network, self._locking, self._timers = layout.network, locking, timers
        self._changed = changed
        self._uses: dict[LevelCrossing, list[_Use]] = defaultdict(list)
        for route in layout.routes.values():
            for each in route.level_crossings:
                self._uses[each].append(_Use(route.id, held_until(route, each)))
        self._jammed: set[LevelCrossingId] = set()
        # The trains whose crews keep each one down. They ask again after a restart.
        self._crews: dict[LevelCrossingId, set[str]] = defaultdict(set)
        timers.on_expiry(TimerKind.BARRIERS, self._arrived)

    def routes_over(self, name: LevelCrossingId) -> list[RouteId]:
        return [each.route for each in self._uses[self._network.level_crossings[name]]]

    def save(self) -> tuple[SavedBarriers, ...]:
        return tuple(
            SavedBarriers(name, self._position(name), name in self._jammed)
            for name in self._network.level_crossings
            if name in self._locking.barriers or name in self._jammed
        )

    def load(self, saved: tuple[SavedBarriers, ...]) -> None:
        self._locking.barriers = {x.id: x.position for x in saved if x.position is not Barriers.UP}
        self._jammed = {each.id for each in saved if each.jammed}

    def review(self, level_crossings: Iterable[LevelCrossing]) -> None:
        """Start these barriers down or up, if they are not where they are needed."""
        for each in level_crossings:
            position = self._position(each.id)
            if position in (Barriers.UP, Barriers.RISING):
                if self._is_called(each):
                    self._move(each, Barriers.LOWERING)
            elif position is not Barriers.FAILED and not self._is_needed(each):
                self._move(each, Barriers.RISING)

    def review_closed(self) -> None:
        self.review([self._network.level_crossings[x] for x in sorted(self._locking.barriers)])

    def lower_for(self, train: str, level_crossing: LevelCrossing, *, at_once: bool) -> None:
        """Keep the barriers down for a train that no route protects.

        They are down `at_once` for one that is put on the layout with the road under it.
        """
        self._crews[level_crossing.id].add(train)
        if at_once and self._position(level_crossing.id) is not Barriers.DOWN:
            self._move(level_crossing, Barriers.DOWN)
        self.review([level_crossing])

    def give_up(self, train: str, level_crossing: LevelCrossing) -> None:
        """Let the barriers rise, as far as this train's crew are concerned."""
        self._crews[level_crossing.id].discard(train)
        self.review([level_crossing])

    def jam(self, name: LevelCrossingId, jammed: bool) -> None:
        """Keep the barriers from coming down when they are next called, or mend them."""
        (self._jammed.add if jammed else self._jammed.discard)(name)
        if not jammed and self._position(name) is Barriers.FAILED:
            mended = self._network.level_crossings[name]
            self._move(mended, Barriers.LOWERING if self._is_needed(mended) else Barriers.RISING)

    def _position(self, name: LevelCrossingId) -> Barriers:
        return self._locking.barriers.get(name, Barriers.UP)

    def _is_needed(self, level_crossing: LevelCrossing) -> bool:
        """Return whether they are called, or the track circuits allow a train to be on the road.

        Track circuits alone keep barriers down, and never lower them.
        """
        occupied, leaving = self._locking.occupied, self._network.leaving
        return self._is_called(level_crossing) or any(
            all(run.track.section in occupied for run in leaving[node])
            for node in level_crossing.at
        )

    def _is_called(self, level_crossing: LevelCrossing) -> bool:
        """Return whether a crew want them down, or a route whose train has yet to clear them."""
        for route, until in self._uses[level_crossing]:
            lock = self._locking.locks.get(route)
            if lock and (not lock.train_past_signal or until in lock.sections):
                return True
        return bool(self._crews[level_crossing.id])

    def _move(self, level_crossing: LevelCrossing, position: Barriers) -> None:
        name, timers = level_crossing.id, self._timers
        if self._position(name) in (Barriers.LOWERING, Barriers.RISING):
            timers.stop(name, TimerKind.BARRIERS)
        if position is Barriers.LOWERING:
            timers.start(TimerKind.BARRIERS, name, timers.now + level_crossing.lowering_time)
        elif position is Barriers.RISING:
            timers.start(TimerKind.BARRIERS, name, timers.now + level_crossing.raising_time)
        if position is Barriers.UP:
            del self._locking.barriers[name]
        else:
            self._locking.barriers[name] = position
        self._changed(BarriersReport(name, position))

    def _arrived(self, name: LevelCrossingId) -> None:
        lowered = Barriers.FAILED if name in self._jammed else Barriers.DOWN
        rising = self._position(name) is Barriers.RISING
        self._move(self._network.level_crossings[name], Barriers.UP if rising else lowered)
