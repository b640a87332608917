"""How the engine is asked to work."""

from dataclasses import dataclass
from enum import StrEnum


class Overlaps(StrEnum):
    SWINGING = "swinging"
    # Always along the booked onward route, as on London Transport (G 5.1).
    FIXED = "fixed"
    # For comparison only.
    NONE = "none"


class Regulation(StrEnum):
    OPTIMISE = "optimise"
    TIMETABLE = "timetable"
    FIRST_COME = "first-come"


@dataclass(frozen=True, slots=True)
class Settings:
    overlaps: Overlaps = Overlaps.SWINGING
    regulation: Regulation = Regulation.OPTIMISE
