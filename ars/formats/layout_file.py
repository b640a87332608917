"""The keys of a layout file. Lengths are metres, speeds km/h and times seconds."""

from typing import Annotated

from pydantic import Field

from ars.formats.fields import (
    DirectionWord,
    LieWord,
    Name,
    NotNegative,
    Part,
    Pattern,
    Positive,
    Title,
    Version,
)

Aspects = Annotated[int, Field(ge=2, le=4)]


class Defaults(Part):
    speed: Positive = 100
    overlap_length: NotNegative = 183
    throw_time: Positive = 4
    swing_margin: NotNegative = 2
    overlap_release: Positive | None = None
    aspects: Aspects = 3


class TrackPart(Part):
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    length: Positive
    section: Name
    road: DirectionWord | None = None
    speed: Positive | None = None
    place: Name | None = None
    platform: Name | None = None
    line: Name | None = None
    platform_length: Positive | None = None
    bends: tuple[tuple[float, float], ...] = ()


class PointsPart(Part):
    id: Name
    ends: tuple[Name, ...] = ()
    throw_time: Positive | None = None
    flank: dict[LieWord, Pattern] = {}


class OverlapPart(Part):
    sections: tuple[Name, ...] = Field(min_length=1)
    points: Pattern = {}


class SignalPart(Part):
    id: Name
    at: Name
    towards: Name
    direction: DirectionWord
    berth: Name | None = None
    aspects: Aspects | None = None
    automatic: bool = False
    fixed: bool = False
    overlap_length: NotNegative | None = None
    overlap_release: Positive | None = None
    overlaps: tuple[OverlapPart, ...] = ()
    prefer: tuple[Pattern, ...] = ()
    last_resort: tuple[Pattern, ...] = ()
    forbid: tuple[Pattern, ...] = ()


class RoutePart(Part):
    id: Name | None = None
    entry: Name
    exit: Name
    points: Pattern = {}
    overlaps: tuple[OverlapPart, ...] = ()


class PlacePart(Part):
    id: Name
    name: Title


class LayoutFile(Part):
    """An ARS layout. Lengths are metres, speeds km/h and times seconds."""

    format: Version
    name: Title = ""
    defaults: Defaults = Defaults()
    places: tuple[PlacePart, ...] = ()
    points: tuple[PointsPart, ...] = ()
    tracks: tuple[TrackPart, ...] = Field(min_length=1)
    buffers: tuple[Name, ...] = ()
    signals: tuple[SignalPart, ...] = ()
    routes: tuple[RoutePart, ...] = ()
    positions: dict[Name, tuple[float, float]] = {}
