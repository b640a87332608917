"""Lays out the choices that the rules leave open. It knows nothing of the solver."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import inf

from ars.engine.overlaps import rules
from ars.engine.overlaps.preferences import Rank, rank
from ars.engine.overlaps.rules import Need
from ars.engine.plan import Request
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import Allocation, RailwayState
from ars.infrastructure.routes import Overlap
from ars.messages.commands import MovePoints


@dataclass(slots=True, eq=False)
class Option:
    """One way for a request to be granted, or for a held overlap to end up."""

    overlap: Overlap | None
    needs: tuple[Need, ...]
    rank: Rank
    # The held overlaps that must swing away first, each with how it is in the way.
    displaces: dict["Blocker", Reason] = field(default_factory=dict)


@dataclass(slots=True, eq=False, kw_only=True)
class Alternative(Option):
    beyond: tuple[MovePoints, ...]
    diverging: MovePoints | None
    duration: float
    # The time from now by which the swing must end.
    deadline: float
    # Set where it crosses an opposing road, which only the train's onward route can ask for.
    crossing: Reason | None


@dataclass(slots=True, eq=False)
class Candidate:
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
        """Whether `request` is the same train's onward route."""
        allocation = self.allocation
        return request.train == allocation.train and request.route.entry is allocation.route.exit


class OverlapProblem:
    def __init__(
        self, railway: RailwayState, requests: Iterable[Request], policy: Overlaps
    ) -> None:
        self.railway = railway
        self._asked = {(each.train, each.route.entry) for each in requests}
        self._policy = policy
        self._blockers: dict[Allocation, Blocker] = {}

    def clash(self, one: Option, other: Option) -> str | None:
        found = (rules.clash(a, b) for a in one.needs for b in other.needs)
        return next(filter(None, found), None)

    def candidate(self, request: Request) -> Candidate:
        candidate, route = Candidate(request), request.route
        bare = Option(None, (Need(request.train, route),), Rank())
        if allocation := self.railway.allocations.get(route.id):
            text = f"{route.id} is already set for {self.railway.name(allocation.train)}"
            candidate.blocked = Reason(
                Code.SECTION_HELD, text, (route.id,), (allocation.train or "",)
            )
        elif route.entry and route.entry.id in self.railway.reminders:
            candidate.blocked = Reason(
                Code.REMINDER, f"there is a reminder on signal {route.entry.id}"
            )
        else:
            candidate.blocked = self._obstacle(bare, bare.needs[0], None) or self._immovable(bare)
        if candidate.blocked:
            return candidate
        if not route.needs_overlap:
            candidate.options.append(bare)
        allowed = rules.candidates(route, request.booked, self._policy, self.railway.fog)
        for overlap in route.choices(self.railway.fog):
            if request.only not in (None, overlap):
                continue
            need = Need(request.train, overlap)
            ranking = rank(self.railway, overlap, request.booked, request.in_the_way)
            option = Option(overlap, (*bare.needs, need), ranking, dict(bare.displaces))
            reason: Reason | None
            if request.only:
                reason = self._obstacle(option, need, None) or self._immovable(option)
            elif overlap not in allowed:
                reason = Reason(Code.NOT_BOOKED_WAY, "overlaps are fixed along the booked way")
            elif rules.always_allowed(overlap, request.booked, allowed) or rules.already_lies(
                self.railway, overlap
            ):
                reason = self._obstacle(option, need, None) or self._immovable(option)
            else:
                reason = rules.crossing_reason(self.railway, route, overlap)
            if reason:
                candidate.rejected[overlap] = reason
            else:
                candidate.options.append(option)
        return candidate

    def _obstacle(self, option: Option, need: Need, own: Allocation | None) -> Reason | None:
        """What no swing can cure. Held overlaps in the way are noted on `option`."""
        if reason := rules.physical_obstacle(self.railway, need.track):
            return reason
        against = list(rules.claims_against(self.railway, need, own))
        for claim, at in against:
            if claim.overlap is None:
                return rules.held_reason(self.railway, claim, at, need)
        for claim, at in against:
            blocker = self._blocker(claim.allocation)
            if blocker not in option.displaces:
                option.displaces[blocker] = rules.held_reason(self.railway, claim, at, need)
        return None

    def _immovable(self, option: Option) -> Reason | None:
        """The first held overlap that has nowhere to go which leaves room for `option`."""
        for blocker, held in option.displaces.items():
            whys = [blocker.stuck] if blocker.stuck else self._refusals(blocker, option)
            if whys:
                text = f"{held.text}, which cannot swing: {join(each.text for each in whys)}"
                watch = (*held.watch, *(name for each in whys for name in each.watch))
                return replace(held, code=_code(whys, held), text=text, watch=watch)
        return None

    def _refusals(self, blocker: Blocker, option: Option) -> list[Reason]:
        """Why none of the mover's other overlaps will do. Empty if one may."""
        whys, allocation = dict(blocker.rejected), blocker.allocation
        for other in blocker.options:
            if at := self.clash(other, option):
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
        if allocation in self._blockers:
            return self._blockers[allocation]
        needs = tuple(Need(allocation.train, each) for each in allocation.claimed)
        blocker = self._blockers[allocation] = Blocker(
            allocation, Option(allocation.claimed[0], needs, Rank())
        )
        blocker.stuck = rules.swing_obstacle(self.railway, allocation, self._policy)
        for new in () if blocker.stuck else allocation.route.choices(self.railway.fog):
            old = allocation.claimed[0]
            if new.grade <= old.grade and rules.divergence(old, new):
                option = self.alternative(allocation, new)
                if isinstance(option, Reason):
                    blocker.rejected[new] = option
                else:
                    blocker.options.append(option)
        return blocker

    def alternative(self, allocation: Allocation, new: Overlap) -> Alternative | Reason:
        """How the held overlap would be changed for `new`, or why it cannot be."""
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
            crossing=rules.crossing_reason(railway, allocation.route, new) if new.crosses else None,
        )
        reason = rules.breaks_old_overlap(old, new, parting)
        if parting and not reason and duration > option.deadline:
            reason = rules.too_late(railway, allocation, parting, available, duration + margin)
        return reason or self._obstacle(option, option.needs[0], allocation) or option


def blockers_of(options: Iterable[Option]) -> Iterator[Blocker]:
    """The held overlaps that these options would move, directly or along a chain."""
    seen: dict[Blocker, None] = {}
    queue = list(options)
    for option in queue:
        for blocker in option.displaces:
            if blocker not in seen:
                seen[blocker] = None
                queue += blocker.options
                yield blocker


def join(texts: Iterable[str], most: int = 3) -> str:
    parts = list(texts)
    more = f"; and {len(parts) - most} more" if len(parts) > most else ""
    return "; ".join(parts[:most]) + more


def _code(whys: list[Reason], held: Reason) -> Code:
    """The rule that stops the swing, where one does; otherwise simply that the track is held."""
    deciding = (
        Code.OVERLAP_PINNED,
        Code.SWING_TOO_LATE,
        Code.OPPOSING_ROAD,
        Code.SWING_IN_PROGRESS,
    )
    return next((why.code for why in whys if why.code in deciding), held.code)
