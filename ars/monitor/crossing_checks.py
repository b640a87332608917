"""The safety monitor's checks that no overlap is put across an opposing road (rule 5)."""

from collections.abc import Iterator
from dataclasses import dataclass

from ars.infrastructure.ids import PointsId, RouteId, SectionId
from ars.infrastructure.track import Lie, Lies, Signal, agree
from ars.messages.log import OverlapClaim, RouteClaim
from ars.messages.orders import CallRoute, ChooseOverlap, Key
from ars.monitor.evidence import TOLERANCE, Check, Evidence, HeldRoute
from ars.monitor.needs import Requirements, Terms
from ars.monitor.walk import Stretch, follow

# The swings that make way for a route that the signaller calls are over in this many seconds.
_SETTING = 60.0


@dataclass(frozen=True, slots=True)
class _Crossing:
    """An overlap that crosses with no order behind it. Only its train's own way can excuse it."""

    overlap: OverlapClaim
    facing: Lies
    section: SectionId
    # The overlap that it swings from, or None for a new route.
    old: OverlapClaim | None


class CrossingChecks:
    """Judges a crossing by the orders heard, and by which route turns out to follow it."""

    def __init__(self, evidence: Evidence, requirements: Requirements) -> None:
        self._evidence, self._requirements = evidence, requirements
        # When each order that chooses an overlap was given, and the routes ordered and not yet set.
        self._chosen: dict[ChooseOverlap | Key, float] = {}
        self._called: dict[RouteId, tuple[CallRoute, float]] = {}
        self._open: dict[HeldRoute, _Crossing] = {}
        self._needless: dict[OverlapClaim, _Crossing | None] = {}
        # The routes whose crossing swing has ended in this instant.
        self.swung: list[HeldRoute] = []

    def ordered(self, order: CallRoute | ChooseOverlap | Key) -> None:
        if isinstance(order, CallRoute):
            self._called[order.route] = order, self._evidence.now
        else:
            self._chosen[order] = self._evidence.now

    def route_taken(self, held: HeldRoute) -> None:
        """Settle the crossings that waited for this route, and look at its own overlap."""
        claim = held.claim
        for rear in [each for each in self._open if each.claim.exit == claim.entry]:
            crossing = self._open.pop(rear)
            if not agree(crossing.facing, claim.points):
                self._flag(rear, crossing)
        order, _ = self._called.pop(claim.name, (None, None))
        for overlap in claim.overlaps:
            if not (order and order.overlap == overlap.name):
                self._check_new(held, overlap)

    def _check_new(self, held: HeldRoute, overlap: OverlapClaim) -> None:
        """Note an overlap that moves facing points to cross, against its train's booking."""
        evidence, signal = self._evidence, held.way.exit
        if not (signal and evidence.trains):
            return
        if overlap not in self._needless:
            self._needless[overlap] = self._needless_crossing(held, signal, overlap)
        crossing = self._needless[overlap]
        if crossing is None or crossing.facing.items() <= evidence.called.items():
            return
        booked = None if evidence.set_from(signal.id) else evidence.trains.booked_beyond(signal.id)
        if booked is not None and not crossing.facing.items() <= booked.items():
            self._open[held] = crossing

    def _needless_crossing(
        self, held: HeldRoute, signal: Signal, overlap: OverlapClaim
    ) -> _Crossing | None:
        """Return the crossing that an overlap makes, if another would shut no opposing track."""
        facing = self._facing(held, overlap)
        shut = self._shuts(signal, overlap.sections, overlap.points)
        for other in self._other_ways(held, signal, facing) if shut else ():
            if not self._shuts(signal, tuple(other.sections), other.lies):
                return _Crossing(overlap, facing, min(shut), None)
        return None

    def _other_ways(self, held: HeldRoute, signal: Signal, facing: Lies) -> Iterator[Stretch]:
        """Yield overlaps that the layout allows instead, each to the end of its last section."""
        network, way = self._evidence.network, held.way
        if self._requirements.listed(way, shunt=False) or not self._requirements.any_at(way):
            return
        forbidden = [*signal.patterns.forbid, *(x for y in way.listed for x in y.patterns.forbid)]
        for points, lie in facing.items():
            lies = dict.fromkeys(network.points, Lie.NORMAL) | {**facing, points: lie.other}
            needs = self._requirements.options(way, Terms(None, None, held.in_fog), lies).needs
            runs = []
            for run in follow(network, network.beyond[signal.id], lies):
                if run.track.section not in needs[0].track.starts:
                    break
                runs.append(run)
            track = Stretch(network, signal, runs, flanks=signal.overlap_flank)
            banned = any(each.items() <= track.lies.items() for each in forbidden)
            if agree(track.lies, way.lies) and not banned:
                yield track

    def route_changed(self, held: HeldRoute, before: RouteClaim) -> None:
        """Note a swing that starts across an opposing road, or the end of one."""
        overlaps, crossing = held.claim.overlaps, self._open.get(held)
        given_up = crossing and crossing.old and crossing.overlap not in overlaps
        if given_up or not held.claim.sections:
            self._open.pop(held, None)
        elif crossing and crossing.old and crossing.old not in overlaps:
            self.swung.append(held)
        if len(overlaps) == 2 and len(before.overlaps) == 1 and held.way.exit:
            old, new = overlaps
            parting = {p: x for p, x in new.points.items() if old.points.get(p, x) is not x}
            shut = self._shuts(held.way.exit, new.sections, new.points)
            shut -= self._shuts(held.way.exit, old.sections, old.points)
            orders: list[ChooseOverlap | Key] = [ChooseOverlap(held.claim.name, new.name)]
            orders += [Key(*each) for each in parting.items()]
            now = self._evidence.now - TOLERANCE
            if parting and shut and not any(self._chosen.get(x, -1.0) > now for x in orders):
                self._open[held] = _Crossing(new, parting, min(shut), old)

    def settle(self) -> None:
        """Judge the swings that have ended with no onward route to explain them.

        That route may have been held up. But then the train is booked that way, or the signaller
        has just called a route, and no other has taken the track that the swing gave up.
        """
        evidence = self._evidence
        for held in self.swung:
            crossing = self._open.pop(held, None)
            if crossing is None or crossing.old is None or held.way.exit is None:
                continue
            given_up = (*crossing.old.sections, *crossing.old.points)
            taken = any(
                other is not held and other.taken_at == evidence.now
                for name in given_up
                for other in evidence.holders[name]
            )
            booked = evidence.trains.booked_beyond(held.way.exit.id) if evidence.trains else None
            on_its_way = booked is None or crossing.facing.items() <= booked.items()
            called = any(evidence.now - when < _SETTING for _, when in self._called.values())
            if taken or not (on_its_way or called):
                self._flag(held, crossing)
        self.swung.clear()

    def _flag(self, held: HeldRoute, crossing: _Crossing) -> None:
        how = "swung to" if crossing.old else "set with"
        self._evidence.flag(
            Check.ACROSS_OPPOSING_ROAD,
            f"{held.claim.name} {how} {crossing.overlap.name}, which shuts {crossing.section}",
        )

    def _facing(self, held: HeldRoute, overlap: OverlapClaim) -> dict[PointsId, Lie]:
        turnouts = self._evidence.track_of(held, overlap).turnouts
        return {x.points: x.lie for x in turnouts if x.facing and x.points in overlap.points}

    def _shuts(self, signal: Signal, sections: tuple[SectionId, ...], lies: Lies) -> set[SectionId]:
        """Return the sections of opposing roads that an overlap takes, or turns aside."""
        network, ours = self._evidence.network, (None, signal.direction)
        shut = {x for x in sections if any(each.road not in ours for each in network.sections[x])}
        for points, lie in lies.items():
            for end in network.points[points].ends:
                toe, used, unused = (
                    network.leaving[f"{end}.{leg}"][0].track for leg in ("toe", lie, lie.other)
                )
                if toe.section not in sections and unused.road not in ours and used.road in ours:
                    shut.add(unused.section)
        return shut
