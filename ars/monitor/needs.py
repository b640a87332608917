"""What a signal's aspect needs beyond the exit signal, by the lengths that the layout states."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache, partial
from math import inf
from typing import NamedTuple

from ars.infrastructure import standards
from ars.infrastructure.aspects import Aspect
from ars.infrastructure.ids import PointsId, SectionId, SignalId
from ars.infrastructure.standards import LOW_SPEED, Rule
from ars.infrastructure.track import Lie, Lies, ListedOverlap, Network, Role, Signal
from ars.monitor.reach import Beyond, has_outer_home
from ars.monitor.walk import SLACK, Foul, Stretch, locking_sections
from ars.monitor.ways import Way


class Terms(NamedTuple):
    """The terms on which a signal lets a train in."""

    # None for any main aspect.
    subsidiary: Aspect | None
    # The entry speed that it shows.
    limit: float | None
    fog: bool


class Kind(IntEnum):
    """The ways in which a train can be protected, best first."""

    WHOLE = 0
    # Restricted or conditional, for a train that has been checked at the entry signal.
    REDUCED = 1
    # Points set to turn an opposing train aside, until this one enters (C 4.9.2.1).
    DEFLECTING = 2


@dataclass(frozen=True, slots=True, eq=False)
class Need:
    """One state of the track beyond an exit signal that would protect the train."""

    kind: Kind
    track: Stretch
    locked: frozenset[SectionId]
    clear: frozenset[SectionId]
    lies: Lies
    fouls: tuple[Foul, ...] = ()
    flank_signals: tuple[SignalId, ...] = ()
    # The lies that a listing asks of the route's own overlap, beyond those of the track.
    stated: Lies = field(default_factory=dict)
    # For a conditional overlap, the whole one that it stands in for.
    whole: Stretch | None = None


class Options(NamedTuple):
    """The needs of which one must be met, while facing points lie as `steered` has them."""

    steered: Lies
    needs: tuple[Need, ...]
    # Every section, set of points and signal that bears on the way or on one of the needs.
    watched: frozenset[str]


class Requirements:
    """The needs of each way. Every walk is remembered, under the lies that steered it."""

    def __init__(self, network: Network, overlaps: bool) -> None:
        """`overlaps` is false for a railway that is worked without them."""
        self._network, self._overlaps = network, overlaps
        self._known: dict[tuple[Way, Terms], list[Options]] = defaultdict(list)
        self.may_deflect = cache(self._may_deflect)

    def any_at(self, way: Way) -> bool:
        """Return whether the way needs an overlap, whichever aspect its signal gives."""
        entry = way.signal
        shunt = entry.ground or entry.shunt or any(each.shunt for each in way.listed)
        return self._wanted(way, entry.ground) and self._wanted(way, shunt)

    def _wanted(self, way: Way, shunt: bool) -> bool:
        if way.exit is None or not self._overlaps:
            return False
        length = way.exit.shunt_overlap if shunt else None
        length = way.exit.overlap_length if length is None else length
        return length != 0 or bool(self.listed(way, shunt))

    def _may_deflect(self, way: Way) -> bool:
        if not (way.signal.low_speed and way.exit and way.exit.role is Role.LOOP_STARTER):
            return False
        return not has_outer_home(self._network, way.exit)

    def listed(self, way: Way, shunt: bool) -> tuple[ListedOverlap, ...]:
        """Return the overlaps that the layout lists for a way, or else for its exit signal."""
        own = tuple(x for each in way.listed if each.shunt in (None, shunt) for x in each.overlaps)
        return own or (way.exit.overlaps if way.exit and (way.exit.ground or not shunt) else ())

    def options(self, way: Way, terms: Terms, lies: dict[PointsId, Lie]) -> Options:
        """Return what would protect a train let onto the way on these terms, as the points lie."""
        known = self._known[way, terms]
        for each in known:
            if each.steered.items() <= lies.items():
                return each
        signal, steered = way.exit, dict[PointsId, Lie]()
        shunt = terms.subsidiary is Aspect.SHUNT
        if signal and self._wanted(way, shunt) and terms.subsidiary is not Aspect.CALLING_ON:
            beyond = Beyond(self._network, way, signal, lies)
            needs, steered = tuple(self._needs(way, signal, terms, beyond)), beyond.steered
        else:
            needs = (self._need(way, Stretch(self._network, way.signal, ())),)
        watched: set[str] = {*way.sections, *way.lies, *way.flank_signals, *steered}
        if way.signal.approach_control or (needs[-1:] and needs[-1].kind is Kind.REDUCED):
            watched |= way.berths
        for need in needs:
            watched.update((need.whole or need.track).sections, need.lies, need.flank_signals)
        for foul in (*way.fouls, *(x for need in needs for x in need.fouls)):
            watched.update((foul.section, *(foul.unless or ())[:1]))
        known.append(Options(steered, needs, frozenset(watched)))
        return known[-1]

    def _needs(self, way: Way, signal: Signal, terms: Terms, beyond: Beyond) -> Iterator[Need]:
        if terms.subsidiary is Aspect.SHUNT:
            stated = bool(signal.standard) or signal.shunt_overlap is not None
            for track, lies in self._tracks(way, beyond, standards.shunt_length, stated, None):
                yield self._need(way, track, lies, proves=0.0)
            return
        if terms.subsidiary is Aspect.LOW_SPEED:
            yield from () if terms.fog else self._low_speed_needs(way, signal, beyond)
            return
        fog_rule = standards.standard_of(signal).fog
        if terms.fog and fog_rule:
            yield self._need(way, beyond.required(fog_rule))
            return
        whole = self._whole(way, signal, beyond, terms.limit or inf)
        yield from (self._need(way, track, lies) for track, lies in whole)
        if signal.reduced_overlap and not terms.fog:
            short = beyond.required(standards.fixed_length(signal.reduced_overlap))
            full = whole[0][0] if whole and signal.conditional else None
            yield self._need(way, short, kind=Kind.REDUCED, whole=full)

    def _low_speed_needs(self, way: Way, signal: Signal, beyond: Beyond) -> Iterator[Need]:
        """Yield the whole overlap, proved only as far as that speed needs, or deflecting points."""
        proves = standards.low_speed_length(signal)
        for track, lies in self._whole(way, signal, beyond, LOW_SPEED):
            yield self._need(way, track, lies, proves)
        for track, _ in self._whole(way, signal, beyond, inf) if self.may_deflect(way) else ():
            yield from self._deflecting(self._need(way, track, proves=proves))

    def _whole(
        self, way: Way, signal: Signal, beyond: Beyond, speed: float
    ) -> list[tuple[Stretch, dict[PointsId, Lie]]]:
        """Return the track that makes a whole overlap for a train let in at this speed."""
        rule = partial(standards.required, choices=standards.tiers(signal), shown=speed)
        return self._tracks(way, beyond, rule, standards.states_a_length(signal), speed)

    def _tracks(
        self, way: Way, beyond: Beyond, rule: Rule, stated: bool, speed: float | None
    ) -> list[tuple[Stretch, dict[PointsId, Lie]]]:
        """Return the track that the rule asks for or, if no length is stated, the listed overlaps.

        Each comes with the lies that its listing adds. `speed` is None for a shunt.
        """
        listed = self.listed(way, shunt=speed is None)
        if stated or not listed:
            return [(beyond.required(rule, from_plan=bool(listed)), {})]
        speed = min(speed or 0.0, way.path.top_speed) - standards.ROUNDING
        allowed = (each for each in listed if speed <= (each.speed or inf))
        return [(track, dict(x.points)) for x in allowed if (track := beyond.listed(x))]

    def _need(
        self,
        way: Way,
        track: Stretch,
        stated: Lies | None = None,
        proves: float = inf,
        kind: Kind = Kind.WHOLE,
        whole: Stretch | None = None,
    ) -> Need:
        """Return the need for all of `track` to be locked, and `proves` metres of it clear."""
        own = way.own | track.starts.keys()
        return Need(
            kind=kind,
            track=track,
            locked=track.sections,
            clear=frozenset(x for x in track.sections if track.starts[x] < proves - SLACK),
            lies=track.lies,
            fouls=tuple(x for x in track.fouls if x.at.offset < proves and x.section not in own),
            flank_signals=tuple(track.flank_signals.keys() - track.signals - way.signals),
            stated=stated or {},
            whole=whole,
        )

    def _deflecting(self, locking: Need) -> Iterator[Need]:
        """Yield the need for the first points to lie for the other road, and be clear up to."""
        track = locking.track
        for first in [each for each in track.turnouts if each.end][:1]:
            short = {x for x in locking.clear if track.starts[x] < first.offset}
            clear = frozenset(short - locking_sections(self._network, first.points))
            yield Need(Kind.DEFLECTING, track, frozenset(), clear, {first.points: first.lie.other})
