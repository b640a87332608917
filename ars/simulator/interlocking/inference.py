"""Occupancy worked out from the berths, for when there are no track circuits to read.

A step occupies the whole of its route at once, and the track that the tail may still be on.
That shrinks at the next step or, without one, once the train must long since have arrived.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from ars.infrastructure.ids import BerthId, SectionId
from ars.infrastructure.routes import Route, RouteClass
from ars.messages.events import Cancel, DescriberEvent, Interpose, Step
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.interlocking.interlocking import Interlocking
from ars.timetable.timetable import Stock

# A train is allowed this many times its running time at line speed, and this much more.
SLOWNESS = 2.0
SETTLING = 60.0


@dataclass(slots=True, eq=False)
class _Presence:
    sections: tuple[SectionId, ...]
    # The sections behind the berth's signal, nearest last, each with how far back it ends.
    trail: tuple[tuple[SectionId, float], ...]


class InferredOccupancy:
    def __init__(self, paths: Pathfinder, interlocking: Interlocking) -> None:
        self._layout, self._timetable = paths.layout, paths.timetable
        self._interlocking = interlocking
        self._berths: dict[BerthId, _Presence] = {}
        self._trains_on: Counter[SectionId] = Counter()

    def follow(self, event: DescriberEvent) -> None:
        match event:
            case Interpose() if event.berth not in self._berths:
                self._appear(event.berth)
            case Cancel():
                self._vanish(event.berth)
            case Step() if event.from_berth in self._berths or event.to_berth not in self._berths:
                self._step(event)

    def _appear(self, berth: BerthId) -> None:
        """It may be anywhere on the plain track in rear of the signal."""
        network, signal = self._layout.network, self._layout.berth_signals.get(berth)
        if signal is None:
            return
        trail, distance = [], 0.0
        for run in network.behind(network.beyond[signal.id]):
            trail.append((run.track.section, distance))
            distance += run.track.length
            if run in network.signal_on:
                break
        presence = self._berths[berth] = _Presence((), tuple(reversed(trail)))
        self._occupy(presence, [section for section, _ in presence.trail])

    def _vanish(self, berth: BerthId) -> None:
        if presence := self._berths.pop(berth, None):
            self._occupy(presence, ())

    def _step(self, step: Step) -> None:
        signal = self._layout.berth_signals.get(step.from_berth)
        routes = self._layout.routes_from[signal.id] if signal else []
        locks = self._interlocking.locking.locks
        known = step.to_berth in self._layout.berths
        routes = [x for x in routes if (x.berth == step.to_berth if known else x.leaves)]
        main = [route for route in routes if route.kind is not RouteClass.CALL_ON]
        routes = [route for route in routes if route.id in locks] or main
        if step.from_berth not in self._berths and routes:
            self._appear(step.from_berth)
        presence = self._berths.pop(step.from_berth, None)
        displaced = self._berths.pop(step.to_berth, None)
        if presence and routes:
            self._run(presence, routes, self._length(step.headcode))
            if known:
                self._berths[step.to_berth] = presence
        else:
            self._appear(step.to_berth)
            if presence:
                self._interlocking.event_queue.after(SETTLING, partial(self._occupy, presence, ()))
        if displaced:
            self._occupy(displaced, ())

    def _length(self, headcode: str) -> float:
        services = self._timetable.by_headcode.get(headcode, ())
        return max((each.stock.length for each in services), default=Stock().length)

    def _run(self, presence: _Presence, routes: Sequence[Route], length: float) -> None:
        tail = [(section, back) for section, back in presence.trail if back < length]
        self._occupy(presence, [section for section, _ in tail])
        ahead = [span.section for route in routes for span in route.path.spans]
        self._occupy(presence, [*presence.sections, *ahead])
        path = min((route.path for route in routes), key=lambda each: each.length)
        spans = [(x.section, r.path.length - x.end) for r in routes for x in r.path.spans]
        presence.trail = (*((section, back + path.length) for section, back in tail), *spans)
        reach = length + max(map(_beyond_platform, routes))
        standing = [x for x, back in presence.trail if back < reach and not routes[0].leaves]
        takes = max(each.path.running_time(0.0, each.path.length, 1e9) for each in routes)
        self._interlocking.event_queue.after(
            SLOWNESS * takes + SETTLING, partial(self._settle, presence, presence.trail, standing)
        )

    def _settle(self, presence: _Presence, trail: object, standing: Sequence[SectionId]) -> None:
        if presence.trail is trail and presence.sections:
            self._occupy(presence, standing)

    def _occupy(self, presence: _Presence, sections: Iterable[SectionId]) -> None:
        before, presence.sections = presence.sections, tuple(dict.fromkeys(sections))
        for these, others, change in (
            (presence.sections, before, 1),
            (before, presence.sections, -1),
        ):
            for section in these:
                if section not in others:
                    self._trains_on[section] += change
                    self._interlocking.detect(section, self._trains_on[section] > 0)


def _beyond_platform(route: Route) -> float:
    """How far short of the end of the route a train stands if it stops at the first platform."""
    path = route.path
    following = [*(run.track.platform for run in path.runs[1:]), None]
    for run, end, platform in zip(path.runs, path.ends, following, strict=True):
        if run.track.platform and platform != run.track.platform:
            return path.length - end
    return 0.0
