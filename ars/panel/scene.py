"""From the state of the railway to the class and text of each part of the schematic.

A part that a scene leaves out is as it was drawn: idle track, an empty berth.
"""

from collections.abc import Container, Iterable, Mapping
from functools import lru_cache
from itertools import product, takewhile

from ars.engine.engine import Engine
from ars.engine.overlaps.swings import SwingStage
from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.trigger_times import due_at
from ars.engine.state import UNPROVED, Allocation, RailwayState, Train
from ars.infrastructure.aspects import DANGER, Speed
from ars.infrastructure.ids import BerthId, PointsId, RouteId, SectionId
from ars.infrastructure.routes import Extent, Route
from ars.infrastructure.track import Lie, Track
from ars.infrastructure.units import KMH
from ars.messages.events import RoutePhase
from ars.panel.schematic.drawing import shortened
from ars.panel.schematic.svg import Scene, Schematic

# A route is shown as intended from this long before it is due.
NOTICE = 120.0
# A train with one of these reasons is not being kept waiting.
UNHINDERED = (
    Code.NOT_DUE,
    Code.AWAITING_INTERLOCKING,
    Code.JOURNEY_ENDED,
    Code.APPROACH_CONTROL,
    Code.AWAITING_BARRIERS,
)
LEFT_TO_SIGNALLER = (Code.HELD, Code.MANUAL, Code.CANCELLED, Code.NO_SCHEDULE)

Reasons = Mapping[Train, Reason | None]


def reasons_of(engine: Engine) -> Reasons:
    return {train: engine.why_held(train) for train in engine.trains.values()}


def is_waiting(reason: Reason | None) -> bool:
    return reason is not None and reason.code not in UNHINDERED


def intended(engine: Engine, train: Train, reason: Reason | None) -> Route | None:
    """Return the route that will be asked for next, if that is soon."""
    index = train.next_to_call()
    if index is None or train.offered or (reason and reason.code in LEFT_TO_SIGNALLER):
        return None
    due = None if train.wait else due_at(engine.railway, train, index, engine.now)
    return train.legs[index].route if due is None or due <= engine.now + NOTICE else None


class Painter:
    """Makes scenes for one schematic."""

    def __init__(self, schematic: Schematic) -> None:
        self.schematic, self._network = schematic, schematic.layout.network
        self._lit = lru_cache(maxsize=None)(self._lit_by_lies)
        self._over = lru_cache(maxsize=None)(self._parts_over)
        self._blades = {
            key: dict.fromkeys(schematic.blades.get(key, ()), ("open", ""))
            for key in product(schematic.layout.network.points, Lie)
        }

    def ids(self, prefix: str, tracks: Iterable[Track]) -> list[str]:
        return [f"{prefix}{self.schematic.tracks[each]}" for each in tracks]

    def dots(self, extent: Extent) -> list[str]:
        return self.ids("n", (run.track for run in extent.path.runs))

    def _parts_over(
        self, prefix: str, extent: Extent, sections: tuple[SectionId, ...] | None, classes: str
    ) -> Scene:
        runs = list(extent.path.runs)
        if sections:
            # Where the joint is beyond the exit signal, the last section runs on past it.
            last = runs[-1].track.section
            runs += takewhile(lambda x: x.track.section == last, self._network.plain(runs[-1]))
        tracks = (x.track for x in runs if not sections or x.track.section in sections)
        return dict.fromkeys(self.ids(prefix, tracks), (classes, ""))

    def live(self, engine: Engine, reasons: Reasons) -> Scene:
        """Return the whole scene: the track, the signals, the berths and the routes intended."""
        parting = (SwingStage.THROWING, SwingStage.RELEASING)
        scene = self.track(
            engine.railway, [k for k, x in engine.swings.items() if x.stage in parting]
        )
        scene |= self.signals(engine.railway)
        for train in sorted(reasons, key=lambda each: not each.offered):
            reason = reasons[train]
            flags = {
                "waiting": is_waiting(reason),
                "outside": train.offered,
                "manual": reason is not None and reason.code in LEFT_TO_SIGNALLER,
            }
            scene |= self.berth(train.berth, train.headcode, *(k for k, on in flags.items() if on))
            if route := intended(engine, train, reason):
                scene |= self.intention(route)
        return scene

    def intention(self, route: Route) -> Scene:
        return self._over("n", route, None, "next")

    def berth(self, berth: BerthId, headcode: str, *flags: str) -> Scene:
        classes = " ".join(("train", *flags, *["long"] * (len(headcode) > 5)))
        name = self.schematic.berths.get(berth)
        return {name: (classes, shortened(headcode, 8))} if name else {}

    def signals(self, railway: RailwayState) -> Scene:
        scene: Scene = {}
        for name, part in self.schematic.signals.items():
            aspect, speed, _, limit = railway.displays.get(name, DANGER)
            classes = aspect + " reminder" * (name in railway.reminders)
            if railway.manual_areas and self._network.signals[name].area in railway.manual_areas:
                classes += " manual"
            letter = speed[0].upper() if speed and speed is not Speed.HIGH else ""
            # An entry speed is shown in tens of km/h, as at the lineside.
            scene[part] = (classes, f"{round(limit / KMH) // 10}" if limit else letter)
        return scene

    def track(self, railway: RailwayState, parting: Container[RouteId]) -> Scene:
        """Return the track's scene. `parting` has the routes about to give up their old overlap."""
        scene = self._points(railway)
        for allocation in railway.allocations:
            proved = allocation.phase not in UNPROVED
            if allocation.sections:
                classes = "set" if proved else "called"
                scene |= self._over("t", allocation.route, allocation.sections, classes)
            if allocation.claimed:
                scene |= self._overlaps(allocation, proved, allocation.route.id in parting)
        for section in railway.occupied:
            scene |= self._occupied(railway, section)
        for name, position in railway.barriers.items():
            scene[self.schematic.roads[name]] = (f"barriers-{position}", "")
        for section in railway.blocked:
            scene |= dict.fromkeys(self.ids("o", self._network.sections[section]), ("blocked", ""))
        return scene

    def _overlaps(self, allocation: Allocation, proved: bool, parting: bool) -> Scene:
        first, *others = allocation.claimed
        kept = "pinned" if allocation.pinned else "held" if proved else "new"
        old = self._over("o", first, None, "old" if parting and others else kept)
        new = self._over("o", others[0], None, "new") if others else {}
        return old | new | dict.fromkeys(old.keys() & new.keys(), (kept, ""))

    def _points(self, railway: RailwayState) -> Scene:
        scene: Scene = {}
        for name, state in railway.points.items():
            points = self._network.points[name]
            derails = bool(points.derails_at) and state.detected and state.lie is Lie.NORMAL
            if state.detected:
                scene |= self._blades[name, state.lie.other]
                if not (state.keyed or derails):
                    continue
            else:
                blades = (each for lie in Lie for each in self._blades[name, lie])
                scene |= dict.fromkeys(blades, ("unproved", ""))
            marks = (
                "on" * derails,
                "keyed" * state.keyed,
                "" if state.detected else "moving" if state.moving else "failed",
            )
            for node in points.nodes:
                scene[self.schematic.marks[node]] = (" ".join(filter(None, marks)), "")
        return scene

    def _occupied(self, railway: RailwayState, section: SectionId) -> Scene:
        """Return the part of a section that a train can be on, lit as on a workstation."""
        for allocation, overlap in railway.section_claims.get(section, ()):
            if overlap is None and allocation.phase is RoutePhase.ENTERED:
                return self._over("t", allocation.route, (section,), "occupied")
        states = ((x, railway.points[x]) for x in railway.layout.points_in.get(section, ()))
        return self._lit(section, tuple((name, x.lie) for name, x in states if x.detected))

    def _lit_by_lies(self, section: SectionId, lies: tuple[tuple[PointsId, Lie], ...]) -> Scene:
        network, tracks = self._network, self._network.sections[section]
        dark = {
            run.track
            for points, lie in lies
            for end in network.points[points].ends
            for run in takewhile(
                lambda each: each.track.section == section,
                network.plain(network.leaving[f"{end}.{lie.other}"][0]),
            )
        }
        lit = [each for each in tracks if each not in dark] or tracks
        return dict.fromkeys(self.ids("t", lit), ("occupied", ""))
