"""A schematic made from the survey.

A plan is kilometres long and metres wide, so a drawing to scale cannot be read. This one pulls the
main line straight, puts the tracks beside it in even rows, and shortens the empty stretches.
"""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from math import sqrt

from ars.formats.planpro.geometry import Line, point_along, straightened
from ars.formats.planpro.points import Pointwork
from ars.formats.planpro.signals import Signals
from ars.formats.planpro.topology import Edge, Step, Topology

# In metres: an edge of this length has a row of its own, which it reaches this far from its ends.
LONG, TAPER = 120.0, 40.0
# The main line is the longest that runs through any of this many longest edges.
MAIN_LINE_TRIES = 8
# Tracks that are closer than this, in metres, are in one row.
SAME_ROW = 2.0
# In the drawing: the space between rows, and the most between two things along the line.
ROW, WIDEST_GAP = 60.0, 70.0
# A gap is drawn as this many times the root of its length, so that short ones can be seen.
GAP_SCALE = 4.0

# Positions along an edge, in order, each with its point.
Trace = list[tuple[float, complex]]


class _Scale:
    """A rising function, which is straight between the values that it is given."""

    def __init__(self, given: Sequence[float], drawn: Sequence[float]) -> None:
        self._given, self._drawn = given, drawn

    def __call__(self, value: float) -> float:
        given, drawn = self._given, self._drawn
        index = min(max(bisect_right(given, value), 1), len(given) - 1)
        if index == 0 or given[index] == given[index - 1]:
            return drawn[index]
        share = (value - given[index - 1]) / (given[index] - given[index - 1])
        return drawn[index - 1] + share * (drawn[index] - drawn[index - 1])


class Schematic:
    """The drawn line of each edge. Every edge must have been surveyed."""

    def __init__(
        self, topology: Topology, pointwork: Pointwork, signals: Signals, lines: Mapping[Edge, Line]
    ) -> None:
        self._topology = topology
        self._pointwork = pointwork
        self._lines = lines
        longest = sorted(lines, key=lambda each: -each.length)[:MAIN_LINE_TRIES]
        ways = (self._straight_on(Step(edge, edge.down)) for edge in longest)
        main = max(ways, key=lambda way: sum(each.edge.length for each in way))
        self._spine = [x for edge, forward in main for x in lines[edge][:: 1 if forward else -1]]
        self._traces = {edge: self._trace(edge) for edge in lines}
        standing = [self._along(each.step.edge, each.at) for each in signals.all]
        corners = [point for trace in self._traces.values() for _, point in trace]
        along = sorted(set(map(round, (*standing, *(each.real for each in corners)))))
        gaps = (min(GAP_SCALE * sqrt(far - near), WIDEST_GAP) for near, far in pairwise(along))
        self._across = _Scale(along, [0.0, *accumulate(gaps)])
        self._rows = _rows(x[1][1].imag for x in self._traces.values() if len(x) > 2)
        offsets = [0.0, *(each.imag for each in corners)]
        rows = [min(offsets) - SAME_ROW, *self._rows, max(offsets) + SAME_ROW]
        self._down = _Scale(rows, [ROW * number for number in range(len(rows))])

    def _straight_on(self, first: Step) -> list[Step]:
        """Return the whole line through a step, with all facing points normal."""
        behind, ahead = [first.back], [first]
        seen = {first.edge}
        for way in (behind, ahead):
            while onward := self._topology.onward(way[-1]):
                step = self._pointwork.normal_of(onward)
                if step.edge in seen:
                    break
                seen.add(step.edge)
                way.append(step)
        return [*(each.back for each in reversed(behind[1:])), *ahead]

    def _straight(self, edge: Edge, at: float) -> complex:
        return straightened(point_along(self._lines[edge], at / edge.length), self._spine)

    def _trace(self, edge: Edge) -> Trace:
        """Return an edge's corners. A long one runs level, even where it curves away to its end."""
        start, end = self._straight(edge, edge.low), self._straight(edge, edge.high)
        length = edge.high - edge.low
        open_a, open_b = (not self._topology.onward(Step(edge, x)) for x in (False, True))
        crosses = any(x.edge is edge for spots in self._pointwork.crossings for x in spots)
        if length < LONG or (crosses and open_a == open_b):
            return [(edge.low, start), (edge.high, end)]
        middle = (edge.low + edge.high) / 2
        if open_a != open_b:
            middle = edge.high - LONG if open_a else edge.low + LONG
        level = self._straight(edge, middle)
        sense = 1 if self._straight(edge, middle + TAPER).real > level.real else -1
        if open_a != open_b:
            start = complex(end.real - sense * length, level.imag) if open_a else start
            end = complex(start.real + sense * length, level.imag) if open_b else end
        return [
            (edge.low, start),
            (edge.low + TAPER, complex(start.real + sense * TAPER, level.imag)),
            (edge.high - TAPER, complex(end.real - sense * TAPER, level.imag)),
            (edge.high, end),
        ]

    def _along(self, edge: Edge, at: float) -> float:
        """Return how far along the main line a position is."""
        marks, points = zip(*self._traces[edge], strict=True)
        return _Scale(marks, [each.real for each in points])(at)

    def _drawn(self, point: complex) -> complex:
        row = min(self._rows, key=lambda each: abs(each - point.imag))
        beside = row if abs(row - point.imag) < SAME_ROW / 2 else point.imag
        return complex(self._across(point.real), self._down(beside))

    def _corners(self, edge: Edge) -> Line:
        return [self._drawn(point) for _, point in self._traces[edge]]

    def position(self, edge: Edge, at: float) -> list[float]:
        """Return where a position on an edge is drawn."""
        x = self._across(self._along(edge, at))
        corners = sorted(self._corners(edge), key=lambda each: each.real)
        y = _Scale([each.real for each in corners], [each.imag for each in corners])(x)
        return [round(x, 1), round(y, 1)]

    def bends(self, edge: Edge, low: float, high: float) -> list[list[float]]:
        return [self.position(edge, at) for at, _ in self._traces[edge] if low < at < high]

    def is_readable(self) -> bool:
        """Return whether no edge doubles back, and none meets another where the plan does not."""
        corners = {edge: self._corners(edge) for edge in self._traces}
        for line in corners.values():
            runs = [(end - start).real for start, end in pairwise(line)]
            if not (min(runs) > 0 or max(runs) < 0):
                return False
        lines = {edge: sorted(line, key=lambda x: x.real) for edge, line in corners.items()}
        beside: list[Edge] = []
        for edge in sorted(lines, key=lambda each: lines[each][0].real):
            beside = [each for each in beside if lines[each][-1].real > lines[edge][0].real]
            if any(_meet(lines[edge], lines[x]) and not self._may_cross(edge, x) for x in beside):
                return False
            beside.append(edge)
        return True

    def _may_cross(self, one: Edge, other: Edge) -> bool:
        """Return whether two edges are parts of one crossing or slip."""
        pointwork = self._pointwork
        if any({one, other} <= {each.edge for each in spots} for spots in pointwork.crossings):
            return True
        nodes = [self._topology.origin[Step(x, y)] for x in (one, other) for y in (True, False)]
        return all(x.legs for x in nodes) and len(set(map(pointwork.assembly, nodes))) == 1


def _rows(offsets: Iterable[float]) -> list[float]:
    """Return the offset of each row, from those of the level tracks. The main line is at 0."""
    groups: list[list[float]] = []
    for offset in sorted((0.0, *offsets)):
        if groups and offset - groups[-1][0] < SAME_ROW:
            groups[-1].append(offset)
        else:
            groups.append([offset])
    return [(each[0] + each[-1]) / 2 for each in groups]


def _meet(one: Line, other: Line) -> bool:
    """Return whether two lines, each from left to right, cross or lie on each other."""
    left, right = max(one[0].real, other[0].real), min(one[-1].real, other[-1].real)
    if right - left < 1.0:
        return False
    marks = sorted({left, right, *(x.real for x in (*one, *other) if left < x.real < right)})
    first, second = (_Scale([x.real for x in y], [x.imag for x in y]) for y in (one, other))
    gaps = [first(x) - second(x) for x in marks]
    return (min(gaps) < -1.0 and max(gaps) > 1.0) or any(
        abs(near) <= 1.0 and abs(far) <= 1.0 and end - start > ROW / 2
        for (start, near), (end, far) in pairwise(zip(marks, gaps, strict=True))
    )
