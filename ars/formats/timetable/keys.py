"""The keys of a timetable file."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field

from ars.formats.text.fields import (
    Name,
    NotNegative,
    Part,
    Positive,
    Time,
    Title,
    Version,
    headcode_case,
)
from ars.timetable.timetable import (
    ENTRY_DELAY,
    EXTRA_DWELL,
)


def _headcode(value: str) -> str:
    """Return the headcode, or refuse one such as 1E10 that a spreadsheet has made a number."""
    if re.fullmatch(r"\d([.,]0+)?E\+\d\d|[1-9]0{6,99}", value, re.IGNORECASE):
        power = value[-2:] if "+" in value else f"{len(value) - 1:02}"
        raise ValueError(
            f"a spreadsheet seems to have turned the headcode {value[0]}E{power} into {value}; "
            "format the column as text and type it again"
        )
    return headcode_case(value)


def _three_numbers(value: object) -> object:
    """Return the coefficients as a list, if they are written in one cell with spaces between."""
    parts = value.split() if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 3:
        raise ValueError("give three numbers, A, B and C, for A + Bv + Cv² kN at v km/h")
    return parts


Davis = Annotated[tuple[NotNegative, NotNegative, NotNegative], BeforeValidator(_three_numbers)]
Headcode = Annotated[Name, AfterValidator(_headcode)]
Bands = Annotated[tuple[tuple[float, float, Positive], ...], Field(min_length=1)]


class StockPart(Part):
    """A train's length and performance."""

    length: Positive | None = None
    max_speed: Positive | None = None
    acceleration: Positive | None = None
    braking: Positive | None = None
    mass: Positive | None = Field(default=None, description="In tonnes.")
    power: NotNegative | None = Field(default=None, description="In kW at the rail.")
    resistance: Davis | None = Field(
        default=None, description="A, B and C: A + Bv + Cv² kN at v km/h."
    )


class TimetableDefaults(StockPart):
    """The values used for every service that does not give its own."""

    dwell: NotNegative = 30
    turnround: NotNegative = 120
    entry_delay: Bands = ENTRY_DELAY
    extra_dwell: Bands = EXTRA_DWELL


class CallPart(Part):
    """A stop at a place, or a time of passing it."""

    place: Name
    platform: Name | None = None
    line: Name | None = None
    arrive: Time | None = None
    depart: Time | None = None
    passing: Time | None = Field(None, alias="pass")
    stop: bool | None = None
    reverse: bool = False
    call_on: bool = False
    dwell: NotNegative | None = None


class EntryPart(Part):
    """The place, time and speed at which a train appears on the layout."""

    at: Name | None = None
    towards: Name | None = None
    offset: NotNegative = 0
    time: Time | None = None
    speed: NotNegative | None = None
    delay: Bands | None = None


class ServicePart(StockPart):
    """One booked working of a train, under one headcode."""

    id: Headcode | None = None
    headcode: Headcode
    next: Headcode | None = None
    joins: Headcode | None = None
    detaches: Headcode | None = None
    detaches_front: Headcode | None = None
    weight: int = Field(1, ge=1, le=1000)
    removed: bool = False
    enter: EntryPart = EntryPart()
    calls: tuple[CallPart, ...] = Field(min_length=1)


class TimetableFile(Part):
    """A day's services. Lengths are metres, speeds km/h and durations seconds."""

    format: Version
    name: Title = ""
    defaults: TimetableDefaults = TimetableDefaults()
    services: tuple[ServicePart, ...]
