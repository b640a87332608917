"""Lays out the choices that the rules leave open. It knows nothing of the solver."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import inf

from ars.engine.overlaps import availability, rules
from ars.engine.overlaps.availability import Need
from ars.engine.overlaps.preferences import Rank, rank
from ars.engine.plan import Request
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.engine.state import Allocation, RailwayState
from ars.infrastructure.routes import Overlap, Route
from ars.messages.commands import MovePoints
from ars.messages.events import RoutePhase

SWING_RULES = (Code.OVERLAP_PINNED, Code.SWING_TOO_LATE, Code.OPPOSING_ROAD, Code.SWING_IN_PROGRESS)


@dataclass(slots=True, eq=False)
class Option:
    """One way for a request to be granted, or for a held overlap to end up."""

    overlap: Overlap | None
    needs: tuple[Need, ...]
    rank: Rank
    # The held overlaps that must swing away first, each with how it is in the way.
    displaces: dict["Blocker", Reason] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """Every section, points and signal that it needs."""
        return [name for each in self.needs for name in availability.names_at_stake(each.track)]

    def clash(self, other: "Option") -> str | None:
        """Return a section, points or signal that the two options cannot both have."""
        return next(
            filter(None, (availability.clash(a, b) for a in self.needs for b in other.needs)), None
        )


@dataclass(slots=True, eq=False, kw_only=True)
class Alternative(Option):
    """Another overlap that a held one could swing to, and what the swing would take."""

    beyond: tuple[MovePoints, ...]
    diverging: MovePoints | None
    duration: float
    # The time from now by which the swing must end.
    deadline: float
    # Set where it crosses an opposing road, which only the train's onward route can ask for.
    crossing: Reason | None


@dataclass(slots=True, eq=False)
class Candidate:
    """A request, with the overlaps that it may have and those that it may not."""

    request: Request
    options: list[Option] = field(default_factory=list)
    rejected: dict[Overlap | None, Reason] = field(default_factory=dict)
    # An obstacle on the route itself, whichever overlap is taken.
    blocked: Reason | None = None


@dataclass(slots=True, eq=False)
class Blocker:
    """A held overlap that is in somebody's way."""

    allocation: Allocation
    stay: Option
    options: list[Alternative] = field(default_factory=list)
    rejected: dict[Overlap | None, Reason] = field(default_factory=dict)
    stuck: Reason | None = None

    def leads_to(self, request: Request) -> bool:
        """Return whether `request` is the same train's onward route."""
        allocation = self.allocation
        return request.train == allocation.train and request.route.entry is allocation.route.exit


# The option that each granted request, and each swung overlap, ends up with.
Choices = dict[Candidate | Blocker, Option]


class OverlapProblem:
    """Works out each request's options, and those of the held overlaps that are in their way."""

    def __init__(self, railway: RailwayState, asked: Iterable[Request], policy: Overlaps) -> None:
        self.railway, self._policy = railway, policy
        self._asked = {(each.train, each.route.entry) for each in asked}
        self._blockers: dict[Allocation, Blocker] = {}

    def candidate(self, request: Request) -> Candidate:
        """Return the request with every overlap that the rules leave open to it."""
        railway, route = self.railway, request.route
        bare = Option(None, (Need(request.train, route),), Rank())
        if reason := self._not_available(route) or self._in_the_way(bare):
            return Candidate(request, blocked=reason)
        candidate = Candidate(request, [] if route.needs_overlap else [bare])
        allowed = rules.candidates(route, request.booked, self._policy, railway.fog)
        withheld = {} if request.ordered else dict(request.withheld)
        for overlap in (x for x in route.choices(railway.fog) if request.only in (None, x)):
            ranking = rank(railway, overlap, request.booked, request.in_the_way)
            needs = (*bare.needs, Need(request.train, overlap))
            option = Option(overlap, needs, ranking, dict(bare.displaces))
            if not request.only and overlap not in allowed:
                reason = Reason(Code.NOT_BOOKED_WAY, "overlaps are fixed along the booked way")
            elif request.only:
                reason = self._in_the_way(option)
            else:
                crossing = rules.forbidden_crossing(railway, overlap, request.booked, allowed)
                reason = crossing or self._in_the_way(option) or withheld.get(overlap)
            if reason:
                candidate.rejected[overlap] = reason
            else:
                candidate.options.append(option)
        return candidate

    def _not_available(self, route: Route) -> Reason | None:
        if found := self.railway.allocations.get(route.id):
            is_used = found.train and found.leg is None and found.phase is not RoutePhase.SET
            how = "has yet to release behind" if is_used else "is already set for"
            text = f"{route.id} {how} {self.railway.holder(found)}"
            return Reason(Code.SECTION_HELD, text, (route.id,), (found.train or "",))
        if route.entry and route.entry.id in self.railway.reminders:
            return Reason(
                Code.REMINDER, f"there is a reminder on signal {route.entry.id}", (route.entry.id,)
            )
        return None

    def _in_the_way(self, option: Option) -> Reason | None:
        return self._obstacle(option, option.needs[-1], None) or self._immovable(option)

    def _obstacle(self, option: Option, need: Need, own: Allocation | None) -> Reason | None:
        """Return what no swing can cure. Held overlaps in the way are noted on `option`."""
        railway = self.railway
        if reason := availability.physical_obstacle(railway, need.track):
            return reason
        against = list(availability.claims_against(railway, need, own))
        for contest in against:
            if contest.claim.overlap is None:
                return availability.held_reason(railway, contest)
        for contest in against:
            blocker = self._blocker(contest.claim.allocation)
            if blocker not in option.displaces:
                option.displaces[blocker] = availability.held_reason(railway, contest)
        return availability.unproved_diversion(railway, need.track)

    def _immovable(self, option: Option) -> Reason | None:
        """Return the first held overlap that cannot swing anywhere clear of `option`."""
        for blocker, held in option.displaces.items():
            whys = [blocker.stuck] if blocker.stuck else self._refusals(blocker, option)
            if whys:
                text = f"{held.text}, which cannot swing: {join(each.text for each in whys)}"
                watch = (*held.watch, *(name for each in whys for name in each.watch))
                return replace(held, code=_code(whys, held), text=text, watch=watch)
        return None

    def _refusals(self, blocker: Blocker, option: Option) -> list[Reason]:
        """Return why none of the blocker's other overlaps will do. Empty if one may."""
        whys, allocation = dict(blocker.rejected), blocker.allocation
        for other in blocker.options:
            if at := other.clash(option):
                whys[other.overlap] = Reason(Code.SWING_BLOCKED, f"that also needs {at}")
            elif other.crossing and (allocation.train, allocation.route.exit) not in self._asked:
                whys[other.overlap] = other.crossing
            else:
                return []
        ordered = sorted(whys.items(), key=lambda each: each[1].code is Code.SWING_BLOCKED)
        return [
            Reason(why.code, f"to {overlap}, {why.text}", why.watch) for overlap, why in ordered
        ]

    def _blocker(self, allocation: Allocation) -> Blocker:
        """Return a held overlap with its alternatives, which are worked out once."""
        if allocation in self._blockers:
            return self._blockers[allocation]
        needs = tuple(Need(allocation.train, each) for each in allocation.claimed)
        old = allocation.claimed[0]
        blocker = self._blockers[allocation] = Blocker(allocation, Option(old, needs, Rank()))
        blocker.stuck = rules.swing_obstacle(self.railway, allocation, self._policy)
        for new in () if blocker.stuck else allocation.route.choices(self.railway.fog):
            if rules.may_replace(allocation.route, old, new) and rules.divergence(old, new):
                option = self.alternative(allocation, new)
                if isinstance(option, Reason):
                    blocker.rejected[new] = option
                else:
                    blocker.options.append(option)
        return blocker

    def alternative(self, allocation: Allocation, new: Overlap) -> Alternative | Reason:
        """Return how the held overlap would be changed for `new`, or why it cannot be."""
        railway, old = self.railway, allocation.claimed[0]
        parting = rules.divergence(old, new)
        diverging = MovePoints(parting.points, parting.lie) if parting else None
        moves = (MovePoints(*each) for each in new.points.items() if not railway.proved(*each))
        beyond = [move for move in moves if move != diverging]
        machines, margin = railway.layout.network.points, railway.layout.swing_margin
        duration = max((machines[move.points].throw_time for move in beyond), default=0.0)
        available = inf
        if parting:
            duration += machines[parting.points].throw_time
            available = rules.time_to_reach(railway, allocation, new, parting)
        option = Alternative(
            new,
            (Need(allocation.train, new),),
            rank(railway, new, allocation.booked),
            beyond=tuple(sorted(beyond, key=lambda move: -new.distances[move.points])),
            diverging=diverging,
            duration=duration,
            deadline=available - margin + rules.INSTANT,
            crossing=rules.crossing(new, [old]),
        )
        reason = rules.breaks_old_overlap(old, new, parting)
        if parting and not reason and duration > option.deadline:
            reason = rules.too_late(railway, allocation, parting, available, duration + margin)
        return reason or self._obstacle(option, option.needs[0], allocation) or option


def blockers_of(options: Iterable[Option]) -> Iterator[Blocker]:
    """Yield the held overlaps that these options would move, directly or along a chain."""
    seen: dict[Blocker, None] = {}
    queue = list(options)
    for option in queue:
        for blocker in option.displaces:
            if blocker not in seen:
                seen[blocker] = None
                queue += blocker.options
                yield blocker


def join(texts: Iterable[str], most: int = 3) -> str:
    """Return the first few sentences as one, with a count of the rest."""
    parts = list(texts)
    more = f"; and {len(parts) - most} more" if len(parts) > most else ""
    return "; ".join(parts[:most]) + more


def _code(whys: list[Reason], held: Reason) -> Code:
    """Return the code of the rule that stops the swing or, with none, that the track is held."""
    return next((why.code for why in whys if why.code in SWING_RULES), held.code)
