"""What is truly so on the simulated railway. Nothing here asks the engine."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf

from ars.messages.events import Interpose, Step
from ars.messages.scenario import FaultKind

HEALTHY = "healthy"
# No train can be authorised past these.
CLOSE_THE_LINE = (FaultKind.LINE_BLOCKED, FaultKind.POINTS_FAIL)


@dataclass(frozen=True)
class TrueTrain:
    """A train on the layout, or waiting outside it, as it is now."""

    name: str
    journey: object
    # The index of the leg that it is on, or -1 while it is outside.
    leg: int
    driver: object = None

    @property
    def headcodes(self):
        return {each.headcode for each in self.journey.diagram}

    @property
    def berth(self):
        return self.driver.berth if self.driver else self.journey.legs[0].route.berth

    @property
    def sections(self):
        return set(self.driver.footprint.sections if self.driver else ())

    @property
    def may_go(self):
        """Whether its driver has seen the signal ahead clear, and waits for no other portion."""
        driver = self.driver
        return bool(driver and driver.authority.routes_ahead() and not driver.coupling)

    def routes_ahead(self, count=None):
        return [each.route for each in self.journey.legs[self.leg + 1 :][:count]]

    def is_called(self, name):
        return any(name in (each.id, each.headcode) for each in self.journey.diagram)


class Ground:
    """The true trains, where they have been, and the faults."""

    def __init__(self, day, faults):
        self.traffic, self.locking = day.traffic, day.adapter.interlocking.locking
        self.layout, self._faults = day.adapter.interlocking.layout, faults
        self._monitor = day.monitor
        # The descriptions that have truly been in each berth.
        self._been_in = defaultdict(set)

    def hear(self, events):
        for event in events:
            if isinstance(event, Step | Interpose):
                berth = event.berth if isinstance(event, Interpose) else event.to_berth
                self._been_in[berth].add(event.headcode)

    def trains(self):
        running = self.traffic.running.items()
        found = [TrueTrain(name, x.authority.journey, x.authority.leg, x) for name, x in running]
        outside = (each for queue in self.traffic.queues.values() for each in queue)
        return found + [TrueTrain(each.diagram[0].id, each, -1) for each in outside]

    def called(self, name):
        """Return the train that goes by a service's id or a headcode, if it is about."""
        found = [each for each in self.trains() if each.is_called(name)]
        working = [x for x in found if x.driver and x.driver.service.headcode == name]
        return next(iter(working or found), None)

    def is_in(self, headcode, berth):
        """Return whether the train is in the berth. A description of no service fits any train."""
        any_train = headcode not in self.traffic.paths.timetable.by_headcode
        shown = self.traffic.descriptions()[0].berths
        return any(
            x.berth == berth and (any_train or x.headcode == headcode) for x in shown
        ) or any(
            x.driver and x.berth == berth and (any_train or headcode in x.headcodes)
            for x in self.trains()
        )

    def has_been_in(self, headcode, berth):
        timetable = self.traffic.paths.timetable
        diagrams = (timetable.diagram_of[x.id] for x in timetable.by_headcode.get(headcode, ()))
        names = {headcode, *(each.headcode for diagram in diagrams for each in diagram)}
        return not names.isdisjoint(self._been_in[berth])

    def obstructed(self, now):
        """Return the sections in which the line is truly blocked."""
        blocks = (each for each in self._faults if each.kind is FaultKind.LINE_BLOCKED)
        return {each.name for each in blocks if each.start <= now < (each.end or inf)}

    def occupied(self, but=None):
        """Return the sections that trains are on, with or without a driver."""
        trains_in = self._monitor._evidence.trains_in
        return {x for x, trains in trains_in.items() if any(each != but for each in trains)}

    def is_being_mended(self, now):
        return any(each.start <= now < (each.end or 0.0) for each in self._faults)

    def why_withdraw(self, name, now):
        """Return what is truly the matter with a train that is being given up."""
        train = self.called(name)
        if train and train.name in self.traffic.failed:
            return "the train had failed"
        lasting = [each for each in self._faults if each.start <= now and each.end is None]
        way = self._way_of(train)
        if any(x.kind in CLOSE_THE_LINE and x.name in way for x in lasting):
            return "its line was closed for good"
        return HEALTHY

    def _way_of(self, train):
        """Return the sections and points that a train has yet to use."""
        routes = train.routes_ahead() if train else ()
        tracks = [track for route in routes for track in (route, *route.overlaps)]
        return {name for track in tracks for name in (*track.sections, *track.points)}
