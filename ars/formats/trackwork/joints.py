"""The division of strands into sections, with joints where an engineer would put them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ars.formats.groups import Groups
from ars.formats.trackwork.strands import Strand, Strands

# British Railways' 200 yd overlap (G 4.2b).
OVERLAP = 183
THROW_TIME = 4
SWING_MARGIN = 2
# The `defaults` of a layout whose joints are cut here.
DEFAULTS = {"overlap_length": OVERLAP, "throw_time": THROW_TIME, "swing_margin": SWING_MARGIN}
# How far a points section reaches along each leg, where there is room.
CLEARANCE = 25.0
# A joint for an overlap or an approach section is not worth cutting this near another.
MIN_JOINT_SPACING = 30.0
# Goldsbrough's 100 yd approach track (6.1).
APPROACH = 91.0


@dataclass(frozen=True, slots=True)
class SectionPart:
    """The part of a strand between two joints."""

    start: float
    end: float
    section: str


class Joints:
    """The joints on every strand.

    There is one at each signal, around points and diamonds, and at the end of each overlap. A
    signal whose overlap can swing also gets an approach section.
    """

    def __init__(
        self,
        strands: Strands,
        diamonds: Sequence[tuple[str, str]],
        speed: Callable[[str], float],
        usual_speed: float,
        given: Iterable[tuple[Strand, float]] = (),
    ) -> None:
        """`diamonds` has the pairs of pieces that cross, and `speed` gives a piece's, in m/s.

        `given` has any joints that the importer needs of its own.
        """
        self._strands, self._diamonds = strands, diamonds
        self._pieces = strands.pieces_by_source()
        self._at: dict[Strand, set[float]] = {
            strand: {post.offset for post in strand.posts} for strand in strands.all
        }
        for strand, offset in given:
            self._at[strand].add(round(offset, 2))
        self._cut_around_diamonds()
        for strand in strands.all:
            self._cut_clear_of_points(strand)
        for strand in strands.all:
            for post in (each for each in strand.posts if each.has_overlap):
                swings = self._cut_overlap(strand, post.offset, post.forward, OVERLAP)
                if swings:
                    near = (x.source for x in strand.pieces if x.start <= post.offset <= x.end)
                    fastest = max(map(speed, filter(None, near)), default=usual_speed)
                    back = max(APPROACH, fastest * (2 * THROW_TIME + SWING_MARGIN))
                    self._cut(
                        strand,
                        post.offset + (-back if post.forward else back),
                        MIN_JOINT_SPACING,
                        MIN_JOINT_SPACING,
                    )

    def _cut_around_diamonds(self) -> None:
        """Put joints around each diamond, which is at the middle of both its pieces."""
        for name in {name for pair in self._diamonds for name in pair} & self._pieces.keys():
            strand, piece = self._pieces[name]
            middle, half = (piece.start + piece.end) / 2, (piece.end - piece.start) / 2
            reach = min(half / 2, CLEARANCE)
            self._at[strand].update((round(middle - reach, 2), round(middle + reach, 2)))

    def _cut_clear_of_points(self, strand: Strand) -> None:
        at, length = self._at[strand], strand.length
        if (
            not at
            and strand.start.leg
            and strand.end.leg
            and length < 2 * CLEARANCE + MIN_JOINT_SPACING
        ):
            at.add(round(length / 2, 2))
            return
        if strand.start.leg:
            self._cut(strand, CLEARANCE, CLEARANCE, MIN_JOINT_SPACING, ends=False)
        if strand.end.leg:
            self._cut(strand, length - CLEARANCE, MIN_JOINT_SPACING, CLEARANCE, ends=False)
        if not at and strand.start.leg and strand.end.leg:
            at.add(round(length / 2, 2))

    def _cut(
        self, strand: Strand, offset: float, before: float, after: float, ends: bool = True
    ) -> None:
        """Add a joint, unless one is already within `before` behind it or `after` beyond."""
        others = [*self._at[strand], *((0.0, strand.length) if ends else ())]
        if 0 < offset < strand.length and not any(
            offset - before <= each <= offset + after for each in others
        ):
            self._at[strand].add(round(offset, 2))

    def _cut_overlap(self, strand: Strand, offset: float, forward: bool, length: float) -> bool:
        """Put a joint where each overlap reaches `length`. Return whether there are several."""
        room = strand.length - offset if forward else offset
        if room >= length:
            cut = offset + length if forward else offset - length
            in_points = (strand.terminal(forward).leg and room - length < CLEARANCE) or (
                strand.terminal(not forward).leg and strand.length - room + length < CLEARANCE
            )
            if not in_points:
                self._cut(
                    strand,
                    cut,
                    *((0.0, MIN_JOINT_SPACING) if forward else (MIN_JOINT_SPACING, 0.0)),
                )
            return False
        onward = self._strands.onward(strand, forward)
        swings = [
            self._cut_overlap(other, 0.0 if way else other.length, way, length - room)
            for other, way in onward
        ]
        return len(onward) > 1 or any(swings)

    def lengths(self) -> dict[Strand, list[SectionPart]]:
        """Return each strand's lengths between joints, with the section that each is in.

        A section is named after the first item in it, with P for points or T for a line.
        """
        spans = {
            strand: list(pairwise((0.0, *sorted(self._at[strand]), strand.length)))
            for strand in self._strands.all
        }
        group = Groups()
        for strand, parts in spans.items():
            for terminal, index in ((strand.start, 0), (strand.end, len(parts) - 1)):
                if terminal.leg:
                    group.join(terminal.source, (strand, index))
        for pair in self._diamonds:
            group.join(*(self._middle(name, spans) for name in pair))
        names: dict[object, str] = {}
        taken: dict[str, int] = defaultdict(int)
        for key, name in self._candidates(spans):
            if group.root(key) not in names:
                taken[name] += 1
                names[group.root(key)] = name if taken[name] == 1 else f"{name}_{taken[name]}"
        return {
            strand: [
                SectionPart(*part, names[group.root((strand, i))]) for i, part in enumerate(parts)
            ]
            for strand, parts in spans.items()
        }

    def _middle(self, name: str, spans: dict[Strand, list[tuple[float, float]]]) -> object:
        """Return the key of the span that holds the middle of a piece."""
        if name not in self._pieces:
            return name
        strand, piece = self._pieces[name]
        middle = (piece.start + piece.end) / 2
        return strand, next(i for i, (_, end) in enumerate(spans[strand]) if end >= middle)

    def _candidates(
        self, spans: dict[Strand, list[tuple[float, float]]]
    ) -> Iterator[tuple[object, str]]:
        """Yield each points end and span with the name that it would give its section."""
        for terminal in self._strands.leaving:
            yield terminal.source, f"P{terminal.source}"
        for strand, parts in spans.items():
            for index, (start, end) in enumerate(parts):
                inside = (x.source for x in strand.pieces if x.end > start and x.start < end)
                yield (strand, index), f"T{next(filter(None, inside), strand.start.source)}"
