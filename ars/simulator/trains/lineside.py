"""What a driver sees beside the line: signals, speed limits and barriers."""

from collections.abc import Callable
from functools import partial
from itertools import groupby

from ars.infrastructure.aspects import Aspect, speed_limit
from ars.infrastructure.ids import LevelCrossingId, SectionId, SignalId
from ars.infrastructure.path import OverRoad
from ars.infrastructure.routes import Route
from ars.infrastructure.track import LevelCrossing, Signal
from ars.infrastructure.units import KMH
from ars.messages.commands import RestrictSpeed
from ars.messages.events import Barriers, BarriersReport, SignalReport
from ars.messages.log import Entry, Log, OnRoad, Passing
from ars.simulator.event_queue import Action, EventQueue
from ars.simulator.interlocking.interlocking import Interlocking
from ars.simulator.trains.caution import Cautions
from ars.simulator.trains.motion import Limit


class Lineside:
    """The interlocking's signals and the layout's speed limits, for drivers to read."""

    def __init__(self, interlocking: Interlocking, event_queue: EventQueue, log: Log) -> None:
        self._signals, self._event_queue, self._log = interlocking.signals, event_queue, log
        # How to tell each driver who has read a signal that it has changed.
        self._readers: dict[SignalId, dict[Action, None]] = {}
        # The same, for each who waits for barriers.
        self._waiting: dict[LevelCrossingId, dict[Action, None]] = {}
        self._interlocking = interlocking
        self._speed_limits: dict[Route, tuple[Limit, ...]] = {}
        interlocking.listeners.append(self._hear)
        self.cautions = Cautions(interlocking, self._look_again)
        # The temporary speed restrictions, and who is told when one is put on, changed or lifted.
        self.restrictions: dict[SectionId, float] = {}
        self.on_restriction: Callable[[SectionId], None] = lambda section: None

    def read(self, signal: Signal, on_change: Action) -> tuple[Route | None, float | None]:
        """Return the route that the signal is off for, and any speed limit that it indicates.

        `on_change` is called when the signal next changes, unless it is passed first.
        """
        self._readers.setdefault(signal.id, {})[on_change] = None
        route = self._signals.cleared.get(signal.id)
        return route, speed_limit(route, self._signals.displays[signal.id]) if route else None

    def is_off(self, signal: Signal) -> bool:
        return signal.id in self._signals.cleared

    def pass_signal(self, train: str, route: Route, moving: bool) -> Aspect:
        """Log that a train has passed the route's entry signal, and return what that showed."""
        assert route.entry is not None
        self._readers.pop(route.entry.id, None)
        self.cautions.passed(route.entry.id)
        aspect = self._signals.displays[route.entry.id].aspect
        put_back = aspect is Aspect.RED and moving
        self._log(self._event_queue.now, Passing(train, route.entry.id, route.id, put_back))
        return aspect

    def is_closed(self, level_crossing: LevelCrossing, on_change: Action) -> bool:
        """Return whether the barriers are down. `on_change` is called when they next move."""
        self._waiting.setdefault(level_crossing.id, {})[on_change] = None
        return self._interlocking.locking.barriers.get(level_crossing.id) is Barriers.DOWN

    def lower_for(self, train: str, level_crossing: LevelCrossing, *, at_once: bool) -> None:
        lower = self._interlocking.level_crossings.lower_for
        self._press(partial(lower, train, level_crossing, at_once=at_once))

    def give_up(self, train: str, level_crossing: LevelCrossing) -> None:
        self._press(partial(self._interlocking.level_crossings.give_up, train, level_crossing))

    def _press(self, plunger: Action) -> None:
        """Work the interlocking from the lineside. It keeps its own clock, which may be behind."""
        self._interlocking.event_queue.at(self._event_queue.now, plunger)

    def run_onto(self, train: str, road: OverRoad) -> None:
        """Log that a train has reached a road."""
        self._log(self._event_queue.now, OnRoad(train, road.beyond.start))

    def speed_limits(self, route: Route) -> tuple[Limit, ...]:
        """Return the line speeds along a route, measured from its start."""
        if route not in self._speed_limits:
            limits, start = [], 0.0
            for speed, group in groupby(route.path.measured(), key=lambda x: x[0].track.speed):
                *_, (_, end) = group
                limits.append((start, end, speed))
                start = end
            self._speed_limits[route] = tuple(limits)
        return self._speed_limits[route]

    def _hear(self, now: float, entry: Entry) -> None:
        if isinstance(entry, SignalReport):
            self._look_again(now, entry.signal)
        elif isinstance(entry, RestrictSpeed):
            self._event_queue.at(now, partial(self._restrict, entry))
        elif isinstance(entry, BarriersReport):
            for driver in self._waiting.pop(entry.level_crossing, ()):
                self._event_queue.at(now, driver)

    def _look_again(self, now: float, signal: SignalId) -> None:
        for reader in self._readers.pop(signal, ()):
            self._event_queue.at(now, reader)

    def _restrict(self, command: RestrictSpeed) -> None:
        before = self.restrictions.pop(command.section, None)
        if command.speed_kmh:
            self.restrictions[command.section] = command.speed_kmh * KMH
        if before != self.restrictions.get(command.section):
            self.on_restriction(command.section)
