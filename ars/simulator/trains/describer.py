"""The train describer, and the ready-to-start plungers that it reports."""

from collections.abc import Callable

from ars.infrastructure.ids import BerthId
from ars.messages.events import Cancel, DescriberEvent, Descriptions, Interpose, Ready, Step
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.trains.timekeeping import Timekeeper
from ars.timetable.journey import Journey

# A describer names the schedule only where another of that headcode enters this near in time.
CONFUSABLE = 3 * 3600.0


class Describer:
    """A record of the train in each berth. Changes go to `report`.

    A train is known here by its timekeeper, which says what service it is working.
    """

    def __init__(self, paths: Pathfinder, report: Callable[[DescriberEvent], None]) -> None:
        self._paths, self._report = paths, report
        self._berths: dict[BerthId, Timekeeper] = {}
        # The plungers that have been pressed. Each stays so until its train leaves the berth.
        self._pressed: dict[BerthId, Ready] = {}
        # The trains with no schedule that a day was started with. They stay where they are.
        self.undriven: list[Interpose] = []
        # Each is told when a berth becomes empty.
        self.empty_listeners: list[Callable[[BerthId], None]] = []

    def amend(self, paths: Pathfinder) -> None:
        self._paths = paths

    def is_empty(self, berth: BerthId) -> bool:
        return berth not in self._berths

    def shows(self, train: Timekeeper, berth: BerthId) -> bool:
        return self._berths.get(berth) is train

    def descriptions(self) -> Descriptions:
        """Return what every berth shows now."""
        shown = (Interpose(at, x.service.headcode, x.service.id) for at, x in self._berths.items())
        return Descriptions((*shown, *self.undriven))

    def pressed_plungers(self) -> list[Ready]:
        return list(self._pressed.values())

    def schedule_to_name(self, journey: Journey) -> str | None:
        """Return the id of the journey's first service, if its headcode alone could mislead."""
        service, due = journey.diagram[0], journey.legs[0].booked
        confusable = any(
            abs(leg.booked - due) < CONFUSABLE
            for other in self._paths.timetable.by_headcode[service.headcode]
            if other is not service
            for leg in self._paths.booked(other).legs
            if leg.service is other
        )
        return service.id if confusable else None

    def interpose(self, train: Timekeeper, berth: BerthId, schedule: str | None = None) -> None:
        self._report(Interpose(berth, train.service.headcode, schedule))
        self._berths[berth] = train

    def step(self, train: Timekeeper, from_berth: BerthId, to_berth: BerthId) -> None:
        self._report(Step(from_berth, to_berth, train.service.headcode))
        self._leave(train, from_berth)
        self._berths[to_berth] = train

    def cancel(self, train: Timekeeper, berth: BerthId) -> None:
        self._report(Cancel(berth))
        self._leave(train, berth)

    def cancel_undriven(self, berth: BerthId) -> None:
        if any(each.berth == berth for each in self.undriven):
            self.undriven = [each for each in self.undriven if each.berth != berth]
            self._report(Cancel(berth))

    def press_plunger(self, berth: BerthId) -> None:
        """Report that the train in this berth is ready to start."""
        self._pressed[berth] = Ready(berth)
        self._report(self._pressed[berth])

    def _leave(self, train: Timekeeper, berth: BerthId) -> None:
        """Empty the berth, unless another train has taken it since."""
        if self._berths.get(berth) is train:
            del self._berths[berth]
            self._pressed.pop(berth, None)
            for listener in self.empty_listeners:
                listener(berth)
