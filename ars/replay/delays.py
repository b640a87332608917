"""Lays each second of a replay's delay to a cause and a place."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from math import inf
from typing import NamedTuple

from ars.engine.reasons import Code, Reason
from ars.engine.routesetting.explain import waits_for
from ars.engine.state import Train
from ars.infrastructure.aspects import DANGER
from ars.infrastructure.ids import SignalId
from ars.replay.day import Day
from ars.simulator.trains.driver import Driver
from ars.simulator.trains.records import ServiceRun, Timed
from ars.timetable.timetable import Call


class Cause(StrEnum):
    """What a second of delay can be put down to, in the report's words."""

    ENTRY = "Late onto the layout"
    QUEUE = "Queued outside the layout"
    INWARD = "Late inward working or portion"
    DWELL = "Long dwell"
    TRAIN = "Another train in the way"
    OVERLAP = "An overlap"
    ORDER = "Giving way to another train"
    DEADLOCK = "Avoiding deadlock"
    SIGNALLER = "The signaller's controls"
    FAULT = "A fault"
    SETTING = "Setting and clearing the route"
    RUNNING = "Running slower than booked"
    NOT_RUN = "Withdrawn, or never formed"


_CODES = {
    Cause.ORDER: (Code.REGULATED, Code.TIMETABLE_ORDER, Code.MAKING_WAY),
    Cause.DEADLOCK: (Code.DEADLOCK,),
    Cause.INWARD: (Code.AWAITING_PORTION,),
    Cause.FAULT: (
        *(Code.POINTS_FAILED, Code.BARRIERS_FAILED),
        *(Code.REFUSED, Code.STATE_UNKNOWN, Code.CANNOT_JOIN),
    ),
    Cause.SIGNALLER: (
        *(Code.HELD, Code.MANUAL, Code.CANCELLED, Code.REMINDER, Code.NOT_READY),
        *(Code.POINTS_KEYED, Code.SECTION_BLOCKED, Code.NO_SCHEDULE),
    ),
    Cause.SETTING: (
        *(Code.NOT_DUE, Code.AWAITING_INTERLOCKING, Code.POINTS_MOVING),
        *(Code.APPROACH_CONTROL, Code.AWAITING_BARRIERS, Code.JOURNEY_ENDED),
    ),
}
CAUSES = {code: cause for cause, codes in _CODES.items() for code in codes}


class Hindrance(NamedTuple):
    """A cause of delay, and where it acted."""

    cause: Cause
    # The signal that the train was held at, and the one whose overlap was at stake.
    signal: SignalId | None = None
    overlap: SignalId | None = None


@dataclass(frozen=True, slots=True)
class Loss:
    """Seconds that one service lost to one hindrance."""

    service: str
    # The timed point at which it showed.
    place: str
    hindrance: Hindrance
    seconds: float


class Delays:
    """Puts lateness that is gained between two timed points down to what hindered the train.

    The latest hindrance is charged first, since slack is used up by whatever came before it.
    The losses, less what is `recovered`, come to the day's total delay.
    """

    def __init__(self, day: Day) -> None:
        self._traffic, self._engine = day.traffic, day.engine
        self.losses: list[Loss] = []
        self.recovered: dict[str, float] = defaultdict(float)
        self._lateness: dict[str, float] = defaultdict(float)
        # For each train: what has hindered it since its last timed point, and for how long.
        self._ledgers: dict[str, list[tuple[Hindrance, float]]] = {}
        # What hinders each now and since when, and why its signal was last at danger.
        self._open: dict[str, tuple[Hindrance, float]] = {}
        self._at_signal: dict[str, Hindrance] = {}
        # Where each service is next to be timed, and the last thing that hindered it.
        self._next_place: dict[str, str] = {}
        self._last: dict[str, Hindrance] = {}
        day.traffic.timekeepers.append(self._timed)

    def look(self, now: float, reasons: Mapping[Train, Reason | None]) -> None:
        """Note what hinders each train now. That holds until the next look."""
        for name in list(self._open):
            self._close(name, now)
        by_berth = {train.berth: train for train in reasons if not train.offered}
        for name, driver in self._traffic.running.items():
            train = by_berth.get(driver.berth)
            if hindrance := self._hindrance(driver, train, reasons.get(train) if train else None):
                self._open[name], self._last[driver.service.id] = (hindrance, now), hindrance
        for queue in self._traffic.queues.values():
            for name in (journey.diagram[0].id for journey in queue):
                cause = Cause.FAULT if name in self._traffic.failed else Cause.QUEUE
                self._open[name], self._last[name] = (Hindrance(cause), now), Hindrance(cause)

    def finish(self, runs: Iterable[ServiceRun]) -> None:
        """Charge each service that did not finish to what last hindered it, where it was left."""
        for run in (each for each in runs if each.late_until is not None):
            name = run.service
            hindrance = self._last.get(name, Hindrance(Cause.NOT_RUN))
            place = self._next_place.get(name) or self._place_after(name, None) or run.place
            gained, self._lateness[name] = run.delay - self._lateness[name], run.delay
            if gained > 0:
                self.losses.append(Loss(name, place, hindrance, gained))

    def _place_after(self, service: str, call: Call | None) -> str:
        """Return the service's next place on the layout after this call, or its first."""
        calls, places = self._traffic.services[service].calls, self._engine.railway.layout.places
        later = calls[calls.index(call) + 1 :] if call in calls else calls
        return next((each.place for each in later if each.place in places), "")

    def _hindrance(
        self, driver: Driver, train: Train | None, reason: Reason | None
    ) -> Hindrance | None:
        """Return what is keeping this train from running freely, if anything is."""
        if driver.name in self._traffic.failed or driver.coupling:
            return Hindrance(Cause.INWARD if driver.coupling else Cause.FAULT)
        if (signal := driver.stops_at) is None:
            return None
        known = self._at_signal.get(driver.name)
        if known is None or known.signal != signal.id:
            known = Hindrance(Cause.SETTING, signal.id)
        # A driver goes on braking for a signal that has cleared, until it is in sight.
        if train and reason and self._engine.railway.displays.get(signal.id, DANGER) == DANGER:
            cause = self._cause(train, reason)
            if cause is not Cause.SETTING:
                known = Hindrance(
                    cause, signal.id, reason.overlap if cause is Cause.OVERLAP else None
                )
        self._at_signal[driver.name] = known
        return known if driver.is_checked else None

    def _cause(self, train: Train, reason: Reason) -> Cause:
        engine = self._engine
        if reason.code in CAUSES:
            return CAUSES[reason.code]
        occupied = reason.code in (Code.SECTION_OCCUPIED, Code.POINTS_OCCUPIED)
        if occupied and not waits_for(engine.railway, train, reason, engine.now):
            drivers = self._traffic.running.values()
            if not any(set(each.footprint.sections) & set(reason.by) for each in drivers):
                return Cause.FAULT
        return Cause.OVERLAP if reason.overlap else Cause.TRAIN

    def _ledger(self, train: str) -> list[tuple[Hindrance, float]]:
        if train not in self._ledgers:
            timetable = self._traffic.paths.timetable
            if train in timetable.detached:
                self._ledgers[train] = [(Hindrance(Cause.INWARD), inf)]
            else:
                late = self._traffic.disturbance.entry_delay(timetable.services[train])
                self._ledgers[train] = [(Hindrance(Cause.ENTRY), late)]
        return self._ledgers[train]

    def _close(self, train: str, now: float) -> None:
        hindrance, since = self._open.pop(train)
        ledger, seconds = self._ledger(train), max(now - since, 0.0)
        if ledger and ledger[-1][0] == hindrance:
            seconds += ledger.pop()[1]
        ledger.append((hindrance, seconds))

    def _timed(self, timed: Timed) -> None:
        if timed.train in self._open:
            self._close(timed.train, timed.actual)
        ledger, booking = self._ledger(timed.train), timed.visit.booking
        name, call = timed.service.id, booking.call
        own = (
            self._traffic.services[name].calls[0] if booking.service is not timed.service else call
        )
        onward = self._place_after(name, own) if timed.leaving or not call.stop else ""
        self._next_place[name] = onward or call.place
        if timed.booked is not None:
            self._settle(timed, max(timed.actual - timed.booked, 0.0), ledger)
            ledger.clear()
        if booking.onward is not booking.service and timed.service is booking.service:
            ledger.append((Hindrance(Cause.INWARD), self._inherited(timed)))
        if booking.call.stop and not timed.leaving:
            dwell = self._traffic.disturbance.dwell(booking, timed.visit.index)
            ledger.append((Hindrance(Cause.DWELL), max(dwell - booking.dwell, 0.0)))

    def _inherited(self, timed: Timed) -> float:
        booking = timed.visit.booking
        if booking.merged and booking.depart is not None:
            return max(timed.actual + booking.dwell - booking.depart, 0.0)
        return self._lateness[timed.service.id]

    def _settle(self, timed: Timed, late: float, ledger: list[tuple[Hindrance, float]]) -> None:
        service, place = timed.service.id, timed.visit.booking.call.place
        gained, self._lateness[service] = late - self._lateness[service], late
        if gained < 0:
            self.recovered[place] -= gained
        for hindrance, seconds in (*reversed(ledger), (Hindrance(Cause.RUNNING), inf)):
            if (charged := min(seconds, gained)) > 0:
                self.losses.append(Loss(service, place, hindrance, charged))
                gained -= charged
