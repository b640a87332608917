"""What trains need in order to share a platform, which the simulator lets them do anywhere.

The first must stop in the last section of its route, to be proved at a stand. The second needs a
calling-on aspect, a section before the platform, and an overlap that is clear of the first.
"""

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ars.formats.railos.demands import Stand
from ars.formats.railos.grid import Grid, Spot
from ars.formats.railos.notes import Notes
from ars.formats.railos.places import Places, Reach
from ars.formats.railos.tiles import tile_name
from ars.formats.trackwork.nodes import Data
from ars.formats.trackwork.strands import Strand
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap

# How far a platform is set back from a signal that stands at its very start, in metres.
SET_BACK = 5.0
# How far a platform may be carried on to reach its signal, in metres.
LONGEST_EXTENSION = 300.0


class Threshold(NamedTuple):
    """A joint at the start of a platform, and where the file has that start. Both are offsets."""

    strand: Strand
    joint: float
    drawn: float

    def sets_back(self, strand: Strand, offset: float) -> bool:
        """Return whether this makes the platform start beyond an offset that was in it."""
        low, high = sorted((self.joint, self.drawn))
        return strand is self.strand and low < offset < high


def end_at_signals(grid: Grid, places: Places, stands: Iterable[Stand], notes: Notes) -> None:
    """Make the platforms of these stands end at a signal or a buffer stop."""
    stands = list(stands)
    names = {each.reach.place for each in stands}
    for reach in (each for each in places.all() if each.platform and each.place in names):
        for forward in (True, False):
            if end := _signal_near(grid, places, reach.far_end(forward)):
                places.extend(reach, end)
    for stand in stands:
        end = stand.reach.far_end(stand.forward)
        signal = grid.signals.get(end)
        if signal is None and end == grid.off_points(end):
            grid.add_signal(end, "where trains join or divide")
        elif signal and signal.ground and not stand.stays:
            grid.signals[end] = replace(signal, aspects=2)
            notes.add(
                "ground [signal becomes a main signal|signals become main signals], "
                "as trains join or divide there",
                tile_name(signal.tile),
            )


def _signal_near(grid: Grid, places: Places, end: Spot) -> Spot | None:
    """Return the signal or buffer stop a little beyond a platform, if no other place is between."""
    metres = 0.0
    for rail, spot in () if end in grid.signals else grid.beyond(end):
        metres += rail.length
        if metres > LONGEST_EXTENSION or places.of(rail):
            break
        stops = (
            spot == grid.last(end.strand, end.forward) and end.strand.terminal(end.forward).buffer
        )
        if stops or spot in grid.signals:
            return spot
    return None


def thresholds(grid: Grid, places: Places, stands: Iterable[Stand]) -> Iterator[Threshold]:
    """Yield a joint at each end of every platform at the places of these stands."""
    booked: set[tuple[Reach, bool]] = {(each.reach, each.forward) for each in stands}
    names = {reach.place for reach, _ in booked}
    for reach in (each for each in places.all() if each.platform and each.place in names):
        for forward, rail in ((True, 0), (False, -1)):
            start = reach.far_end(not forward)._replace(forward=forward)
            offset = grid.offset(reach.strand, start.rails)
            if start in grid.signals and (reach, not forward) not in booked:
                back = min(SET_BACK, places.rails(reach)[rail].length / 4)
                yield Threshold(reach.strand, offset + (back if forward else -back), offset)
            elif start == grid.off_points(start):
                yield Threshold(reach.strand, offset, offset)


def mark_calling_on(layout: Layout, data: Data, shared: Container[str], notes: Notes) -> None:
    """Let each signal that leads to a platform at these places call a train on to another."""
    room: dict[str, float] = {}
    for route in layout.routes.values():
        before = [_before_platform(each, shared) for each in route.overlaps]
        if route.exit and before and all(before):
            room[route.exit.id] = min(*before, room.get(route.exit.id, before[0]))
    notes.add_all("[overlap ends|overlaps end] at a platform where trains join or divide", room)
    for signal in data["signals"]:
        if signal["id"] in room:
            signal["overlap_length"] = room[signal["id"]]
        for route in layout.routes_from[signal["id"]]:
            platforms = [run.track for run in route.path.runs if run.track.platform]
            leads_in = any(track.place in shared for track in platforms)
            if leads_in and platforms[0].section in route.sections[1:]:
                signal["subsidiary"] = ["call_on"]


def _before_platform(overlap: Overlap, shared: Container[str]) -> float:
    """Return the metres of an overlap before it comes to one of these places, or else 0."""
    runs = overlap.path.measured()
    return round(next((end - x.track.length for x, end in runs if x.track.place in shared), 0.0), 2)
