"""Drawing of the track at the layout's own positions, in whatever units they are given."""

from collections import defaultdict
from itertools import accumulate, pairwise
from math import dist, inf
from statistics import median

from ars.infrastructure.layout import Layout
from ars.infrastructure.track import Position, Run
from ars.panel.schematic.bearings import spot_of
from ars.panel.schematic.geometry import Box, Line, between, length

# The space between two roads or, with only one road, the width of a usual track.
ROW, USUAL_TRACK = 40.0, 80.0
# Limits on the width of a usual track and of the whole drawing. Without them, two roads that lie
# very close would make the scale huge.
WIDEST_TRACK, WIDEST = 400.0, 100_000.0


def positioned(layout: Layout) -> dict[Run, Line] | None:
    """Return the line to draw for each run, or None if too few nodes have positions."""
    network = layout.network
    at: dict[str, Position] = {}
    for node in network.leaving:
        if found := layout.positions.get(node, layout.positions.get(spot_of(network, node).name)):
            at[node] = found
    if len(set(at.values())) < 2 or not at.keys() >= network.legs.keys():
        return None
    starts = [run for node in at for run in network.leaving[node] if run.end not in at]
    for run in starts:
        _fill_between(layout, at, run)
    for run in starts:
        _fill_beyond(layout, at, run)
    if len(at) < len(network.leaving):
        return None
    lines: dict[Run, Line] = {}
    for run in network.back:
        bends = run.track.bends if run.start == run.track.start else run.track.bends[::-1]
        lines[run] = [at[run.start], *(bends[:1] if run.track.cut else (*bends, at[run.end]))]
    drawn = [each for each in lines.values() if 0 < length(each) < inf]
    whole = Box.holding([point for line in lines.values() for point in line])
    if not drawn or whole.width + whole.height == inf:
        return None
    scale = min(_scale(drawn), WIDEST / (whole.width + whole.height))
    return {
        run: [((x - whole.left) * scale, (y - whole.top) * scale) for x, y in line]
        for run, line in lines.items()
    }


def _fill_between(layout: Layout, at: dict[str, Position], first: Run) -> None:
    """Spread the nodes between two placed ones along a straight line, by track length."""
    runs = []
    for run in layout.network.plain(first):
        runs.append(run)
        if run.end in at:
            ends = list(accumulate(each.track.length for each in runs))
            for each, end in zip(runs[:-1], ends, strict=False):
                at[each.end] = between(at[first.start], at[run.end], end / ends[-1])
            return


def _fill_beyond(layout: Layout, at: dict[str, Position], first: Run) -> None:
    """Place the nodes beyond the last placed one, by carrying straight on."""
    network = layout.network
    behind = next((x for x in network.onward[network.back[first]] if x.end in at), None)
    if first.end in at or behind is None:
        return
    origin, last = at[behind.end], at[first.start]
    for number, run in enumerate(network.plain(first), start=1):
        at[run.end] = between(origin, last, 1 + number / 2)


def _scale(lines: list[Line]) -> float:
    """Return the scale that puts neighbouring roads `ROW` apart."""
    usual = median(map(length, lines))
    level: dict[float, float] = defaultdict(float)
    for line in lines:
        for start, end in pairwise(line):
            if start[1] == end[1]:
                level[start[1]] += dist(start, end)
    longest = max(level.values(), default=0)
    roads = sorted(y for y, total in level.items() if total > longest / 20)
    gaps = sorted(below - above for above, below in pairwise(roads))
    if gaps:
        return min(ROW / gaps[len(gaps) // 4], WIDEST_TRACK / usual)
    return USUAL_TRACK / usual
