"""Where an overlap runs, and where it ends: found by a rule for its length, or from a listing."""

from collections.abc import Callable
from typing import NamedTuple

from ars.infrastructure.errors import RailwayError
from ars.infrastructure.path import Path
from ars.infrastructure.protection import sections_beyond
from ars.infrastructure.standards import Reach, Requirement
from ars.infrastructure.track import ListedOverlap, Network, OverlapEnd, Role, Run, Signal, agree
from ars.infrastructure.units import EPSILON

MOST_OVERLAPS = 512
# A joint that guards a clearance point stands up to this far outside it, as vehicles overhang.
OVERHANG = 10.5
# A length from a plan may be out by this much, through rounding.
TOLERANCE = 0.5
# The two roads of a loop divide from one line within this many signals in rear.
LOOP_SIGNALS = 3


class Way(NamedTuple):
    """The track under an overlap, and the overlap's length. It may end inside the last run."""

    path: Path
    length: float


def ways_beyond(
    network: Network, signal: Signal, wanted: Callable[[Path], Requirement]
) -> list[Way]:
    """Return each way beyond `signal` that is as long as is `wanted`, or can go no further."""
    ways: list[Way] = []
    stack: list[tuple[Run, ...]] = [(network.beyond[signal.id],)]
    while stack:
        path = Path(network, stack.pop())
        last, requirement = path.runs[-1], wanted(path)
        exact = signal.overlap_end is OverlapEnd.LENGTH and requirement.reach is Reach.LENGTH
        if exact and (way := _ending_at(network, path, requirement.length)):
            ways.append(way)
            continue
        short = exact or falls_short(network, path, requirement)
        onward = [
            run
            for run in network.onward[last]
            if run not in path.runs
            and (
                run.track.section == last.track.section
                or (short and not _at_loop_home(network, signal, path, run))
            )
        ]
        if not onward or (not short and len(onward) < len(network.onward[last])):
            ways.append(Way(path, path.length))
        if len(ways) > MOST_OVERLAPS:
            raise RailwayError(
                ("signals", list(network.signals).index(signal.id)),
                f"signal {signal.id} has over {MOST_OVERLAPS} overlaps: list the ones to use",
            )
        stack += [(*path.runs, run) for run in reversed(onward)]
    return ways


def falls_short(network: Network, path: Path, requirement: Requirement) -> bool:
    """Return whether `path` has yet to reach the length, or the main signal, that is required."""
    if requirement.reach is Reach.LENGTH:
        return path.length < requirement.length - EPSILON
    if requirement.reach is Reach.OPPOSING_SIGNAL:
        return not any(_has_main_signal(network, network.back[run]) for run in path.runs)
    onward = (*path.runs[1:], *network.onward[path.runs[-1]])
    return not any(_has_main_signal(network, run) for run in onward)


def _has_main_signal(network: Network, run: Run) -> bool:
    return run in network.signal_on and not network.signal_on[run].ground


def _ending_at(network: Network, path: Path, length: float) -> Way | None:
    """Return the way that ends `length` along `path`, or None if the path does not get there.

    An overlap does not end within points. Past the toe of facing points it runs on to their
    clearance point, and inside the clearance point of trailing points it runs on over them.
    """
    length = _clear_of_facing_points(network, path, length)
    if length > _reach(network, path) + TOLERANCE:
        return None
    ahead = _to_trailing_points(network, path)
    if ahead is None or length <= ahead.clearance_point + TOLERANCE:
        return Way(path, length)
    over = Path(network, (*path.runs, *ahead.runs))
    return Way(over, over.ends[-2])


def _clear_of_facing_points(network: Network, path: Path, length: float) -> float:
    """Return `length`, or how far it is to the clearance point of facing points that it ends in.

    Only `length` itself takes an overlap into the next facing points, or the section at their toe.
    """
    clear = length
    for run, end in path.measured():
        toe = end - run.track.length
        if run.start in network.legs and 0 < toe < length - TOLERANCE:
            clear = max(clear, toe + network.legs[run.start][0].clearance.get(run.start, 0.0))
    if path.length >= length - TOLERANCE and _before_facing_points(network, path):
        return max(length, min(clear, path.length))
    return clear


def _before_facing_points(network: Network, path: Path) -> bool:
    """Return whether the path ends at the toe of facing points, or the joint that guards it."""
    last, *runs = network.plain(path.runs[-1])
    if runs and runs[0].track.section == last.track.section:
        return False
    facing = len(network.onward[runs[-1] if runs else last]) > 1
    return facing and sum(run.track.length for run in runs) <= OVERHANG + EPSILON


class _TrailingPoints(NamedTuple):
    """The track from the end of a path onto the toe of trailing points, and where they foul it."""

    runs: tuple[Run, ...]
    clearance_point: float


def _to_trailing_points(network: Network, path: Path) -> _TrailingPoints | None:
    """Return the next points beyond the path, if they are trailing and have a clearance point."""
    _, *runs = network.plain(path.runs[-1])
    last = runs[-1] if runs else path.runs[-1]
    if last.end not in network.legs or last.end not in network.legs[last.end][0].clearance:
        return None
    at = path.length + sum(run.track.length for run in runs)
    clearance = network.legs[last.end][0].clearance[last.end]
    return _TrailingPoints((*runs, *network.onward[last]), at - clearance)


def _reach(network: Network, path: Path) -> float:
    """Return how far a path counts as reaching: to a clearance point, if its joint guards one."""
    ahead = _to_trailing_points(network, path)
    if ahead is None or ahead.runs[0].track.section == path.spans[-1].section:
        return path.length
    guards = 0 < ahead.clearance_point - path.length <= OVERHANG + EPSILON
    return ahead.clearance_point if guards else path.length


def _at_loop_home(network: Network, signal: Signal, path: Path, following: Run) -> bool:
    """Return whether `following` lies behind a crossing loop's opposing home (C 4.4.3.1).

    Since the signal the loop's roads have only converged, into a line that is worked both ways.
    """
    if not _has_main_signal(network, network.back[path.runs[-1]]) or following.track.road:
        return False
    other_roads = [each.unused_leg for each in path.passages if each.unused_leg]
    if not other_roads or path.facing or following.track.platform:
        return False
    line = list(network.plain(following))
    if line[-1].end in network.buffers and not any(run in network.signal_on for run in line):
        return False
    ours = _in_rear(network, network.back[path.runs[0]])
    return signal.role is Role.LOOP_STARTER or any(
        not ours.isdisjoint(_in_rear(network, network.leaving[leg][0])) for leg in other_roads
    )


def _in_rear(network: Network, first: Run) -> set[Run]:
    """Return the track by which trains come up to `first`, which faces back towards them."""
    passed: dict[Run, int] = {}
    stack = [(first, 0)]
    while stack:
        run, signals = stack.pop()
        if signals < passed.get(run, LOOP_SIGNALS):
            passed[run] = signals
            signals += _has_main_signal(network, network.back[run])
            stack += [(each, signals) for each in network.onward[run]]
    return set(passed)


def trace(network: Network, signal: Signal, listed: ListedOverlap) -> Way:
    """Return the one way from `signal` that fits a listed overlap, or raise RailwayError."""
    found = []
    stack: list[tuple[Run, ...]] = [(network.beyond[signal.id],)]
    first = stack[0][0].track.section
    while stack:
        path = Path(network, stack.pop())
        if not agree({each.points: each.lie for each in path.passages}, listed.points):
            continue
        onward = [
            run
            for run in network.onward[path.runs[-1]]
            if run not in path.runs
            and (run.track.section in listed.sections or run.track.section == first)
        ]
        whole = listed.sections in (
            tuple(span.section for span in path.spans),
            sections_beyond(network, path),
        )
        if listed.length and path.length >= listed.length - TOLERANCE:
            onward = []
        elif whole and len(onward) > 1 and network.legs[onward[0].start][0].id not in listed.points:
            # It ends at the toe of facing points, and leaves them free.
            onward = []
        stack += [(*path.runs, run) for run in onward]
        if whole and not onward:
            found.append(path)
    through = f"from {signal.id} through {', '.join(listed.sections)}"
    if len(found) != 1:
        cause = "more than one way: give the lie of its facing points" if found else "no way"
        length = f" in {listed.length:g} m" if listed.length and not found else ""
        raise RailwayError(listed.where, f"{through} there is {cause}{length}")
    if listed.length and listed.length > _reach(network, found[0]) + TOLERANCE:
        raise RailwayError(
            (*listed.where, "length"),
            f"the way {through} is {found[0].length:g} m, and not {listed.length:g} m",
        )
    return Way(found[0], listed.length or found[0].length)
