"""Derivation of the overlaps beyond a route's exit signal."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf, sqrt

from ars.infrastructure import protection, standards
from ars.infrastructure.ids import OverlapId, PointsId, SectionId
from ars.infrastructure.overlap_paths import Way, trace, ways_beyond
from ars.infrastructure.path import Path
from ars.infrastructure.routes import Overlap, OverlapKind
from ars.infrastructure.standards import Requirement, Rule, Site
from ars.infrastructure.track import Lies, ListedOverlap, Network, Patterns, Role, Signal, agree
from ars.infrastructure.units import EPSILON, KMH

# Time release must outlast a poorly braked train, with something in hand (G 6.1).
POOR_BRAKING = 0.3
STAND_MARGIN = 10.0


def time_to_stand(path: Path, offset: float, limit: float = inf) -> float:
    """Return the seconds of occupation that prove a train to be at a stand at `offset`.

    `limit` is a speed that the train is held to, whatever the line allows.
    """
    span = next(each for each in path.spans if each.end >= offset - EPSILON)
    length = max(offset - span.start, 1.0)
    line_speed = length / path.running_time(span.start, span.start + length, path.top_speed)
    speed = min(line_speed, limit, sqrt(2 * POOR_BRAKING * length))
    return round(length / speed + speed / (2 * POOR_BRAKING) + STAND_MARGIN)


@dataclass(frozen=True, slots=True)
class RouteEnd:
    """One route's arrival at its exit signal, with all that decides the overlaps beyond it."""

    network: Network
    entry: Signal
    approach: Path
    # The lies that the route itself needs.
    lies: Lies
    signal: Signal
    # What the layout lists for it, and the route's own patterns.
    listed: Sequence[ListedOverlap]
    patterns: Patterns
    # The trailing points that a shared overlap reaches by their other leg.
    shared_points: Container[PointsId]

    def shunt_overlaps(self) -> tuple[Overlap, ...]:
        """Return the locking overlaps of a shunt route."""
        kind = OverlapKind.LOCKING
        found = self._as_listed(kind) or self._derived(standards.shunt_length, kind)
        return tuple(_compared(found))

    def main_overlaps(self) -> tuple[Overlap, ...]:
        """Return the overlaps of a main route, the best kind first."""
        signal, standard = self.signal, standards.standard_of(self.signal)
        full = self._as_listed(OverlapKind.FULL)
        # A standard's slower overlaps are of no use to a route that is no faster than they are.
        top_speed = self._site(self.approach).top_speed
        needless = [
            x for x in standard.slower if x.speed and x.speed + standards.ROUNDING >= top_speed
        ]
        tiers = [] if self.listed else [x for x in standards.tiers(signal) if x not in needless]
        # An automatic signal has no way to choose a shorter one.
        for rule, speed in tiers[:1] if self.entry.automatic else tiers:
            full += _unlike(self._derived(rule, OverlapKind.FULL, speed), full)
        others = self._derived(standard.fog, OverlapKind.FOG) if standard.fog else []
        if signal.reduced_overlap and not self.entry.automatic:
            kind = OverlapKind.CONDITIONAL if signal.conditional else OverlapKind.RESTRICTED
            short = _unlike(
                self._derived(standards.fixed_length(signal.reduced_overlap), kind), full
            )
            # Running on to a joint can make it no shorter than a full one.
            short = [x for x in short if not full or any(x.length < each.length for each in full)]
            others += (
                [self._with_remainder(x, full) for x in short] if signal.conditional else short
            )
        if self.entry.low_speed:
            others += [self._for_low_speed(each) for each in full]
        return tuple(_compared([*full, *others]))

    def _site(self, ahead: Path) -> Site:
        return Site(self.entry, self.signal, self.approach, ahead)

    def _derived(self, rule: Rule, kind: OverlapKind, speed: float | None = None) -> list[Overlap]:
        ways = ways_beyond(self.network, self.signal, lambda path: rule(self._site(path)))
        suffix = f"/{speed / KMH:.0f}" if speed else ""
        return self._usable(
            [
                self._overlap(way, name + suffix, kind, rule(self._site(way.path)), speed, None)
                for way, name in zip(ways, self._names(ways), strict=True)
            ]
        )

    def _as_listed(self, kind: OverlapKind) -> list[Overlap]:
        signal, found = self.signal, []
        ways = [trace(self.network, signal, each) for each in self.listed]
        for way, name, listed in zip(ways, self._names(ways), self.listed, strict=True):
            site, wanted = self._site(way.path), None
            if kind is OverlapKind.FULL and standards.states_a_length(signal):
                wanted = standards.required(site, standards.tiers(signal), listed.speed)
            elif kind is OverlapKind.LOCKING and (signal.standard or signal.shunt_overlap):
                wanted = standards.shunt_length(site)
            name = f"{signal.id}/{listed.name}" if listed.name else name
            found.append(self._overlap(way, name, kind, wanted, listed.speed, listed))
        return self._usable(found)

    def _names(self, ways: Sequence[Way]) -> list[str]:
        """Return a name for each way: its last section, and its facing points if that is shared."""
        endings = Counter(path.spans[-1].section for path, _ in ways)
        return [
            f"{self.signal.id}/{path.spans[-1].section}"
            + "".join(f"/{x.points}{x.lie[0].upper()}" for x in path.passages if x.facing)
            * (endings[path.spans[-1].section] > 1)
            for path, _ in ways
        ]

    def _usable(self, overlaps: Sequence[Overlap | None]) -> list[Overlap]:
        """Return those that are not forbidden, and need no points against the route."""
        forbidden = (*self.patterns.forbid, *self.signal.patterns.forbid)
        return [
            each
            for each in overlaps
            if each and agree(each.points, self.lies) and not any(_matches(forbidden, each.points))
        ]

    def _overlap(
        self,
        way: Way,
        name: str,
        kind: OverlapKind,
        wanted: Requirement | None,
        speed: float | None,
        listed: ListedOverlap | None,
    ) -> Overlap | None:
        """Return the overlap over this way, or None if it needs some points both ways."""
        network, signal, path = self.network, self.signal, way.path
        stated = listed.points if listed else {}
        unlocked = {
            each.points: each.lie
            for each in path.passages
            if each.points in self.shared_points and each.points not in (*path.facing, *stated)
        }
        locked = [each for each in path.passages if each.points not in unlocked]
        needed = protection.needed_points(network, locked, signal.overlap_flank)
        if needed is None:
            return None
        lies = {**stated, **{points: lie for points, (lie, _) in needed.items()}}
        sections = protection.sections_beyond(network, path)
        proved = () if kind is OverlapKind.LOCKING else sections
        own = {span.section for span in (*self.approach.spans, *path.spans)}
        ours, theirs = self.patterns, signal.patterns
        marked = [bool(listed and listed.preferred)] * any(x.preferred for x in self.listed)
        preferred = [*_matches(ours.prefer, lies), *marked, *_matches(theirs.prefer, lies), True]
        approach = self.approach
        speed = speed if speed and speed < approach.top_speed - EPSILON else None
        slow, fast = (
            approach.running_time(0.0, approach.length, each or approach.top_speed)
            for each in (speed, None)
        )
        return Overlap(
            id=OverlapId(name if kind is OverlapKind.FULL else f"{name}/{kind}"),
            kind=kind,
            signal=signal,
            path=path,
            length=way.length,
            sections=sections,
            proved=proved,
            points=lies,
            foul=protection.foul_sections(network, path.passages, lies, own) if proved else (),
            flank_signals=protection.flank_signals(
                network, locked if signal.overlap_flank else (), (*self.approach.runs, *path.runs)
            ),
            distances={p: needed[p][1].offset if p in needed else way.length for p in lies},
            required=wanted,
            shuts=protection.opposing_track_shut(network, path, sections, lies, signal.id),
            last_resort=any(_matches((*ours.last_resort, *theirs.last_resort), lies)),
            preference=preferred.index(True),
            speed=speed,
            seconds_lost=ceil(slow - fast),
            listed=listed,
            unlocked=unlocked,
            turned_from=self._turned_from(path, wanted.length if wanted else way.length),
        )

    def _turned_from(self, path: Path, reach: float) -> dict[SectionId, tuple[PointsId, ...]]:
        """Return the sections within `reach` by the other way at each of its facing points."""
        network, own = self.network, {span.section for span in path.spans}
        found: dict[SectionId, dict[PointsId, None]] = defaultdict(dict)
        for passage in path.passages:
            if passage.facing and passage.unused_leg:
                other = network.leaving[passage.unused_leg][0]
                for run in network.within(other, reach - passage.offset):
                    found[run.track.section][passage.points] = None
        return {section: tuple(by) for section, by in found.items() if section not in own}

    def _with_remainder(self, short: Overlap, full: Sequence[Overlap]) -> Overlap:
        """Return a conditional overlap that knows the rest of the full length, by any way on."""
        path, network = short.path, self.network
        wanted = standards.required(self._site(path), standards.tiers(self.signal), None)
        runs = {run for x in full if agree(x.path.facing, path.facing) for run in x.path.runs}
        for onward in network.onward[path.runs[-1]]:
            runs.update(network.within(onward, wanted.length - path.length))
        remainder = {run.track.section for run in runs} - {span.section for span in path.spans}
        return replace(
            short, remainder=frozenset(remainder), full_runs=frozenset((*runs, *path.runs))
        )

    def _for_low_speed(self, full: Overlap) -> Overlap:
        """Return the overlap that replaces `full` for a low-speed movement.

        It is locked like the full one, and proved as far as that speed needs (C 4.11.2). At a loop
        starter with no opposing outer home beyond it, the points are instead set to deflect an
        opposing train (C 4.9.2.1), and only the track short of their section is proved.
        """
        network, path = self.network, full.path
        length = standards.low_speed_length(self.signal)
        near = path.sections_between(0.0, length)
        passages = [each for each in path.passages if each.offset < length]
        own = {span.section for span in (*self.approach.spans, *path.spans)}
        locking = replace(
            full,
            id=OverlapId(f"{full.id}/locking"),
            kind=OverlapKind.LOCKING,
            proved=tuple(each for each in full.sections if each in near),
            foul=protection.foul_sections(network, passages, full.points, own),
        )
        first = next((each for each in path.passages if each.unused_leg), None)
        if self.signal.role is not Role.LOOP_STARTER or first is None:
            return locking
        for run in network.plain(path.runs[-1]):
            opposing = network.signal_on.get(network.back[run])
            if opposing and opposing.role is Role.OUTER_HOME:
                return locking
        before = set(path.sections_between(0.0, first.offset)) - set(
            network.stands_in[first.points]
        )
        return replace(
            full,
            id=OverlapId(f"{full.id}/deflecting"),
            kind=OverlapKind.DEFLECTING,
            sections=(),
            proved=tuple(each for each in locking.proved if each in before),
            points={first.points: first.lie.other},
            distances={first.points: first.offset},
            foul=(),
            flank_signals=frozenset(),
            shuts=frozenset(),
            unlocked={},
            turned_from={},
        )


def _matches(patterns: Sequence[Lies], lies: Lies) -> list[bool]:
    return [pattern.items() <= lies.items() for pattern in patterns]


def _unlike(shorter: Sequence[Overlap], others: Sequence[Overlap]) -> list[Overlap]:
    """Return the shorter overlaps that differ from all the others in what they hold."""
    held = [(each.sections, each.points) for each in others]
    return [each for each in shorter if (each.sections, each.points) not in held]


def _compared(overlaps: Sequence[Overlap]) -> list[Overlap]:
    """Return the overlaps with what follows from the others of their kind and speed.

    One crosses if it shuts what another leaves open, and is turned from all that they take. A name
    that repeats gains the overlap's length.
    """
    found, names = [], Counter[OverlapId]()
    for each in overlaps:
        alike = [x for x in overlaps if (x.kind, x.speed) == (each.kind, each.speed)]
        turned = dict(each.turned_from)
        for other in alike if each.sections else ():
            parting = (p for p, lie in each.path.facing.items() if other.points.get(p) is lie.other)
            if points := next(parting, None):
                for section in (x for x in other.sections if x not in each.sections):
                    turned[section] = tuple(dict.fromkeys((*turned.get(section, ()), points)))
        name = OverlapId(f"{each.id}/{each.length:.0f}m") if names[each.id] else each.id
        names[each.id] += 1
        crosses = any(each.shuts - other.shuts for other in alike)
        found.append(replace(each, id=name, crosses=crosses, turned_from=turned))
    return found
