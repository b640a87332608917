"""The joining of TS2's items into strands, which are the plain line between points or ends."""

from collections.abc import Iterator

from ars.formats.trackwork.strands import Piece, Post, Strand, Strands, Terminal
from ars.formats.ts2.source import Item, Simulation
from ars.infrastructure.errors import RailwayError

LINES = ("LineItem", "InvisibleLinkItem")
# TS2's points and signals have no length, so a metre of rail is laid where two of them touch.
PAD = 1.0


class ItemStrands(Strands):
    """All of a simulation's strands, indexed by points leg, signal and line item."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__()
        self.items = simulation.track_items
        self._seen: set[str] = set()
        for name, item in self.items.items():
            if item.kind == "PointsItem":
                for leg, neighbour in _legs(item):
                    if Terminal(name, leg) not in self.leaving:
                        self.add(self._walk(Terminal(name, leg), neighbour))
        for name, item in self.items.items():
            if item.kind == "SignalItem" and name not in self._seen:
                self.add(self._walk(*self._line_start(name)))
        self.all = self._orient()
        self.posts = {post.source: (each, post) for each in self.all for post in each.posts}
        self.pieces = self.pieces_by_source()

    @property
    def diamonds(self) -> list[tuple[str, str]]:
        """The pairs of line items that cross. TS2 may mark a diamond on only one of them."""
        return [
            (name, item.conflict_ti_id)
            for name, item in self.items.items()
            if item.conflict_ti_id and item.conflict_ti_id in self.items
        ]

    def _line_start(self, name: str) -> tuple[Terminal, str]:
        """Walk back from a signal on a line with no points. Return its end and first item."""
        current, behind = name, self.items[name].previous_ti_id
        for _ in self.items:
            if behind is None or not self._is_plain(behind):
                return Terminal(behind or f"{current}x"), current
            current, behind = behind, self._beyond(behind, current)
        raise RailwayError(("trackItems", name), "this line is a ring with no way in")

    def _is_plain(self, name: str) -> bool:
        return name in self.items and self.items[name].kind in (*LINES, "SignalItem")

    def _beyond(self, name: str, behind: str) -> str | None:
        """Return the item that follows `name`, for a train that comes from `behind`."""
        item = self.items[name]
        if item.previous_ti_id == behind:
            return item.next_ti_id
        if item.next_ti_id == behind:
            return item.previous_ti_id
        if behind in self.items:
            raise RailwayError(("trackItems", name), f"item {behind} links here, but not back")
        return item.previous_ti_id if item.previous_ti_id in self.items else item.next_ti_id

    def _walk(self, start: Terminal, first: str | None) -> Strand:
        """Return the strand that runs from `start` through `first` to the next terminal."""
        strand = Strand(start, start)
        behind, name, bare = start.source, first, True
        while name is not None and self._is_plain(name):
            if name in self._seen:
                raise RailwayError(("trackItems", name), "three items link to this one")
            self._seen.add(name)
            item, following = self.items[name], self._beyond(name, behind)
            aligned = item.next_ti_id == following
            if item.kind in LINES:
                end = strand.length + max(item.real_length, PAD)
                strand.pieces.append(Piece(name, strand.length, end, behind, aligned))
                bare = False
            elif not self._is_buffer(name):
                if bare:
                    _pad(strand)
                strand.posts.append(Post(name, strand.length, aligned))
                bare = True
            elif aligned:
                strand.end = Terminal(name, buffer=True)
            else:
                strand.start = Terminal(name, buffer=True)
            behind, name = name, following
        if bare:
            _pad(strand)
        if strand.end is start:
            strand.end = self._terminal(name, behind, start)
        return strand

    def _is_buffer(self, name: str) -> bool:
        item = self.items[name]
        ahead = self.items.get(item.next_ti_id or "")
        return item.signal_type == "BUFFER" and (ahead is None or ahead.kind == "EndItem")

    def _terminal(self, name: str | None, behind: str, start: Terminal) -> Terminal:
        """Return the points leg, or the end of the line, at which a walk has arrived."""
        if name not in self.items or self.items[name].kind != "PointsItem":
            return Terminal(name or f"{behind}x{start.leg or ''}")
        for leg, neighbour in _legs(self.items[name]):
            terminal = Terminal(name, leg)
            if neighbour == behind and terminal != start and terminal not in self.leaving:
                return terminal
        raise RailwayError(("trackItems", name), f"item {behind} links here, but not back")

    def _orient(self) -> list[Strand]:
        """Set each strand's down direction, and return the strands to keep.

        Down is left to right as drawn. Track that connects with no signal is only decoration, and
        is dropped.
        """
        kept: dict[Strand, None] = {}
        for seed in (strand for strand in self.all if strand.posts):
            if seed in kept:
                continue
            group = [seed]
            kept[seed] = None
            for strand in group:
                for forward in (True, False):
                    for other, onward in self.onward(strand, forward):
                        if other not in kept:
                            other.down = (strand.down == forward) == onward
                            kept[other] = None
                            group.append(other)
            if sum(self._rightwards(each) * (1 if each.down else -1) for each in group) < 0:
                for strand in group:
                    strand.down = not strand.down
        return [strand for strand in self.all if strand in kept]

    def _rightwards(self, strand: Strand) -> float:
        drawn = ((self.items[x.source], x.aligned) for x in strand.pieces if x.source)
        return sum((item.xf - item.x) * (1 if aligned else -1) for item, aligned in drawn)


def _legs(item: Item) -> Iterator[tuple[str, str | None]]:
    yield "toe", item.previous_ti_id
    yield "normal", item.next_ti_id
    yield "reverse", item.reverse_ti_id


def _pad(strand: Strand) -> None:
    strand.pieces.append(Piece(None, strand.length, strand.length + PAD, None, True))
