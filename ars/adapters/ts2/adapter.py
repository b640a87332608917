"""The adapter that uses TS2 as the interlocking.

TS2 has routes, but no overlaps and no control of individual points.
"""

import threading
from collections.abc import Callable
from functools import partial

from ars.adapters.foreign import ForeignAdapter
from ars.adapters.ts2.link import Json, Link
from ars.adapters.ts2.trains import Trains
from ars.engine.settings import Overlaps
from ars.formats.text.fields import parse_time
from ars.formats.ts2.chart import Chart
from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import PointsId, RouteId, SignalId
from ars.infrastructure.routes import Route, Working
from ars.infrastructure.track import Lie
from ars.infrastructure.units import DAY
from ars.messages.commands import CancelRoute, Command, SetRoute
from ars.messages.events import Answer, PointsReport, RoutePhase, SignalReport
from ars.pathfinding.pathfinder import Pathfinder

EVENTS = ("clock", "routeActivated", "routeDeactivated", "trainChanged", "signalAspectChanged")
# A route's states.
SET, PERSISTENT, RELEASING = 1, 2, 3
# A train's states: still to come, and gone.
OFF_THE_TRACK = (0, 40)
ASPECTS = {"PRE_CAUTION": Aspect.DOUBLE_YELLOW, "CAUTION": Aspect.YELLOW, "CLEAR": Aspect.GREEN}


class Ts2Adapter(ForeignAdapter):
    """An adapter for a TS2 server that is running the simulation that `chart` was made from."""

    policies = (Overlaps.NONE,)

    def __init__(self, address: str, chart: Chart, paths: Pathfinder) -> None:
        super().__init__(paths.layout)
        self._address, self._chart = address, chart
        self._link = Link(address, chart.token)
        self._routes = {k: paths.layout.routes[RouteId(v)] for k, v in chart.routes.items()}
        self._their_routes = {route.id: name for name, route in self._routes.items()}
        self._trains = Trains(
            paths.timetable, chart.fouls, lambda event: self._events.append(event)
        )
        self._awaited: dict[int, Callable[[Json], None]] = {}
        self._time = 0.0
        self._started = False

    def open(self, wake: Callable[[float | None], None]) -> None:
        self._wake = wake
        callbacks = (partial(self._post, self._subscribe), self._receive, self._link_down)
        threading.Thread(target=self._link.follow, args=callbacks, daemon=True).start()

    def close(self) -> None:
        self._link.close()

    def _request_full_state(self) -> None:
        self._link.drop()

    def _receive(self, message: Json) -> None:
        """Note the simulation's time, and queue the message. This runs on the link's thread."""
        data, shown = message["data"], None
        if isinstance(data, dict) and data.get("name") == "clock":
            shown = data["object"]
        elif isinstance(data, dict) and "trackItems" in data:
            shown = data["options"]["currentTime"]
        if shown:
            time = parse_time(shown)
            self._time = time + DAY * max(round((self._time - time) / DAY), 0)
        self._post(partial(self._hear, message), self._time)

    def _subscribe(self) -> None:
        self._awaited.clear()
        for event in EVENTS:
            self._link.ask("server", "addListener", event=event)
        self._awaited[self._link.ask("simulation", "dump")] = self._take_over

    def _hear(self, message: Json) -> None:
        data = message["data"]
        if message["msgType"] == "response":
            if then := self._awaited.pop(message["id"], None):
                then(data)
        elif self._synchronised:
            name, subject = data["name"], data["object"]
            if name == "trainChanged":
                self._train(subject)
            elif name == "signalAspectChanged":
                self._signal(subject["id"], subject)
            elif name == "routeActivated" and subject["id"] in self._routes:
                self._activated(self._routes[subject["id"]])
            elif name == "routeDeactivated" and subject["id"] in self._routes:
                self._mirror.free(self._routes[subject["id"]].id)

    def _take_over(self, dump: Json) -> None:
        """Rebuild the mirror from a dump of the simulation and, the first time, start it."""
        if dump["trackItems"].keys() != self._chart.items:
            self._report_link_lost(f"TS2 at {self._address} is running another simulation")
            return
        self._reset_mirror()
        for name, item in dump["trackItems"].items():
            self._signal(name, item)
            if points := self._chart.points.get(name):
                lie = Lie.REVERSE if item["reversed"] else Lie.NORMAL
                self._mirror.show_points(PointsReport(PointsId(points), lie, True))
        news, self._events = self._events, []
        self._trains.start_with(self._mirror)
        for train in dump["trains"]:
            self._train(train)
        described, self._events = self._events, news
        for name, route in self._routes.items():
            self._adopt(name, route, dump["routes"][name]["state"])
        self._send_snapshot()
        self._events += described
        if not self._started:
            self._started = True
            self._link.ask("simulation", "start")

    def _adopt(self, name: str, route: Route, state: int) -> None:
        """Take over a route in the state that the dump gives it.

        Only the layout's automatic routes are left persistent, to stay set for one train after
        another.
        """
        mirror = self._mirror
        if route.working is Working.AUTOMATIC:
            if state != PERSISTENT:
                self._link.ask("route", "activate", id=name, persistent=True)
        elif state == PERSISTENT:
            mirror.set(route)
            self._link.ask("route", "deactivate", id=name)
        elif state in (SET, RELEASING):
            entered = not mirror.occupied.isdisjoint(route.sections)
            if state == SET or entered:
                mirror.set(route)
            if entered:
                mirror.set_phase(mirror.held[route.id], RoutePhase.ENTERED)

    def _activated(self, route: Route) -> None:
        for points, lie in route.points.items():
            self._mirror.show_points(PointsReport(points, lie, True))
        if route.working is not Working.AUTOMATIC:
            self._mirror.set(route)

    def _signal(self, name: str, item: Json) -> None:
        if signal := self._chart.signals.get(name):
            shown = (x for word, x in ASPECTS.items() if word in item.get("activeAspect", ""))
            self._mirror.show_signal(SignalReport(SignalId(signal), next(shown, Aspect.RED)))

    def _train(self, train: Json) -> None:
        if train["status"] in OFF_THE_TRACK:
            self._trains.gone(train["id"])
        elif head := self._chart.locate(train["trainHead"]):
            length = self._chart.lengths[train["trainTypeCode"]]
            self._trains.seen(train["id"], train["serviceCode"], head, length)

    def send(self, now: float, number: int, command: Command) -> None:
        if not isinstance(command, SetRoute | CancelRoute):
            self._events.append(Answer(number, "TS2 can only set and cancel routes"))
            return
        route, sets = self._layout.routes[command.route], isinstance(command, SetRoute)
        if name := self._their_routes.get(route.id):
            request = self._link.ask("route", "activate" if sets else "deactivate", id=name)
            self._awaited[request] = partial(self._answered, number)
        elif sets and not self._mirror.points_lie_for(route):
            self._events.append(Answer(number, "TS2 has no such route, and its points lie wrong"))
        else:
            # TS2 lists no route from a signal that the importer added, or from some last signals.
            self._events.append(Answer(number))
            self._mirror.set(route) if sets else self._mirror.free(route.id)

    def _answered(self, number: int, reply: Json) -> None:
        self._events.append(Answer(number, None if reply["status"] == "OK" else reply["message"]))
