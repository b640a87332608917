"""The names that a timetable can use: station tracks, and the ends of the lines."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ars.formats.groups import Groups
from ars.formats.planpro.pieces import Joint, Piece, Pieces
from ars.formats.planpro.plan import Names, Plan
from ars.formats.planpro.signals import Signal, Signals
from ars.formats.planpro.topology import Node, Step, Stretch, Topology

# Metres of track at the end of a line that carry its name.
END_LENGTH = 100.0
# A station track is no shorter or longer than these, unless it has a platform.
SHORTEST, LONGEST = 50.0, 1500.0
# How far to look for a signal to name the end of a line after.
FARTHEST_SIGNAL = 1e5


@dataclass(eq=False)
class _Stand:
    """Plain track with no signal inside it, where a train might stand."""

    pieces: list[Piece] = field(default_factory=list)
    # The signals that lead out of it, and how many of its ends are buffer stops.
    exits: list[Signal] = field(default_factory=list)
    buffers: int = 0
    open_ended: bool = False
    platform_length: float = 0.0

    @property
    def length(self) -> float:
        return sum(each.length for each in self.pieces)

    @property
    def closed_ends(self) -> int:
        return len(self.exits) + self.buffers

    @property
    def merit(self) -> tuple[float, ...]:
        return self.platform_length, self.closed_ends, self.length

    @property
    def usable(self) -> bool:
        fits = bool(self.exits) and not self.open_ended and SHORTEST <= self.length <= LONGEST
        return fits or self.platform_length > 0


class Places:
    """The work of naming places and platforms."""

    def __init__(self, plan: Plan, topology: Topology, pieces: Pieces, signals: Signals) -> None:
        self._plan = plan
        self._topology = topology
        self._pieces = pieces
        self._signals = signals
        self._names = Names()

    def name_station_tracks(self) -> list[str]:
        """Give a place and platform to each station track, and return the places."""
        stands = self._stands()
        edges = self._platform_edges(stands)
        names = self._track_names(stands)
        for stand in dict.fromkeys(stands.values()):
            main = any(not each.ground for each in stand.exits) and stand.closed_ends == 2
            if stand not in names and stand.usable and (main or stand.platform_length):
                names[stand] = edges.get(stand) or max(stand.pieces, key=lambda x: x.length).section
        taken: dict[str, Names] = defaultdict(Names)
        for stand, name in names.items():
            place = self._station(stand)
            keys: dict[str, object] = {"place": place, "platform": taken[place].new(name)}
            if stand.platform_length:
                keys["platform_length"] = round(stand.platform_length, 1)
            for piece in stand.pieces:
                piece.keys |= keys
        return [self._names.new(each) for each in taken]

    def _track_names(self, stands: dict[Piece, _Stand]) -> dict[_Stand, str]:
        """Give each named track's name to its best stand.

        The open lines are numbered too. A stand that is open at one end gets no name that is taken.
        """
        best = []
        for item in self._plan.all("Gleis_Bezeichnung"):
            inside = (stands[each] for each in self._pieces.inside(self._topology.area(item)))
            usable = [each for each in dict.fromkeys(inside) if each.usable]
            if usable and (name := item.text("Bez_Gleis_Bezeichnung")):
                best.append((max(usable, key=lambda each: each.merit), name))
        names: dict[_Stand, str] = {}
        for stand, name in sorted(best, key=lambda each: each[0].merit, reverse=True):
            if stand.closed_ends == 2 or stand.platform_length or name not in names.values():
                names.setdefault(stand, name)
        return names

    def _stands(self) -> dict[Piece, _Stand]:
        """Return the stand that each piece is part of."""
        signals = [each for each in self._signals.all if not each.fictitious]
        breaks: set[Joint] = {(each.step.edge, each.at) for each in signals}
        breaks.update(node for node in self._topology.nodes if node.legs)
        groups = Groups()
        for piece in self._pieces:
            for joint in self._pieces.joints(piece):
                if joint not in breaks:
                    groups.join(joint, piece)
        by_root: dict[object, _Stand] = defaultdict(_Stand)
        stands = {piece: by_root[groups.root(piece)] for piece in self._pieces}
        for piece, stand in stands.items():
            stand.pieces.append(piece)
            for joint in self._pieces.joints(piece):
                if isinstance(joint, Node) and len(joint.leaving) == 1:
                    stand.buffers += joint.buffer
                    stand.open_ended |= not joint.buffer
        for signal in signals:
            stands[self._pieces.beyond(signal.step.back, signal.at)].exits.append(signal)
        return stands

    def _platform_edges(self, stands: dict[Piece, _Stand]) -> dict[_Stand, str]:
        """Give each stand the length of the platform beside it, and return the platforms' names."""
        names = {}
        for item in self._plan.all("Bahnsteig_Kante"):
            if area := self._topology.area(item):
                edge, low, high = max(area, key=lambda each: each.high - each.low)
                stand = stands[self._pieces.at(edge, (low + high) / 2)]
                length = sum(each.high - each.low for each in area)
                stand.platform_length = max(stand.platform_length, length, 1.0)
                names[stand] = item.text("Bezeichnung_Bahnsteig_Kante")
            else:
                self._plan.notes.add("platforms beside no track are left out")
        return names

    def _station(self, stand: _Stand) -> str:
        """Return the name of the interlocking that works a stand's signals, or failing that any."""
        for signals in (stand.exits, self._signals.all):
            for signal in signals:
                unit = signal.item.follow("ID_Stellelement", "ID_Information")
                if unit and (name := unit.text("Bezeichnung_AEA")):
                    return name
        named = (each.text("Oertlichkeit_Kurzname") for each in self._plan.all("Oertlichkeit"))
        return next(filter(None, named), "STATION")

    def name_ends(self) -> dict[Node, str]:
        """Return a name for each end of the track, and make each open end a place of that name."""
        names = {}
        for node in self._topology.nodes:
            if len(node.leaving) == 1:
                step = node.leaving[0]
                stem = self._first_signal(step) or step.edge.name
                names[node] = self._names.new(f"{'STOP' if node.buffer else 'END'}-{stem}")
                for piece in () if node.buffer else self._last_pieces(step):
                    piece.keys.setdefault("place", names[node])
        return names

    def _first_signal(self, first: Step) -> str | None:
        """Return the first real signal that a train meets on its way in, if there is one."""
        steps = self._topology.within(first, FARTHEST_SIGNAL)
        met = (signal for step, _ in steps for signal in self._signals.ahead(step, step.start))
        return next((each.name for each in met if not each.fictitious), None)

    def _last_pieces(self, step: Step) -> Sequence[Piece]:
        """Return the track at an open end, short of any signal or joint."""
        last = self._pieces.beyond(step, step.start)
        length = min(END_LENGTH, last.length, (step.edge.high - step.edge.low) / 2)
        inner = step.start + (length if step.forward else -length)
        inner = self._pieces.cut(step.edge, inner, near=length / 2)
        return self._pieces.inside([Stretch(step.edge, *sorted((step.start, inner)))])
