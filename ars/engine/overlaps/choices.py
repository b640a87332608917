"""Lays out the choices that the rules leave open. It knows nothing of the solver."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import inf

from ars.engine.overlaps import rules
from ars.engine.overlaps.plan import Request
from ars.engine.overlaps.preferences import Rank, rank
from ars.engine.overlaps.rules import Need
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import Holding, Picture
from ars.infrastructure.routes import Overlap
from ars.messages.commands import MovePoints


@dataclass(slots=True, eq=False)
class Option:
    """One way for a request to be granted, or for a held overlap to end up."""

    overlap: Overlap | None
    needs: tuple[Need, ...]
    rank: Rank
    # The held overlaps that must swing away first, each with how it is in the way.
    displaces: dict["Mover", Reason] = field(default_factory=dict)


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
class Bid:
    request: Request
    options: list[Option] = field(default_factory=list)
    rejected: dict[Overlap | None, Reason] = field(default_factory=dict)
    # An obstacle on the route itself, whichever overlap is taken.
    blocked: Reason | None = None


@dataclass(slots=True, eq=False)
class Mover:
    """A held overlap that is in somebody's way."""

    holding: Holding
    stay: Option
    options: list[Alternative] = field(default_factory=list)
    rejected: dict[Overlap | None, Reason] = field(default_factory=dict)
    stuck: Reason | None = None

    def leads_to(self, request: Request) -> bool:
        """Whether `request` is the same train's onward route."""
        holding = self.holding
        return request.train == holding.train and request.route.entry is holding.route.exit


class Problem:
    def __init__(self, picture: Picture, requests: Iterable[Request], policy: Overlaps) -> None:
        self.picture = picture
        self._asked = {(each.train, each.route.entry) for each in requests}
        self._policy = policy
        self._movers: dict[Holding, Mover] = {}

    def clash(self, one: Option, other: Option) -> str | None:
        found = (rules.clash(a, b) for a in one.needs for b in other.needs)
        return next(filter(None, found), None)

    def bid(self, request: Request) -> Bid:
        bid, route = Bid(request), request.route
        bare = Option(None, (Need(request.train, route),), Rank())
        if holding := self.picture.holdings.get(route.id):
            text = f"{route.id} is already set for {self.picture.name(holding.train)}"
            bid.blocked = Reason(Code.SECTION_HELD, text, (route.id,), (holding.train or "",))
        elif route.entry and route.entry.id in self.picture.reminders:
            bid.blocked = Reason(Code.REMINDER, f"there is a reminder on signal {route.entry.id}")
        else:
            bid.blocked = self._obstacle(bare, bare.needs[0], None) or self._immovable(bare)
        if bid.blocked:
            return bid
        if not route.needs_overlap:
            bid.options.append(bare)
        allowed = rules.candidates(route, request.booked, self._policy, self.picture.fog)
        for overlap in route.choices(self.picture.fog):
            if request.only not in (None, overlap):
                continue
            need = Need(request.train, overlap)
            ranking = rank(self.picture, overlap, request.booked, request.in_the_way)
            option = Option(overlap, (*bare.needs, need), ranking, dict(bare.displaces))
            reason: Reason | None
            if request.only:
                reason = self._obstacle(option, need, None) or self._immovable(option)
            elif overlap not in allowed:
                reason = Reason(Code.NOT_BOOKED_WAY, "overlaps are fixed along the booked way")
            elif rules.always_allowed(overlap, request.booked, allowed) or rules.already_lies(
                self.picture, overlap
            ):
                reason = self._obstacle(option, need, None) or self._immovable(option)
            else:
                reason = rules.crossing_reason(self.picture, route, overlap)
            if reason:
                bid.rejected[overlap] = reason
            else:
                bid.options.append(option)
        return bid

    def _obstacle(self, option: Option, need: Need, own: Holding | None) -> Reason | None:
        """What no swing can cure. Held overlaps in the way are noted on `option`."""
        if reason := rules.physical_obstacle(self.picture, need.track):
            return reason
        against = list(rules.claims_against(self.picture, need, own))
        for claim, at in against:
            if claim.overlap is None:
                return rules.held_reason(self.picture, claim, at, need)
        for claim, at in against:
            mover = self._mover(claim.holding)
            if mover not in option.displaces:
                option.displaces[mover] = rules.held_reason(self.picture, claim, at, need)
        return None

    def _immovable(self, option: Option) -> Reason | None:
        """The first held overlap that has nowhere to go which leaves room for `option`."""
        for mover, held in option.displaces.items():
            whys = [mover.stuck] if mover.stuck else self._refusals(mover, option)
            if whys:
                text = f"{held.text}, which cannot swing: {join(each.text for each in whys)}"
                watch = (*held.watch, *(name for each in whys for name in each.watch))
                return replace(held, code=_code(whys, held), text=text, watch=watch)
        return None

    def _refusals(self, mover: Mover, option: Option) -> list[Reason]:
        """Why none of the mover's other overlaps will do. Empty if one may."""
        whys, holding = dict(mover.rejected), mover.holding
        for other in mover.options:
            if at := self.clash(other, option):
                whys[other.overlap] = Reason(Code.SWING_BLOCKED, f"that also needs {at}")
            elif other.crossing and (holding.train, holding.route.exit) not in self._asked:
                whys[other.overlap] = other.crossing
            else:
                return []
        ordered = sorted(whys.items(), key=lambda each: each[1].code is Code.SWING_BLOCKED)
        return [
            Reason(why.code, f"to {overlap}, {why.text}", why.watch) for overlap, why in ordered
        ]

    def _mover(self, holding: Holding) -> Mover:
        if holding in self._movers:
            return self._movers[holding]
        needs = tuple(Need(holding.train, each) for each in holding.claimed)
        mover = self._movers[holding] = Mover(holding, Option(holding.claimed[0], needs, Rank()))
        mover.stuck = rules.swing_obstacle(self.picture, holding, self._policy)
        for new in () if mover.stuck else holding.route.choices(self.picture.fog):
            old = holding.claimed[0]
            if new.grade <= old.grade and rules.divergence(old, new):
                option = self.alternative(holding, new)
                if isinstance(option, Reason):
                    mover.rejected[new] = option
                else:
                    mover.options.append(option)
        return mover

    def alternative(self, holding: Holding, new: Overlap) -> Alternative | Reason:
        """How the held overlap would be changed for `new`, or why it cannot be."""
        picture, old = self.picture, holding.claimed[0]
        parting = rules.divergence(old, new)
        diverging = MovePoints(parting.points, parting.lie) if parting else None
        moves = (MovePoints(*each) for each in new.points.items() if not picture.proved(*each))
        beyond = [move for move in moves if move != diverging]
        machines, margin = picture.layout.network.points, picture.layout.swing_margin
        duration = max((machines[move.points].throw_time for move in beyond), default=0.0)
        available = inf
        if parting:
            duration += machines[parting.points].throw_time
            available = rules.time_to_reach(picture, holding, new, parting)
        option = Alternative(
            new,
            (Need(holding.train, new),),
            rank(picture, new, holding.booked),
            beyond=tuple(sorted(beyond, key=lambda move: -new.distances[move.points])),
            diverging=diverging,
            duration=duration,
            deadline=available - margin + rules.INSTANT,
            crossing=rules.crossing_reason(picture, holding.route, new) if new.crosses else None,
        )
        reason = rules.breaks_old_overlap(old, new, parting)
        if parting and not reason and duration > option.deadline:
            reason = rules.too_late(picture, holding, parting, available, duration + margin)
        return reason or self._obstacle(option, option.needs[0], holding) or option


def movers_of(options: Iterable[Option]) -> Iterator[Mover]:
    """The held overlaps that these options would move, directly or along a chain."""
    seen: dict[Mover, None] = {}
    queue = list(options)
    for option in queue:
        for mover in option.displaces:
            if mover not in seen:
                seen[mover] = None
                queue += mover.options
                yield mover


def join(texts: Iterable[str], most: int = 3) -> str:
    parts = list(texts)
    more = f"; and {len(parts) - most} more" if len(parts) > most else ""
    return "; ".join(parts[:most]) + more


def _code(whys: list[Reason], held: Reason) -> Code:
    """The rule that stops the swing, where one does; otherwise simply that the track is held."""
    telling = (Code.OVERLAP_PINNED, Code.SWING_TOO_LATE, Code.OPPOSING_ROAD, Code.SWING_IN_PROGRESS)
    return next((why.code for why in whys if why.code in telling), held.code)
