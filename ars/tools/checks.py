"""Checks for where a layout falls short of its standard, or of good practice."""

from collections.abc import Iterator
from itertools import product
from math import sqrt

from ars.infrastructure import standards
from ars.infrastructure.aspects import CLEAR, DANGER, Aspect, shows, speed_limit
from ars.infrastructure.findings import TOLERANCE, Finding, not_as_stated, too_short
from ars.infrastructure.layout import Layout
from ars.infrastructure.overlap_paths import falls_short
from ars.infrastructure.path import Passage
from ars.infrastructure.routes import OverlapKind, Route, RouteClass
from ars.infrastructure.standards import LOW_SPEED, ROUNDING, Reach, Site
from ars.infrastructure.track import Lie, Network, Run, Signal
from ars.infrastructure.units import KMH
from ars.pathfinding.pathfinder import Pathfinder
from ars.pathfinding.portion_checks import cannot_run
from ars.timetable.timetable import Timetable


def check(layout: Layout, timetable: Timetable | None) -> list[Finding]:
    """Return the findings for the layout, and for the timetable if given, sorted by kind."""
    findings = not_as_stated(layout)
    worked = {run for route in layout.routes.values() for run in route.path.runs}
    for route in layout.routes.values():
        if route.kind is not RouteClass.CALL_ON:
            findings += _overlap_lengths(layout.network, route)
            findings += _approach_locking(layout, route)
            findings += _flank(layout.network, route, worked)
            findings += _braking(layout, route)
            findings += _time_release(route)
            findings += _standing_foul(layout.network, route)
    for signal in layout.network.signals.values():
        for other in sorted(name for name in signal.shares_with if name > signal.id):
            findings += _shared_overlaps(layout, signal, layout.network.signals[other])
    findings += _clearance(layout.network)
    if timetable:
        findings += _calls(layout, timetable)
        faults = cannot_run(Pathfinder.shared(layout, timetable))
        findings += (Finding("working", name, text) for name, text in faults)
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
        wanted = standards.required(site, standards.standard_tiers(signal), overlap.speed)
        stops_short = network.onward[overlap.path.runs[-1]] and falls_short(
            network, overlap.path, wanted
        )
        if wanted.reach is Reach.NEXT_SIGNAL and stops_short:
            text = f"overlap {overlap.id} stops short of the next signal"
            yield Finding("short-overlap", signal.id, text, wanted.clause)
        if wanted != overlap.required:
            yield from too_short(network, overlap, wanted)
        unstated = signal.standard == "br-1968" and signal.design.gradient_allowance is None
        if unstated and site.gradient(overlap.length) < 0:
            text = f"overlap {overlap.id} falls, and the layout states no gradient_allowance"
            yield Finding("gradient", signal.id, text, wanted.clause)


def _approach_locking(layout: Layout, route: Route) -> Iterator[Finding]:
    """Yield a finding for facing points that a train could reach while they swing (G 7.2d)."""
    if not route.swings or route.exit is None:
        return
    path, speed = route.path, route.path.runs[-1].track.speed
    for overlap in route.overlaps:
        # How far beyond the signal each section of the route ends.
        ends = {each.section: each.end - path.length for each in path.spans}
        if (first := overlap.path.spans[0]).section in ends:
            ends[first.section] = first.end
        for passage in overlap.path.passages:
            lies = {each.points.get(passage.points) for each in route.overlaps}
            reach = speed * (layout.network.points[passage.points].throw_time + layout.swing_margin)
            locking = [section for section, end in ends.items() if passage.offset - end < reach]
            if passage.facing and lies >= set(Lie) and locking:
                text = (
                    f"points {passage.points} are {passage.offset:g} m beyond {route.exit.id}, and "
                    f"a train covers {reach:.0f} m while they move: they are locked once "
                    f"{locking[0]} is occupied"
                )
                yield Finding("approach-locking", passage.points, text, "G 7.2d")


def _time_release(route: Route) -> Iterator[Finding]:
    """Yield a finding if the overlap is released before a train could have stopped."""
    if route.exit is None or not route.overlaps:
        return
    last, braking = route.path.spans[-1], route.exit.design.braking
    length = last.end - last.start
    speed = min(route.path.runs[-1].track.speed, sqrt(2 * braking * length))
    needs = length / speed + speed / (2 * braking)
    if route.release_time < needs - 1:
        text = (
            f"the overlap of {route.exit.id} is released after {route.release_time:g} s in "
            f"{last.section}, and a train takes {needs:.0f} s to stop there"
        )
        yield Finding("time-release", route.exit.id, text, "G 6.1")


def _standing_foul(network: Network, route: Route) -> Iterator[Finding]:
    """Yield a finding where a train at another signal keeps the route from being set."""
    ways = [route.must_be_clear + each.must_be_clear for each in route.overlaps]
    foul = {each.section for track in (route, *route.overlaps) for each in track.foul}
    for signal in network.signals.values() if foul else ():
        for section in foul.intersection(network.berth_sections(signal)):
            if all(section in each for each in ways or [route.must_be_clear]):
                text = f"a train at {signal.id} stands in {section}, which is foul of {route.id}"
                yield Finding("clearance", signal.id, text)


def _clearance(network: Network) -> Iterator[Finding]:
    """Yield a finding for each signal at which a train would stand foul of the points ahead."""
    for points in network.points.values():
        for leg, clearance in points.clearance.items():
            for run, start in network.within(network.leaving[leg][0], clearance).items():
                signal = network.signal_on.get(network.back[run])
                inside = clearance - start - run.track.length
                if signal and inside > TOLERANCE:
                    text = f"{signal.id} stands inside the clearance point of {points.id}"
                    yield Finding("clearance", signal.id, text, "", round(inside, 1))


def _flank(network: Network, route: Route, worked: set[Run]) -> Iterator[Finding]:
    """Yield a finding for points that could turn a runaway aside but are not held (C 4.8.4)."""
    for track in (route, *(each for each in route.overlaps if each.signal.overlap_flank)):
        for passage in track.path.passages:
            guard = _flank_points(network, passage, worked)
            if guard and guard[0] not in (*track.points, *route.points):
                name, lie = guard
                text = f"{name} is not held {lie} to protect {passage.points} {passage.lie}"
                yield Finding("flank", passage.points, text, "C 4.8.4")


def _flank_points(network: Network, passage: Passage, worked: set[Run]) -> tuple[str, Lie] | None:
    """Return the points that could protect this passage's flank, and their protecting lie.

    They are a derailer or the next points along the unused leg. The result is None if there are
    none, if no route comes that way, or if a signal already protects those points.
    """
    if passage.unused_leg is None:
        return None
    runs = list(network.plain(network.leaving[passage.unused_leg][0]))
    if network.back[runs[0]] not in worked:
        return None
    for run in runs:
        if run.end in network.derailer_at:
            return network.derailer_at[run.end].id, Lie.NORMAL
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


def _shared_overlaps(layout: Layout, one: Signal, other: Signal) -> Iterator[Finding]:
    """Yield a finding where two signals share an overlap against their standard, or at speed.

    G gives no figure for low speed, so that of a low-speed aspect is taken.
    """
    names, used = f"{one.id} and {other.id} share an overlap", {one.standard, other.standard}
    routes = [[x for x in layout.routes_to[each.id] if x.overlaps] for each in (one, other)]
    speed = max(
        (
            signal.approach_speed or each.path.runs[-1].track.speed
            for signal, leading in zip((one, other), routes, strict=True)
            for each in leading
            if each.kind is RouteClass.MAIN
        ),
        default=0.0,
    )
    if "london-transport" in used:
        text = f"{names}, which London Transport never does"
        yield Finding("shared-overlap", one.id, text, "G, discussion")
    if speed > LOW_SPEED + ROUNDING and used != {"german"}:
        text = f"{names} with trains approaching at {speed / KMH:.0f} km/h, which is not low speed"
        yield Finding("shared-overlap", one.id, text, "G 4.2")
    for ours, theirs in product(*([x for y in each for x in y.overlaps] for each in routes)):
        shared = sum(x.track.length for x in ours.path.runs if x in theirs.path.against)
        # They may share a quarter of their combined length.
        excess = shared - (ours.length + theirs.length) / 4
        if "crn" in used and excess > TOLERANCE:
            text = f"overlaps {ours.id} and {theirs.id} share {shared:g} m"
            yield Finding("short-overlap", one.id, text, "C 4.12.2", round(excess, 1))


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
