"""Whether the conditions for a signal to be off are met."""

from collections.abc import Container
from typing import NamedTuple

from ars.infrastructure.ids import PointsId, SectionId
from ars.infrastructure.routes import Overlap, Route, RouteClass
from ars.infrastructure.track import Signal
from ars.messages.events import Barriers
from ars.simulator.interlocking import takeover
from ars.simulator.interlocking.conditions import STATIONARY
from ars.simulator.interlocking.lock import Lock
from ars.simulator.interlocking.locking import Locking
from ars.simulator.interlocking.state import TimerKind
from ars.simulator.interlocking.timers import Timers


class Clearance(NamedTuple):
    """The route that a signal may be off for, and the overlap that decides what it shows."""

    route: Route
    overlap: Overlap | None


class Proving:
    """Tests a signal's conditions. One that waits for time to pass starts a timer for it."""

    def __init__(self, locking: Locking, timers: Timers) -> None:
        self._locking, self._timers, self._conditions = locking, timers, locking.conditions

    def controlled(self, signal: Signal, lock: Lock, off: bool) -> Clearance | None:
        """Return what the signal of a set route may be off for. `off` says that it already is."""
        locking = self._locking
        route, overlap = lock.route, None
        if not locking.is_proved(route) or locking.protects_a_flank(signal.id):
            return None
        for each in route.level_crossings:
            if locking.barriers.get(each.id) is not Barriers.DOWN:
                return None
        if lock.overlaps or lock.overlap_taken_over:
            prove = self._held_overlap if lock.overlaps else self._overlap_taken_over
            if (overlap := prove(lock, off)) is None:
                return None
        if locking.unproved_diversions(route):
            return None
        if not self._approach_released(signal, route, overlap):
            return None
        lock.signal_has_cleared = True
        return Clearance(route, overlap)

    def automatic(self, signal: Signal) -> Clearance | None:
        """Return what an automatic signal may be off for."""
        locking = self._locking
        for route in locking.layout.routes_from[signal.id][:1]:
            blocked = any(map(locking.obstruction, (route, *route.choices(locking.fog))))
            if not blocked and self._approach_released(signal, route, None):
                return Clearance(route, None)
        return None

    def _held_overlap(self, lock: Lock, off: bool) -> Overlap | None:
        """Return the first overlap held, if those that an overrun could take are proved.

        The aspect is maintained through a swing, with both proved clear (C 4.15.3, G 4.3).
        """
        first = lock.overlaps[0]
        if first is lock.overlaps[-1]:
            return first if self._overlap_proved(lock, first, off, ()) else None
        ways, moving = self._locking.overrun_ways(lock)
        if first not in ways and self._locking.obstruction(first):
            return None
        return first if all(self._overlap_proved(lock, x, off, moving) for x in ways) else None

    def _overlap_taken_over(self, lock: Lock, off: bool) -> Overlap | None:
        """Return the overlap that is proved along the onward routes.

        A lesser one steps up to a full one for good, as the train may then come on at speed.
        """
        locking, overlap = self._locking, lock.overlap_taken_over
        if overlap is None or not locking.set_from(overlap.signal.id):
            return None
        if not overlap.grade and locking.is_proved(overlap):
            return overlap
        if overlap.grade:
            overlap = takeover.step_up(locking, lock, overlap)
        overlap = next(takeover.substitutes(locking, lock, overlap), None)
        # It may reach the overlap of the last onward route, and then swings with that.
        ways, moving = locking.overrun_ways(locking.onward(lock.route)[-1])
        if overlap is None or not self._overlap_proved(lock, overlap, off, moving):
            return None
        if any(each in overlap.points for each in moving) and any(map(locking.obstruction, ways)):
            return None
        lock.overlap_taken_over = overlap
        return overlap

    def _overlap_proved(
        self, lock: Lock, overlap: Overlap, off: bool, moving: Container[PointsId]
    ) -> bool:
        """Return whether an overlap is clear and set, and detected as its signal asks."""
        locking = self._locking
        if locking.obstruction(overlap):
            return False
        conditions = self._conditions.routes[lock.route].overlaps[overlap]
        for points, lie in overlap.points.items():
            machine = locking.machines[points]
            if points in moving or (machine.lie is lie and machine.detected):
                continue
            if (
                machine.lie is not lie
                or points in conditions.detected
                or (not off and points in conditions.detected_at_clearing)
                or self._must_divert(lock, overlap, points)
            ):
                return False
        return not overlap.remainder or self._train_ahead_is_safe(lock, overlap)

    def _must_divert(self, lock: Lock, overlap: Overlap, points: PointsId) -> bool:
        """Return whether these facing points must be detected, for what lies the other way.

        They are before the signal first clears, or it would put another route's signal back.
        """
        locking = self._locking
        diverting = self._conditions.routes[lock.route].overlaps[overlap].diverting
        for section, turning in overlap.turned_from.items():
            if points in turning:
                locked = any(section in x.sections for x in locking.by_section[section])
                if section in diverting and (locked or section in locking.occupied):
                    return True
                if locked and not lock.signal_has_cleared:
                    return True
        return False

    def _train_ahead_is_safe(self, lock: Lock, short: Overlap) -> bool:
        """Return whether any train in the rest of the full overlap stands or is signalled away."""
        locking, signal = self._locking, lock.route.entry
        assert signal is not None
        away = set()
        for section in short.remainder:
            for other in (x for x in locking.by_section[section] if section in x.sections):
                if short.bars(other.route):
                    return False
                away.add(section)
        return all(
            section in away or self._occupied_for(signal, section, STATIONARY)
            for section in self._conditions.routes[lock.route].overlaps[short].train_ahead
            if section in locking.occupied
        )

    def _approach_released(self, signal: Signal, route: Route, overlap: Overlap | None) -> bool:
        """Return whether a train has been on the berth track for as long as is asked, if at all."""
        delay = self._conditions.approach_delay(route, overlap)
        if delay is not None and route.kind is RouteClass.CALL_ON:
            delay += self._locking.slowing_up_to(signal)
        return delay is None or any(
            self._occupied_for(signal, each, delay)
            for each in self._conditions.approaches[signal.id].berth
        )

    def _occupied_for(self, signal: Signal, section: SectionId, seconds: float) -> bool:
        """Return whether the section has been occupied for this long.

        If it is occupied but the time is not yet up, a timer refreshes the signal when it is.
        """
        since = self._locking.occupied.get(section)
        if since is None or self._timers.now >= since + seconds:
            return since is not None
        self._timers.start(TimerKind.APPROACH_CONTROL, signal.id, since + seconds)
        return False
