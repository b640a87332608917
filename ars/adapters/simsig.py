"""The adapter that uses SimSig as the interlocking, over its Interface Gateway.

The gateway acknowledges nothing. A command is known to have worked only from its indication, and
the engine gives it up if none comes.
"""

import json
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ars.adapters.foreign import ForeignAdapter
from ars.engine.settings import Overlaps
from ars.feeds.stomp_link import Broker, StompLink
from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import PointsId, SectionId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route, RouteClass, Working
from ars.infrastructure.track import Lie
from ars.messages.commands import CancelRoute, Command, KeyPoints, MovePoints, SetRoute
from ars.messages.events import (
    Answer,
    Cancel,
    Interpose,
    PointsReport,
    RoutePhase,
    SignalReport,
    Step,
)

SIGNALLING, CLOCK = TOPICS = ("/topic/TD_ALL_SIG_AREA", "/topic/SimSig")
# By SimSig's numbers. Flashing yellows are shown as steady ones.
ASPECTS = (
    *(Aspect.RED, Aspect.SHUNT, Aspect.YELLOW, Aspect.YELLOW),
    *(Aspect.DOUBLE_YELLOW, Aspect.DOUBLE_YELLOW, Aspect.GREEN),
)
# The clock's `interval` at real time. It is reported each minute.
REAL_TIME, MINUTE = 500, 60.0

Fields = dict[str, Any]


def _simsig_id(prefix: str, name: str) -> str:
    """Return SimSig's id for a name, which the layout may give with or without the prefix."""
    return name if name.startswith(prefix) else prefix + name


class SimSigAdapter(ForeignAdapter):
    """An adapter for SimSig. It is also the `stomp_link.Listener` of its own link."""

    # SimSig chooses each overlap itself.
    policies = (Overlaps.FIXED, Overlaps.NONE)

    def __init__(self, broker: Broker, layout: Layout) -> None:
        super().__init__(layout)
        self._link, network = StompLink(broker), layout.network
        self._sections = {_simsig_id("T", each): each for each in network.sections}
        self._signals = {_simsig_id("S", each): each for each in network.signals}
        self._points = {
            _simsig_id("P", name): each.id
            for each in network.points.values()
            for name in (each.id, *each.ends)
        }
        # The last that was heard of each object.
        self._state: dict[str, Fields] = {}
        self._asked: dict[SignalId, SetRoute] = {}
        # Points that were keyed only to move them.
        self._to_free: dict[PointsId, Lie] = {}
        # The simulation's time, when that was heard, and how fast it runs.
        self._clock = (0.0, 0.0, 0.0)

    def open(self, wake: Callable[[float | None], None]) -> None:
        self._wake = wake
        threading.Thread(target=self._link.follow, args=(self,), daemon=True).start()

    def close(self) -> None:
        self._link.close()

    def _publish(self, **request: Fields) -> None:
        self._link.send(SIGNALLING, json.dumps(request))

    def _request_full_state(self) -> None:
        self._publish(snapshot={})

    def up(self) -> None:
        self._link.send(CLOCK, json.dumps({"idrequest": {}}))
        self._request_full_state()

    def down(self, cause: str) -> None:
        self._clock = (self._clock[0], 0.0, 0.0)
        self._link_down(cause)

    def idle(self) -> None:
        """Advance the clock by estimate between SimSig's messages, by at most a minute."""
        shown, heard, speed = self._clock
        self._wake(shown + min((time.monotonic() - heard) * speed, MINUTE))

    def frame(self, body: bytes) -> None:
        try:
            # A snapshot is one object whose keys repeat.
            messages = [(k, dict(v)) for k, v in json.loads(body, object_pairs_hook=list)]
            for kind, fields in messages[-1:]:
                self._advance_clock(kind, fields)
        except (ValueError, TypeError, KeyError, RecursionError):
            self._link_down("a message could not be read")
            self._request_full_state()
        else:
            self._post(partial(self._hear, messages), self._clock[0])

    def _advance_clock(self, kind: str, fields: Fields) -> None:
        """Take the simulation's time, and its speed, from a message that gives them."""
        shown, _, speed = self._clock
        if kind == "clock_msg":
            # At an interval of 1 it runs as fast as it can, and only its messages tell the time.
            steady = not fields["paused"] and fields["interval"] > 1
            speed = REAL_TIME / fields["interval"] if steady else 0.0
        given = fields.get("clock", fields.get("time"))
        if given is not None:
            self._clock = (max(shown, float(int(given))), time.monotonic(), speed)

    def _hear(self, messages: list[tuple[str, Fields]]) -> None:
        objects = [fields for kind, fields in messages if kind == "SG_MSG"]
        if len(objects) > 1:
            self._take_snapshot(objects)
        elif objects and self._synchronised:
            self._state[objects[0]["obj_id"]] = objects[0]
            self._show(objects[0]["obj_id"])
        for kind, fields in messages:
            self._describe(kind, fields)

    def _take_snapshot(self, objects: list[Fields]) -> None:
        """Rebuild the mirror from the state of all of SimSig's objects."""
        self._state = {each["obj_id"]: each for each in objects}
        if missing := [name for name in self._sections if name not in self._state]:
            self._report_link_lost(f"SimSig does not fit the layout: it has no track {missing[0]}")
            return
        self._reset_mirror()
        for name in (*self._sections, *self._points, *self._signals):
            if name in self._state:
                self._show(name)
        self._send_snapshot()

    def _describe(self, kind: str, fields: Fields) -> None:
        """Pass on a describer message, if it concerns a berth on the layout."""
        if self._layout.berths.isdisjoint((fields.get("from"), fields.get("to"))):
            return
        if kind == "CA_MSG":
            self._events.append(Step(fields["from"], fields["to"], fields["descr"]))
        elif kind == "CB_MSG":
            self._events.append(Cancel(fields["from"]))
        elif kind == "CC_MSG":
            self._events.append(Interpose(fields["to"], fields["descr"]))

    def _show(self, name: str) -> None:
        """Update the mirror from the last state heard of one track, points or signal."""
        fields = self._state[name]
        if name in self._sections:
            self._show_track(self._sections[name], fields["clear"] != "True")
        elif name in self._points:
            self._show_points(self._points[name])
        elif name in self._signals:
            signal = self._signals[name]
            self._mirror.show_signal(SignalReport(signal, ASPECTS[int(fields["aspect"])]))
            self._show_route(signal, fields)

    def _show_track(self, section: SectionId, occupied: bool) -> None:
        mirror = self._mirror
        mirror.detect(section, occupied)
        for held in list(mirror.held.values()) if occupied else ():
            if held.route.sections[0] == section:
                mirror.set_phase(held, RoutePhase.ENTERED)

    def _ends(self, points: PointsId) -> list[str]:
        return [k for k, each in self._points.items() if each == points and k in self._state]

    def _show_points(self, points: PointsId) -> None:
        ends = [self._state[name] for name in self._ends(points)]

        def at_all_ends(key: str) -> bool:
            return all(each.get(key) == "True" for each in ends)

        reverse = at_all_ends("cr") or (at_all_ends("dr") and not at_all_ends("cn"))
        lie, detected = (
            Lie.REVERSE if reverse else Lie.NORMAL,
            at_all_ends("dr" if reverse else "dn"),
        )
        keyed = (at_all_ends("kn") or at_all_ends("kr")) and points not in self._to_free
        self._mirror.show_points(PointsReport(points, lie, detected, keyed))
        if detected and self._to_free.get(points) is lie:
            self._key(points, None)
        elif not at_all_ends("kn") and not at_all_ends("kr") and detected:
            self._to_free.pop(points, None)
        for name, signal in self._signals.items():
            if self._synchronised and signal in self._asked and name in self._state:
                self._show_route(signal, self._state[name])

    def _show_route(self, signal: SignalId, fields: Fields) -> None:
        """Update the mirror's route from this signal.

        SimSig says only whether some route is set from it. The lie of the points says which.
        """
        mirror = self._mirror
        held = mirror.set_from(signal)
        if fields["rset"] != "True":
            if held and fields["appr_lock"] == "True":
                mirror.set_phase(held, RoutePhase.APPROACH_LOCKED)
            elif held:
                mirror.free(held.route.id)
        elif held is None and (route := self._route_set(signal)):
            asked = self._asked.pop(signal, None)
            lying = [each.id for each in route.overlaps if mirror.points_lie_for(each)]
            wanted = [asked.overlap] if asked and asked.overlap in lying else []
            mirror.set(route, next(iter(wanted + lying), None))
            if not self._synchronised and not mirror.occupied.isdisjoint(route.sections):
                mirror.set_phase(mirror.held[route.id], RoutePhase.ENTERED)

    def _route_set(self, signal: SignalId) -> Route | None:
        """Return the route from this signal that the points lie for, unless already known."""
        mirror, asked = self._mirror, self._asked.get(signal)
        routes = [self._layout.routes[asked.route]] if asked else self._layout.routes_from[signal]
        lying = (
            x for x in routes if x.working is not Working.AUTOMATIC and mirror.points_lie_for(x)
        )
        route = min(lying, key=lambda each: each.kind is not RouteClass.MAIN, default=None)
        return None if route is None or route.id in mirror.held else route

    def send(self, now: float, number: int, command: Command) -> None:
        refusal = None
        if isinstance(command, SetRoute):
            refusal = self._request(command)
        elif isinstance(command, CancelRoute):
            entry = self._layout.routes[command.route].entry
            assert entry is not None
            self._asked.pop(entry.id, None)
            self._publish(bpull={"signal": _simsig_id("S", entry.id)})
        elif isinstance(command, MovePoints | KeyPoints) and (
            command.points not in self._mirror.points
        ):
            refusal = f"SimSig has not reported points {command.points}"
        elif isinstance(command, MovePoints):
            self._to_free[command.points] = command.lie
            self._key(command.points, command.lie)
        elif isinstance(command, KeyPoints):
            lie = self._to_free.pop(command.points, self._mirror.points[command.points].lie)
            self._key(command.points, lie if command.keyed else None)
        else:
            refusal = "SimSig's gateway has no such command"
        self._events.append(Answer(number, refusal))

    def _request(self, command: SetRoute) -> str | None:
        """Ask SimSig for a route. Return why it cannot be asked for, or else None."""
        route = self._layout.routes[command.route]
        assert route.entry is not None
        if route.id.startswith("R") and "-" not in route.id:
            self._publish(routerequest={"route": route.id})
        elif route.exit:
            ends = (_simsig_id("S", each.id) for each in (route.entry, route.exit))
            self._publish(routerequest=dict(zip(("fromSignal", "toSignal"), ends, strict=True)))
        else:
            return "a route with no exit signal needs SimSig's name for it as its id"
        self._asked[route.entry.id] = command
        return None

    def _key(self, points: PointsId, lie: Lie | None) -> None:
        """Key the points to `lie`, or free them if that is None."""
        for name in self._ends(points)[:1]:
            keys = {"keyN": "0", "keyR": "0"} if lie is None else {f"key{lie[0].upper()}": "1"}
            self._publish(sigobjstate={"object": name, **keys})
