"""Where derivation gives less than a layout states. These are reported whenever it is loaded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ars.infrastructure.errors import key_path
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, OverlapKind, Route, RouteClass
from ars.infrastructure.standards import Requirement
from ars.infrastructure.track import Network, Patterns, Signal
from ars.infrastructure.units import KMH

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


def not_as_stated(layout: Layout) -> list[Finding]:
    """Return the overlaps that are too short, keys with no effect, and traps for a train."""
    found: list[Finding] = []
    for route in layout.routes.values():
        for overlap in route.overlaps:
            # A main route's low-speed overlap is as long as the full one that it stands in for.
            if overlap.required and (overlap.grade < 2 or route.kind is RouteClass.SHUNT):
                found += too_short(layout.network, overlap, overlap.required)
        found += _locked_by_its_train(layout, route)
    for signal in layout.network.signals.values():
        texts = (
            *_unused_beyond(layout, signal),
            *_unused_lengths(layout, signal),
            *_unused_from(layout, signal),
        )
        found += (Finding("unused", signal.id, text) for text in texts)
    return list(dict.fromkeys(found))


def too_short(network: Network, overlap: Overlap, wanted: Requirement) -> Iterator[Finding]:
    """Yield a finding if the overlap is shorter than is wanted, and the line goes on."""
    last, short = overlap.path.runs[-1], wanted.length - overlap.length
    if short <= TOLERANCE or not (network.onward[last] or overlap.length < overlap.path.length):
        return
    text = f"overlap {overlap.id} is {overlap.length:g} m, and needs {wanted.length:.0f} m"
    home = network.signal_on.get(network.back[last])
    if home and not overlap.listed and wanted == overlap.required:
        text += f": it is cut short at {home.id}, the opposing home signal"
    yield Finding("short-overlap", overlap.signal.id, text, wanted.clause, round(short, 1))


def _locked_by_its_train(layout: Layout, route: Route) -> Iterator[Finding]:
    """Yield a finding for points that a train at the entry signal would keep from moving for it."""
    network, signal = layout.network, route.entry
    assert signal is not None
    leading = layout.routes_to[signal.id]
    for passage in route.path.passages:
        points, lie = passage.points, passage.lie
        under = [x for x in network.berth_sections(signal) if x in network.stands_in[points]]
        set_before = leading and all(
            x.points.get(points) is lie or {y.points.get(points) for y in x.overlaps} == {lie}
            for x in leading
        )
        if under and not set_before:
            text = (
                f"a train at {signal.id} stands in {under[0]}, which locks {points} beyond it: "
                "one that comes with them lying wrong can never leave"
            )
            yield Finding("track-locking", signal.id, text)


def _unused_lengths(layout: Layout, signal: Signal) -> Iterator[str]:
    """Yield the entries of the signal's `overlap_lengths` that no train would ever need."""
    routes = [each for each in layout.routes_to[signal.id] if each.kind is RouteClass.MAIN]
    if not routes:
        if signal.overlap_lengths:
            yield f"no main route ends at {signal.id}, to use its overlap_lengths"
        return
    top = max(signal.approach_speed or each.path.top_speed for each in routes)
    allowed = [(length, min(speed or top, top)) for length, speed in signal.overlap_lengths]
    listed = [x.listed for route in routes for x in route.overlaps if x.kind is OverlapKind.FULL]
    for length, speed in allowed:
        which = f"{length:g} m overlap"
        if listed and all(listed):
            if speed not in {min(each.speed or top, top) for each in listed if each}:
                yield f"{signal.id} lists no {which} for {speed / KMH:.0f} km/h, so has none"
        elif shorter := [x for x, other in allowed if x < length and other >= speed]:
            yield f"{signal.id} needs no {which}, as {shorter[0]:g} m allows as high a speed"


def _unused_beyond(layout: Layout, signal: Signal) -> Iterator[str]:
    """Yield what is stated of the overlaps beyond this signal, and applies to none of them."""
    routes = layout.routes_to[signal.id]
    overlaps = [each for route in routes for each in route.overlaps]
    used = {each.listed for each in overlaps}
    for listed in (each for each in signal.overlaps if each not in used):
        yield f"no route up to {signal.id} can use the overlap at {key_path(listed.where)}"
    yield from _unmatched(signal.id, signal.patterns, overlaps)
    for overlap in overlaps:
        for points, lie in overlap.listed.points.items() if overlap.listed else ():
            if overlap.points[points] is not lie:
                yield f"overlap {overlap.id} needs {points} {lie.other} for its flank, not {lie}"
    if signal.reduced_overlap and all(each.grade != 1 for each in overlaps):
        kind = "conditional" if signal.conditional else "restricted"
        yield (
            f"{signal.id} has no {kind} overlap: it would be no shorter than a full one, "
            "or no controlled main route leads there"
        )
    sections = {section for each in overlaps for section in each.sections}
    for other in sorted(name for name in signal.shares_with if name >= signal.id):
        theirs = (each for route in layout.routes_to[other] for each in route.overlaps)
        if other == signal.id or all(sections.isdisjoint(each.sections) for each in theirs):
            yield f"the overlaps of {signal.id} and {other} have no section to share"


def _unused_from(layout: Layout, signal: Signal) -> Iterator[str]:
    """Yield what is stated of the routes from this signal, and applies to none of them."""
    routes = layout.routes_from[signal.id]
    if signal.fixed and routes:
        yield f"{signal.id} is not fixed at danger, as it has routes listed"
    if signal.call_on and all(each.kind is not RouteClass.CALL_ON for each in routes):
        yield f"{signal.id} has no calling-on route: none reaches a platform past its first section"
    for route in routes:
        if route.listed and route.kind is not RouteClass.CALL_ON:
            yield from _unused_of_route(route)


def _unused_of_route(route: Route) -> Iterator[str]:
    assert route.listed is not None
    used = {each.listed for each in route.overlaps}
    for listed in (each for each in route.listed.overlaps if each not in used):
        cause = "it is forbidden, or its points conflict" if route.exit else "it ends at no signal"
        yield f"{route.id} cannot use the overlap at {key_path(listed.where)}: {cause}"
    yield from _unmatched(route.id, route.listed.patterns, route.overlaps)


def _unmatched(owner: str, patterns: Patterns, overlaps: Sequence[Overlap]) -> Iterator[str]:
    for key, listed in (("prefer", patterns.prefer), ("last_resort", patterns.last_resort)):
        for pattern in listed:
            if not any(pattern.items() <= each.points.items() for each in overlaps):
                lies = ", ".join(f"{points} {lie}" for points, lie in pattern.items())
                yield f"no overlap of {owner} has {lies}, as its {key} list asks"
