"""Works out the overlaps beyond a signal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import sqrt

from ars.railway.errors import RailwayError
from ars.railway.ids import OverlapId, PointsId, SectionId
from ars.railway.path import Passage, Path
from ars.railway.routes import Overlap
from ars.railway.track import Lie, Lies, Network, Run, Signal, agree
from ars.railway.units import HAIR

MOST_OVERLAPS = 512
# Time release must outlast a poorly braked train, with something in hand (G 6.1).
POOR_BRAKING = 0.3
STAND_MARGIN = 10.0

Where = tuple[str | int, ...]


@dataclass(frozen=True, slots=True)
class ListedOverlap:
    """An overlap as a control table gives it."""

    where: Where
    sections: tuple[SectionId, ...]
    points: Lies = field(default_factory=dict)


def needed_points(
    network: Network, passages: Sequence[Passage]
) -> dict[PointsId, tuple[Lie, Passage]] | None:
    """Each points to set, flank included, and the passage that calls for it.

    None where some points would be needed both ways.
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
    """How long the section at `offset` must be occupied to prove a train at a stand there."""
    span = next(each for each in path.spans if each.end >= offset - HAIR)
    length = max(offset - span.start, HAIR)
    line_speed = length / path.running_time(span.start, span.start + length, path.top_speed)
    speed = min(line_speed, sqrt(2 * POOR_BRAKING * length))
    return round(length / speed + speed / (2 * POOR_BRAKING) + STAND_MARGIN)


def derive_overlaps(network: Network, signal: Signal) -> tuple[Overlap, ...]:
    paths: list[tuple[Path, Lies]] = []
    for runs in _ways(network, signal):
        paths.append((Path(network, runs), {}))
        if len(paths) > MOST_OVERLAPS:
            raise RailwayError(
                ("signals", list(network.signals).index(signal.id)),
                f"signal {signal.id} has over {MOST_OVERLAPS} overlaps: list the ones to use",
            )
    return _overlaps(network, signal, paths)


def resolve_overlaps(
    network: Network, signal: Signal, listed: Sequence[ListedOverlap]
) -> tuple[Overlap, ...]:
    return _overlaps(network, signal, [(_trace(network, signal, x), x.points) for x in listed])


def _ways(network: Network, signal: Signal) -> Iterator[tuple[Run, ...]]:
    stack: list[tuple[Run, ...]] = [(network.beyond[signal.id],)]
    while stack:
        runs = stack.pop()
        last = runs[-1]
        short = sum(run.track.length for run in runs) < signal.overlap_length - HAIR
        onward = [
            run
            for run in network.onward[last]
            if run not in runs
            and (
                run.track.section == last.track.section
                or (short and not _at_loop_home(network, runs, run))
            )
        ]
        if not onward or (not short and len(onward) < len(network.onward[last])):
            yield runs
        stack += [(*runs, run) for run in reversed(onward)]


def _at_loop_home(network: Network, runs: Sequence[Run], following: Run) -> bool:
    """Whether `following` lies behind the opposing home signal of a crossing loop (C 4.4.3.1).

    That is where roads have only converged since the signal, into a line worked both ways.
    """
    if network.back[runs[-1]] not in network.signal_on or following.track.road:
        return False
    passages = Path(network, runs).passages
    if not passages or any(passage.facing for passage in passages):
        return False
    line = list(network.plain(following))
    bay = line[-1].end in network.buffers and not any(run in network.signal_on for run in line)
    return not bay and following.track.platform is None


def _trace(network: Network, signal: Signal, listed: ListedOverlap) -> Path:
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
    network: Network, signal: Signal, paths: Sequence[tuple[Path, Lies]]
) -> tuple[Overlap, ...]:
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
                id=OverlapId(name),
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
    return tuple(overlaps)


def sections_beyond(network: Network, path: Path) -> tuple[SectionId, ...]:
    """The sections of a path from a signal, in the order in which a train clears them.

    Where the joint is beyond the signal (G 4.2a), the first belongs to the route in rear.
    """
    sections = [span.section for span in path.spans]
    rear = network.onward[network.back[path.runs[0]]]
    if any(run.track.section == sections[0] for run in rear):
        del sections[0]
    return tuple(reversed(dict.fromkeys(reversed(sections))))


def _first_match(patterns: Sequence[Lies], lies: Lies) -> int:
    matches = (i for i, pattern in enumerate(patterns) if pattern.items() <= lies.items())
    return next(matches, len(patterns))
