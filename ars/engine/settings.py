"""How the engine is asked to work."""

from dataclasses import dataclass
from enum import StrEnum


class Overlaps(StrEnum):
    """The ways of working overlaps."""

    SWINGING = "swinging"
    # Always along the booked onward route, as on London Transport (G 5.1).
    FIXED = "fixed"
    # For comparison only.
    NONE = "none"


class Regulation(StrEnum):
    """The ways of deciding which train goes first."""

    OPTIMISE = "optimise"
    TIMETABLE = "timetable"
    FIRST_COME = "first-come"


@dataclass(frozen=True, slots=True)
class Settings:
    """The choices that hold for the whole life of an engine."""

    overlaps: Overlaps = Overlaps.SWINGING
    regulation: Regulation = Regulation.OPTIMISE
