"""The trains that stand in a platform together: to be joined, after a split, or called on."""

from collections.abc import Callable, Iterable, Mapping

from ars.infrastructure.routes import RouteClass
from ars.messages.starting_point import PlacedTrain
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.event_queue import EventQueue
from ars.simulator.trains.driver import Driver
from ars.timetable.journey import Journey
from ars.timetable.stands import Stand, order_after_calling_on, order_after_split, stand_on


class Platforms:
    """Couples and divides trains, and keeps each still until those in front of it have gone."""

    def __init__(
        self,
        paths: Pathfinder,
        event_queue: EventQueue,
        running: dict[str, Driver],
        add: Callable[[Journey], Driver],
    ) -> None:
        """`add` lists a new train as `running`, and returns its driver."""
        self._paths, self._event_queue, self._running, self._add = paths, event_queue, running, add
        # The trains that have been on the layout, or will never be.
        self.come: set[str] = set()
        # Each train's latest stop, which it may have left.
        self._stands: dict[Driver, Stand] = {}
        # For each train that shares its platform, those between it and its signal.
        self._ahead: dict[Driver, list[Driver]] = {}

    def amend(self, paths: Pathfinder) -> None:
        self._paths = paths
        self.review_soon()

    def standing_at(self, stand: Stand) -> dict[Driver, Stand]:
        """Return the other trains in that platform."""
        self._stands = {x: at for x, at in self._stands.items() if _is_still_at(x, at)}
        there = self._stands.items()
        return {x: at for x, at in there if x.name != stand.name and at.is_with(stand)}

    def beside(self, driver: Driver) -> tuple[str, ...]:
        """Return the trains that it may share a section with, in its platform."""
        authority = driver.authority
        stand = self._stands.get(driver)
        # One that is called on changes ends before it is known to have stopped.
        turns = stand and _is_called_on(stand) and authority.leg == stand.leaves
        if not (turns or driver in self._ahead):
            stand = None
        if authority.current.route.kind is RouteClass.CALL_ON:
            stand = stand_on(authority.journey, authority.leg)
        return tuple(each.name for each in self.standing_at(stand)) if stand else ()

    def resume(self, trains: Mapping[Driver, PlacedTrain], come: Iterable[str]) -> None:
        """Take up a day part way through, before its trains are put where they were found."""
        self.come.update(come)
        for driver, found in trains.items() if self._paths.timetable.shares_platforms else ():
            if stand := stand_on(found.journey, found.leg):
                self._stands[driver] = stand
        for driver, stand in self._stands.items():
            for other in (x for x in self._stands if x.name in trains[driver].behind):
                if stand.is_with(self._stands[other]):
                    self.shut_in(driver, other)

    def runs_in(self, driver: Driver) -> None:
        """Note that a train has passed a signal. If it is called on, it may shut others in."""
        journey, leg = driver.authority.journey, driver.authority.leg
        stand = stand_on(journey, leg) if self._paths.timetable.shares_platforms else None
        if stand is None:
            return
        # It counts as there from now, as it may fail short of its stopping place.
        self._stands[driver] = stand
        for other, first in self.standing_at(stand).items() if _is_called_on(stand) else ():
            if not stand.joins(first) and (first, stand) in order_after_calling_on(stand, first):
                self.shut_in(other, driver)

    def stopped(self, driver: Driver, stand: Stand) -> None:
        """Note that a train has come to a stop, where it may be joined or divided."""
        self._stands[driver] = stand
        if _is_called_on(stand):
            for other, first in self.standing_at(stand).items():
                self._ahead.setdefault(other, [])
                self._ahead.setdefault(driver, [])
                for behind, _ in () if stand.joins(first) else order_after_calling_on(stand, first):
                    self.shut_in(*((driver, other) if behind is stand else (other, driver)))
        if driver.coupling:
            self._review()
        else:
            self._divide(driver, stand)

    def shut_in(self, driver: Driver, by: Driver) -> None:
        """Keep a train where it is until the other has left the platform."""
        self._ahead.setdefault(by, [])
        self._ahead.setdefault(driver, []).append(by)
        driver.authority.shut_in = True

    def track_left(self, _: str) -> None:
        """Take the news that a section or a berth has been left."""
        if self._ahead:
            self.review_soon()

    def review_soon(self) -> None:
        """Look at the waiting trains again, once the one that is moving has finished its step."""
        if self._ahead or any(each.coupling for each in self._running.values()):
            self._event_queue.after(0.0, self._review)

    def send_on(self, host: Driver) -> None:
        """Have a train wait no longer for its other portions, unless one is drawing up to it."""
        stand = self._stands[host]
        if any(stand.joins(each) for each in self.standing_at(stand).values()):
            return
        host.stop_waiting()
        self._divide(host, stand)
        self.review_soon()

    def _review(self) -> None:
        for driver in [each for each in self._running.values() if each.coupling]:
            if driver.coupling and not driver.coupling.booking.service.joins:
                self._couple(driver, self._stands[driver])
            elif driver.coupling and self._has_gone_on(driver.coupling.booking.service.joins):
                driver.end_day(removed=True)
        for driver, ahead in list(self._ahead.items()):
            stand = self._stands.get(driver)
            if stand is None or not _is_still_at(driver, stand):
                del self._ahead[driver]
                continue
            there = self.standing_at(stand)
            ahead[:] = [each for each in ahead if each in there]
            if not ahead and driver.authority.leg <= stand.leaves:
                driver.come_to_the_front()
            if not there:
                del self._ahead[driver]

    def _couple(self, host: Driver, stand: Stand) -> None:
        """Couple on the portions that are there. It waits for any that may still come."""
        for joiner, at in self.standing_at(stand).items():
            if joiner.coupling and stand.joins(at):
                self._ahead.setdefault(host, [])
                host.couple(joiner)
        diagrams = self._paths.timetable.diagram_of
        names = (diagrams[each][0].id for each in stand.booking.partners if each in diagrams)
        if all(each in self.come and each not in self._running for each in names):
            self.send_on(host)

    def _has_gone_on(self, formed: str | None) -> bool:
        """Return whether the train that forms this service will wait for no portion now."""
        diagram = self._paths.timetable.diagram_of.get(formed or "")
        host = self._running.get(diagram[0].id) if diagram else None
        if diagram is None or host is None:
            return diagram is None or diagram[0].id in self.come
        names = [each.id for each in host.authority.journey.diagram]
        if formed not in names:
            return True
        joined_at, working = names.index(formed), names.index(host.service.id)
        return working > joined_at or (working == joined_at and not host.coupling)

    def _divide(self, front: Driver, stand: Stand) -> None:
        """Make a train of each portion that is to be left here."""
        paths = self._paths
        names = (each for each in stand.booking.portions if each not in self.come)
        services = filter(None, map(paths.timetable.services.get, names))
        drivers = {each.id: self._add(paths.left_at(stand, each)) for each in services}
        if not drivers:
            return
        stands = {x: at for x in drivers.values() if (at := stand_on(x.authority.journey, 0))}
        self._ahead.setdefault(front, [])
        for behind, ahead in order_after_split(stand, list(stands.values())):
            self.shut_in(drivers.get(behind.name, front), drivers.get(ahead.name, front))
        for driver in drivers.values():
            self._ahead.setdefault(driver, [])
            self._stands[driver] = stands.get(driver, stand)
            driver.start()
        front.shorten()


def _is_called_on(stand: Stand) -> bool:
    return stand.journey.legs[stand.arrives].route.kind is RouteClass.CALL_ON


def _is_still_at(driver: Driver, stand: Stand) -> bool:
    """Return whether any of the train is in the platform, or it is just being put there."""
    if driver.is_gone:
        return False
    if driver.authority.leg <= stand.leaves:
        return True
    legs, leg = stand.journey.legs, driver.authority.leg
    # Its tail cannot be there once it has changed ends, or has run its own length.
    since = legs[stand.leaves + 1 : leg + 1]
    if not all(x.route.entry for x in since) or sum(x.end for x in since[:-1]) > stand.length:
        return False
    return any(x.section in driver.footprint.sections for x in legs[stand.leaves].route.path.spans)
