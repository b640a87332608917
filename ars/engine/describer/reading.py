"""The one owner of what the describer's events mean.

A feed loses, repeats and swaps them. This works out the events that a faultless describer would
have sent. The tracker follows those, and so does an interlocking that infers occupancy.
"""

from collections.abc import Iterator

from ars.engine.decisions import Decision, Kind
from ars.engine.describer import reach
from ars.engine.describer.sightings import Sightings
from ars.engine.describer.staleness import Staleness
from ars.engine.describer.tracking import Tracker
from ars.engine.outbox import Outbox
from ars.engine.state import RailwayState, Train
from ars.infrastructure.ids import BerthId
from ars.messages.events import Cancel, DescriberEvent, Descriptions, Interpose, Offer, Step


class FeedReader:
    """Passes over the events that are out of date, and makes up for those that were lost."""

    def __init__(
        self,
        railway: RailwayState,
        outbox: Outbox,
        tracker: Tracker,
        stale: Staleness,
        sightings: Sightings,
    ) -> None:
        self._railway, self._outbox, self._tracker = railway, outbox, tracker
        self._stale, self._sightings, self._berths = stale, sightings, railway.berths

    def read(self, event: DescriberEvent | Descriptions) -> None:
        """Follow an event. What it is taken to mean goes into the outbox's `movements`."""
        if isinstance(event, Interpose):
            self._step_on_those_in_front(event)
        self._tracker.portions.expect(event)
        emptied = event.from_berth if isinstance(event, Step) else None
        emptied = event.berth if isinstance(event, Cancel) else emptied
        if emptied in self._railway.layout.berths:
            self._sightings.note_emptied(emptied)
        match event:
            case Step():
                self._step(event)
            case Descriptions():
                self._tracker.follow(event)
            case Interpose() | Offer() if self._has_come(event):
                self._pass_over(event.headcode, f"it has already come to berth {event.berth}")
            case Interpose():
                self._interpose(event)
            case Cancel():
                self._cancel(event)
            case _:
                self.apply(event)

    def apply(self, event: DescriberEvent) -> None:
        """Take an event to be true: move the trains, remember it, and pass it on."""
        now, sightings = self._outbox.now, self._sightings
        berth = event.to_berth if isinstance(event, Step) else event.berth
        there = self._berths.get(berth)
        shown = there.described if there else ""
        finished = there is not None and there.service and not reach.has_further_to_go(there)
        if isinstance(event, Step):
            mover = self._berths.get(event.from_berth)
            for headcode in dict.fromkeys((event.headcode, (mover or event).headcode)):
                sightings.note_left(event.from_berth, headcode, now, for_good=True)
        self._tracker.follow(event)
        self._outbox.movements.append(event)
        after = self._berths.get(berth)
        if there and (after is None or after.described != shown):
            sightings.note_left(berth, shown, now, for_good=bool(finished) and after is not there)
        if finished and after is not there:
            sightings.note_cancel(berth, now)
        if isinstance(event, Cancel) and after:
            # It was the train waiting outside that went.
            self._outbox.movements.pop()
        elif isinstance(event, Step) and (rear := self._berths.get(event.from_berth)):
            self._outbox.movements.append(Interpose(rear.berth, rear.headcode))

    def move(self, train: Train, berth: BerthId, headcode: str) -> None:
        """Step a train to a berth, by way of any that lie between."""
        if berth in self._railway.layout.berths:
            index = None if self._one_route(train, berth) else reach.leg_in_service(train, berth)
        else:
            last = len(train.legs) - 1
            leaves = last > 0 and train.legs[last].route.leaves
            index = last if leaves and reach.was_signalled(train, last) else None
        if index is None or self._bring(train, index - 1):
            if not self._make_way(berth, train) and not self._shares(train, berth):
                self._overwritten(berth, headcode)
            self.apply(Step(train.berth, berth, headcode))

    def route_used_up(self, number: int) -> None:
        """Make the step that has not come for this allocation, if the track circuits prove it."""
        held = self._railway.allocations.numbered.get(number)
        train = self._railway.trains.get(held.train) if held and held.train else None
        if not (held and train) or (leg := held.leg or 0) <= train.leg:
            return
        proved = reach.is_proved_on(self._railway, train, leg)
        if proved and self._bring(train, leg) and train.leg == leg and held.route.leaves:
            self.apply(Cancel(train.berth))
        self._outbox.alarms_are_stale |= proved and bool(self._outbox.standing)

    def _step(self, step: Step) -> None:
        here, headcode = self._berths.get(step.from_berth), step.headcode
        if step.from_berth == step.to_berth:
            self._pass_over(headcode, f"it steps from berth {step.to_berth} to the same")
        elif here and (not headcode or reach.answers_to(here, headcode)):
            self._follow_step(here, step)
        else:
            self._step_of_another(step, here)

    def _follow_step(self, train: Train, step: Step) -> None:
        if not step.headcode:
            blank = f"the blank description that stepped from {step.from_berth} to {step.to_berth}"
            self._say(train.headcode, f"is taken to be {blank}")
        self.move(train, step.to_berth, step.headcode or train.described)

    def _step_of_another(self, step: Step, here: Train | None) -> None:
        """Follow a step from a berth that does not show its train."""
        headcode, berth = step.headcode, step.to_berth
        is_old = self._stale.of_step(step) if headcode else berth in self._berths
        for train, index in self._coming_to(step):
            if (headcode and not is_old) or reach.could_be_on(train, index, self._outbox.now):
                left = train.legs[index].route.berth == step.from_berth
                if self._bring(train, index if left else index - 1):
                    self._follow_step(train, step)
                return
        if is_old:
            self._pass_over(headcode, f"it has already stepped from {step.from_berth} to {berth}")
        elif not headcode:
            text = f"a blank description stepped from {step.from_berth} to {berth}"
            self._outbox.alarm(f"{text}, where no train is described. Interpose any that is there")
        elif here:
            self.move(here, berth, headcode)
        else:
            self._make_way(berth, None)
            self.apply(step)

    def _coming_to(self, step: Step) -> list[tuple[Train, int]]:
        """Return each train that has the step ahead of it, nearest first, and the leg there."""
        found = []
        for train in self._railway.trains.values():
            if step.headcode and not reach.answers_to(train, step.headcode):
                continue
            index = reach.leg_in_service(train, step.to_berth)
            if index is None and train.offered and train.journey and train.berth == step.from_berth:
                index = train.leg
            elif index is None:
                index = reach.leg_in_service(train, step.from_berth)
            if index is not None and (step.headcode or not train.offered):
                found.append((train, index))
        return sorted(found, key=lambda each: each[1] - each[0].leg)

    def _interpose(self, event: Interpose) -> None:
        """Follow an interpose, which may show that a step into the berth, or out, was lost."""
        here, berth, now = self._berths.get(event.berth), event.berth, self._outbox.now
        if not (here and reach.answers_to(here, event.headcode)):
            for train, index in () if self._offered(event) else self._could_be_in(berth):
                if reach.answers_to(train, event.headcode) and not self._is_another(train, event):
                    self._bring(train, index)
                    break
            else:
                gone = here and here.service and reach.has_had_time(here, here.leg + 1, now)
                if gone and here and here.leg == 0 and self._stale.is_due(event):
                    self._make_way(berth, None)
        self.apply(event)

    def _step_on_those_in_front(self, event: Interpose) -> None:
        """Take a train that is described behind one that was signalled away to show that gone.

        With inferred occupancy the signal would otherwise stay off for the second train too.
        """
        front = self._berths.get(event.berth)
        if front is None or reach.answers_to(front, event.headcode):
            return
        behind = (x for x in self._railway.trains.values() if front.id in x.behind)
        if any(x.berth == event.berth and reach.answers_to(x, event.headcode) for x in behind):
            self._make_way(event.berth, None)

    def _is_another(self, train: Train, event: Interpose) -> bool:
        """Return whether the interpose is of a second service with the train's headcode."""
        if event.service and train.journey:
            return not any(each.id.startswith(event.service) for each in train.journey.diagram)
        return event.headcode == train.headcode and self._stale.is_due(event, train.since)

    def _cancel(self, event: Cancel) -> None:
        berth = event.berth
        offers = [x for x in self._railway.trains.values() if x.offered and x.berth == berth]
        if not any(each.accepted for each in offers) and self._stale.of_cancel(berth):
            text = f"the cancel in berth {berth} is for the train before it"
            self._pass_over(self._berths[berth].headcode, text)
            return
        if not (offers or berth in self._berths or self._stale.cancelled_lately(berth)):
            ending = [(x, i) for x, i in self._could_be_in(berth) if i + 1 == len(x.legs)]
            if len(ending) == 1:
                self._bring(*ending[0])
        self.apply(event)

    def _has_come(self, event: Interpose | Offer) -> bool:
        return self._stale.of_arrival(event) and not self._offered(event)

    def _offered(self, event: Interpose | Offer) -> bool:
        waiting = (x for x in self._railway.trains.values() if x.offered)
        return any((x.berth, x.headcode) == (event.berth, event.headcode) for x in waiting)

    def _could_be_in(self, berth: BerthId) -> Iterator[tuple[Train, int]]:
        """Yield each train that has had the routes and the time to reach a berth, and its leg."""
        for train in [each for each in self._railway.trains.values() if not each.offered]:
            index = reach.leg_to(train, berth)
            if index is not None and reach.could_be_on(train, index, self._outbox.now):
                yield train, index

    def _bring(self, train: Train, index: int) -> bool:
        """Make the steps that were lost, up to this leg. Return whether it is still a train."""
        if train.offered:
            self._make_way(train.berth, None)
            self.apply(Interpose(train.berth, train.headcode))
        start, journey = train.berth, train.journey
        for leg in range(train.leg + 1, index + 1):
            if train.id not in self._railway.trains or train.journey is not journey:
                break
            berth = train.legs[leg].route.berth
            if berth == train.berth:
                continue
            # Where another train must still be, this one went some other way.
            if (
                berth not in self._berths
                or self._shares(train, berth)
                or (reach.was_signalled(train, leg) and self._make_way(berth, train))
            ):
                self.apply(Step(train.berth, berth, train.described))
        if train.berth != start:
            self._say(train.headcode, f"went from berth {start} to {train.berth} unheard")
        return self._berths.get(train.berth) is train

    def _make_way(self, berth: BerthId, coming: Train | None) -> bool:
        """Step on the train in a berth that another has come to. Return whether it is now empty.

        Those ahead of it must have moved up too. Each needs to have been signalled on.
        """
        if coming and self._shares(coming, berth):
            return False
        queue: dict[Train, BerthId] = {}
        at = berth
        while there := self._berths.get(at):
            if queue and there.journey and there.legs[there.leg].route.leaves:
                break
            ahead = next((i for i, x in _legs_ahead(there) if x != at), None)
            if ahead is None or there is coming or there in queue:
                return False
            route = there.legs[ahead].route
            if route.entry is None or not reach.was_signalled(there, ahead):
                return False
            at = queue[there] = route.berth
            if self._shares(there, at):
                break
        for train, onward in reversed(queue.items()):
            self._say(train.headcode, f"went from berth {train.berth} to {onward} unheard")
            self.apply(Step(train.berth, onward, train.described))
        return berth not in self._berths

    def _shares(self, train: Train, berth: BerthId) -> bool:
        """Return whether the train is meant to come into the berth with another there."""
        there = self._berths.get(berth)
        return there is not None and train.shares_berth_with(there)

    def _one_route(self, train: Train, berth: BerthId) -> bool:
        """Return whether a single route leads from the train's berth to this one."""
        layout = self._railway.layout
        signal = layout.berth_signals.get(train.berth)
        return signal is not None and any(x.berth == berth for x in layout.routes_from[signal.id])

    def _overwritten(self, berth: BerthId, headcode: str) -> None:
        if reach.has_further_to_go(lost := self._berths[berth]):
            text = f"{headcode} has stepped into berth {berth}, and {lost.headcode} is forgotten"
            self._outbox.alarm(f"{text}. Interpose it where it is", lost.headcode)

    def _pass_over(self, headcode: str, why: str) -> None:
        self._say(headcode, f"has an event passed over: {why}")

    def _say(self, headcode: str, what: str) -> None:
        text = f"{headcode or 'a blank description'} {what}"
        self._outbox.decisions.append(
            Decision(self._outbox.now, Kind.FEED_CORRECTED, text, headcode)
        )


def _legs_ahead(train: Train) -> Iterator[tuple[int, BerthId]]:
    return ((i, train.legs[i].route.berth) for i in range(train.leg + 1, len(train.legs)))
