"""Moves one train along the line, and acts when its head or tail reaches a given place."""

from collections import deque
from collections.abc import Iterable
from functools import partial
from math import inf
from operator import itemgetter

from ars.simulator.event_queue import Action, EventQueue
from ars.simulator.trains.footprint import Footprint
from ars.simulator.trains.motion import CLOSE, Limit, MotionPhase, drive
from ars.timetable.slopes import Slopes
from ars.timetable.timetable import Stock

# A position, and what to do when the head of the train reaches it.
Waypoint = tuple[float, Action]


class Odometer:
    """A train's position and speed, carried forward one phase of motion at a time.

    Positions are those of its head, in metres along the line since it last changed ends.
    """

    def __init__(self, event_queue: EventQueue, footprint: Footprint, on_phase_end: Action) -> None:
        self._event_queue, self._footprint = event_queue, footprint
        self._on_phase_end = on_phase_end
        # Both are as they were at the last waypoint, or the last call of `catch_up`.
        self.position = self.speed = 0.0
        # The position at which it last came to a stand.
        self.stood_at = -inf
        self._phase: MotionPhase | None = None
        self._waypoints: deque[Waypoint] = deque()
        # Counts the interruptions, so that an event queued before the last one is ignored.
        self._generation = 0

    @property
    def is_stopping(self) -> bool:
        """Whether the train is at a stand, or is braking to one."""
        phase = self._phase
        return phase is None or phase.stops_later or phase.speed_at(phase.end) < 0.1

    def position_at(self, now: float) -> float:
        return max(self._phase.position_at(now), self.position) if self._phase else self.position

    def speed_at(self, position: float) -> float:
        """Return the speed at a position that `position_at` has given."""
        return self._phase.speed_at(position) if self._phase else self.speed

    def catch_up(self) -> None:
        """Bring the position and speed up to the present time."""
        if self._phase:
            self.position = self.position_at(self._event_queue.now)
            self.speed = self._phase.speed_at(self.position)

    def place(self, position: float) -> None:
        """Stand the train at a position, with no waypoints."""
        self.position, self.speed, self.stood_at = position, 0.0, -inf
        self._waypoints.clear()

    def set_speed(self, speed: float) -> None:
        """Give a train that has just been placed the speed that it is already running at."""
        self.speed = speed

    def add_waypoints(self, waypoints: Iterable[Waypoint]) -> None:
        """Add waypoints, which must lie beyond those that it already has."""
        self._waypoints.extend(sorted(waypoints, key=itemgetter(0)))

    def pass_waypoints_behind(self) -> None:
        """Act at once on the waypoints that lie behind the head."""
        while self._waypoints and self._waypoints[0][0] < self.position - CLOSE:
            self._pass_waypoint()

    def interrupt(self) -> None:
        """Abandon the rest of the present phase."""
        self._generation += 1

    def run_towards(
        self, stop: float, limits: Iterable[Limit], stock: Stock, slopes: Slopes
    ) -> bool:
        """Start the next phase of the run to `stop`. Return False if the train is already there."""
        self._generation += 1
        now = self._event_queue.now
        self._phase = drive(now, self.position, self.speed, stock, limits, stop, slopes)
        if self._phase is None:
            self.speed, self.stood_at = 0.0, self.position
            return False
        self._queue_next(self._phase)
        return True

    def _queue_next(self, phase: MotionPhase) -> None:
        """Queue whichever comes first: a waypoint, the tail clearing a section, or the phase's end.

        A head that stops at a joint has not passed it, but a tail that stops at one has.
        """
        position = phase.end
        action: Action | None = None
        if (clears_at := self._footprint.next_clears_at) <= position + CLOSE:
            position, action = min(clears_at, position), self._footprint.clear_next
        if self._waypoints and self._waypoints[0][0] < min(phase.end - CLOSE, position):
            position, action = self._waypoints[0][0], self._pass_waypoint
        self._event_queue.at(
            phase.time_at(position), partial(self._reach, self._generation, phase, position, action)
        )

    def _reach(
        self, generation: int, phase: MotionPhase, position: float, action: Action | None
    ) -> None:
        """Arrive at a queued position and act on it, unless the phase was interrupted."""
        if generation != self._generation:
            return
        if position > self.position:
            self.position, self.speed = position, phase.speed_at(position)
        if action is None:
            self._on_phase_end()
            return
        action()
        if generation == self._generation:
            self._queue_next(phase)

    def _pass_waypoint(self) -> None:
        self._waypoints.popleft()[1]()
