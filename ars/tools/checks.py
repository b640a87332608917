"""Checks for where a layout falls short of its standard, or of good practice."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from ars.infrastructure.aspects import CLEAR, DANGER, Aspect, shows, speed_limit
from ars.infrastructure.layout import Layout
from ars.infrastructure.path import Passage
from ars.infrastructure.routes import Extent, Overlap, OverlapKind, Route, RouteClass
from ars.infrastructure.standards import Reach, Site, standard_of
from ars.infrastructure.track import Lie, Network, Run
from ars.infrastructure.units import KMH
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.timetable import Timetable

# A shortfall of less than this is rounding.
TOLERANCE = 0.5


@dataclass(frozen=True, slots=True)
class Finding:
    """One shortcoming of a layout, with the clause that it breaks, if any."""

    kind: str
    # The signal, route, points or service.
    subject: str
    text: str
    clause: str = ""
    shortfall_m: float | None = None


def check(layout: Layout, timetable: Timetable | None) -> list[Finding]:
    """Return the findings for the layout, and for the timetable if given, sorted by kind."""
    findings: list[Finding] = []
    worked = {run for route in layout.routes.values() for run in route.path.runs}
    for route in layout.routes.values():
        if route.kind is not RouteClass.CALL_ON:
            findings += _overlap_lengths(layout.network, route)
            findings += _approach_locking(layout, route)
            findings += _flank(layout.network, route, worked)
            findings += _braking(layout, route)
    findings += _shared_overlaps(layout)
    if timetable:
        findings += _calls(layout, timetable)
    return sorted(dict.fromkeys(findings), key=lambda each: each.kind)


def _overlap_lengths(network: Network, route: Route) -> Iterator[Finding]:
    """Yield a finding for each overlap that is missing, too short or falling with no allowance."""
    entry, signal = route.entry, route.exit
    if entry is None or signal is None:
        return
    full = [each for each in route.overlaps if each.kind is OverlapKind.FULL]
    if route.needs_overlap and not route.overlaps:
        text = f"{route.id} can never be set: it has no usable overlap beyond {signal.id}"
        yield Finding("no-overlap", signal.id, text)
    if signal.standard and not route.needs_overlap and route.kind is RouteClass.MAIN:
        yield Finding(
            "no-overlap", signal.id, f"{signal.id} has no overlap, but {signal.standard} wants one"
        )
    for overlap in full if signal.standard else ():
        site = Site(entry, signal, route.path, overlap.path)
        wanted, has = standard_of(signal).full(site), overlap.path.length
        onward = network.onward[overlap.path.runs[-1]]
        if wanted.reach is Reach.NEXT_SIGNAL and onward and not _passes_signal(network, overlap):
            text = f"overlap {overlap.id} stops short of the next signal"
            yield Finding("short-overlap", signal.id, text, wanted.clause)
        if onward and has < wanted.length - TOLERANCE:
            short = round(wanted.length - has, 1)
            text = (
                f"overlap {overlap.id} of {route.id} is {has:g} m, and needs {wanted.length:.0f} m"
            )
            yield Finding("short-overlap", signal.id, text, wanted.clause, short)
        unstated = signal.standard == "br-1968" and signal.design.gradient_allowance is None
        if unstated and site.gradient(has) < 0:
            text = f"overlap {overlap.id} falls, and the layout states no gradient_allowance"
            yield Finding("gradient", signal.id, text, wanted.clause)


def _passes_signal(network: Network, overlap: Overlap) -> bool:
    runs = overlap.path.runs
    return any(run in network.signal_on for run in (*runs[1:], *network.onward[runs[-1]]))


def _approach_locking(layout: Layout, route: Route) -> Iterator[Finding]:
    """Yield a finding for facing points that a train could reach while they swing (G 7.2d)."""
    if not route.swings or route.exit is None:
        return
    speed, last = route.path.runs[-1].track.speed, route.path.spans[-1]
    for passage in (each for overlap in route.overlaps for each in overlap.path.passages):
        lies = {each.points.get(passage.points) for each in route.overlaps}
        reach = speed * (layout.network.points[passage.points].throw_time + layout.swing_margin)
        if passage.facing and lies >= set(Lie) and passage.offset < reach:
            spans = [
                x for x in route.path.spans if route.path.length - x.end + passage.offset < reach
            ]
            text = (
                f"points {passage.points} are {passage.offset:g} m beyond {route.exit.id}, and a "
                f"train covers {reach:.0f} m while they move: they are locked once "
                f"{(spans or [last])[0].section} is occupied"
            )
            yield Finding("approach-locking", passage.points, text, "G 7.2d")


def _flank(network: Network, route: Route, worked: set[Run]) -> Iterator[Finding]:
    """Yield a finding for points that could turn a runaway aside but are not held (C 4.8.4)."""
    for track in (route, *route.overlaps):
        for passage in track.path.passages:
            guard = _flank_points(network, track, passage, worked)
            if guard and guard[0] not in (*track.points, *route.points):
                name, lie = guard
                text = f"{name} is not held {lie} to protect {passage.points} {passage.lie}"
                yield Finding("flank", passage.points, text, "C 4.8.4")


def _flank_points(
    network: Network, track: Extent, passage: Passage, worked: set[Run]
) -> tuple[str, Lie] | None:
    """Return the points that could protect this passage's flank, and their protecting lie.

    They are the next points along the unused leg. The result is None if there are none, if no route
    comes that way, or if a signal already protects it.
    """
    arriving = track.path.runs[track.path.index_at(passage.offset)]
    _, end, _ = network.legs[arriving.end]
    side: Run = network.leaving[f"{end}.{passage.lie.other}"][0]
    if network.back[side] not in worked:
        return None
    runs = list(network.plain(side))
    if runs[-1].end not in network.legs or any(network.back[x] in network.signal_on for x in runs):
        return None
    points, _, leg = network.legs[runs[-1].end]
    return None if leg == "toe" else (points.id, Lie(leg).other)


def _braking(layout: Layout, route: Route) -> Iterator[Finding]:
    """Yield a finding where a train cannot stop at the exit signal from the first caution."""
    if route.exit is None or route.entry is None or route.kind is not RouteClass.MAIN:
        return
    stack = [(route, shows(route, DANGER), shows(route, CLEAR), route.path.length, 0)]
    while stack:
        first, adverse, clear, distance, depth = stack.pop()
        assert first.entry is not None
        rear = [x for x in layout.routes_to[first.entry.id] if x.kind is RouteClass.MAIN]
        warned = [x for x in rear if shows(x, adverse) != shows(x, clear) and depth < 5]
        stack += [
            (x, shows(x, adverse), shows(x, clear), distance + x.path.length, depth + 1)
            for x in warned
        ]
        if rear and len(warned) == len(rear):
            continue
        speed = min(
            speed_limit(first, adverse) or first.path.top_speed, first.path.runs[0].track.speed
        )
        if adverse.aspect is Aspect.GREEN:
            distance = route.exit.sighting
        needs = route.exit.design.braking_distance(speed)
        if distance < needs - TOLERANCE:
            seen = (
                "sighting it"
                if adverse.aspect is Aspect.GREEN
                else f"the caution at {first.entry.id}"
            )
            text = (
                f"from {seen} a train has {distance:.0f} m to stop at {route.exit.id}, "
                f"and needs {needs:.0f} m at {speed / KMH:.0f} km/h"
            )
            yield Finding("braking", route.exit.id, text, "", round(needs - distance, 1))


def _shared_overlaps(layout: Layout) -> Iterator[Finding]:
    """Yield a finding where opposing overlaps share over a quarter of their combined length.

    That is the limit in C 4.12.2.
    """
    for signal in layout.network.signals.values():
        for other in sorted(name for name in signal.shares_with if name > signal.id):
            ours, theirs = (
                [x for route in layout.routes_to[name] for x in route.overlaps]
                for name in (signal.id, other)
            )
            for one, two in product(ours, theirs):
                shared = sum(x.track.length for x in one.path.runs if x in two.path.against)
                excess = shared - (one.path.length + two.path.length) / 4
                if signal.standard == "crn" and excess > TOLERANCE:
                    text = f"overlaps {one.id} and {two.id} share {shared:g} m"
                    yield Finding("short-overlap", signal.id, text, "C 4.12.2", round(excess, 1))


def _calls(layout: Layout, timetable: Timetable) -> Iterator[Finding]:
    """Yield a finding for each call that a train cannot make as booked."""
    paths = Pathfinder.shared(layout, timetable)
    for service in timetable.services.values():
        for call in (each for each in service.calls if each.place not in layout.places):
            yield Finding(
                "call",
                service.id,
                f"{service.id} calls at {call.place}, which is not on the layout",
            )
    for journey in (paths.booked(diagram[0]) for diagram in timetable.diagrams):
        for booking in journey.missed():
            name = booking.service.id
            yield Finding("call", name, f"no path takes {name} to {booking.call.place}")
        for visit in (visit for leg in journey.legs for visit in leg.visits):
            call, name = visit.booking.call, visit.booking.service.id
            if call.platform not in (None, visit.platform):
                text = f"{name} cannot reach or fit platform {call.platform} at {call.place}"
                yield Finding("call", name, text)
