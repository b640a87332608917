"""How far beyond a signal an overlap has to reach, found by walking the track as it lies."""

from collections.abc import Iterable, Iterator
from itertools import takewhile

from ars.infrastructure.ids import PointsId
from ars.infrastructure.path import Path
from ars.infrastructure.standards import Reach, Rule, Site
from ars.infrastructure.track import (
    Lie,
    ListedOverlap,
    Network,
    OverlapEnd,
    Role,
    Run,
    Signal,
    agree,
)
from ars.monitor.walk import SLACK, Stretch, follow, main_signal
from ars.monitor.ways import Way

# A joint this far short of a clearance point counts as reaching it, as vehicles overhang.
OVERHANG = 10.5
# A length from a plan may be out by this much, through rounding.
ROUNDING = 0.5
# The roads of a loop divide from one line within this many signals in rear.
LOOP_SIGNALS = 3


class Beyond:
    """One walk beyond a way's exit signal, which notes the facing points that steer it."""

    def __init__(
        self, network: Network, way: Way, signal: Signal, lies: dict[PointsId, Lie]
    ) -> None:
        self._network, self._way, self._signal, self._lies = network, way, signal, lies
        self.steered: dict[PointsId, Lie] = {}
        # Trailing points that a shared overlap reaches by their other leg are locked by neither.
        self._free = {
            (points, lie.other)
            for name in signal.shares_with
            for points, lie in _trailed(network, network.beyond[name], set())
        }

    def _runs(self) -> Iterator[Run]:
        network = self._network
        for run in follow(network, network.beyond[self._signal.id], self._lies):
            if run.start in network.legs and network.legs[run.start][2] != "toe":
                points = network.legs[run.start][0].id
                self.steered[points] = self._lies.get(points, Lie.NORMAL)
            yield run

    def _stretch(self, runs: list[Run], length: float) -> Stretch:
        signal = self._signal
        return Stretch(self._network, signal, runs, length, self._free, signal.overlap_flank)

    def required(self, rule: Rule, from_plan: bool = False) -> Stretch:
        """Return the track that a rule asks for. It is short only at a loop or the line's end.

        `from_plan` is true if the layout lists overlaps here, which end where the planner says.
        """
        network, signal = self._network, self._signal
        exact = from_plan or signal.overlap_end is OverlapEnd.LENGTH
        walk = self._runs()
        runs = [next(walk)]
        while True:
            path = Path(network, runs)
            wanted = rule(Site(self._way.signal, signal, self._way.path, path))
            by_length = wanted.reach is Reach.LENGTH
            length = wanted.length - ROUNDING * exact if by_length else path.length
            following = next(walk, None)
            if following is None or self._ends_at_loop(runs, following):
                return self._stretch(runs, length)
            at_joint = following.track.section != runs[-1].track.section
            if wanted.reach is Reach.OPPOSING_SIGNAL:
                done = main_signal(network, network.back[runs[-1]]) is not None
            elif wanted.reach is Reach.NEXT_SIGNAL:
                done = main_signal(network, following) is not None
            else:
                done = path.length > length - SLACK and (exact or at_joint)
            if exact and by_length and (ahead := self._trailing_points_ahead(runs[-1])):
                onto_toe, to_toe, to_clearance = ahead
                if done and not from_plan and length > path.length + to_clearance:
                    return self._over_points(runs, onto_toe, path.length + to_toe)
                guards = at_joint and 0 < to_clearance < OVERHANG + SLACK
                done = done or (guards and length < path.length + to_clearance + SLACK)
            if done:
                return self._stretch(runs, length)
            runs.append(following)

    def _over_points(self, runs: list[Run], onto_toe: list[Run], length: float) -> Stretch:
        """Return the stretch that ends foul of trailing points, and so must have them."""
        *up_to_points, toe = (*runs, *onto_toe)
        stretch = self._stretch(up_to_points, length)
        stretch.pass_between(self._network, up_to_points[-1], toe, length)
        return stretch

    def _trailing_points_ahead(self, last: Run) -> tuple[list[Run], float, float] | None:
        """Return the runs onto the toe of the next points, if those trail and state a clearance.

        The metres from the end of `last` to the points and to their clearance point come too.
        """
        network = self._network
        plain = list(network.plain(last))
        leg = plain[-1].end
        if leg not in network.legs or leg not in network.legs[leg][0].clearance:
            return None
        to_toe = sum(run.track.length for run in plain[1:])
        onto_toe = [*plain[1:], *network.onward[plain[-1]]]
        return onto_toe, to_toe, to_toe - network.legs[leg][0].clearance[leg]

    def _ends_at_loop(self, runs: list[Run], following: Run) -> bool:
        """Return whether the runs end at the opposing home of a crossing loop (C 4.4.3.1)."""
        network = self._network
        if not main_signal(network, network.back[runs[-1]]):
            return False
        joins = [x for x in Stretch(network, self._signal, runs).turnouts if x.end]
        if not joins or any(x.facing for x in joins):
            return False
        line = list(network.plain(following))
        dead_end = line[-1].end in network.buffers and not any(x in network.signal_on for x in line)
        if following.track.road or following.track.platform or dead_end:
            return False
        if self._signal.role is Role.LOOP_STARTER:
            return True
        others = (network.leaving[f"{x.end}.{x.lie.other}"][0] for x in joins)
        return not _behind(network, [network.back[runs[0]]]).isdisjoint(_behind(network, others))

    def listed(self, overlap: ListedOverlap) -> Stretch | None:
        """Return the track of a listed overlap, or None if the points lie for another."""
        network, runs = self._network, list[Run]()
        allowed = {self._way.last, *overlap.sections}
        for run in takewhile(lambda each: each.track.section in allowed, self._runs()):
            at_toe = runs and len(network.onward[runs[-1]]) > 1
            whole = {each.track.section for each in runs}.issuperset(overlap.sections)
            if at_toe and whole and network.legs[run.start][0].id not in overlap.points:
                break
            runs.append(run)
        length = sum(run.track.length for run in runs)
        stretch = self._stretch(runs, overlap.length - ROUNDING if overlap.length else length)
        passed = {each.points: each.lie for each in stretch.turnouts}
        whole = {each.track.section for each in runs}.issuperset(overlap.sections)
        return stretch if whole and agree(passed, overlap.points) else None


def _behind(network: Network, firsts: Iterable[Run]) -> set[Run]:
    """Return the track that leads up to these runs, which face away, as far as a loop can reach."""
    found: set[Run] = set()
    block = list(firsts)
    for _ in range(LOOP_SIGNALS):
        further: list[Run] = []
        while block:
            run = block.pop()
            if run not in found:
                found.add(run)
                (further if main_signal(network, network.back[run]) else block).extend(
                    network.onward[run]
                )
        block = further
    return found


def _trailed(network: Network, run: Run, seen: set[Run]) -> Iterator[tuple[PointsId, Lie]]:
    """Yield the trailing points, and their lies, on each way up to the next main signal."""
    seen.add(run)
    if run.end in network.legs and network.legs[run.end][2] != "toe":
        points, _, leg = network.legs[run.end]
        yield points.id, Lie(leg)
    for onward in network.onward[run]:
        if onward not in seen and not main_signal(network, onward):
            yield from _trailed(network, onward, seen)


def has_outer_home(network: Network, starter: Signal) -> bool:
    """Return whether an outer home faces this loop's starter from beyond the opposing home."""
    past_home = False
    for run in follow(network, network.beyond[starter.id], {}):
        opposing = main_signal(network, network.back[run])
        if opposing and opposing.role is Role.OUTER_HOME:
            return True
        past_home = past_home or opposing is not None
        if past_home and run.end in network.legs:
            break
    return False
