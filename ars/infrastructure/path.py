"""Paths: stretches of track in running order, with offsets in metres from their start."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from ars.infrastructure.ids import PointsId, SectionId
from ars.infrastructure.track import LevelCrossing, Lie, Network, Run
from ars.infrastructure.units import EPSILON


@dataclass(frozen=True, slots=True)
class Passage:
    """A place where a path passes over one end of a set of points, or over a derailer."""

    points: PointsId
    lie: Lie
    facing: bool
    offset: float
    section: SectionId
    # The node of the leg that it does not run over. A derailer has none.
    unused_leg: str | None = None


@dataclass(frozen=True, slots=True)
class Span:
    """The part of a path that lies in one section."""

    section: SectionId
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class OverRoad:
    """A place where a path passes over a level crossing."""

    level_crossing: LevelCrossing
    offset: float
    # The run that leads away from the road.
    beyond: Run


class Path:
    """A sequence of runs, with the sections and points along it and their offsets."""

    def __init__(self, network: Network, runs: Sequence[Run], into: Run | None = None) -> None:
        """Measure the runs. `into` is the next run, which gives the lie of points at the end."""
        self.runs = tuple(runs)
        self.against = frozenset(network.back[run] for run in runs)
        self.ends = tuple(accumulate(run.track.length for run in runs))
        self.length = self.ends[-1] if runs else 0.0
        self.top_speed = max((run.track.speed for run in runs), default=0.0)
        self.least_speed = min((run.track.speed for run in runs), default=0.0)
        self.spans = self._spans()
        self._times: dict[float, tuple[float, ...]] = {}
        steps = pairwise((*runs, into) if into else runs)
        self.passages = tuple(
            _passage(network, before, after, offset)
            for (before, after), offset in zip(steps, self.ends, strict=False)
            if before.end in network.legs or before.end in network.derailer_at
        )
        # The lie of each set of facing points.
        self.facing = {each.points: each.lie for each in self.passages if each.facing}
        # A path that only leads up to a level crossing does not pass over it.
        self.level_crossings = tuple(
            OverRoad(network.level_crossing_at[run.start], offset, run)
            for run, offset in zip(runs, (0.0, *self.ends), strict=False)
            if run.start in network.level_crossing_at
        )

    def _spans(self) -> tuple[Span, ...]:
        spans: list[Span] = []
        for run, end in self.measured():
            if spans and spans[-1].section == run.track.section:
                spans[-1] = Span(run.track.section, spans[-1].start, end)
            else:
                spans.append(Span(run.track.section, spans[-1].end if spans else 0.0, end))
        return tuple(spans)

    def measured(self) -> Iterator[tuple[Run, float]]:
        """Yield each run with the offset of its far end."""
        return zip(self.runs, self.ends, strict=True)

    def rise(self, start: float, end: float) -> float:
        """Return the metres climbed between two offsets. A fall is negative."""
        return sum(
            max(min(end, far) - max(start, far - run.track.length), 0.0)
            * run.track.gradient
            / (100 if run.start == run.track.start else -100)
            for run, far in self.measured()
        )

    def index_at(self, offset: float) -> int:
        """Return the index of the run at `offset`. Where two meet, it is the earlier one."""
        return min(bisect_left(self.ends, offset - EPSILON), len(self.runs) - 1)

    def sections_between(self, start: float, end: float) -> list[SectionId]:
        return [
            s.section for s in self.spans if s.end > start + EPSILON and s.start < end - EPSILON
        ]

    def running_time(self, start: float, end: float, top_speed: float) -> float:
        """Return the seconds from `start` to `end` at line speed, or `top_speed` if lower.

        Acceleration and braking are ignored, so no train can be quicker.
        """
        if start >= end:
            return 0.0
        if top_speed not in self._times:
            each = (run.track.length / min(run.track.speed, top_speed) for run in self.runs)
            self._times[top_speed] = tuple(accumulate(each))
        return self._time_to(end, top_speed) - self._time_to(start, top_speed)

    def _time_to(self, offset: float, top_speed: float) -> float:
        if offset <= 0 or not self.runs:
            return 0.0
        index = self.index_at(offset)
        short = max(self.ends[index] - offset, 0.0)
        return self._times[top_speed][index] - short / min(self.runs[index].track.speed, top_speed)


def _passage(network: Network, before: Run, after: Run, offset: float) -> Passage:
    if derailer := network.derailer_at.get(before.end):
        return Passage(derailer.id, Lie.REVERSE, False, offset, after.track.section)
    points, end, leg = network.legs[before.end]
    facing = leg == "toe"
    lie = Lie(network.legs[after.start][2] if facing else leg)
    section = (before if facing else after).track.section
    return Passage(points.id, lie, facing, offset, section, f"{end}.{lie.other}")
