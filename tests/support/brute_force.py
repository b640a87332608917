"""The overlap rules read literally, and every combination tried. It shares no engine code.

Of each route and overlap it takes the path, sections, points and kind. It works out for itself what
is foul, shut, turned away from or protected by a signal.
"""

from functools import lru_cache
from itertools import permutations, product
from math import inf
from typing import NamedTuple

LOW_SPEED = 25 / 3.6


class Hold(NamedTuple):
    train: str
    route: object
    # None where it is the route itself that is held.
    overlap: object = None

    @property
    def track(self):
        return self.overlap or self.route


def walk(network, run, metres):
    """Each run that starts within so many metres, with the metres then left."""
    if metres > 1e-6:
        yield run, metres
        for onward in network.onward[run]:
            yield from walk(network, onward, metres - run.track.length)


def other_legs(network, path):
    """Each passage over points, with the run that leaves by the leg that the path does not use."""
    for passage in path.passages:
        end = path.runs[path.index_at(passage.offset)].end.rpartition(".")[0]
        yield passage, network.leaving[f"{end}.{passage.lie.other}"][0]


@lru_cache(maxsize=1000)
def shut(network, overlap):
    def opposing(track):
        return track.road not in (None, overlap.signal.direction)

    found = {x.section for x in network.tracks if x.section in overlap.sections and opposing(x)}
    passed = {run.end.rpartition(".")[0] for run in overlap.path.runs}
    for points, lie in overlap.points.items():
        for end in set(network.points[points].ends) - passed:
            set_for, cut_off = (network.leaving[f"{end}.{x}"][0].track for x in (lie, lie.other))
            if opposing(cut_off) and not opposing(set_for):
                found.add(cut_off.section)
    return found


def proved_for(hold):
    slow = hold.overlap and hold.overlap.kind == "locking"
    return hold.overlap.signal.design.braking_distance(LOW_SPEED) if slow else inf


def foul(network, hold, lies):
    """The sections that are foul of it, were other points to lie as given."""
    path, found = hold.track.path, set()
    own = {x.section for x in (*hold.route.path.spans, *path.spans)}
    own |= set() if hold.overlap else set(network.berth_sections(hold.route.entry))
    for passage, leg in other_legs(network, path):
        clearance = network.points[passage.points].clearance.get(leg.start, 0)
        for run, left in walk(network, leg, clearance if passage.offset < proved_for(hold) else 0):
            if not lying_away(network, run, left, {**lies, **hold.track.points}):
                found.add(run.track.section)
    return found - own


def lying_away(network, run, left, lies):
    """Whether points in this run's section, out of harm's way, are turned from it."""
    section = run.track.section
    while run.end not in network.legs:
        left -= run.track.length
        run = next(iter(network.onward[run]), None)
        if run is None or run.track.section != section:
            return False
    points, _, leg = network.legs[run.end]
    return leg != "toe" and left <= run.track.length and lies.get(points.id, leg) != leg


def one_way_conflict(network, one, other):
    """Whether `other` is foul of `one`, starts at its flank signal, or crosses just beyond it."""
    two_routes = not (one.overlap or other.overlap)
    if (one.train != other.train or two_routes) and foul(network, one, other.track.points) & set(
        other.track.sections
    ):
        return True
    for passage in one.track.path.passages:
        for name in network.points[passage.points].flank_signals.get(passage.lie, ()):
            own = (*one.route.path.runs, *one.track.path.runs)
            on_its_way = network.beyond[name] in own or name == one.route.exit_name
            if not other.overlap and other.route.entry.id == name and not on_its_way:
                return True
    if not one.overlap or one.overlap.kind != "conditional":
        return False
    short = one.overlap.path.runs
    left = one.overlap.signal.overlap_length - one.overlap.path.length
    full = {run for onward in network.onward[short[-1]] for run, _ in walk(network, onward, left)}
    full |= {
        run for x in one.route.overlaps if x.path.runs[: len(short)] == short for run in x.path.runs
    }
    rest = {run.track.section for run in full} - {run.track.section for run in short}
    theirs = other.track.path.runs
    return bool(rest & set(other.track.sections)) and not (short[0] in theirs or theirs[0] in full)


def conflict(network, one, other):
    shared = set(one.track.sections) & set(other.track.sections)
    ours = {(run.start, run.end) for run in one.track.path.runs}
    opposed = any((run.end, run.start) in ours for run in other.track.path.runs)
    if shared and (one.train != other.train or not (one.overlap or other.overlap) or opposed):
        return True
    return (
        any(other.track.points.get(p, lie) != lie for p, lie in one.track.points.items())
        or one_way_conflict(network, one, other)
        or one_way_conflict(network, other, one)
    )


def grade(overlap):
    return {"full": 0, "restricted": 1, "conditional": 1, "locking": 2}[overlap.kind]


class BruteForce:
    def __init__(self, layout, situation):
        self.layout, self.network, self.situation = layout, layout.network, situation
        self.routes = [Hold(x.train, layout.routes[x.route]) for x in situation.set]
        self.held = {
            wanted: overlap
            for wanted in situation.set
            if (overlap := situation.overlap_held(layout, wanted))
        }

    def booked(self, wanted):
        signal = self.layout.routes[wanted.route].exit
        for other in (*self.situation.set, *self.situation.requests):
            if other.train == wanted.train and self.layout.routes[other.route].entry is signal:
                return self.layout.routes[other.route].points
        return None

    def booked_that_way(self, wanted, overlap):
        booked = self.booked(wanted)
        facing = [x for x in overlap.path.passages if x.facing]
        return booked is not None and all(booked.get(x.points) == x.lie for x in facing)

    def hold(self, wanted, overlap=None):
        return Hold(wanted.train, self.layout.routes[wanted.route], overlap)

    def crosses(self, wanted, overlap):
        return any(
            shut(self.network, overlap) - shut(self.network, other)
            for other in self.alike(wanted, overlap)
        )

    def alike(self, wanted, overlap):
        overlaps = self.layout.routes[wanted.route].overlaps
        return [x for x in overlaps if (x.kind, x.speed) == (overlap.kind, overlap.speed)]

    def obstructed(self, hold):
        """Whether a section that it must prove is occupied, or one that is foul of it."""
        situation = self.situation
        detected = {p: situation.lie(p) for p in self.network.points if p not in situation.failed}
        near = {x.section for x in hold.track.path.spans if x.start < proved_for(hold)}
        near = near & set(hold.track.sections) | foul(self.network, hold, detected)
        return near & set(situation.occupied)

    def available(self, hold):
        situation, network, track = self.situation, self.network, hold.track
        stuck = {*situation.keyed}
        stuck |= {p for p in network.points if set(network.stands_in[p]) & set(situation.occupied)}
        return (
            not self.obstructed(hold)
            and not set(track.points) & set(situation.failed)
            and all(situation.lie(p) == lie or p not in stuck for p, lie in track.points.items())
        )

    def diversion_unproved(self, route):
        """Rule 8: failed points are all that keep an overrun out of this route."""
        return any(
            run.track.section in route.sections and run.track.section not in overlap.sections
            for overlap in self.held.values()
            for passage, leg in other_legs(self.network, overlap.path)
            if passage.facing and passage.points in self.situation.failed
            for run, _ in walk(self.network, leg, overlap.required.length - passage.offset)
        )

    def ways_to_grant(self, wanted):
        route = self.layout.routes[wanted.route]
        if not self.available(self.hold(wanted)) or self.diversion_unproved(route):
            return []
        if not route.needs_overlap:
            return [None]
        return [
            overlap
            for overlap in route.overlaps
            if self.available(self.hold(wanted, overlap))
            and (
                not self.crosses(wanted, overlap)
                or all(self.crosses(wanted, each) for each in self.alike(wanted, overlap))
                or self.booked_that_way(wanted, overlap)
                or all(
                    self.situation.lie(x.points) == x.lie for x in overlap.path.passages if x.facing
                )
            )
        ]

    def ways_to_lie(self, wanted):
        old = self.held[wanted]
        others = [] if wanted.pinned else self.layout.routes[wanted.route].overlaps
        return [old] + [
            new
            for new in others
            if self.available(self.hold(wanted, new))
            and grade(new) <= grade(old)
            and (new.speed or inf) >= (old.speed or inf)
            and sum(old.points.get(p, lie) != lie for p, lie in new.points.items()) == 1
        ]

    def timing(self, wanted, new):
        """How long the swing takes, and how long the train could take to reach its points."""
        old, route = self.held[wanted], self.layout.routes[wanted.route]
        throw = {p: self.network.points[p].throw_time for p in new.points}
        parting = next(x for x in new.path.passages if old.points.get(x.points, x.lie) != x.lie)
        moved = [p for p, lie in new.points.items() if self.situation.lie(p) != lie]
        takes = throw[parting.points]
        takes += max((throw[p] for p in moved if p != parting.points), default=0)
        before = [run for run, end in new.path.measured() if end <= parting.offset]
        distance = 0
        for run in reversed((*route.path.runs, *before)):
            if run.track.section in self.situation.occupied:
                break
            distance += run.track.length
        return takes, distance / route.path.top_speed

    def in_time(self, order, lies):
        ends = {}
        for wanted in order:
            new = self.hold(wanted, lies[wanted])
            first = [
                other
                for other, old in self.held.items()
                if other != wanted and conflict(self.network, new, self.hold(other, old))
            ]
            if any(other not in ends for other in first):
                return False
            takes, has = self.timing(wanted, new.track)
            ends[wanted] = max((ends[other] for other in first), default=0) + takes
            if ends[wanted] + self.layout.swing_margin > has + 0.005:
                return False
        return True

    def valid(self, grants, lies):
        network, groups = self.network, [[hold] for hold in self.routes]
        for wanted, overlap in lies.items():
            groups[self.situation.set.index(wanted)].append(self.hold(wanted, overlap))
        taken = {}
        for wanted, overlap in grants.items():
            taken[wanted] = [self.hold(wanted)] + ([self.hold(wanted, overlap)] if overlap else [])
        groups += taken.values()
        for index, group in enumerate(groups):
            if any(conflict(network, a, b) for x in groups[:index] for a in group for b in x):
                return False
        swung = [wanted for wanted, overlap in lies.items() if overlap is not self.held[wanted]]
        for wanted in swung:
            old = self.hold(wanted, self.held[wanted])
            if shut(network, lies[wanted]) - shut(network, old.overlap) and not any(
                asker.train == wanted.train
                and hold.route.entry is old.route.exit
                and conflict(network, old, hold)
                for asker, holds in taken.items()
                for hold in holds
            ):
                return False
        return any(self.in_time(order, lies) for order in permutations(swung))

    def score(self, grants, lies):
        """Less is better."""
        requests = self.situation.requests
        granted = [self.preferences(x, grants[x]) for x in requests if grants.get(x)]
        swung = [self.preferences(x, new) for x, new in lies.items() if new is not self.held[x]]
        lines = [([x[line] for x in granted], sum(x[line] for x in swung)) for line in range(7)]
        waiting = [x not in grants for x in requests]
        return waiting, lines[:2], len(swung), lines[2:], [x[7] for x in granted]

    def preferences(self, wanted, overlap):
        booked = self.booked(wanted)
        moved = {p for p, lie in overlap.points.items() if self.situation.lie(p) != lie}
        return (
            grade(overlap),
            overlap.seconds_lost,
            2 * (self.crosses(wanted, overlap) and not self.booked_that_way(wanted, overlap))
            + overlap.last_resort,
            booked is None or any(booked.get(p, lie) != lie for p, lie in overlap.points.items()),
            overlap.preference,
            sum(x.facing and x.points in moved for x in overlap.path.passages),
            len(moved),
            overlap.sections,
        )

    def best(self):
        requests, waits = self.situation.requests, object()
        choices = [[waits, *self.ways_to_grant(each)] for each in requests]
        plans = (
            (
                {x: y for x, y in zip(requests, taken, strict=True) if y is not waits},
                dict(zip(self.held, lying, strict=True)),
            )
            for taken in product(*choices)
            for lying in product(*map(self.ways_to_lie, self.held))
        )
        ranked = sorted(plans, key=lambda plan: self.score(*plan))
        return next(self.score(*plan) for plan in ranked if self.valid(*plan))
