"""Derivation of the overlaps beyond a route's exit signal."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import sqrt

from ars.infrastructure.errors import RailwayError, Where
from ars.infrastructure.ids import OverlapId, PointsId, SectionId
from ars.infrastructure.path import Passage, Path
from ars.infrastructure.routes import Overlap, OverlapKind, RouteClass
from ars.infrastructure.standards import Reach, Rule, Site, fixed_length, shunt_length, standard_of
from ars.infrastructure.track import Lie, Lies, Network, Role, Run, Signal, agree
from ars.infrastructure.units import EPSILON

MOST_OVERLAPS = 512
# Time release must outlast a poorly braked train, with something in hand (G 6.1).
POOR_BRAKING = 0.3
STAND_MARGIN = 10.0


@dataclass(frozen=True, slots=True)
class ListedOverlap:
    """An overlap as a control table gives it."""

    where: Where
    sections: tuple[SectionId, ...]
    points: Lies = field(default_factory=dict)


def needed_points(
    network: Network, passages: Sequence[Passage]
) -> dict[PointsId, tuple[Lie, Passage]] | None:
    """Return the lie needed of each set of points, with the passage that calls for it.

    Flank points are included. The result is None if some points would be needed both normal and
    reverse.
    """
    needed: dict[PointsId, tuple[Lie, Passage]] = {}
    for passage in passages:
        flank = network.points[passage.points].flank.get(passage.lie, {})
        for points, lie in ((passage.points, passage.lie), *flank.items()):
            if points in needed and needed[points][0] is not lie:
                return None
            needed[points] = (lie, passage)
    return needed


def time_to_stand(path: Path, offset: float) -> float:
    """Return the seconds of occupation that prove a train to be at a stand at `offset`."""
    span = next(each for each in path.spans if each.end >= offset - EPSILON)
    length = max(offset - span.start, 1.0)
    line_speed = length / path.running_time(span.start, span.start + length, path.top_speed)
    speed = min(line_speed, sqrt(2 * POOR_BRAKING * length))
    return round(length / speed + speed / (2 * POOR_BRAKING) + STAND_MARGIN)


def overlaps_of(
    network: Network,
    entry: Signal,
    kind: RouteClass,
    approach: Path,
    signal: Signal,
    listed: Sequence[ListedOverlap],
) -> tuple[Overlap, ...]:
    """Return the overlaps of the route from `entry` along `approach` to `signal`.

    The best kind comes first.
    """

    def derived(rule: Rule, of: OverlapKind) -> list[Overlap]:
        paths: list[tuple[Path, Lies]] = [
            (x, {}) for x in _candidate_paths(network, entry, signal, approach, rule)
        ]
        return _overlaps(network, signal, paths, of)

    if kind is RouteClass.SHUNT:
        return tuple(derived(shunt_length, OverlapKind.LOCKING))
    standard = standard_of(signal)
    if listed:
        traced = [(_trace(network, signal, each), each.points) for each in listed]
        full = _overlaps(network, signal, traced, OverlapKind.FULL)
    elif signal.overlap_length is None:
        full = derived(standard.full, OverlapKind.FULL)
    else:
        full = derived(fixed_length(signal.overlap_length), OverlapKind.FULL)
    others = derived(standard.fog, OverlapKind.FOG) if standard.fog else []
    if signal.reduced_overlap and not entry.automatic:
        reduced = OverlapKind.CONDITIONAL if signal.conditional else OverlapKind.RESTRICTED
        short = derived(fixed_length(signal.reduced_overlap), reduced)
        others += [x for x in short if not any(x.path.runs == each.path.runs for each in full)]
    if entry.low_speed:
        others += [_for_low_speed(network, each) for each in full]
    return (*full, *others)


def _for_low_speed(network: Network, full: Overlap) -> Overlap:
    """Return the overlap that replaces `full` for a low-speed movement.

    It is a locking overlap with the same lie as the full one (C 4.11.2). At a loop starter with no
    opposing outer home beyond it, the points are instead set to deflect an opposing train (C
    4.9.2.1).
    """
    locking = replace(full, id=OverlapId(f"{full.id}/locking"), kind=OverlapKind.LOCKING)
    if full.signal.role is not Role.LOOP_STARTER or not full.path.passages:
        return locking
    for run in network.plain(full.path.runs[-1]):
        opposing = network.signal_on.get(network.back[run])
        if opposing and opposing.role is Role.OUTER_HOME:
            return locking
    points = full.path.passages[0].points
    return replace(
        full,
        id=OverlapId(f"{full.id}/deflecting"),
        kind=OverlapKind.DEFLECTING,
        sections=(),
        points={points: full.points[points].other},
        crosses=False,
    )


def _candidate_paths(
    network: Network, entry: Signal, signal: Signal, approach: Path, rule: Rule
) -> list[Path]:
    """Return each path beyond `signal` that is long enough for `rule`, or can go no further.

    A path always runs on to the end of its last section.
    """
    paths: list[Path] = []
    stack: list[tuple[Run, ...]] = [(network.beyond[signal.id],)]
    while stack:
        path = Path(network, stack.pop())
        last = path.runs[-1]
        short = _falls_short(network, path, Site(entry, signal, approach, path), rule)
        onward = [
            run
            for run in network.onward[last]
            if run not in path.runs
            and (
                run.track.section == last.track.section
                or (short and not _at_loop_home(network, path, run))
            )
        ]
        if not onward or (not short and len(onward) < len(network.onward[last])):
            paths.append(path)
        if len(paths) > MOST_OVERLAPS:
            raise RailwayError(
                ("signals", list(network.signals).index(signal.id)),
                f"signal {signal.id} has over {MOST_OVERLAPS} overlaps: list the ones to use",
            )
        stack += [(*path.runs, run) for run in reversed(onward)]
    return paths


def _falls_short(network: Network, path: Path, site: Site, rule: Rule) -> bool:
    """Return whether `path` is too short to be the overlap that `rule` requires."""
    requirement = rule(site)
    if requirement.reach is Reach.OPPOSING_SIGNAL:
        return not any(network.back[run] in network.signal_on for run in path.runs)
    if requirement.reach is Reach.NEXT_SIGNAL:
        onward = (*path.runs[1:], *network.onward[path.runs[-1]])
        return not any(run in network.signal_on for run in onward)
    return path.length < requirement.length - EPSILON


def _at_loop_home(network: Network, path: Path, following: Run) -> bool:
    """Return whether `following` lies behind a crossing loop's opposing home (C 4.4.3.1).

    A loop is recognised by its shape: since the signal the roads have only converged, into a line
    that is worked both ways.
    """
    if network.back[path.runs[-1]] not in network.signal_on or following.track.road:
        return False
    if not path.passages or path.facing:
        return False
    line = list(network.plain(following))
    bay = line[-1].end in network.buffers and not any(run in network.signal_on for run in line)
    return not bay and following.track.platform is None


def _trace(network: Network, signal: Signal, listed: ListedOverlap) -> Path:
    """Return the one path from `signal` that fits a listed overlap, or raise RailwayError."""
    found = []
    stack: list[tuple[Run, ...]] = [(network.beyond[signal.id],)]
    while stack:
        runs = stack.pop()
        onward = [
            run
            for run in network.onward[runs[-1]]
            if run.track.section in listed.sections and run not in runs
        ]
        stack += [(*runs, run) for run in onward]
        path = Path(network, runs)
        if (
            not onward
            and tuple(span.section for span in path.spans) == listed.sections
            and agree({each.points: each.lie for each in path.passages}, listed.points)
        ):
            found.append(path)
    if len(found) != 1:
        cause = "more than one way: give the lie of its facing points" if found else "no way"
        raise RailwayError(
            listed.where, f"from {signal.id} through {', '.join(listed.sections)} there is {cause}"
        )
    return found[0]


def _overlaps(
    network: Network, signal: Signal, paths: Sequence[tuple[Path, Lies]], kind: OverlapKind
) -> list[Overlap]:
    """Return an overlap for each path, unless its points conflict or the signal forbids it.

    Each path comes with any extra lies that the control table gives for it.
    """
    endings = Counter(path.spans[-1].section for path, _ in paths)
    overlaps = []
    for path, extra in paths:
        needed = needed_points(network, path.passages)
        if needed is None:
            continue
        lies = {**extra, **{points: lie for points, (lie, _) in needed.items()}}
        if _first_match(signal.forbid, lies) < len(signal.forbid):
            continue
        name = f"{signal.id}/{path.spans[-1].section}"
        if endings[path.spans[-1].section] > 1:
            name += "".join(f"/{p.points}{p.lie[0].upper()}" for p in path.passages if p.facing)
        sections = sections_beyond(network, path)
        overlaps.append(
            Overlap(
                id=OverlapId(name if kind is OverlapKind.FULL else f"{name}/{kind}"),
                kind=kind,
                signal=signal,
                path=path,
                sections=sections,
                points=lies,
                distances={p: needed[p][1].offset if p in needed else path.length for p in lies},
                crosses=any(
                    track.road not in (None, signal.direction)
                    for section in sections
                    for track in network.sections[section]
                ),
                last_resort=_first_match(signal.last_resort, lies) < len(signal.last_resort),
                preference=_first_match(signal.prefer, lies),
            )
        )
    return overlaps


def sections_beyond(network: Network, path: Path) -> tuple[SectionId, ...]:
    """Return the sections of a path from a signal, in the order in which a train clears them.

    Where the joint is beyond the signal (G 4.2a), the first section belongs to the route in rear,
    and is left out.
    """
    sections = [span.section for span in path.spans]
    rear = network.onward[network.back[path.runs[0]]]
    if any(run.track.section == sections[0] for run in rear):
        del sections[0]
    return tuple(reversed(dict.fromkeys(reversed(sections))))


def _first_match(patterns: Sequence[Lies], lies: Lies) -> int:
    """Return the index of the first pattern that `lies` satisfies, or else `len(patterns)`."""
    matches = (i for i, pattern in enumerate(patterns) if pattern.items() <= lies.items())
    return next(matches, len(patterns))
