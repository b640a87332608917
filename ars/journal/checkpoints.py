"""The engine's checkpoint as JSON data, and back.

Routes, overlaps and services are written as their names, so a checkpoint is read with the layout
and timetable that it was taken with. All else is written field by field, so a field that is added
to the engine's state is kept with no change here.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from cattrs import BaseValidationError
from cattrs.errors import ForbiddenExtraKeysError
from cattrs.preconf.json import make_converter

from ars.engine.checkpoint import EngineState
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, Route
from ars.pathfinding.pathfinder import Pathfinder
from ars.pathfinding.start_positions import approach_route
from ars.timetable.amendments import Amendment
from ars.timetable.journey import Journey, Leg, Visit, bookings_of
from ars.timetable.timetable import Service, Stock


class UnreadableCheckpointError(Exception):
    """A checkpoint that another version wrote, or that names what this railway does not have."""


def checkpoint_data(state: EngineState, paths: Pathfinder) -> Any:
    return _codec(paths.with_amendments(state.amendments)).converter.unstructure(state)


def checkpoint_of(data: Any, paths: Pathfinder) -> EngineState:
    try:
        made = dict(data).get("amendments", [])
        paths = paths.with_amendments(_codec(paths).converter.structure(made, list[Amendment]))
        return _codec(paths).converter.structure(data, EngineState)
    except (
        BaseValidationError,
        ForbiddenExtraKeysError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise UnreadableCheckpointError(repr(error)) from error


class _Codec:
    """A converter that knows how to name the parts of one layout and timetable."""

    def __init__(self, paths: Pathfinder) -> None:
        layout, self._timetable = paths.layout, paths.timetable
        self._layout, self._runs = layout, list(layout.network.back)
        self._run_numbers = {run: number for number, run in enumerate(self._runs)}
        routes = {x: route.id for route in layout.routes.values() for x in route.overlaps}
        self.converter = make_converter(forbid_extra_keys=True, detailed_validation=False)
        self._register(type(None), lambda _: None, lambda _: None)
        self._register(Layout, lambda _: None, lambda _: layout)
        self._register(Route, self._route_data, self._route)
        self._register(
            Overlap, lambda x: [routes[x], x.id], lambda x: layout.routes[x[0]].overlap(x[1])
        )
        self._register(Journey, self._journey_data, self._journey)

    def _register(
        self, kind: type, write: Callable[[Any], Any], read: Callable[[Any], Any]
    ) -> None:
        self.converter.register_unstructure_hook(kind, write)
        self.converter.register_structure_hook(kind, lambda data, _: read(data))

    def _route_data(self, route: Route) -> Any:
        """Return its id or, for unsignalled track, its runs and the signal that it leads to."""
        if route.entry:
            return route.id
        return [[self._run_numbers[x] for x in route.path.runs], route.exit and route.exit.id]

    def _route(self, data: Any) -> Route:
        if isinstance(data, str):
            return self._layout.routes[data]  # type: ignore[index]
        network, (runs, signal) = self._layout.network, data
        return approach_route(
            network, [self._runs[x] for x in runs], signal and network.signals[signal]
        )

    def _journey_data(self, journey: Journey) -> Any:
        """Return a journey as its first service, its platforms and its legs."""
        first = journey.diagram[0]
        booked = self._timetable.services.get(first.id)
        made_up = booked is None or booked.calls != first.calls
        legs = [
            [
                *(self._route_data(x.route), x.start, x.end),
                [[each.index, each.offset, each.platform] for each in x.visits],
                *(x.reverses, journey.diagram.index(x.service), x.booked, x.done),
            ]
            for x in journey.legs
        ]
        return {
            "service": first.id,
            # A train with no schedule has a service of its own, with no calls.
            "stock": self.converter.unstructure(first.stock) if made_up else None,
            "removed": first.removed,
            # The signaller may have changed these.
            "platforms": [[x.call.platform, x.call.line] for x in journey.bookings],
            "legs": legs,
        }

    def _journey(self, data: Any) -> Journey:
        """Return the journey that `_journey_data` wrote."""
        name, timetable = data["service"], self._timetable
        if data["stock"]:
            stock, removed = self.converter.structure(data["stock"], Stock), data.get("removed")
            diagram: tuple[Service, ...] = (Service(name, name, (), stock, removed=bool(removed)),)
        else:
            diagram = timetable.diagram_of[name]
        booked = bookings_of(diagram, timetable, self._layout.places)
        bookings = tuple(
            replace(each, call=replace(each.call, platform=platform, line=line))
            for each, (platform, line) in zip(booked, data["platforms"], strict=True)
        )
        legs = []
        for route, start, end, calls, reverses, service, *rest in data["legs"]:
            visits = tuple(Visit(bookings[each[0]], *each) for each in calls)
            legs.append(
                Leg(self._route(route), start, end, visits, reverses, diagram[service], *rest)
            )
        return Journey(diagram, bookings, tuple(legs))


_codec = lru_cache(maxsize=2)(_Codec)
