"""Tells an event that is repeated, or has been overtaken, from news."""

from ars.engine.describer.journeys import History
from ars.engine.describer.matching import match
from ars.engine.describer.reach import answers_to, has_further_to_go, has_had_time, has_passed
from ars.engine.describer.sightings import MEMORY, Sightings
from ars.engine.outbox import Outbox
from ars.engine.state import RailwayState
from ars.infrastructure.ids import BerthId
from ars.messages.events import Interpose, Offer, Step
from ars.pathfinding.pathfinder import Pathfinder

# How late an interpose, an offer or a cancel may come and still be known for an old one.
LATEST = 900.0
# A service may be described this long before it is booked.
EARLY = 300.0


class Staleness:
    """Judges events by where each description has been."""

    def __init__(
        self,
        railway: RailwayState,
        paths: Pathfinder,
        outbox: Outbox,
        history: History,
        sightings: Sightings,
    ) -> None:
        self._railway, self._paths, self._outbox = railway, paths, outbox
        self._history, self._sightings = history, sightings

    def of_step(self, step: Step) -> bool:
        """Return whether the step's train has already been in the berth that it leads to."""
        berth, headcode, now = step.to_berth, step.headcode, self._outbox.now
        inside = self._railway.layout.berths
        seen = self._sightings.left_at(berth if berth in inside else step.from_berth, headcode)
        if seen is not None and now - seen > (MEMORY if step.from_berth in inside else LATEST):
            seen = None
        if seen is None:
            named = (x for x in self._railway.berths.values() if answers_to(x, headcode))
            seen = max((x.since for x in named if has_passed(x, berth)), default=None)
        return seen is not None and not self.is_due(Interpose(berth, headcode), seen)

    def of_arrival(self, event: Interpose | Offer) -> bool:
        """Return whether the train that is interposed or offered has already come."""
        here = self._railway.berths.get(event.berth)
        seen = self._sightings.left_at(event.berth, event.headcode, for_good=True)
        if here and isinstance(event, Offer) and here.headcode == event.headcode:
            seen = here.since
        elif here and answers_to(here, event.headcode):
            return False
        if seen is None or self._outbox.now - seen > LATEST:
            return False
        return not self.is_due(event, min([seen, *self._last_booked(event)]))

    def _last_booked(self, event: Interpose | Offer) -> list[float]:
        """Return when the headcode was last booked into the berth, if it ever was."""
        times = (
            leg.booked
            for service in self._paths.timetable.by_headcode.get(event.headcode, ())
            for leg in self._paths.booked(service).legs
            if leg.route.berth == event.berth and leg.service is service
        )
        return sorted(each for each in times if each <= self._outbox.now + EARLY)[-1:]

    def of_cancel(self, berth: BerthId) -> bool:
        """Return whether a cancel is for the train before, as this one cannot have finished."""
        train = self._railway.berths.get(berth)
        if train is None or train.service is None or not self.cancelled_lately(berth):
            return False
        if train.since < self._sightings.cancelled[berth]:
            return False
        return has_further_to_go(train) or not has_had_time(train, train.leg + 1, self._outbox.now)

    def cancelled_lately(self, berth: BerthId) -> bool:
        last = self._sightings.cancelled.get(berth)
        return last is not None and self._outbox.now - last <= LATEST

    def is_due(self, event: Interpose | Offer, seen: float | None = None) -> bool:
        """Return whether a service that has yet to run is due in the berth under this headcode.

        It must be nearer in time than the train of that headcode that was `seen` there.
        """
        now, reached = self._outbox.now, self._history.reached
        running = {each.service.id for each in self._railway.berths.values() if each.service}
        found = match(
            self._paths, event.headcode, event.berth, now, event.service, running, reached
        )
        if found is None or found.service.id in running or reached.get(found.service.id):
            return False
        early = found.journey.legs[found.leg].booked - now
        return bool(event.service) or seen is None or early <= max(EARLY, now - seen)
