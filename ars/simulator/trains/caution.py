"""The signaller's authority for a driver to pass a signal at danger."""

from collections.abc import Callable

from ars.infrastructure.ids import SignalId
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Signal
from ars.messages.commands import AuthoriseTrain, CancelRoute
from ars.messages.events import PointsReport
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
        self._given: dict[SignalId, tuple[Route, str]] = {}
        interlocking.listeners.append(self._hear)

    def route_from(self, signal: Signal, journey: Journey) -> Route | None:
        """Return the route that this train may take at caution.

        The driver examines its points, and waits unless they truly lie that way.
        """
        route, headcode = self._given.get(signal.id, (None, None))
        if route is None or all(each.headcode != headcode for each in journey.diagram):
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
            self._given[route.entry.id] = (route, entry.train)
            self._changed(now, route.entry.id)
        elif self._given and isinstance(entry, CancelRoute | PointsReport):
            for signal, (route, _) in list(self._given.items()):
                if entry == CancelRoute(route.id):
                    del self._given[signal]
                self._changed(now, signal)
