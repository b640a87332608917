"""The safety monitor's watch on each signal that is off, and on the train that passes it."""

from collections import defaultdict
from collections.abc import Iterable

from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import SignalId
from ars.infrastructure.standards import LOW_SPEED
from ars.infrastructure.units import KMH
from ars.messages.events import FogReport, RoutePhase, SignalReport
from ars.messages.log import Movement, Passing
from ars.monitor.evidence import CRAWL, Change, Check, Evidence, HeldRoute
from ars.monitor.needs import Kind, Requirements, Terms
from ars.monitor.proving import Authority, Prover
from ars.monitor.slowing import Slowing
from ars.monitor.ways import Way

# The subsidiary aspects, and the speed that each allows.
_SUBSIDIARY = {Aspect.CALLING_ON: CRAWL, Aspect.SHUNT: CRAWL, Aspect.LOW_SPEED: LOW_SPEED}
# A train may seem this much too fast, through rounding.
_OVER = 0.1 * KMH


class SignalChecks:
    """Keeps an authority for each proceed aspect, and judges it whenever its track changes.

    Judgement waits for the end of the instant, so that the interlocking can react first.
    """

    def __init__(self, evidence: Evidence, requirements: Requirements, slowing: Slowing) -> None:
        self._evidence, self._requirements, self._slowing = evidence, requirements, slowing
        self._prover = Prover(evidence, slowing)
        self._fog = False
        self._automatic: dict[SignalId, Way] = {}
        # The signals that a train has passed since they came off.
        self._passed: set[SignalId] = set()
        # What each signal that is off shows, as (subsidiary aspect, entry speed).
        self._shown: dict[SignalId, tuple[Aspect | None, float | None]] = {}
        # Authorities by the signal that offers them, or did until it was put back with no train.
        self.offered: dict[SignalId, Authority] = {}
        self._withdrawn: dict[SignalId, Authority] = {}
        # Those that have been taken up, by the train or, where none is simulated, by the route.
        self._running: dict[str | HeldRoute, Authority] = {}
        # Those on which each section, set of points and signal bears.
        self.watchers: dict[str, dict[Authority, None]] = defaultdict(dict)
        # What has changed in this instant.
        self.changed: dict[SignalId, None] = {}
        self.touched: dict[Authority, None] = {}

    def fog_switched(self, report: FogReport) -> None:
        """Hold automatic signals, and routes that are set from now on, to the overlaps for fog."""
        self._fog = report.on
        self.changed.update(dict.fromkeys(self._shown))
        if not report.on:
            for held in self._evidence.held.values():
                held.in_fog = False
            for authority in (*self._running.values(), *self._withdrawn.values()):
                authority.terms = authority.terms._replace(fog=False)

    def reported(self, report: SignalReport) -> None:
        """Note what a signal shows. A calling-on aspect is for a train that has stopped."""
        signal, aspect = report.signal, report.aspect
        if aspect is Aspect.RED:
            fresh = signal in self.changed and signal not in self.offered
            automatic = self._evidence.network.signals[signal].automatic
            if (
                fresh
                and signal not in self._passed
                and (automatic or self._evidence.set_from(signal))
            ):
                self._follow(signal)
            self._shown.pop(signal, None)
            self._slowing.off.discard(signal)
            self._passed.discard(signal)
            self.changed.pop(signal, None)
            if authority := self.offered.pop(signal, None):
                self._drop(authority)
                if not authority.used:
                    self._withdrawn[signal] = authority
            return
        shown = (aspect if aspect in _SUBSIDIARY else None, report.limit)
        if shown != self._shown.get(signal):
            self._shown[signal], self.changed[signal] = shown, None
            self._slowing.off.add(signal)
            if signal in self.watchers:
                self.touch((signal,))
            if aspect is Aspect.CALLING_ON and (
                why := self._slowing.not_at_a_stand(self._evidence.network.signals[signal])
            ):
                self._evidence.flag(Check.NOT_SLOWED, f"{signal} calls on, but {why}")

    def is_off(self, signal: SignalId) -> bool:
        return signal in self._shown

    def passed(self, passing: Passing, authorised: bool) -> None:
        """Check that a train passes a signal only if it is off, or was put back too late.

        One that is `authorised` has the signaller's leave, and no aspect to be judged by.
        """
        evidence, signal, train = self._evidence, passing.signal, passing.train
        if behind := self._running.get(train):
            self._check_speed(behind, train)
            self.train_gone(train)
        if signal in self.changed:
            self._follow(signal)
        authority, withdrawn = self.offered.pop(signal, None), self._withdrawn.pop(signal, None)
        held = evidence.held.get(passing.route)
        if authorised:
            return
        if authority:
            if authority in self.touched:
                self._judge(authority)
                del self.touched[authority]
            # It stays off as far as the joint, and is judged afresh if it still is.
            self.changed[signal] = None
            self._passed.add(signal)
        elif passing.put_back and withdrawn and (held or withdrawn.held is None):
            authority, withdrawn.held = withdrawn, held
            self.touched[authority] = None
        elif signal not in self._shown:
            evidence.flag(Check.PASSED_AT_DANGER, f"{train} at {signal}")
        if authority:
            self._enter(authority, train)
            self._check_speed(authority, train)

    def _enter(self, authority: Authority, train: str | None) -> None:
        authority.entered, authority.train, held = True, train, authority.held
        if authority.clearing:
            # It was off for no time at all, so nothing shows which kind of overlap it was off on.
            slow = authority.terms.subsidiary and self._requirements.may_deflect(authority.way)
            authority.kind = Kind.DEFLECTING if slow else Kind.REDUCED
        authority.needs_overlap = authority.kind is not Kind.DEFLECTING
        if held:
            held.train, held.run_over = train, authority.run_over
        if key := train or held:
            self._running[key] = authority

    def train_entered(self, movement: Movement) -> None:
        """Follow a train along its way, and look again at any other whose track it has entered."""
        section = movement.section
        if own := self._running.get(movement.train):
            own.run_over.add(section)
            if own.terms.subsidiary or own.terms.limit:
                self._check_speed(own, movement.train)
        for authority in self.watchers[section]:
            if authority is not own and authority.entered and section not in authority.run_over:
                self._touch(authority)

    def train_gone(self, key: str | HeldRoute) -> None:
        if authority := self._running.pop(key, None):
            self._drop(authority)

    def _check_speed(self, authority: Authority, train: str) -> None:
        subsidiary, limit, _ = authority.terms
        if subsidiary:
            limit = min(limit or _SUBSIDIARY[subsidiary], _SUBSIDIARY[subsidiary])
        fix = self._evidence.locate(train) if limit and not authority.too_fast else None
        on_way = fix and fix.passed in (authority.way.signal.id, authority.way.exit_name)
        if limit and fix and on_way and fix.speed > limit + _OVER:
            authority.too_fast = True
            self._evidence.flag(
                Check.TOO_FAST,
                f"{train} at {fix.speed / KMH:.0f} km/h beyond {authority.way.signal.id}, "
                f"which allowed {limit / KMH:.0f}",
            )

    def route_taken(self, held: HeldRoute) -> None:
        held.in_fog = self._fog
        self.touch(self._evidence.holding(held.claim).names)

    def route_changed(self, held: HeldRoute, change: Change) -> None:
        """Look again at whatever relies on the track that a route has taken or given up."""
        evidence, claim = self._evidence, held.claim
        if claim.phase is not change.before.phase:
            if claim.entry in self._shown:
                self.changed[claim.entry] = None
            if evidence.trains is None and held.train is None:
                self._follow_by_circuits(held)
        # A route's own sectional release is checked as it happens.
        spare = None if change.overlaps else held
        for name in change.names:
            for authority in self.watchers[name]:
                if authority.held is not spare or not (spare and authority.entered):
                    self._touch(authority)

    def _follow_by_circuits(self, held: HeldRoute) -> None:
        """Take a route's word that a train has entered it, where there is no train to ask."""
        claim = held.claim
        if claim.phase is not RoutePhase.ENTERED:
            self.train_gone(held)
            return
        for rear in [x for x in self._running if isinstance(x, HeldRoute)]:
            if rear.claim.exit == claim.entry and rear.way.last in self._evidence.occupied:
                self.train_gone(rear)
        if claim.entry in self.changed:
            self._follow(claim.entry, held)
        authority = self.offered.pop(claim.entry, None) or self._withdrawn.pop(claim.entry, None)
        if claim.entry in self._shown:
            self.changed[claim.entry] = None
            self._passed.add(claim.entry)
        if authority and authority.held is held:
            self._enter(authority, None)
        elif authority:
            self._drop(authority)

    def touch(self, names: Iterable[str]) -> None:
        """Have the authorities on which these things bear judged again."""
        watchers = self.watchers
        for name in names:
            for authority in watchers[name]:
                self._touch(authority)

    def _touch(self, authority: Authority) -> None:
        if authority in self.touched:
            return
        self.touched[authority] = None
        # The train is asked now, as it may have moved on by the time that the instant is judged.
        if authority.entered:
            fix = self._evidence.locate(authority.train) if authority.train else None
            on_way = fix is not None and fix.passed == authority.way.signal.id
            authority.over = bool(authority.train and self._evidence.trains) and not on_way
            authority.running = self._slowing.why_running(authority.way, authority.train, fix)

    def settle(self) -> None:
        """Judge all that has changed in this instant."""
        for signal in list(self.changed):
            self._follow(signal)
        for authority in self.touched:
            self._judge(authority)
        self.touched.clear()

    def _follow(self, name: SignalId, held: HeldRoute | None = None) -> None:
        """Bring a signal's authority into line with what it shows, and the route set from it."""
        del self.changed[name]
        if name not in self._shown:
            return
        evidence, signal = self._evidence, self._evidence.network.signals[name]
        held, authority = held or evidence.set_from(name), self.offered.get(name)
        if authority and authority.held is not held:
            self._drop(self.offered.pop(name))
            authority = None
        if held is None and not signal.automatic:
            evidence.flag(Check.FALSE_CLEAR, f"{name}: no route is set from it")
            return
        terms = Terms(*self._shown[name], held.in_fog if held else self._fog)
        if authority is None:
            if held is None and name not in self._automatic:
                goal = signal.routes[0].exit if signal.routes else None
                self._automatic[name] = Way(evidence.network, signal, {}, goal)
            way = held.way if held else self._automatic[name]
            authority = self.offered[name] = Authority(way, held, terms)
            authority.used, authority.clearing = name in self._passed, name not in self._passed
        authority.terms, self.touched[authority] = terms, None
        if held:
            held.terms = terms

    def _judge(self, authority: Authority) -> None:
        evidence, held = self._evidence, authority.held
        if authority.entered and (authority.over or (held and held.train_stood)):
            self._watch(authority, frozenset())
            return
        options = self._requirements.options(authority.way, authority.terms, evidence.called)
        if options.watched is not authority.watched:
            self._watch(authority, options.watched)
        fault = self._prover.fault(authority, options)
        if fault and authority.entered and authority.running is None:
            authority.needs_overlap = False
            fault = self._prover.fault(authority, options)
        if fault and not authority.faulted:
            who = authority.way.signal.id
            where = f"{authority.train or 'the train'} beyond {who}" if authority.entered else who
            evidence.flag(fault[0], f"{where}: {fault[1]}")
        authority.faulted, authority.clearing = fault is not None, False

    def _watch(self, authority: Authority, names: frozenset[str]) -> None:
        watchers = self.watchers
        for name in authority.watched:
            del watchers[name][authority]
        for name in names:
            watchers[name][authority] = None
        authority.watched = names

    def _drop(self, authority: Authority) -> None:
        self._watch(authority, frozenset())
        self.touched.pop(authority, None)
