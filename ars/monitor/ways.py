"""The way from one signal to the next, as the monitor walks it."""

from collections.abc import Iterable
from itertools import takewhile
from math import sqrt

from ars.infrastructure.ids import SectionId, SignalId
from ars.infrastructure.path import Path
from ars.infrastructure.track import Lie, Lies, Network, Run, Signal
from ars.monitor.walk import Stretch, follow, in_rear


class Way(Stretch):
    """The track from a signal to its exit."""

    def __init__(self, network: Network, entry: Signal, lies: Lies, goal: str | None) -> None:
        """Walk to the signal, buffer stop or edge named `goal`, or else to the next main signal."""
        runs: list[Run] = []
        self.exit: Signal | None = None
        into = None
        for run in follow(network, network.beyond[entry.id], lies):
            signal = network.signal_on.get(run) if runs else None
            if signal and (signal.id == goal if goal else not signal.ground):
                self.exit, into = signal, run
                break
            runs.append(run)
        super().__init__(network, entry, runs)
        if into:
            self.pass_between(network, runs[-1], into, self.length)
        self.path = Path(network, runs, into)
        self.exit_name = self.exit.id if self.exit else runs[-1].end
        # A train that runs past a main signal has no word from it, unless a table says that it may.
        passes = any(not network.signals[each].ground for each in self.signals - {entry.id})
        facing = {each.points: each.lie for each in self.turnouts if each.facing}
        # What the layout lists for this way.
        self.listed = [
            each
            for each in entry.routes
            if each.exit == self.exit_name
            and all(each.points.get(points, Lie.NORMAL) is lie for points, lie in facing.items())
        ]
        self.arrives = goal in (None, self.exit_name) and (bool(self.listed) or not passes)
        if len(self.listed) == 1:
            self.lies = {**self.listed[0].points, **self.lies}
        # The track that its own train may be on, which can be neither foul nor on its flank.
        self.berths = {run.track.section for run in in_rear(network, entry)}
        self.own = self.berths | self.starts.keys()
        self.fouls = [each for each in self.fouls if each.section not in self.own]
        for name in (*self.signals, self.exit_name):
            self.flank_signals.pop(SignalId(name), None)
        self.last = runs[-1].track.section
        approach = list(takewhile(lambda run: run.track.section == self.last, reversed(runs)))
        self.last_starts = self.length - sum(run.track.length for run in approach)
        self.time_to_stand = time_to_stand(approach, self.exit or entry)
        platform = next((run.track.section for run in runs if run.track.platform), None)
        # The sections that a train which is called on finds clear.
        self.short_of_platform = self.sections.intersection(
            takewhile(lambda section: section != platform, self.starts)
        )


def time_to_stand(runs: list[Run], signal: Signal) -> float:
    """Return the seconds that a train at line speed takes over `runs`, to stop at their end."""
    length, braking = sum(run.track.length for run in runs), signal.design.braking
    speed = min(max(run.track.speed for run in runs), sqrt(2 * braking * length))
    return length / speed + speed / (2 * braking)


def berths(network: Network, signal: Signal) -> dict[SectionId, list[Run]]:
    """Return each section just in rear of a signal, with its track as far back as any points."""

    def back_from(last: Run) -> Iterable[Run]:
        plain = network.plain(network.back[last])
        return takewhile(lambda run: run.track.section == last.track.section, plain)

    return {run.track.section: list(back_from(run)) for run in in_rear(network, signal)}
