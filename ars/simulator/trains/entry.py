"""The trains that are waiting to come onto the layout."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial

from ars.infrastructure.ids import BerthId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Working
from ars.messages.commands import AcceptTrain
from ars.messages.events import Cancel, Offer
from ars.messages.log import Entry
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.event_queue import EventQueue
from ars.simulator.trains.describer import Describer
from ars.simulator.trains.fleet import Fleet
from ars.simulator.trains.track_circuits import TrackCircuits
from ars.timetable.journey import Journey

# The seconds before a train is offered again, if its track was not clear when it was accepted.
OFFER_AGAIN = 30.0


class EntryQueues:
    """A queue of trains for each berth where they enter.

    The first that has not failed comes in when its track is clear. If routes use that track too,
    or it is foul of one, or its circuit has failed, it must be offered through `report`, and
    accepted.
    """

    def __init__(
        self,
        layout: Layout,
        event_queue: EventQueue,
        fleet: Fleet,
        track_circuits: TrackCircuits,
        describer: Describer,
        report: Callable[[Offer | Cancel], None],
    ) -> None:
        self._event_queue, self._fleet, self._report = event_queue, fleet, report
        self._track_circuits, self._describer = track_circuits, describer
        self.queues: dict[BerthId, deque[Journey]] = defaultdict(deque)
        # The berths whose trains come in over each section.
        self._berths_by_section: dict[SectionId, dict[BerthId, None]] = defaultdict(dict)
        self._offered: set[BerthId] = set()
        self._signalled = {
            section
            for route in layout.routes.values()
            for track in (route, *route.overlaps)
            for section in (*track.sections, *(each.section for each in track.foul))
        }
        track_circuits.leave_listeners.append(self._section_left)
        describer.empty_listeners.append(self._admit_soon)

    def add(self, journey: Journey) -> None:
        """Queue a train that has reached the place where it enters."""
        berth = journey.legs[0].route.berth
        self.queues[berth].append(journey)
        for section in journey.legs[0].route.sections:
            self._berths_by_section[section][berth] = None
        self._admit(berth)

    def amend(self, paths: Pathfinder) -> None:
        """Take up an amended timetable. A train that it lacks is no longer coming."""
        services = paths.timetable.services
        for berth, queue in list(self.queues.items()):
            firsts = [services.get(each.diagram[0].id) for each in queue]
            if firsts and firsts[0] is None:
                self._offered.discard(berth)
            self.queues[berth] = deque(paths.booked(each) for each in firsts if each)
        self.admit_all()

    def admit_all(self) -> None:
        """Bring in, or offer, the first train of every queue where that can be done."""
        for berth in self.queues:
            self._admit(berth)

    def offers(self) -> list[Offer]:
        """Return the offers that are outstanding."""
        return [self._offer(berth) for berth in sorted(self._offered)]

    def hear(self, now: float, entry: Entry) -> None:
        """Take an entry of the interlocking's log, in case it accepts an offer."""
        if isinstance(entry, AcceptTrain) and entry.berth in self._offered:
            self._event_queue.at(now, partial(self._accepted, entry.berth, entry.at_caution))

    def _offer(self, berth: BerthId) -> Offer:
        journey = self.queues[berth][0]
        return Offer(berth, journey.diagram[0].headcode, self._describer.schedule_to_name(journey))

    def _section_left(self, section: SectionId) -> None:
        for berth in self._berths_by_section.get(section, ()):
            self._admit_soon(berth)

    def _admit_soon(self, berth: BerthId) -> None:
        """Look at this queue again once the train that is moving now has finished its step."""
        if self.queues.get(berth):
            self._event_queue.after(0.0, partial(self._admit, berth))

    def _admit(self, berth: BerthId) -> None:
        """Bring in or offer the first train of this queue, if that can be done now."""
        if not self.queues[berth] or berth in self._offered:
            return
        queue, circuits = self.queues[berth], self._track_circuits
        journey = next((x for x in queue if x.diagram[0].id not in self._fleet.failed), None)
        if journey is None:
            return
        queue.remove(journey)
        queue.appendleft(journey)
        sections = journey.legs[0].route.sections
        faulty = not all(circuits.is_clear(x) or circuits.has_train(x) for x in sections)
        if faulty or not self._signalled.isdisjoint(sections):
            self._offered.add(berth)
            self._report(self._offer(berth))
        elif self._has_room(journey):
            self._enter(berth)

    def _accepted(self, berth: BerthId, at_caution: bool) -> None:
        if berth not in self._offered:
            return
        journey = self.queues[berth][0]
        if journey.diagram[0].id not in self._fleet.failed and self._has_room(journey, at_caution):
            self._offered.remove(berth)
            self._enter(berth, at_caution)
        else:
            self._report(Cancel(berth))
            self._event_queue.after(OFFER_AGAIN, partial(self._offer_again, berth))

    def _offer_again(self, berth: BerthId) -> None:
        self._offered.discard(berth)
        self._admit(berth)

    def _has_room(self, journey: Journey, at_caution: bool = False) -> bool:
        """Return whether its berth and track are free, with no automatic signal off towards it."""
        first = journey.legs[0].route
        clear = all(map(self._track_circuits.is_clear, first.sections))
        if at_caution:
            clear = not any(map(self._track_circuits.has_train, first.sections))
        if not (clear and self._describer.is_empty(first.berth)):
            return False
        return self._signalled.isdisjoint(first.sections) or not any(
            section in first.sections
            for driver in self._fleet.running.values()
            for route in driver.authority.routes_ahead()
            if route.working is Working.AUTOMATIC
            for track in (route, *route.overlaps)
            for section in track.sections
        )

    def _enter(self, berth: BerthId, at_caution: bool = False) -> None:
        self._fleet.start(self.queues[berth].popleft(), at_caution)
        self._admit(berth)
