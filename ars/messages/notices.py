"""What those who work the trains are told, once an order of the signaller's has been taken."""

from dataclasses import dataclass

from ars.infrastructure.ids import BerthId
from ars.timetable.amendments import Amendment


@dataclass(frozen=True, slots=True)
class TakeOff:
    """The train in this berth, which has no schedule, is to be taken off the line."""

    berth: BerthId


Notice = Amendment | TakeOff
