"""The choice of an imported layout's signals, and the tracing of TS2's routes between them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ars.formats.trackwork.strands import Post, Strand, StrandPosition
from ars.formats.ts2.source import Head, RouteRecord, Simulation
from ars.formats.ts2.strands import PAD, ItemStrands


@dataclass(frozen=True, slots=True)
class TracedRoute:
    """One of TS2's routes, as followed along the track."""

    id: str
    record: RouteRecord
    # The signals that it passes, and the lie of each points end on it: 0 normal, 1 reverse.
    passes: tuple[str, ...]
    directions: dict[str, int]


def trace_routes(
    simulation: Simulation, strands: ItemStrands, warnings: list[str]
) -> list[TracedRoute]:
    """Return TS2's routes, leaving out with a warning any that does not reach its end signal."""
    routes = []
    for name, record in simulation.routes.items():
        if traced := _trace(strands, name, record):
            routes.append(traced)
        else:
            warnings.append(
                f"route {name} is left out: its points do not lead from item "
                f"{record.begin_signal} to item {record.end_signal}"
            )
    return routes


def _trace(strands: ItemStrands, name: str, record: RouteRecord) -> TracedRoute | None:
    if record.begin_signal not in strands.posts:
        return None
    strand, entry = strands.posts[record.begin_signal]
    forward, offset = entry.forward, entry.offset
    passes: list[str] = []
    directions: dict[str, int] = {}
    for _ in range(len(strands.all) + 1):
        for post in ahead(strand, offset, forward):
            if post.source == record.end_signal:
                return TracedRoute(name, record, tuple(passes), directions)
            passes.append(post.source)
        end = strand.terminal(forward)
        if end.leg is None:
            reached = end.source == record.end_signal
            return TracedRoute(name, record, tuple(passes), directions) if reached else None
        facing = end.leg == "toe"
        reverse = bool(record.directions.get(end.source)) if facing else end.leg == "reverse"
        directions[end.source] = int(reverse)
        strand, forward = strands.onward(strand, forward)[facing and reverse]
        offset = 0.0 if forward else strand.length
    return None


def ahead(strand: Strand, offset: float, forward: bool) -> list[Post]:
    """Return the signals that a train meets between `offset` and the end of the strand."""
    posts = [
        post
        for post in strand.posts
        if post.forward == forward and (post.offset > offset if forward else post.offset < offset)
    ]
    return sorted(posts, key=lambda post: post.offset, reverse=not forward)


def head_spot(strands: ItemStrands, head: Head) -> StrandPosition | None:
    """Return the position of a train's head, or None if it is on no strand."""
    if head.track_item in strands.pieces:
        strand, piece = strands.pieces[head.track_item]
        forward = head.previous == piece.after
        along = min(head.position, piece.end - piece.start)
        return StrandPosition(
            strand, piece.start + along if forward else piece.end - along, forward
        )
    for strand in strands.all:
        for forward in (True, False):
            if strand.terminal(not forward).source == head.track_item:
                return StrandPosition(strand, 0.0 if forward else strand.length, forward)
    if head.track_item in strands.posts:
        strand, post = strands.posts[head.track_item]
        from_behind = strands.items[post.source].previous_ti_id == head.previous
        return StrandPosition(strand, post.offset, post.forward == from_behind)
    return None


def settle_signals(
    strands: ItemStrands,
    routes: Iterable[TracedRoute],
    starts: Iterable[StrandPosition],
    warnings: list[str],
) -> None:
    """Drop the signals that routes only pass, and add those that are missing.

    One is added wherever a train would reach points before any signal, from its start or from a
    siding.
    """
    routes = list(routes)
    used = {name for each in routes for name in (each.record.begin_signal, each.record.end_signal)}
    idle = {name for each in routes for name in each.passes} - used
    for strand in strands.all:
        strand.posts = [post for post in strand.posts if post.source not in idle]
    if idle:
        warnings.append(f"{len(idle)} signals that routes only pass are left out")
    sidings = [
        StrandPosition(strand, 0.0 if forward else strand.length, forward)
        for strand in strands.all
        for forward in (True, False)
        if strand.terminal(not forward).buffer and strand.terminal(not forward).source in used
    ]
    for spot in (*starts, *sidings):
        strand, forward = spot.strand, spot.forward
        just_behind = spot.offset + (-1e-3 if forward else 1e-3)
        points = strand.terminal(forward)
        if points.leg and not ahead(strand, just_behind, forward):
            room = strand.length - spot.offset if forward else spot.offset
            gap = max(min(PAD, room), PAD / 4) / 2
            name = f"{points.source}{points.leg[0].upper()}"
            strand.posts.append(Post(name, strand.length - gap if forward else gap, forward, True))
            warnings.append(
                f"a signal is added before points item {points.source}, "
                "which a train would otherwise reach unsignalled"
            )


def unique_names(wanted: dict[str, str]) -> dict[str, str]:
    """Return a name for each item: its own or, if others share that, its own with `#id`."""
    tidy = {item: " ".join(name.split()) or item for item, name in wanted.items()}
    counts = Counter(tidy.values())
    return {item: name if counts[name] == 1 else f"{name}#{item}" for item, name in tidy.items()}
