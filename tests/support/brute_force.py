"""The overlap rules read literally, and every combination tried. It shares no engine code."""

from itertools import permutations, product
from typing import NamedTuple


class Hold(NamedTuple):
    train: str
    track: object
    is_route: bool


def conflict(one, other):
    shared = set(one.track.sections) & set(other.track.sections)
    ours = {(run.start, run.end) for run in one.track.path.runs}
    opposed = any((run.end, run.start) in ours for run in other.track.path.runs)
    if shared and (one.train != other.train or (one.is_route and other.is_route) or opposed):
        return True
    return any(other.track.points.get(p, lie) != lie for p, lie in one.track.points.items())


class BruteForce:
    def __init__(self, layout, situation):
        self.layout, self.situation = layout, situation
        self.routes = [Hold(x.train, layout.routes[x.route], True) for x in situation.set]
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

    def available(self, track):
        situation, network = self.situation, self.layout.network
        stuck = {*situation.keyed}
        stuck |= {p for p in network.points if set(network.stands_in[p]) & set(situation.occupied)}
        return (
            not set(track.sections) & set(situation.occupied)
            and not set(track.points) & set(situation.failed)
            and all(situation.lie(p) == lie or p not in stuck for p, lie in track.points.items())
        )

    def ways_to_grant(self, wanted):
        route = self.layout.routes[wanted.route]
        if not self.available(route):
            return []
        if not route.needs_overlap:
            return [None]
        return [
            overlap
            for overlap in route.overlaps
            if self.available(overlap)
            and (
                not overlap.crosses
                or all(each.crosses for each in route.overlaps)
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
            if self.available(new)
            and sum(old.points.get(p, lie) != lie for p, lie in new.points.items()) == 1
        ]

    def timing(self, wanted, new):
        """How long the swing takes, and how long the train could take to reach its points."""
        old, route = self.held[wanted], self.layout.routes[wanted.route]
        throw = {p: self.layout.network.points[p].throw_time for p in new.points}
        parting = next(x for x in new.path.passages if old.points.get(x.points, x.lie) != x.lie)
        moved = [p for p, lie in new.points.items() if self.situation.lie(p) != lie]
        takes = throw[parting.points]
        takes += max((throw[p] for p in moved if p != parting.points), default=0)
        distance = parting.offset
        for run in reversed(route.path.runs):
            if run.track.section in self.situation.occupied:
                break
            distance += run.track.length
        return takes, distance / route.path.top_speed

    def in_time(self, order, lies):
        ends = {}
        for wanted in order:
            new = Hold(wanted.train, lies[wanted], False)
            first = [
                other
                for other, old in self.held.items()
                if other != wanted and conflict(new, Hold(other.train, old, False))
            ]
            if any(other not in ends for other in first):
                return False
            takes, has = self.timing(wanted, new.track)
            ends[wanted] = max((ends[other] for other in first), default=0) + takes
            if ends[wanted] + self.layout.swing_margin > has + 0.005:
                return False
        return True

    def valid(self, grants, lies):
        groups = [[hold] for hold in self.routes]
        for wanted, overlap in lies.items():
            groups[self.situation.set.index(wanted)].append(Hold(wanted.train, overlap, False))
        taken = {}
        for wanted, overlap in grants.items():
            taken[wanted] = [Hold(wanted.train, self.layout.routes[wanted.route], True)]
            taken[wanted] += [Hold(wanted.train, overlap, False)] if overlap else []
        groups += taken.values()
        for index, group in enumerate(groups):
            if any(conflict(a, b) for other in groups[:index] for a in group for b in other):
                return False
        swung = [wanted for wanted, overlap in lies.items() if overlap is not self.held[wanted]]
        for wanted in (each for each in swung if lies[each].crosses):
            old, signal = (
                Hold(wanted.train, self.held[wanted], False),
                self.layout.routes[wanted.route].exit,
            )
            if not any(
                asker.train == wanted.train
                and holds[0].track.entry is signal
                and conflict(old, hold)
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
        lines = [([x[line] for x in granted], sum(x[line] for x in swung)) for line in range(4)]
        return [x not in grants for x in requests], len(swung), lines, [x[4] for x in granted]

    def preferences(self, wanted, overlap):
        booked = self.booked(wanted)
        return (
            2 * (overlap.crosses and not self.booked_that_way(wanted, overlap))
            + overlap.last_resort,
            booked is None or any(booked.get(p, lie) != lie for p, lie in overlap.points.items()),
            overlap.preference,
            sum(self.situation.lie(p) != lie for p, lie in overlap.points.items()),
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
