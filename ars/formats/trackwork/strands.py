"""Strands, which are the plain line between points or ends. A `source` is an id in the file."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Piece:
    """One of the file's items of track, along a strand. `source` is None for padding."""

    source: str | None
    start: float
    end: float
    # The item before it along the strand, and whether the file draws it that way round.
    after: str | None
    aligned: bool


@dataclass(frozen=True, slots=True)
class Post:
    """A signal along a strand."""

    source: str
    offset: float
    forward: bool
    added: bool = False
    has_overlap: bool = True


@dataclass(frozen=True, slots=True)
class Terminal:
    """A leg of some points or, where `leg` is None, the end of the line."""

    source: str
    leg: str | None = None
    buffer: bool = False


@dataclass(eq=False)
class Strand:
    """The plain line from one points leg, or end of the line, to the next."""

    start: Terminal
    end: Terminal
    pieces: list[Piece] = field(default_factory=list)
    posts: list[Post] = field(default_factory=list)
    # Whether start to end is the layout's down direction.
    down: bool = True

    @property
    def length(self) -> float:
        return self.pieces[-1].end if self.pieces else 0.0

    def terminal(self, forward: bool) -> Terminal:
        """Return the end that a train reaches when it runs forward, or backward."""
        return self.end if forward else self.start

    def piece_at(self, offset: float) -> Piece:
        return next(piece for piece in self.pieces if piece.end >= offset)


@dataclass(frozen=True, slots=True)
class StrandPosition:
    """A position along a strand, and the way that it faces."""

    strand: Strand
    offset: float
    forward: bool


class Strands:
    """All of a railway's strands, and how they meet at points."""

    def __init__(self) -> None:
        self.all: list[Strand] = []
        # The strand that leaves each points leg, and whether it leaves forwards.
        self.leaving: dict[Terminal, tuple[Strand, bool]] = {}

    def onward(self, strand: Strand, forward: bool) -> list[tuple[Strand, bool]]:
        """Return the strands beyond this one's points, each with the way that it is entered.

        At facing points, normal comes first.
        """
        end = strand.terminal(forward)
        legs = () if end.leg is None else ("normal", "reverse") if end.leg == "toe" else ("toe",)
        return [self.leaving[Terminal(end.source, leg)] for leg in legs]

    def add(self, strand: Strand) -> None:
        self.all.append(strand)
        for terminal, forward in ((strand.start, True), (strand.end, False)):
            if terminal.leg:
                self.leaving[terminal] = (strand, forward)

    def pieces_by_source(self) -> dict[str, tuple[Strand, Piece]]:
        return {x.source: (each, x) for each in self.all for x in each.pieces if x.source}

    def points_ends(self) -> list[str]:
        terminals = (end for strand in self.all for end in (strand.start, strand.end))
        return list(dict.fromkeys(each.source for each in terminals if each.leg))
