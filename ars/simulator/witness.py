"""Turns the interlocking's log into plain claims, so that the monitor needs none of its tables."""

from collections.abc import Callable

from ars.infrastructure.ids import OverlapId, RouteId
from ars.infrastructure.routes import RouteClass
from ars.messages.events import PointsReport, RouteReport
from ars.messages.log import Blades, Entry, OverlapClaim, RouteClaim, Testimony
from ars.simulator.interlocking.interlocking import Interlocking


class Witness:
    """A listener to an interlocking, which says what each report means on the ground."""

    def __init__(
        self, interlocking: Interlocking, tell: Callable[[float, Testimony], None]
    ) -> None:
        self._routes, self._tell = interlocking.layout.routes, tell
        self._machines = interlocking.locking.machines
        # Equal reports give the same object, so a listener can remember what it made of one.
        self._claims: dict[tuple[object, ...], RouteClaim] = {}
        self._overlaps: dict[tuple[RouteId, OverlapId], OverlapClaim] = {}

    def __call__(self, now: float, entry: Entry) -> None:
        if type(entry) is RouteReport:
            key = entry.route, entry.phase, entry.sections, entry.overlaps, entry.pinned
            self._tell(
                now, self._claims.get(key) or self._claims.setdefault(key, self._claim(entry))
            )
        elif type(entry) is PointsReport:
            machine = self._machines[entry.points]
            lie = machine.jammed_in or (None if machine.throwing else machine.lie)
            self._tell(now, Blades(entry, lie))
        else:
            self._tell(now, entry)

    def _claim(self, report: RouteReport) -> RouteClaim:
        route = self._routes[report.route]
        assert route.entry is not None
        for name in report.overlaps:
            if (route.id, name) not in self._overlaps:
                overlap = route.overlap(name)
                self._overlaps[route.id, name] = OverlapClaim(
                    name, overlap.sections, overlap.points, overlap.must_be_clear
                )
        return RouteClaim(
            name=route.id,
            entry=route.entry.id,
            exit=route.exit_name,
            phase=report.phase,
            sections=report.sections,
            points={p: x for p, x in route.points.items() if route.locked_by[p] in report.sections},
            overlaps=tuple(self._overlaps[route.id, name] for name in report.overlaps),
            pinned=report.pinned,
            calls_on=route.kind is RouteClass.CALL_ON,
        )
