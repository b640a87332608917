"""The signaller's authority for a driver to pass a signal at danger."""

from collections.abc import Callable

from ars.infrastructure.ids import SignalId
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Signal
from ars.messages.commands import AuthoriseTrain, CancelRoute
from ars.messages.events import Barriers, BarriersReport, PointsReport
from ars.messages.log import Entry
from ars.simulator.interlocking.interlocking import Interlocking
from ars.timetable.journey import Journey


class Cautions:
    """The authorities that have been given and not yet used. Each is for one train, once."""

    def __init__(
        self, interlocking: Interlocking, changed: Callable[[float, SignalId], None]
    ) -> None:
        """`changed` hears of each signal that a driver should look at again."""
        self._routes, self._locking = interlocking.layout.routes, interlocking.locking
        self._changed = changed
        self._given: dict[SignalId, AuthoriseTrain] = {}
        interlocking.listeners.append(self._hear)

    def route_from(self, signal: Signal, journey: Journey) -> Route | None:
        """Return the route that this train may take at caution.

        The driver waits unless its points truly lie that way, and its roads are closed.
        """
        given = self._given.get(signal.id)
        if given is None or all(each.headcode != given.train for each in journey.diagram):
            return None
        route = self._routes[given.route]
        for name in (each.id for each in route.level_crossings):
            if self._locking.barriers.get(name) is not Barriers.DOWN and name not in given.despite:
                return None
        for points, lie in route.points.items():
            machine = self._locking.machines[points]
            if (machine.jammed_in or machine.lie) is not lie or machine.throwing:
                return None
        return route

    def passed(self, signal: SignalId) -> None:
        self._given.pop(signal, None)

    def _hear(self, now: float, entry: Entry) -> None:
        if isinstance(entry, AuthoriseTrain):
            route = self._routes[entry.route]
            assert route.entry is not None
            self._given[route.entry.id] = entry
            self._changed(now, route.entry.id)
        elif self._given and isinstance(entry, CancelRoute | PointsReport | BarriersReport):
            for signal, given in list(self._given.items()):
                if entry == CancelRoute(given.route):
                    del self._given[signal]
                self._changed(now, signal)
