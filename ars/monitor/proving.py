"""The test that a train's way, and the track beyond, are clear, locked and nobody else's."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import PointsId, SectionId, SignalId
from ars.infrastructure.track import Detection, Lies
from ars.infrastructure.units import YARD
from ars.messages.events import RoutePhase
from ars.monitor.evidence import TOLERANCE, Check, Evidence, HeldRoute
from ars.monitor.needs import Kind, Need, Options, Terms
from ars.monitor.slowing import Slowing
from ars.monitor.walk import Foul, Stretch
from ars.monitor.ways import Way

# A train that has occupied a section for this long is taken to be stationary (C 4.6.3).
STATIONARY = 60.0
# Trailing points this near the signal serve as a trap (G 4.3).
TRAP = 50 * YARD


@dataclass(slots=True, eq=False)
class Authority:
    """A proceed aspect, and then the run of the train that takes it up to the next signal."""

    way: Way
    # None at an automatic signal, which locks nothing.
    held: HeldRoute | None
    terms: Terms
    # The signal has come off since it was last judged.
    clearing: bool = True
    # A train has passed the signal. It has a name if the trains are simulated.
    entered: bool = False
    train: str | None = None
    run_over: set[SectionId] = field(default_factory=set)
    # The worst kind of protection that the train has been signalled in on.
    kind: Kind = Kind.WHOLE
    needs_overlap: bool = True
    # Its train has changed ends or finished its journey, short of the exit.
    over: bool = False
    # It stands for a signal that stays off behind a train, as far as the joint.
    used: bool = False
    # Why its train could not have done without an overlap, when its track last changed.
    running: str | None = "as it has just passed the signal"
    # Its present fault, and its train's speed, have been reported.
    faulted: bool = False
    too_fast: bool = False
    watched: frozenset[str] = frozenset()


class Prover:
    """Says what is wrong with an authority as things stand. Each check returns why, or None."""

    def __init__(self, evidence: Evidence, slowing: Slowing) -> None:
        self._evidence, self._slowing = evidence, slowing

    def fault(self, authority: Authority, options: Options) -> tuple[Check, str] | None:
        """Return the fault, and note the kind of protection that a signal is off on."""
        if authority.entered:
            why = self._way_ahead(authority)
            if not why and authority.needs_overlap:
                why = self._beyond(authority, options)
            return (Check.UNPROTECTED, why) if why else None
        if why := self._whole_way(authority):
            return Check.FALSE_CLEAR, why
        if why := self._beyond(authority, options):
            return Check.SHORT_OVERLAP, why
        way = authority.way
        checked = authority.kind is Kind.REDUCED or way.exit_name in way.signal.approach_control
        if checked and not self._slowing.has_approached(way.signal):
            return Check.NOT_SLOWED, "it is approach released, and no train has been checked at it"
        return None

    def _whole_way(self, authority: Authority) -> str | None:
        """Check the way from a signal that is off."""
        way, held = authority.way, authority.held
        calls_on = authority.terms.subsidiary is Aspect.CALLING_ON
        sections = way.short_of_platform if calls_on else way.sections
        if not way.arrives:
            return "the points do not lead to its exit, or lead past another signal"
        if held is None:
            why = self._unlocked(authority, way, frozenset(), way.lies) or self._taken(
                authority, way, sections
            )
        elif held.claim.phase is not RoutePhase.SET:
            why = "no route is set from it"
        elif (
            sections.issubset(held.claim.sections) and way.lies.items() <= held.claim.points.items()
        ):
            why = self._undetected(held.claim.points)
        else:
            why = self._unlocked(authority, None, sections, way.lies)
        why = why or self._obstructed(authority, sections, way.fouls)
        return why or (self._flank_open(way.flank_signals) if way.flank_signals else None)

    def _way_ahead(self, authority: Authority) -> str | None:
        """Check the part of the way that the train has yet to run over."""
        way, behind = authority.way, authority.run_over
        calls_on = authority.terms.subsidiary is Aspect.CALLING_ON
        ahead = (way.short_of_platform if calls_on else way.sections) - behind
        if authority.held is None and (why := self._taken(authority, way, ahead)):
            return why
        fouls = [
            each
            for each in way.fouls
            if each.at.section not in behind
            or authority.train in self._evidence.trains_in[each.at.section]
        ]
        flank = [name for name, at in way.flank_signals.items() if at.section in ahead]
        return self._obstructed(authority, ahead, fouls) or (
            self._flank_open(flank) if authority.train else None
        )

    def _beyond(self, authority: Authority, options: Options) -> str | None:
        """Check that one of the needs beyond the exit is met. If none is, explain the last."""
        why = "the points lie for none of the overlaps listed"
        for need in options.needs:
            if authority.entered and need.kind > authority.kind:
                break
            unmet = self._unmet(authority, need)
            if unmet is None:
                if not authority.entered:
                    authority.kind = need.kind
                return None
            why = f"in the {need.track.length:.0f} m beyond {authority.way.exit_name}, {unmet}"
        return why

    def _unmet(self, authority: Authority, need: Need) -> str | None:
        held = authority.held
        overlaps = held.claim.overlaps if held else ()
        lies = {**need.stated, **need.lies} if need.stated and overlaps else need.lies
        if held is None:
            why = self._unlocked(authority, need.track, frozenset(), lies)
            why = why or self._taken(authority, need.track, need.locked)
        else:
            why = self._unlocked(authority, need.track, need.locked, lies)
        why = (
            why
            or self._obstructed(authority, need.clear, need.fouls)
            or self._flank_open(need.flank_signals)
        )
        if need.whole and not why:
            why = self._remainder_unsafe(authority, need.track, need.whole)
        return why or (None if authority.entered else self._unproved(authority, need))

    def _unlocked(
        self,
        authority: Authority,
        track: Stretch | None,
        sections: frozenset[SectionId],
        lies: Lies,
    ) -> str | None:
        """Check that the route, or one from a signal along `track`, holds sections and points.

        No other can hold the sections too, or the check of rule 1 has found it.
        """
        evidence, held = self._evidence, authority.held
        if held:
            own = evidence.holding(held.claim)
            if sections <= own.sections and own.lies >= lies.items() <= evidence.called.items():
                return None
        elif not (sections or lies):
            return None
        ours = [held] if held else []
        for signal in track.signals if track else ():
            ours += evidence.held_from[signal]
        holdings = [evidence.holding(each.claim) for each in ours]
        if missing := sections.difference(*[each.sections for each in holdings]):
            return f"{min(missing)} is not locked"
        for points, lie in lies.items():
            if not any((points, lie) in each.lies for each in holdings):
                return f"points {points} are not locked {lie}"
            if evidence.called.get(points) is not lie and not self._swinging(points):
                return f"points {points} do not lie {lie}"
        return None

    def _taken(
        self, authority: Authority, track: Stretch, sections: Iterable[SectionId]
    ) -> str | None:
        """Check that track which an automatic signal relies on is held for no other movement."""
        evidence, entry = self._evidence, authority.way.signal.id
        for section in sections:
            for other in evidence.holders[section]:
                claim = other.claim
                if claim.entry in track.signals or not other.holds(section):
                    continue
                in_rear = any(entry in evidence.track_of(other, x).signals for x in claim.overlaps)
                if section in claim.sections or not (
                    in_rear or claim.exit in track.signal.shares_with
                ):
                    return f"{section} is held by {claim.name}"
        return None

    def _obstructed(
        self, authority: Authority, sections: frozenset[SectionId], fouls: Iterable[Foul]
    ) -> str | None:
        """Check that sections are clear. Once a train is in, only another train counts."""
        evidence = self._evidence
        for foul in fouls:
            excused = foul.unless and evidence.lying.get(foul.unless[0]) is foul.unless[1]
            if not excused and (why := self._obstructed(authority, frozenset([foul.section]), ())):
                return f"{why}, which is foul of points {foul.at.points}"
        if evidence.occupied.keys().isdisjoint(sections):
            return None
        for section in sorted(evidence.occupied.keys() & sections):
            if not authority.entered:
                return f"{section} is occupied"
            for train in evidence.trains_in[section]:
                if train != authority.train:
                    return f"{train} is in {section}"
        return None

    def _flank_open(self, signals: Iterable[SignalId]) -> str | None:
        for signal in signals:
            if signal in self._slowing.off or self._evidence.set_from(signal):
                return f"flank signal {signal} is not locked at danger"
        return None

    def _remainder_unsafe(self, authority: Authority, short: Stretch, whole: Stretch) -> str | None:
        """Check that the rest of the overlap has only a train that stands, or leaves (C 4.6.3)."""
        evidence, signal = self._evidence, short.signal
        for section in sorted(whole.sections - short.sections):
            away = signal.automatic
            for other in (each for each in evidence.holders[section] if each.holds(section)):
                starts = other.claim.entry if section in other.claim.sections else other.claim.exit
                if starts not in whole.signals and signal.id not in other.way.signals:
                    return f"{other.claim.name} comes into {section}, in the rest of the overlap"
                away = True
            since = evidence.occupied.get(section)
            moving = since is not None and evidence.now - since < STATIONARY - TOLERANCE
            if moving and not (away or authority.entered):
                return f"the train in {section} is neither stationary nor signalled away"
        return None

    def _unproved(self, authority: Authority, need: Need) -> str | None:
        """Check the detection that the exit signal asks for, and all that the route claims."""
        evidence, detection = self._evidence, need.track.signal.detection
        overlaps = authority.held.claim.overlaps if authority.held else ()
        lies = {**overlaps[0].points, **need.lies} if len(overlaps) == 1 else need.lies
        if detection is Detection.AT_CLEARING and authority.clearing:
            detection = Detection.CONTINUOUS
        if detection is not Detection.CONTINUOUS and need.kind is not Kind.DEFLECTING:
            near = [x.points for x in need.track.turnouts[:1] if not x.facing and x.offset <= TRAP]
            near = [] if detection is Detection.TRAPS else near
            lies = {p: x for p, x in lies.items() if evidence.network.points[p].trap or p in near}
        if not lies.items() <= evidence.proved.items():
            lies = {p: lie for p, lie in lies.items() if not self._swinging(p)}
            if why := self._undetected(lies):
                return why
        # While the points where two overlaps part are undetected, a train could run into either.
        if len(overlaps) == 2 and any(
            points not in evidence.proved and self._swinging(points) for points in need.lies
        ):
            either = frozenset((*overlaps[0].proved, *overlaps[1].proved))
            return self._obstructed(authority, either, ())
        return None

    def _undetected(self, lies: Lies) -> str | None:
        proved = self._evidence.proved
        if lies.items() <= proved.items():
            return None
        points = next(p for p, lie in lies.items() if proved.get(p) is not lie)
        return f"points {points} are not detected {lies[points]}"

    def _swinging(self, points: PointsId) -> bool:
        """Return whether a route holds an overlap for each lie of these points."""
        return any(
            len({x.points[points] for x in held.claim.overlaps if points in x.points}) == 2
            for held in self._evidence.holders[points]
        )
