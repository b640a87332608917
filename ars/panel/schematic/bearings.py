"""Orientation of the track, so that trains run across the page and down trains to the right."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from ars.infrastructure.track import Direction, Network, Run, Track
from ars.panel.schematic.spacing import Gap, spaced


@dataclass(frozen=True, slots=True)
class Spot:
    """A plain node, a points end, or the loose end of half a track."""

    name: str
    is_points: bool = False
    cut: Run | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Link:
    """A track, drawn from left to right.

    One that closes a ring or a reversing loop is cut into two halves.
    """

    run: Run
    left: Spot
    right: Spot

    @property
    def is_half(self) -> bool:
        return bool(self.left.cut or self.right.cut)


def spot_of(network: Network, node: str) -> Spot:
    return Spot(network.legs[node][1], True) if node in network.legs else Spot(node)


def parts(network: Network) -> Iterator[list[Link]]:
    """Yield the links of each connected part of the layout."""
    seen: set[Run] = set()
    for first in network.back:
        if first not in seen:
            rightward = _bearings(network, first)
            seen.update(rightward)
            yield _links(network, rightward)


def _bearings(network: Network, first: Run) -> dict[Run, bool]:
    """Return whether each run connected to `first` sets off to the right.

    The way round is chosen so that most down signals face right.
    """
    rightward: dict[Run, bool] = {}
    queue = deque([(first, True)])
    while queue:
        run, right = queue.popleft()
        if run in rightward:
            continue
        other_side = network.onward[network.back[run]]
        same_side = network.onward[network.back[other_side[0]]] if other_side else (run,)
        for runs, heading in ((same_side, right), (other_side, not right)):
            for each in runs:
                rightward[each] = heading
                queue.append((network.back[each], not heading))
    votes = sum(
        1 if right == (network.signal_on[run].direction is Direction.DOWN) else -1
        for run, right in rightward.items()
        if run in network.signal_on
    )
    return {run: right == (votes >= 0) for run, right in rightward.items()}


def _links(network: Network, rightward: dict[Run, bool]) -> list[Link]:
    whole = {
        run.track: Link(run, spot_of(network, run.start), spot_of(network, run.end))
        for run, right in rightward.items()
        if right and not rightward[network.back[run]]
    }
    while track := _closes_a_ring(whole):
        del whole[track]
    halves = []
    for run, right in rightward.items():
        if run.track not in whole:
            fixed, loose = spot_of(network, run.start), Spot("", cut=run)
            halves.append(
                Link(run, fixed, loose) if right else Link(network.back[run], loose, fixed)
            )
    return [*whole.values(), *halves]


def _closes_a_ring(links: dict[Track, Link]) -> Track | None:
    """Return the track to cut in some ring, or None if there is no ring.

    It is the ring's longest track, avoiding platforms if possible.
    """
    before = defaultdict(list)
    for link in links.values():
        before[link.right].append(link.left)
    try:
        TopologicalSorter(before).prepare()
    except CycleError as error:
        steps = set(pairwise(error.args[1]))
        ring = (track for track, link in links.items() if (link.left, link.right) in steps)
        return max(ring, key=lambda track: (not track.platform, track.length))
    return None


def chainage(network: Network) -> dict[Run, tuple[float, float]]:
    """Return the metres from the left at both ends of each run.

    Where two ways join the same places, the shorter is stretched to fit.
    """
    found: dict[Run, tuple[float, float]] = {}
    start = 0.0
    for links in parts(network):
        at = spaced(Gap(x.left, x.right, x.run.track.length) for x in links)
        for link in links:
            left, right = start + at[link.left], start + at[link.right]
            if not link.left.cut:
                found[link.run] = (left, right)
            if not link.right.cut:
                found[network.back[link.run]] = (right, left)
        start += max(at.values())
    return found
