"""The cutting of strands into a layout's tracks, and the names of the nodes between those."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from ars.formats.trackwork.joints import Joints
from ars.formats.trackwork.strands import Post, Strand, StrandPosition

Data = dict[str, Any]


class Nodes:
    """The nodes along every strand: one at each joint, and others where the importer asks."""

    def __init__(
        self, joints: Joints, wanted: Mapping[Strand, Iterable[float]], names: Mapping[str, str]
    ) -> None:
        """`names` has the layout's name for the source of each signal, buffer stop and edge."""
        self._lengths, self._names = joints.lengths(), names
        self._numbers = {strand: number for number, strand in enumerate(self._lengths, start=1)}
        # The offset of each node.
        self.cuts = {
            strand: sorted(
                {0.0, *(round(x, 2) for x in (*(x.end for x in parts), *wanted[strand]))}
            )
            for strand, parts in self._lengths.items()
        }

    def name(self, strand: Strand, index: int) -> str:
        """Return the name of the node at one of a strand's cuts."""
        if 0 < index < len(self.cuts[strand]) - 1:
            return f"n{self._numbers[strand]}_{index}"
        terminal = strand.end if index else strand.start
        return f"{terminal.source}.{terminal.leg}" if terminal.leg else self._names[terminal.source]

    def nearest(self, strand: Strand, offset: float) -> int:
        """Return the index of the cut that is nearest to `offset`."""
        cuts = self.cuts[strand]
        return min(range(len(cuts)), key=lambda each: abs(cuts[each] - offset))

    def tracks(self, strand: Strand) -> Iterator[tuple[float, float, Data]]:
        """Yield where each of a strand's tracks starts and ends, and the keys that it must have."""
        for index, (start, end) in enumerate(pairwise(self.cuts[strand])):
            middle = (start + end) / 2
            track = {
                "from": self.name(strand, index),
                "to": self.name(strand, index + 1),
                "length": round(end - start, 2),
                "section": next(x.section for x in self._lengths[strand] if x.end >= middle),
            }
            yield start, end, track

    def signal(self, strand: Strand, post: Post, down: bool) -> Data:
        """Return the keys that a signal must have."""
        index = self.nearest(strand, post.offset)
        return {
            "id": self._names[post.source],
            "at": self.name(strand, index),
            "towards": self.name(strand, index + (1 if post.forward else -1)),
            "direction": "down" if down else "up",
        }

    def entry(self, spot: StrandPosition) -> Data:
        """Return a position as a timetable's `enter` gives it: a distance from a node."""
        cuts = self.cuts[spot.strand]
        if spot.forward:
            index = max(i for i, cut in enumerate(cuts[:-1]) if cut < spot.offset or i == 0)
            towards = index + 1
        else:
            last = len(cuts) - 1
            index = min(i for i, cut in enumerate(cuts) if i and (cut > spot.offset or i == last))
            towards = index - 1
        at, ahead = self.name(spot.strand, index), self.name(spot.strand, towards)
        return {"at": at, "towards": ahead, "offset": round(abs(spot.offset - cuts[index]), 2)}
