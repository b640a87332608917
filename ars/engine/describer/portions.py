"""Follows the trains that are in a platform together: to be joined, after a split, or called on.

A berth shows one train. Where several are in rear of one signal, `RailwayState.berths` has the one
that is to leave first, and each of the others says which trains it is `behind`.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from ars.engine.decisions import Decision, Kind
from ars.engine.describer.journeys import Journeys
from ars.engine.describer.reach import answers_to
from ars.engine.outbox import Outbox
from ars.engine.state import RailwayState, Train
from ars.engine.state.platforms import awaited, called_on_to, stand_of, standing_at, working
from ars.engine.timers import Timer
from ars.infrastructure.ids import BerthId
from ars.infrastructure.overlaps import time_to_stand
from ars.infrastructure.routes import RouteClass
from ars.infrastructure.units import KMH
from ars.messages.events import Interpose, Step
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.running_times import best_case
from ars.timetable.stands import Stand, order_after_calling_on, order_after_split, stands_of

# A train that is called on is taken to average no less than this.
DRAWING_UP = 15 * KMH


class Portions:
    """Makes one train of those that join, and several of one that divides."""

    def __init__(
        self, railway: RailwayState, paths: Pathfinder, outbox: Outbox, journeys: Journeys
    ) -> None:
        self._railway, self._paths, self._outbox = railway, paths, outbox
        self._journeys, self._berths = journeys, railway.berths

    @contextmanager
    def hearing(self, event: object) -> Iterator[None]:
        """Surround the following of a describer's event, which may be of any train in a berth."""
        if not self._paths.timetable.shares_platforms:
            yield
            return
        known = set(self._railway.trains)
        self.expect(event)
        yield
        for train in self._railway.trains.values():
            if train.journey and train.id not in known:
                # Others have been waiting for it by the name of its service.
                self._railway.wakeups.changed += (each.id for each in train.journey.diagram)
        if isinstance(event, Step) and (train_there := self._berths.get(event.to_berth)):
            self._check_they_meet(train_there)
            self._let_it_draw_up(train_there)
        self.settle()

    def expect(self, event: object) -> None:
        """Divide a train that the event shows to have stopped, and put the one named in front."""
        if not (self._paths.timetable.shares_platforms and isinstance(event, Step | Interpose)):
            return
        berth = event.from_berth if isinstance(event, Step) else event.berth
        headcode = event.headcode
        services = self._paths.timetable.services
        for train in list(self._railway.trains.values()):
            stand = stand_of(train)
            if stand and (names := self._undivided(train, stand)) and not awaited(train, stand):
                portions = (services[each].headcode for each in names)
                own = train.berth == berth and answers_to(train, headcode)
                if own or (headcode in portions and self._is_at(stand, berth)):
                    self._divide(train, stand)
        here = self._railway.standing_in(berth)
        named = [each for each in here if answers_to(each, headcode)]
        if named and self._berths.get(berth) not in named:
            self._berths[berth] = named[0]

    def _is_at(self, stand: Stand, berth: BerthId) -> bool:
        """Return whether a portion that is left at this stop would be in that berth."""
        portions = (self._paths.timetable.services[each] for each in stand.booking.portions)
        return any(self._paths.left_at(stand, x).legs[0].route.berth == berth for x in portions)

    def settle(self) -> None:
        """Make the joins and splits that are due, and keep each platform's trains in order."""
        if not self._paths.timetable.shares_platforms:
            return
        trains = self._railway.trains
        for train in list(trains.values()):
            if train.id not in trains:
                continue
            if train.offered and train.accepted and train.name in self._paths.timetable.detached:
                # Release 0.1.0 wrote a rear portion as a train that is about to come in.
                ahead, train.offered = self._berths.get(train.berth), False
                train.behind = [ahead.id] if ahead else []
            if stand := called_on_to(train):
                self._line_up(train, stand)
            if stand := stand_of(train):
                self._couple(train, stand)
                if self._undivided(train, stand) and self._has_stopped(train, stand):
                    self._divide(train, stand)
            self._follow_partner(train)
        for train in [each for each in trains.values() if each.behind]:
            still = [x for x in train.behind if x in trains and _together(train, trains[x])]
            if still != train.behind:
                train.behind = still
                self._railway.train_changed(train)
        for train in (each for each in trains.values() if not each.offered):
            shown = self._berths.setdefault(train.berth, train)
            if train.id in shown.behind:
                self._berths[train.berth] = train

    def _line_up(self, train: Train, stand: Stand) -> None:
        """Note who will be behind whom, as soon as a train is called on."""
        for other, first in standing_at(self._railway, stand, train).items():
            for behind, _ in () if stand.joins(first) else order_after_calling_on(stand, first):
                self._put_behind(*((train, other) if behind is stand else (other, train)))

    def _let_it_draw_up(self, train: Train) -> None:
        """Set no route out for a train that is being called on, or its host, while it moves."""
        given, stand = train.allocated.get(train.leg), stand_of(train)
        if given and stand and given.route.kind is RouteClass.CALL_ON:
            stops = train.since + given.route.path.running_time(0.0, stand.visit.offset, DRAWING_UP)
            there = standing_at(self._railway, stand, train)
            for each in (train, *(x for x, at in there.items() if stand.joins(at))):
                each.rests_until = stops

    def _put_behind(self, train: Train, ahead: Train) -> None:
        if ahead.id not in train.behind:
            train.behind = [*train.behind, ahead.id]
            self._railway.train_changed(train)

    def _couple(self, host: Train, stand: Stand) -> None:
        """Join to a train each of its portions that is in its platform."""
        if stand.booking.partners and not stand.booking.service.joins:
            for other, at in standing_at(self._railway, stand, host).items():
                if stand.joins(at):
                    if other.berth == host.berth and other.since > host.since:
                        host.described = other.described
                    self._let_it_dwell(host, stand, other, at)
                    self._join(other, host)

    def _let_it_dwell(self, host: Train, stand: Stand, joiner: Train, at: Stand) -> None:
        """Note how long a call's own dwell keeps a joined train, from when this portion stops."""
        calls = (at.booking.call, stand.booking.call, stand.booking.onward.calls[0])
        if dwell := max(each.dwell or 0.0 for each in calls):
            present = next(best_case(at.journey, joiner.leg, joiner.since, self._outbox.now))
            times = (time for visit, time, _ in present.calls if visit.index == at.visit.index)
            ends = next(times, joiner.since) + dwell
            host.dwells_until, host.due_since = max(ends, host.dwells_until or ends), None

    def _join(self, joiner: Train, host: Train) -> None:
        assert joiner.journey is not None
        assert host.journey is not None
        host.joined = host.joined | {joiner.journey.diagram[-1].id}
        for index, booking in enumerate(host.journey.bookings):
            if booking.partners and host.joined.issuperset(booking.partners):
                host.coupled.add(index)
        self._journeys.withdraw(joiner)
        self._railway.train_changed(host)

    def joined_unheard(self, train: Train, found: dict[BerthId, Train]) -> bool:
        """Return whether a train that the describer's list lacks is accounted for by another.

        It may be behind that one, or have been joined to it under either's headcode.
        """
        if train.behind or any(train.id in each.behind for each in found.values()):
            return True
        for berth, other in found.items():
            for joiner, host in ((train, other), (other, train)):
                if not (joiner.journey and joiner.journey.diagram[-1].joins):
                    continue
                last, stand = joiner.legs[-1], stand_of(other)
                stood = stand and any(stand.joins(x) for x in _joins_ahead(train))
                if (last.route.berth == berth or stood) and joiner.joins(host, -1):
                    found[berth], host.described = host, other.headcode
                    self._join(joiner, host)
                    return True
        stand = stand_of(train)
        return any(stand and (at := stand_of(x)) and stand.joins(at) for x in found.values())

    def _check_they_meet(self, train: Train) -> None:
        """Raise an alarm if the train has come to its join, and another portion is elsewhere."""
        stand = stand_of(train)
        for name in stand.booking.partners if stand and stand.arrives == train.leg else ():
            other = working(self._railway, name)
            at = stand_of(other) if other else None
            if stand and other and at and stand.joins(at) and not stand.is_with(at):
                text = f"{train.headcode} in berth {train.berth} is booked to join {other.headcode}"
                self._outbox.alarm(f"{text}, which is in berth {other.berth}", train.headcode)

    def _follow_partner(self, train: Train) -> None:
        """Send a train to the platform that its other portion is bound to, if that is another."""
        for ours in _joins_ahead(train)[:1]:
            leg = train.authority
            if ours.arrives <= max(leg, train.ordered_to or 0) or not train.legs[leg].route.exit:
                return
            platform = self._platform_taken(ours)
            tried = ours.booking.call.platform == platform
            if platform and platform != ours.visit.platform and not tried and train.journey:
                leg += train.legs[leg].reverses
                other = self._paths.replatformed(train.journey, leg, ours.visit.index, platform)
                made = {(x.visit.index, x.visit.platform) for x in stands_of(other, leg)}
                as_good = len(other.missed()) <= len(train.journey.missed())
                if (ours.visit.index, platform) in made and as_good:
                    text = f"{train.headcode} is to go to platform {platform} at "
                    text += f"{ours.booking.call.place}, as its other portion does"
                    now, kind = self._outbox.now, Kind.PATH_CHANGED
                    self._outbox.decisions.append(Decision(now, kind, text, train.headcode))
                    self._journeys.divert(train, other)

    def _platform_taken(self, ours: Stand) -> str | None:
        """Return the platform that another portion has a route into, or has been ordered to."""
        for other in filter(None, (working(self._railway, x) for x in ours.booking.partners)):
            for theirs in (each for each in _joins_ahead(other) if ours.joins(each)):
                if theirs.arrives <= max(other.authority, other.ordered_to or 0):
                    return theirs.visit.platform
        return None

    def _undivided(self, train: Train, stand: Stand) -> list[str]:
        """Return the portions that the train has yet to leave at this stop."""
        # A train that was first described as the front portion says nothing of the others.
        found_divided = train.has_detached and train.service is stand.booking.onward
        if not stand.booking.portions or found_divided or train.service is None:
            return []
        return [each for each in stand.booking.portions if not self._journeys.has_come(each)]

    def _has_stopped(self, train: Train, stand: Stand) -> bool:
        """Return whether it is known to be at a stand, and whole. If not yet, look again then."""
        if awaited(train, stand):
            return False
        if train.leg > stand.arrives or train.service is stand.booking.onward:
            return True
        path, offset = train.legs[train.leg].route.path, stand.visit.offset
        section = path.runs[path.index_at(offset)].track.section
        if (since := self._railway.occupied.get(section)) is None:
            self._railway.wakeups.watch(train.id, section)
            return False
        proved = max(since, train.since) + time_to_stand(path, offset, train.held_to(train.leg))
        if proved > self._outbox.now:
            self._outbox.timers.set(Timer.SPLIT, train.id, proved)
        return proved <= self._outbox.now

    def _divide(self, front: Train, stand: Stand) -> None:
        """Make each portion a train of its own, so that nothing comes in to block its way."""
        services = (self._paths.timetable.services[x] for x in self._undivided(front, stand))
        made = {x.id: self._journeys.detach(self._paths.left_at(stand, x)) for x in services}
        stands = [at for each in made.values() if (at := stand_of(each))]
        for behind, ahead in order_after_split(stand, stands):
            self._put_behind(made.get(behind.name, front), made.get(ahead.name, front))
        for portion in (each for each in made.values() if each.berth != front.berth):
            self._outbox.movements.append(Interpose(portion.berth, portion.headcode))
        self._railway.train_changed(front)


def _joins_ahead(train: Train) -> list[Stand]:
    """Return the stops, from the present one on, at which the train has yet to be joined."""
    if train.journey is None or not any(each.partners for each in train.journey.bookings):
        return []
    stands = stands_of(train.journey, max(train.leg - 1, 0))
    ahead = (each for each in stands if each.booking.partners and each.leaves >= train.leg)
    return [each for each in ahead if each.visit.index not in train.coupled]


def _together(one: Train, other: Train) -> bool:
    """Return whether the two are in one platform, or one is being called on to the other."""
    if one.withdrawn or other.withdrawn:
        # It has no stop any more, but is there until its description goes.
        return one.berth == other.berth
    ours, theirs = (called_on_to(each) or stand_of(each) for each in (one, other))
    return ours is not None and theirs is not None and ours.is_with(theirs)
