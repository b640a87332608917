"""The edges cut into pieces, wherever something stands or changes. Each piece becomes a track."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from ars.formats.planpro.plan import Data
from ars.formats.planpro.topology import Edge, Move, Node, Step, Stretch, Topology

# A change of speed, gradient or name is moved this far, in metres, to save a cut.
NEAR = 5.0


@dataclass(eq=False)
class Piece:
    """A part of an edge with nothing standing inside it."""

    edge: Edge
    low: float
    high: float
    section: str = ""
    # The track's other keys in the layout file.
    keys: Data = field(default_factory=dict)

    @property
    def length(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


# Where pieces meet: at a node of the plan, or at a position inside an edge.
Joint = Node | tuple[Edge, float]


class Pieces:
    """The pieces of every edge."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self.of = {edge: [Piece(edge, edge.low, edge.high)] for edge in topology.edges.values()}

    def __iter__(self) -> Iterator[Piece]:
        return (piece for pieces in self.of.values() for piece in pieces)

    def at(self, edge: Edge, at: float) -> Piece:
        """Return the piece at a position. Where two meet, it is the one nearer A."""
        pieces = self.of[edge]
        return pieces[min(bisect_left(pieces, at, key=lambda x: x.high), len(pieces) - 1)]

    def cut(self, edge: Edge, at: float, near: float = NEAR) -> float:
        """Cut an edge, unless it already has a cut that is `near`. Return where the cut is."""
        at = round(min(max(at, edge.low), edge.high), 2)
        piece = self.at(edge, at)
        nearest = min(piece.low, piece.high, key=lambda each: abs(each - at))
        if abs(nearest - at) <= near:
            return nearest
        pieces = self.of[edge]
        pieces.insert(pieces.index(piece) + 1, replace(piece, low=at, keys=dict(piece.keys)))
        piece.high = at
        return at

    def cut_out(self, area: Iterable[Stretch]) -> list[Piece]:
        """Cut at the ends of an area, and return the pieces in it."""
        stretches = list(area)
        for edge, low, high in stretches:
            self.cut(edge, low)
            self.cut(edge, high)
        return self.inside(stretches)

    def inside(self, area: Iterable[Stretch]) -> list[Piece]:
        """Return the pieces whose middles are in an area."""
        found = (x for edge, low, high in area for x in self.of[edge] if low <= x.middle <= high)
        return list(dict.fromkeys(found))

    def along(self, move: Move) -> list[tuple[Piece, float]]:
        """Return the pieces that a move enters, in order, each with the metres run in it."""
        low, high = sorted((move.start, move.end))
        found = [(x, min(x.high, high) - max(x.low, low)) for x in self.of[move.step.edge]]
        return [each for each in found if each[1] > 0][:: 1 if move.step.forward else -1]

    def beyond(self, step: Step, at: float) -> Piece:
        """Return the piece that a movement enters at a cut."""
        return self.along(Move(step, at, step.end))[0][0]

    def joints(self, piece: Piece) -> tuple[Joint, Joint]:
        """Return what the piece meets at its A end and its B end."""
        edge, origin = piece.edge, self._topology.origin
        return (
            origin[Step(edge, True)] if piece.low == edge.low else (edge, piece.low),
            origin[Step(edge, False)] if piece.high == edge.high else (edge, piece.high),
        )
