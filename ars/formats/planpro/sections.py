"""The sections of a plan, made to cover all of the track once and only once."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import groupby, pairwise

from ars.formats.groups import Groups
from ars.formats.planpro.pieces import NEAR, Joint, Piece, Pieces
from ars.formats.planpro.plan import Names, Plan
from ars.formats.planpro.points import Pointwork
from ars.formats.planpro.signals import TOGETHER, Signal, Signals
from ars.formats.planpro.topology import TOE, Edge, Move, Step, Stretch, Topology

# Where the plan has no section, one that holds points reaches at least this far along each leg.
POINTS_REACH = 50.0
# Metres by which such a section ends outside the clearance point.
OUTSIDE_CLEARANCE = 6.0


class Sectioning:
    """The work of giving each piece its section. Signals must have been cut in already."""

    def __init__(
        self, plan: Plan, topology: Topology, pieces: Pieces, pointwork: Pointwork, signals: Signals
    ) -> None:
        self._plan = plan
        self._notes = plan.notes
        self._topology = topology
        self._pieces = pieces
        self._pointwork = pointwork
        self._signals = signals
        self._names = Names()

    def assign(self) -> None:
        self._as_planned()
        self._fill_in()
        self._join_crossings()
        for signal in self._signals.all:
            if not signal.fixed and self._ends_in_its_berth(signal):
                self._split_at(signal)

    def _as_planned(self) -> None:
        """Give each piece the shortest of the planned sections that cover it."""
        self._plan.all("FMA_Anlage")
        areas = {
            self._names.of(item, "sections", "G"): self._topology.area(item)
            for item in self._plan.all("Gleis_Abschnitt")
        }
        covering: dict[Edge, list[tuple[str, Stretch]]] = defaultdict(list)
        for name in sorted(areas, key=lambda name: sum(x.high - x.low for x in areas[name])):
            for stretch in areas[name]:
                covering[stretch.edge].append((name, stretch))
        covered = set()
        for edge, stretches in covering.items():
            start, spans = edge.low, list(_spans(edge, stretches))
            for name, high in spans:
                end = edge.high if high == spans[-1][1] else self._joint(edge, high)
                for piece in self._pieces.inside([Stretch(edge, start, end)]):
                    piece.section = name
                start = max(start, end)
            for name, stretch in stretches:
                others = (x for x in self._pieces.inside([stretch]) if x.section != name)
                covered |= {name for each in others if each.length > NEAR}
        kept = {piece.section for piece in self._pieces}
        for name in areas:
            if name not in kept:
                self._notes.add("sections with no track of their own are left out", name)
            elif name in covered:
                self._notes.add("sections give up track to shorter ones that they overlie", name)

    def _joint(self, edge: Edge, at: float) -> float:
        """Cut a joint, at a signal if one is near, and return where it is."""
        near = (x.at for x in self._signals.on[edge] if abs(x.at - at) <= NEAR)
        moved = min(near, key=lambda each: abs(each - at), default=at)
        if abs(moved - at) > TOGETHER:
            self._notes.add(f"joints are moved by up to {NEAR:g} m, to stand at a signal")
        return self._pieces.cut(edge, moved, near=0.05)

    def _fill_in(self) -> None:
        """Make sections where the plan has none: between signals, and around each set of points."""
        joints: set[Joint] = {(each.step.edge, each.at) for each in self._signals.all}
        for node in self._pointwork.at:
            for leg, step in node.legs.items():
                if (at := self._end_of_points_section(step, leg)) is not None:
                    joints.add((step.edge, self._pieces.cut(step.edge, at, near=0.05)))
        for group in self._groups([x for x in self._pieces if not x.section], joints):
            name = self._names.new(f"X{group[0].edge.name[1:]}")
            self._notes.add("stretches with no train detection are given a section", name)
            for piece in group:
                piece.section = name

    def _end_of_points_section(self, step: Step, leg: str) -> float | None:
        """Return where to end a made section on this leg, or None if it needs no cut there."""
        pointwork, edge = self._pointwork, step.edge
        near, far = self._topology.origin[step], self._topology.origin[step.back]
        reach = pointwork.clearances.get(step, POINTS_REACH) + OUTSIDE_CLEARANCE
        reach = OUTSIDE_CLEARANCE if leg == TOE else reach
        # The lines of a slip cross, and it is known by its assembly or by its short legs.
        short_legs = (
            far.legs and TOE not in (leg, far.leg(step.back)) and edge.length < POINTS_REACH
        )
        if short_legs or (far.legs and pointwork.assembly(near) == pointwork.assembly(far)):
            return None
        if far.legs and edge.length < 2 * (POINTS_REACH + OUTSIDE_CLEARANCE + NEAR):
            reach = edge.length / 2
        elif leg == TOE and not far.legs and not self._signals.on[edge]:
            reach = POINTS_REACH
        at = step.start + (reach if step.forward else -reach)
        first = self._pieces.beyond(step, step.start)
        signalled = any(step.gain(x.at, at) > -POINTS_REACH for x in self._signals.on[edge])
        return None if first.section or signalled or step.gain(at, step.end) < NEAR else at

    def _groups(self, pieces: Sequence[Piece], joints: Container[Joint]) -> list[list[Piece]]:
        """Return the pieces in groups that meet, or cross, other than at these joints."""
        groups = Groups()
        for piece in pieces:
            for joint in self._pieces.joints(piece):
                if joint not in joints:
                    groups.join(joint, piece)
        for spots in self._pointwork.crossings:
            crossing = [x for edge, at, _ in spots if (x := self._pieces.at(edge, at)) in pieces]
            for one, other in pairwise(crossing):
                groups.join(one, other)
        found = defaultdict(list)
        for piece in pieces:
            found[groups.root(piece)].append(piece)
        return list(found.values())

    def _join_crossings(self) -> None:
        """Put both lines of each crossing in one section, which tells ARS that they cross."""
        for spots in self._pointwork.crossings:
            for one, (edge, at, _) in pairwise(spots):
                section = self._pieces.at(one.edge, one.at).section
                if self._pieces.at(edge, at).section != section:
                    self._notes.add("sections are extended over both lines of a crossing", section)
                    self._pieces.cut_out(
                        [Stretch(edge, at - POINTS_REACH / 2, at + POINTS_REACH / 2)]
                    )
                    self._pieces.at(edge, at).section = section

    def _ends_in_its_berth(self, entry: Signal) -> bool:
        """Return whether a route from this signal could end in the section that it stands in."""
        berth = self._pieces.beyond(entry.step.back, entry.at).section
        queue, seen = [(entry.step, entry.at)], set()
        for step, start in queue:
            exits = [x.at for x in self._signals.ahead(step, start) if _is_exit(entry, x)]
            move = Move(step, start, exits[0] if exits else step.end)
            if all(piece.section == berth for piece, _ in self._pieces.along(move)):
                onward = self._topology.onward(step)
                if exits or (not onward and (None in entry.exits or not entry.exits)):
                    return True
                queue += [(each, each.start) for each in onward if each not in seen]
                seen.update(onward)
        return False

    def _split_at(self, signal: Signal) -> None:
        """Put a joint at a signal. The track behind it becomes a new section."""
        behind = self._pieces.beyond(signal.step.back, signal.at)
        same = [each for each in self._pieces if each.section == behind.section]
        group = next(x for x in self._groups(same, {(behind.edge, signal.at)}) if behind in x)
        ring = self._pieces.beyond(signal.step, signal.at) in group
        name = self._names.new(behind.section)
        for piece in [behind] if ring else group:
            piece.section = name
        text = "sections are split at a signal, whose route would have no section of its own"
        self._notes.add(text, name)


def _is_exit(entry: Signal, signal: Signal) -> bool:
    return signal in entry.exits if entry.exits else entry.ground or not signal.ground


def _spans(edge: Edge, stretches: Sequence[tuple[str, Stretch]]) -> Iterator[tuple[str, float]]:
    """Yield the sections along an edge, each with where it ends. The first that covers wins.

    A sliver goes to the section after it, or else before, if it is a gap or all that is left of a
    longer stretch.
    """

    def owner(pair: tuple[float, float]) -> tuple[str, Stretch | None]:
        return next((x for x in stretches if x[1].low <= sum(pair) / 2 <= x[1].high), ("", None))

    marks = sorted({edge.low, edge.high, *(at for _, x in stretches for at in (x.low, x.high))})
    for (name, stretch), group in groupby(pairwise(marks), key=owner):
        pairs = list(group)
        length = pairs[-1][1] - pairs[0][0]
        whole = stretch is not None and stretch.high - stretch.low < length + NEAR
        if length > NEAR or (whole and length > TOGETHER) or len(marks) == 2:
            yield name, pairs[-1][1]
