"""Which routes and overlaps lock each other out, and which overlaps may follow each other.

The interlocking refuses commands by these answers, and the control tables print them.
"""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from ars.infrastructure.ids import PointsId, SectionId, SignalId
from ars.infrastructure.routes import Extent, Overlap, OverlapKind, Route
from ars.infrastructure.track import Network
from ars.messages.events import RoutePhase

# Times that differ by less than this are equal: 132 yd at 90 mph is 3 s, not a shade under.
INSTANT = 0.01


class Clash(NamedTuple):
    """One reason why track cannot be locked while some other track is held."""

    # Words that the id of the held route completes.
    complaint: str
    # The section of a held route whose release ends it. Without one, a route's clash ends as its
    # train enters it, and an overlap's lasts as long as the overlap.
    until: SectionId | None

    def stands(self, phase: RoutePhase, sections: Container[SectionId]) -> bool:
        """Return whether it still applies to a route in this phase, with these sections locked."""
        return self.until in sections if self.until else phase is not RoutePhase.ENTERED


def clashes(
    network: Network, track: Extent, held: Extent, behind: bool = False, ahead: bool = False
) -> Iterator[Clash]:
    """Yield each reason why `track` cannot be locked beside `held`.

    The held route may lead up to the other from `behind`, or be set `ahead` of it. The overlap of
    the one in rear may then run on into the other.
    """
    route = held if isinstance(held, Route) else None
    in_line = (behind and not route) or (ahead and isinstance(track, Overlap))
    if not (in_line or _shared(track, held)):
        for section in track.sections:
            if section in held.sections:
                yield Clash(f"{section} is locked by", section)
    for points, lie in track.points.items():
        if held.points.get(points, lie) is not lie:
            until = route.locked_by[points] if route else None
            yield Clash(f"points {points} are locked {lie.other} by", until)
    one_movement = (behind or ahead) and not (route and isinstance(track, Route))
    if (track.foul or held.foul) and not (one_movement or _shared(track, held)):
        for section in track.fouled_by(held):
            yield Clash(f"{section} is foul, and locked by", section)
        for section in held.fouled_by(track):
            yield Clash(f"{section} is foul of", route.foul_until[section] if route else None)
    yield from _clashes_beside(network, track, held)


def _clashes_beside(network: Network, track: Extent, held: Extent) -> Iterator[Clash]:
    """Yield the clashes over flank signals, and over the track beyond a conditional overlap."""
    route = held if isinstance(held, Route) else None
    if isinstance(track, Route) and track.entry and track.entry.id in held.flank_signals:
        until = flank_held_until(network, route, track.entry.id) if route else None
        yield Clash(f"{track.entry.id} is held at danger for the flank of", until)
    if route and route.entry and route.entry.id in track.flank_signals:
        yield Clash(f"{route.entry.id} must protect the flank, and is set for", None)
    if isinstance(held, Overlap) and held.bars(track):
        section = next(each for each in track.sections if each in held.remainder)
        yield Clash(f"{section} lies just beyond the conditional overlap of", None)
    if isinstance(track, Overlap) and track.bars(held):
        for section in (each for each in held.sections if each in track.remainder):
            yield Clash(f"{section}, just beyond the conditional overlap, is locked by", section)


def _shared(one: Extent, other: Extent) -> bool:
    """Return whether the two are overlaps that the layout lets share sections."""
    return (
        isinstance(one, Overlap)
        and isinstance(other, Overlap)
        and one.signal.id in other.signal.shares_with
    )


def flank_held_until(network: Network, route: Route, signal: SignalId) -> SectionId:
    """Return the section whose release frees the last points that this flank signal protects."""
    sections = (
        route.locked_by[each.points]
        for each in route.path.passages
        if signal in network.points[each.points].flank_signals.get(each.lie, ())
    )
    return max(sections, key=route.sections.index)


def covers(tracks: Sequence[Extent], overlap: Overlap) -> bool:
    """Return whether these routes and overlaps lock, between them, all that `overlap` would."""
    sections, lies = set(overlap.sections), set(overlap.points.items())
    signals = overlap.flank_signals
    for each in tracks:
        sections.difference_update(each.sections)
        lies.difference_update(each.points.items())
        signals -= each.flank_signals
    return not (sections or lies or signals)


def parting(old: Overlap, new: Overlap) -> list[PointsId]:
    """Return the points that the two need in different lies."""
    return [points for points, lie in new.points.items() if old.points.get(points, lie) is not lie]


def change_refusal(route: Route, old: Overlap, new: Overlap) -> str | None:
    """Return why a route that holds `old` may never change to `new`, whatever the traffic."""
    differing = parting(old, new)
    if not (route.swings or route.lengthens):
        return f"the standard allows no change to the overlap of {route.id}"
    if old.kind is OverlapKind.DEFLECTING:
        return f"the deflecting points of {route.id} stay as they are until its train enters"
    if new.grade > old.grade:
        return f"overlap {new.id} is of a lesser kind than the one held"
    if not new.as_good_as(old):
        return f"overlap {new.id} is for a lower entry speed than the one held"
    if not (route.lengthens or (differing and old.as_good_as(new))):
        return f"the standard lets the overlap of {route.id} swing, but not be lengthened"
    facing = all(each in old.path.facing and each in new.path.facing for each in differing)
    if len(differing) > route.swings or not facing:
        return f"points {' and '.join(differing)} would move under the present overlap"
    return None


def too_near(
    network: Network, route: Route, towards: Overlap, points: PointsId
) -> tuple[SectionId, ...] | None:
    """Return the sections from which a train could reach facing points before they have moved.

    The train is at line speed, and at the section's far end, which may lie beyond a signal
    (G 7.2d, 4.2a). The result is None if a train at the entry signal could reach them.
    """
    path, beyond = route.path, towards.path
    at = next(each.offset for each in beyond.passages if each.points == points)
    throw = network.points[points].throw_time - INSTANT
    from_exit = beyond.running_time(0.0, at, beyond.top_speed)
    if path.running_time(0.0, path.length, path.top_speed) + from_exit < throw:
        return None
    seconds = {
        span.section: path.running_time(span.end, path.length, path.top_speed) + from_exit
        for span in path.spans
    }
    first = beyond.spans[0]
    if first.section == path.spans[-1].section:
        seconds[first.section] = beyond.running_time(first.end, at, beyond.top_speed)
    return tuple(section for section, time in seconds.items() if time < throw)
