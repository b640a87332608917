"""Why a train waits, or an overlap was not taken."""

from dataclasses import dataclass, field
from enum import StrEnum, auto

from ars.infrastructure.ids import SignalId


class Code(StrEnum):
    """The kinds of reason. `plan.proto` has the same names, and says what each means."""

    SECTION_OCCUPIED = auto()
    SECTION_HELD = auto()
    POINTS_KEYED = auto()
    POINTS_FAILED = auto()
    POINTS_LOCKED = auto()
    POINTS_OCCUPIED = auto()
    POINTS_MOVING = auto()
    NO_OVERLAP = auto()
    OPPOSING_ROAD = auto()
    NOT_BOOKED_WAY = auto()
    OVERLAP_PINNED = auto()
    SWING_TOO_LATE = auto()
    SWING_BLOCKED = auto()
    SWING_IN_PROGRESS = auto()
    OUTRANKED = auto()
    LESS_PREFERRED = auto()
    SIGNAL_PREFERENCE = auto()
    TRAIN_AHEAD = auto()
    TIMETABLE_ORDER = auto()
    DEADLOCK = auto()
    NOT_DUE = auto()
    NO_SCHEDULE = auto()
    JOURNEY_ENDED = auto()
    REFUSED = auto()
    AWAITING_INTERLOCKING = auto()
    STATE_UNKNOWN = auto()
    SECTION_BLOCKED = auto()
    REMINDER = auto()
    MANUAL = auto()
    HELD = auto()
    CANCELLED = auto()
    NOT_READY = auto()
    AWAITING_PORTION = auto()
    CANNOT_JOIN = auto()
    APPROACH_CONTROL = auto()
    REGULATED = auto()
    FLANK_PROTECTION = auto()
    CONDITIONAL_OVERLAP = auto()
    FOUL = auto()
    WITHDRAWN = auto()
    FIXED_TURN = auto()
    MAKING_WAY = auto()
    OVERDUE = auto()
    AWAITING_BARRIERS = auto()
    BARRIERS_FAILED = auto()


@dataclass(frozen=True, slots=True)
class Reason:
    """An obstacle: its kind, and a sentence that names it."""

    code: Code
    text: str
    # The sections, points and trains whose change could put an end to it.
    watch: tuple[str, ...] = field(default=(), compare=False)
    # The trains, and the occupied sections, that are in the way.
    by: tuple[str, ...] = field(default=(), compare=False)
    # Where the obstacle is an overlap, or is to one: the signal that it lies beyond.
    overlap: SignalId | None = field(default=None, compare=False)
