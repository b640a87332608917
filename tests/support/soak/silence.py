"""The check that no train stands in silence."""

from ars.infrastructure.units import clock

LONGEST_SILENCE = 600.0
# How many routes ahead of a train count as its way.
NEAR = 2


class Silence:
    """Finds each train that stands for ten minutes with nothing to account for it.

    A train is accounted for while it moves, waits for its time or has an alarm. So is one that may
    not go, while a train in its way is accounted for. Only the alarms are the engine's word.
    """

    def __init__(self, ground):
        self._ground, self._places, self._quiet_since = ground, {}, {}
        self.found = {}

    def look(self, now, alarms):
        """Note how each train stands. Return whether any is moving or waiting for its time."""
        trains, before = self._ground.trains(), self._places
        self._places = {x.name: x.driver and (x.leg, x.driver.head_at(now)[1]) for x in trains}
        moved = {x for x, place in self._places.items() if before.get(x, "") != place}
        busy = [x for x in trains if x.name in moved or self._waits_for_its_time(x, now)]
        fine = busy + [x for x in trains if x not in busy and self._has_alarm(x, alarms)]
        rest = [each for each in trains if each not in fine]
        for other in fine:
            behind = [x for x in rest if not x.may_go and self._is_in_the_way(other, x)]
            fine += behind
            rest = [each for each in rest if each not in behind]
        self._quiet_since = {x.name: self._quiet_since.get(x.name, now) for x in rest}
        for train in rest:
            if now - (since := self._quiet_since[train.name]) >= LONGEST_SILENCE:
                where = f"{'at' if train.driver else 'outside'} {train.berth}"
                text = f"{train.name} has stood {where} since {clock(since)} with no alarm"
                self.found.setdefault(train.name, text)
        return bool(busy)

    def _waits_for_its_time(self, train, now):
        legs, driver = train.journey.legs, train.driver
        joined = self._ground.traffic.services.get(train.journey.diagram[-1].joins)
        if train.leg + 1 < len(legs):
            booked = legs[train.leg + 1].booked
        else:
            booked = joined.calls[0].depart if joined else 0.0
        return now < max(booked, driver.ready_at if driver else 0.0)

    def _has_alarm(self, train, alarms):
        """Return whether an alarm names the train, or something on its way."""
        if not alarms:
            return False
        way, locks = _names_on(train.routes_ahead(NEAR)), self._ground.locking.locks
        across = [x.route for x in locks.values() if not way.isdisjoint(_names_on([x.route]))]
        way |= {name for route in across for name in (route.id, route.entry.berth)}
        return any(
            any(headcode in alarm.text for headcode in train.headcodes)
            or alarm.subject.split()[-1] in way
            for alarm in alarms
        )

    def _is_in_the_way(self, other, train):
        """Return whether `other` is on the train's path, is to go first, or is its other half."""
        if not train.driver and not other.driver and train.berth == other.berth:
            queue = self._ground.traffic.queues[train.berth]
            return queue.index(other.journey) < queue.index(train.journey)
        partners = {name for each in train.journey.bookings for name in each.partners}
        return (
            not other.sections.isdisjoint(_sections_of(train.routes_ahead()))
            or not _sections_of(other.routes_ahead()).isdisjoint(
                _sections_of(train.routes_ahead(NEAR))
            )
            or any(each.id in partners for each in other.journey.diagram)
        )


def _sections_of(routes):
    return {x for route in routes for track in (route, *route.overlaps) for x in track.sections}


def _names_on(routes):
    """Return the names of the routes, and of their track, points, signals and areas."""
    names = _sections_of(routes) | {each.id for each in routes}
    for route in routes:
        names.update(x for track in (route, *route.overlaps) for x in track.points)
        names.update((route.entry.id, route.entry.area) if route.entry else ())
    return names
