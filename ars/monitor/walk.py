"""The monitor's own reading of the raw track: what lies along a way, and beside it."""

from collections.abc import Container, Iterator, Sequence
from math import inf
from typing import NamedTuple

from ars.infrastructure.ids import PointsId, SectionId, SignalId
from ars.infrastructure.track import Lie, Lies, Network, Run, Signal

# Lengths this close are equal, in metres.
SLACK = 0.01


class Turnout(NamedTuple):
    """One end of a set of points, as a walk passes over it."""

    points: PointsId
    end: str
    lie: Lie
    facing: bool
    offset: float
    # The section at its toe.
    section: SectionId


class Foul(NamedTuple):
    """A section in which a vehicle could stand foul of a way, where that passes over points."""

    section: SectionId
    at: Turnout
    # Points in that section, and the lie in which they lead away.
    unless: tuple[PointsId, Lie] | None


def follow(network: Network, first: Run, lies: Lies) -> Iterator[Run]:
    """Yield the runs from `first` on, until the line ends or comes round to itself.

    Facing points that `lies` leaves out are taken to be normal.
    """
    run, seen = first, set()
    while run not in seen:
        yield run
        seen.add(run)
        onward = network.onward[run]
        if not onward:
            return
        reverse = len(onward) > 1 and lies.get(network.legs[run.end][0].id) is Lie.REVERSE
        run = onward[reverse]


def main_signal(network: Network, run: Run) -> Signal | None:
    """Return the signal at the start of a run, unless it is a ground signal."""
    signal = network.signal_on.get(run)
    return None if signal is None or signal.ground else signal


def in_rear(network: Network, signal: Signal) -> list[Run]:
    """Return the runs that lead up to a signal: two at trailing points, and none at an edge."""
    return [network.back[run] for run in network.onward[network.back[network.beyond[signal.id]]]]


def locking_sections(network: Network, points: PointsId) -> set[SectionId]:
    """Return the sections of which one is occupied when a train is on these points."""
    found = {
        run.track.section
        for node in network.points[points].derails_at
        for run in network.leaving[node]
    }
    for end in network.points[points].ends:
        toe, normal, reverse = (
            network.leaving[f"{end}.{leg}"][0].track.section for leg in ("toe", *Lie)
        )
        found |= {toe, normal} if normal == reverse else {toe}
    return found


class Stretch:
    """Track that runs on from a signal, and all that a movement over it needs."""

    def __init__(
        self,
        network: Network,
        signal: Signal,
        runs: Sequence[Run],
        length: float = inf,
        free: Container[tuple[PointsId, Lie]] = (),
        flanks: bool = True,
    ) -> None:
        """It ends at `length`, or with its runs. It may trail the `free` points unlocked.

        With `flanks` false, it needs no flank points or signals.
        """
        self.signal, self._free, self._flanks = signal, free, flanks
        self.runs: list[Run] = []
        # How far from the signal each section starts and ends.
        self.starts: dict[SectionId, float] = {}
        self.ends: dict[SectionId, float] = {}
        self.turnouts: list[Turnout] = []
        # The lie of every set of points that it needs, and the last turnout that calls for each.
        self.lies: dict[PointsId, Lie] = {}
        self.needed_at: dict[PointsId, Turnout] = {}
        self.fouls: list[Foul] = []
        self.flank_signals: dict[SignalId, Turnout] = {}
        offset = 0.0
        for run in runs:
            if offset > length - SLACK:
                break
            if self.runs:
                self.pass_between(network, self.runs[-1], run, offset)
            self.runs.append(run)
            self.starts.setdefault(run.track.section, offset)
            self.ends[run.track.section] = offset = offset + run.track.length
        self.length = min(offset, length)
        # Where the joint is beyond the signal, the first section is the approaching train's own.
        own = {run.track.section for run in in_rear(network, signal)} & set(list(self.starts)[:1])
        self.sections = frozenset(self.starts.keys() - own)
        self.signals = frozenset(
            network.signal_on[run].id for run in self.runs if run in network.signal_on
        )

    def pass_between(self, network: Network, before: Run, after: Run, offset: float) -> None:
        """Take in the points or derailer, if any, where one run leads into the next."""
        if derailer := network.derailer_at.get(before.end):
            turnout = Turnout(derailer.id, "", Lie.REVERSE, False, offset, after.track.section)
        elif before.end in network.legs:
            points, end, leg = network.legs[before.end]
            facing = leg == "toe"
            lie = Lie(network.legs[after.start][2] if facing else leg)
            toe = before if facing else after
            turnout = Turnout(points.id, end, lie, facing, offset, toe.track.section)
        else:
            return
        points = network.points[turnout.points]
        self.turnouts.append(turnout)
        if turnout.facing or (points.id, turnout.lie) not in self._free:
            flank = points.flank.get(turnout.lie, {}) if self._flanks else {}
            for name, lie in {points.id: turnout.lie, **flank}.items():
                self.lies[name], self.needed_at[name] = lie, turnout
            for signal in points.flank_signals.get(turnout.lie, ()) if self._flanks else ():
                self.flank_signals[signal] = turnout
        self.fouls += [Foul(each, turnout, None) for each in points.foul.get(turnout.lie, ())]
        if turnout.end:
            unused = f"{turnout.end}.{turnout.lie.other}"
            room = points.clearance.get(unused, 0.0)
            self.fouls += _foul_along(network, network.leaving[unused][0], room, turnout)

    def top_speed(self, start: float, end: float) -> float:
        """Return the highest line speed between two offsets, both included."""
        offset, speed = 0.0, 0.0
        for run in self.runs:
            if offset < end and offset + run.track.length > start - SLACK:
                speed = max(speed, run.track.speed)
            offset += run.track.length
        return speed


def _foul_along(network: Network, run: Run, room: float, at: Turnout) -> Iterator[Foul]:
    """Yield each section that starts within `room` metres, going away from points along `run`."""
    if room > SLACK:
        yield Foul(run.track.section, at, _leading_away(network, run, room))
        for onward in network.onward[run]:
            yield from _foul_along(network, onward, room - run.track.length, at)


def _leading_away(network: Network, first: Run, room: float) -> tuple[PointsId, Lie] | None:
    """Return the points, and their lie, that keep a vehicle in this section off `first`.

    They must stand in the section, clear of the `room` metres that are foul.
    """
    for run in follow(network, first, {}):
        room -= run.track.length
        if run.track.section != first.track.section:
            break
        if run.end in network.legs:
            points, _, leg = network.legs[run.end]
            if leg == "toe":
                # At a slip, a vehicle has come over the same points by either way.
                one, other = (
                    _leading_away(network, x, room)
                    if x.track.section == run.track.section
                    else None
                    for x in network.onward[run]
                )
                return one if one == other else None
            within = run.track.section in locking_sections(network, points.id)
            return (points.id, Lie(leg).other) if within and room < SLACK else None
    return None
