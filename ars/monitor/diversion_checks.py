"""The safety monitor's check that points which turn an overlap away are detected (rule 8)."""

from collections.abc import Iterator
from itertools import product

from ars.infrastructure.ids import PointsId, SectionId
from ars.infrastructure.track import Detection, Lie
from ars.monitor.evidence import Check, Evidence, HeldRoute
from ars.monitor.needs import Requirements
from ars.monitor.signal_checks import SignalChecks


class DiversionChecks:
    """The checks on where an overrun could go, over facing points that are not detected."""

    def __init__(
        self, evidence: Evidence, requirements: Requirements, signals: SignalChecks
    ) -> None:
        self._evidence, self._requirements, self._signals = evidence, requirements, signals
        self._reported: set[tuple[HeldRoute, str]] = set()

    def settle(self) -> None:
        """Check that no signal is off over track that another route's overrun could reach."""
        evidence = self._evidence
        for held, section, points in self._exposed():
            for authority in self._signals.watchers[section]:
                entry = authority.way.signal.id
                off = not authority.entered and entry != held.claim.exit
                if off and section in authority.way.sections:
                    self._flag(held, points, section, f"{entry} is off")
            diverts = held.way.exit and held.way.exit.detection is Detection.DIVERTING
            own = self._signals.offered.get(held.claim.entry)
            if diverts and own and own.held is held and section in evidence.occupied:
                self._flag(held, points, section, f"{held.claim.entry} is off with a train there")

    def _flag(self, held: HeldRoute, points: PointsId, section: SectionId, what: str) -> None:
        if (held, what) not in self._reported:
            self._reported.add((held, what))
            self._evidence.flag(
                Check.UNPROVED_DIVERSION,
                f"points {points} turn the overlap of {held.claim.name} from {section}, and {what}",
            )

    def _exposed(self) -> Iterator[tuple[HeldRoute, SectionId, PointsId]]:
        """Yield each route that a train may rely on, with a section that it could stray into."""
        evidence = self._evidence
        relied_on = {
            held: None
            for points in evidence.undetected
            for held in evidence.holders[points]
            if held.terms and held.claim.overlaps and points not in held.claim.points
        }
        for held in relied_on:
            yield from ((held, *each) for each in self._strays(held).items())

    def _strays(self, held: HeldRoute) -> dict[SectionId, PointsId]:
        """Return the sections within its length, and not held, however the points may lie."""
        evidence, found = self._evidence, dict[SectionId, PointsId]()
        assert held.terms is not None
        loose = [
            turnout.points
            for overlap in held.claim.overlaps
            if overlap.sections
            for turnout in evidence.track_of(held, overlap).turnouts
            if turnout.facing and turnout.points in evidence.undetected
        ]
        loose = list(dict.fromkeys(loose))
        for lies in product(Lie, repeat=len(loose)) if loose else ():
            lying = evidence.called | dict(zip(loose, lies, strict=True))
            needs = self._requirements.options(held.way, held.terms, lying).needs
            for need in sorted(needs, key=lambda each: each.track.length)[:1]:
                turns = (p for p in loose if need.lies.get(p) is evidence.called[p].other)
                if points := next(turns, None):
                    found |= {x: points for x in sorted(need.locked) if not held.holds(x)}
        return found
