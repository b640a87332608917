"""The safety monitor's checks on the locking and release of routes and overlaps."""

from ars.infrastructure.ids import SectionId
from ars.messages.commands import CancelRoute
from ars.messages.events import RoutePhase
from ars.messages.log import OverlapClaim, RouteClaim
from ars.monitor.evidence import Change, Check, Evidence, HeldRoute
from ars.monitor.needs import Requirements
from ars.monitor.slowing import Slowing
from ars.monitor.ways import Way


class RouteChecks:
    """The checks that track is taken only when it is free, and given up only when it is safe."""

    def __init__(self, evidence: Evidence, requirements: Requirements, slowing: Slowing) -> None:
        self._evidence, self._requirements, self._slowing = evidence, requirements, slowing
        self._ways: dict[RouteClaim, Way] = {}

    def cancelled(self, cancel: CancelRoute) -> None:
        """Note that a route is cancelled, which lets it be released with no train."""
        if cancel.route in self._evidence.held:
            self._evidence.held[cancel.route].cancelled = True

    def taken(self, claim: RouteClaim) -> HeldRoute:
        """Record the first claim of a route, and check that its track was free."""
        evidence = self._evidence
        if claim not in self._ways:
            entry = evidence.network.signals[claim.entry]
            self._ways[claim] = Way(evidence.network, entry, claim.points, claim.exit)
        held = evidence.held[claim.name] = HeldRoute(claim, self._ways[claim], evidence.now)
        evidence.held_from[claim.entry].append(held)
        self._check_available(held, claim, claim.sections, Check.ROUTE_NOT_AVAILABLE)
        for overlap in claim.overlaps:
            self._check_available(held, overlap, overlap.proved, Check.ROUTE_NOT_AVAILABLE)
        if not claim.overlaps and self._needs_overlap(held) and not self._onward(held):
            evidence.flag(Check.NO_OVERLAP, claim.name)
        return held

    def changed(self, held: HeldRoute, claim: RouteClaim, change: Change) -> None:
        """Record a later claim of a route, and check what it has taken and given up."""
        held.claim, before, released = claim, change.before, change.released
        if not held.cancelled or held.train:
            left = released <= held.run_over and released <= held.reached
            if not (left and self._evidence.occupied.keys().isdisjoint(released)):
                self._check_sections_released(held, before)
            for points in change.unlocked_early:
                self._evidence.flag(Check.EARLY_RELEASE, f"points {points} of {claim.name}")
            if change.overlaps:
                self._check_overlap_released(held, before)
        for overlap in claim.overlaps if change.overlaps else ():
            if overlap not in before.overlaps:
                check = Check.UNPROVED_SWING if claim.overlaps[1:] else Check.ROUTE_NOT_AVAILABLE
                # An overlap that comes back from a cancelled route is held as it is found.
                proved = overlap.proved if before.overlaps else ()
                self._check_available(held, overlap, proved, check)
        if claim.phase is RoutePhase.FREE:
            self._forget(held)

    def _forget(self, held: HeldRoute) -> None:
        evidence, claim = self._evidence, held.claim
        del evidence.held[claim.name]
        evidence.vouched_for.pop(claim.name, None)
        evidence.held_from[claim.entry].remove(held)
        for name in held.track_names:
            del evidence.holders[name][held]
        for rear in evidence.held.values() if held.cancelled and not held.train else ():
            if (
                rear.claim.exit == claim.entry
                and not (rear.claim.overlaps or rear.train_stood)
                and self._needs_overlap(rear)
                and not self._requirements.may_deflect(rear.way)
                and self._slowing.still_running(rear.way, rear.train)
            ):
                evidence.flag(
                    Check.NO_OVERLAP, f"{rear.claim.name}, once its onward route was cancelled"
                )

    def _needs_overlap(self, held: HeldRoute) -> bool:
        return not held.claim.calls_on and self._requirements.any_at(held.way)

    def _onward(self, held: HeldRoute) -> list[HeldRoute]:
        """Return the locked routes that follow on from this one.

        Where several start at one signal, the next is one that no train has entered, or else the
        one that has released least.
        """
        chain: list[HeldRoute] = []
        while onward := self._evidence.held_from.get(held.claim.exit):
            held = onward[0]
            if len(onward) > 1:
                held = max(onward, key=_how_fresh)
            if held in chain:
                break
            chain.append(held)
        return chain

    def _check_available(
        self,
        held: HeldRoute,
        track: RouteClaim | OverlapClaim,
        proved: tuple[SectionId, ...],
        check: Check,
    ) -> None:
        """Index a route or overlap that has been taken, and check that it was clear and free."""
        evidence, name, holders = self._evidence, held.claim.name, self._evidence.holders
        for section in proved:
            if section in evidence.occupied and not evidence.is_excused(section, held):
                evidence.flag(check, f"{name}: {section} is occupied")
        for section in track.sections:
            others = holders[section]
            for other in others:
                in_rear = other.claim.exit == held.claim.entry
                if other is held or (in_rear and section not in other.claim.sections):
                    continue
                if not self._may_share(held, track, other, section):
                    evidence.flag(check, f"{name}: {section} is held by {other.claim.name}")
            others[held] = None
        held.track_names.update(track.sections, track.points)
        for points in track.points:
            holders[points][held] = None

    def _may_share(
        self, held: HeldRoute, track: RouteClaim | OverlapClaim, other: HeldRoute, at: SectionId
    ) -> bool:
        """Return whether `other` has given the section up, or holds it for the same movement."""
        is_overlap = track is not held.claim
        if at not in other.claim.sections:
            if not other.holds(at) or held in self._onward(other):
                return True
            if is_overlap and held.way.exit and other.claim.exit in held.way.exit.shares_with:
                return True
        return is_overlap and other in self._onward(held)

    def _check_sections_released(self, held: HeldRoute, before: RouteClaim) -> None:
        """Check that the train has left each section that the route gives up."""
        evidence, claim = self._evidence, held.claim
        for section in before.sections:
            if section in claim.sections:
                continue
            occupied = section in evidence.occupied
            needed = occupied or section not in held.reached
            needed = needed or (section not in held.run_over and self._is_on_its_way(held))
            # Track locking protects a train that is called on as far as it may go.
            if needed and not (occupied and claim.calls_on) and self._why_not_stood(held):
                evidence.flag(Check.EARLY_RELEASE, f"{section} of {claim.name}")

    def _is_on_its_way(self, held: HeldRoute) -> bool:
        """Return whether a train is truly between the route's signals, whatever circuits show."""
        fix = self._evidence.locate(held.train) if held.train else None
        return fix is not None and fix.passed == held.claim.entry

    def _why_not_stood(self, held: HeldRoute) -> str | None:
        """Return why the route's train still needs its track, or None if it does not."""
        if held.train_stood:
            return None
        fix = self._evidence.locate(held.train) if held.cancelled and held.train else None
        why = None if fix and not fix.speed else self._slowing.still_running(held.way, held.train)
        held.train_stood = why is None
        return why

    def _check_overlap_released(self, held: HeldRoute, before: RouteClaim) -> None:
        """Check that an overlap that is given up has been replaced, or is no longer needed."""
        evidence, claim = self._evidence, held.claim
        if len(before.overlaps) > len(claim.overlaps) == 1:
            (kept,) = claim.overlaps
            for dropped in (each for each in before.overlaps if each is not kept):
                for points, lie in kept.points.items():
                    parts = dropped.points.get(points, lie) is not lie
                    if parts and evidence.proved.get(points) is not lie:
                        detail = f"{dropped.name}, before points {points} were over"
                        evidence.flag(Check.EARLY_RELEASE, detail)
        elif not claim.overlaps and claim.sections:
            taken_over = any(x.claim.phase is RoutePhase.SET for x in self._onward(held)[:1])
            deflected = not before.overlaps[0].sections and self._requirements.may_deflect(held.way)
            spent = deflected and claim.phase is RoutePhase.ENTERED
            if not (taken_over or spent) and (why := self._why_not_stood(held)):
                evidence.flag(Check.EARLY_RELEASE, f"the overlap of {claim.name}, {why}")


def _how_fresh(held: HeldRoute) -> tuple[bool, int]:
    return held.claim.phase is RoutePhase.SET, len(held.claim.sections) - len(held.way.sections)
