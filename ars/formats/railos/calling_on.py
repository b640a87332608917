"""What lets a train be called on to another: a signal's aspect, and a section before the platform.

The simulator lets any signal do so, wherever it stands.
"""

from collections.abc import Container, Iterator
from typing import NamedTuple

from ars.formats.railos.grid import Grid, Spot
from ars.formats.railos.places import Places
from ars.formats.trackwork.joints import CLEARANCE, MIN_JOINT_SPACING, OVERLAP
from ars.formats.trackwork.nodes import Data
from ars.formats.trackwork.strands import Strand
from ars.infrastructure.layout import Layout

# How far a platform is set back from a signal that stands at its very start, in metres.
SET_BACK = 5.0


class Threshold(NamedTuple):
    """A joint at the start of a platform, and where the file has that start. Both are offsets."""

    strand: Strand
    joint: float
    drawn: float

    def sets_back(self, strand: Strand, offset: float) -> bool:
        """Return whether this makes the platform start beyond an offset that was in it."""
        low, high = sorted((self.joint, self.drawn))
        return strand is self.strand and low < offset < high


def thresholds(grid: Grid, places: Places, shared: Container[str]) -> Iterator[Threshold]:
    """Yield a joint for each platform at the `shared` places that might lack one before it."""
    for reach in (each for each in places.all() if each.platform and each.place in shared):
        for forward, rail in zip((True, False), (0, -1), strict=True):
            start = reach.far_end(not forward)._replace(forward=forward)
            offset = grid.offset(reach.strand, start.rails)
            if start in grid.signals:
                back = min(SET_BACK, places.rails(reach)[rail].length / 4)
                yield Threshold(reach.strand, offset + (back if forward else -back), offset)
            elif _shares_a_section(grid, start):
                yield Threshold(reach.strand, offset, offset)


def _shares_a_section(grid: Grid, start: Spot) -> bool:
    """Return whether a spot may be in the first section beyond the signal or points in rear."""
    back, metres = start._replace(forward=not start.forward), 0.0
    for rail, spot in grid.beyond(back):
        if back in grid.signals:
            return False
        metres, back = metres + rail.length, spot
        if spot._replace(forward=start.forward) in grid.signals:
            return metres < OVERLAP + MIN_JOINT_SPACING
    after_points = start.strand.terminal(not start.forward).leg is not None
    return after_points and 0 < metres < CLEARANCE + MIN_JOINT_SPACING


def mark_calling_on(layout: Layout, data: Data, shared: Container[str]) -> None:
    """Give a calling-on aspect to each signal that leads to a platform at these places."""
    for signal in data["signals"]:
        for route in layout.routes_from[signal["id"]]:
            platforms = [run.track for run in route.path.runs if run.track.platform]
            leads_in = any(x.place in shared for x in platforms)
            if leads_in and platforms[0].section in route.sections[1:]:
                signal["subsidiary"] = ["call_on"]
