"""The keys of a layout file. Lengths are metres, speeds km/h and times seconds."""

from typing import Annotated, Literal

from pydantic import Field

from ars.formats.text.fields import (
    DirectionWord,
    LieWord,
    Name,
    Node,
    NotNegative,
    Part,
    Pattern,
    Positive,
    Title,
    Version,
    Word,
)
from ars.infrastructure.track import Detection, OverlapEnd, Role, Signalling

Aspects = Annotated[int, Field(ge=2, le=5)]
Speeds = Annotated[int, Field(ge=1, le=3)]
StandardName = Annotated[
    Literal[
        "absolute-block",
        "br-1968",
        "london-transport",
        "crn",
        "bound",
        "bound-emergency",
        "bound-full-block",
        "british",
        "german",
    ],
    Word,
]
Subsidiary = Annotated[Literal["shunt", "call_on", "low_speed"], Word]


class Defaults(Part):
    """The values used wherever a track, points or signal does not give its own."""

    speed: Positive = 100
    overlap_length: NotNegative | None = None
    throw_time: Positive = 4
    swing_margin: NotNegative = 2
    overlap_release: Positive | None = None
    aspects: Aspects = 3
    signalling: Annotated[Signalling, Word] = Signalling.BRITISH
    speeds: Speeds = 3
    detection: Annotated[Detection, Word] | None = None
    overlap_end: Annotated[OverlapEnd, Word] | None = None
    overlap_flank: bool = True
    shunt_overlap: NotNegative | None = None
    clearance: Positive | None = None
    sighting: NotNegative = 200
    braking: Positive = 0.5
    emergency_braking: Positive = 1.0
    acceleration: Positive = 0.5
    gradient_allowance: NotNegative | None = None


class TrackPart(Part):
    """A length of plain track between two nodes, all within one section."""

    start: Node = Field(alias="from")
    end: Node = Field(alias="to")
    length: Positive
    section: Name
    road: DirectionWord | None = None
    speed: Positive | None = None
    place: Name | None = None
    platform: Name | None = None
    line: Name | None = None
    platform_length: Positive | None = None
    gradient: Annotated[float, Field(ge=-15, le=15)] = 0
    tunnel: bool | Annotated[Literal["tube"], Word] = False
    yard: bool = False
    bends: tuple[tuple[float, float], ...] = ()
    cut: bool = False


class PointsPart(Part):
    """A set of points, with one or more ends that move together."""

    id: Name
    ends: tuple[Name, ...] = ()
    throw_time: Positive | None = None
    flank: dict[LieWord, Pattern] = {}
    flank_signals: dict[LieWord, tuple[Name, ...]] = {}
    foul: dict[LieWord, tuple[Name, ...]] = {}
    clearance: Positive | dict[Node, Positive] | None = None
    trap: bool = False


class DerailerPart(Part):
    """A derailer, or several that move together. It is on the rail when normal."""

    id: Name
    at: Name | Annotated[tuple[Name, ...], Field(min_length=1)]
    throw_time: Positive | None = None

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.at,) if isinstance(self.at, str) else self.at


class LevelCrossingPart(Part):
    """A level crossing with barriers. It has a node on each track that the road crosses."""

    id: Name
    name: Title = ""
    at: Name | Annotated[tuple[Name, ...], Field(min_length=1)]
    lowering_time: Positive = 30
    raising_time: Positive = 8

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.at,) if isinstance(self.at, str) else self.at


class LengthPart(Part):
    """A length of overlap, and the entry speed that it allows."""

    length: Positive
    speed: Positive | None = None


class OverlapPart(Part):
    """An overlap as a control table lists it: its sections in order, and its points."""

    id: Name | None = None
    sections: tuple[Name, ...] = Field(min_length=1)
    points: Pattern = {}
    length: Positive | None = None
    speed: Positive | None = None
    preferred: bool = False


class SignalPart(Part):
    """A signal, which stands at one node and governs movements towards the next."""

    id: Name
    at: Node
    towards: Node
    direction: DirectionWord
    berth: Name | None = None
    aspects: Aspects | None = None
    signalling: Annotated[Signalling, Word] | None = None
    speeds: Speeds | None = None
    standard: StandardName | None = None
    role: Annotated[Role, Word] | None = None
    approach_speed: Positive | None = None
    sighting: NotNegative | None = None
    restricted_overlap: Positive | Annotated[Literal["standard"], Word] | None = None
    conditional_overlap: Positive | None = None
    detection: Annotated[Detection, Word] | None = None
    ground: bool = False
    subsidiary: tuple[Subsidiary, ...] = ()
    approach_control: tuple[Name, ...] = ()
    approach_delay: NotNegative | None = None
    area: Name | None = None
    ready_to_start: bool = False
    automatic: bool = False
    fixed: bool = False
    overlap_length: NotNegative | None = None
    overlap_lengths: tuple[LengthPart, ...] = ()
    overlap_end: Annotated[OverlapEnd, Word] | None = None
    overlap_flank: bool | None = None
    shunt_overlap: NotNegative | None = None
    overlap_release: Positive | None = None
    overlaps: tuple[OverlapPart, ...] = ()
    prefer: tuple[Pattern, ...] = ()
    last_resort: tuple[Pattern, ...] = ()
    forbid: tuple[Pattern, ...] = ()


class RoutePart(Part):
    """A route as a control table lists it. Facing points that it does not name lie normal."""

    id: Name | None = None
    entry: Name
    exit: Name
    kind: Annotated[Literal["main", "shunt"], Word] | None = Field(None, alias="class")
    points: Pattern = {}
    overlaps: tuple[OverlapPart, ...] = ()
    prefer: tuple[Pattern, ...] = ()
    last_resort: tuple[Pattern, ...] = ()
    forbid: tuple[Pattern, ...] = ()


class PlacePart(Part):
    """A station, junction or other place at which a timetable can have calls."""

    id: Name
    name: Title = ""
    replatform: bool = False


class LayoutFile(Part):
    """An ARS layout. Lengths are metres, speeds km/h and times seconds."""

    format: Version
    name: Title = ""
    standard: StandardName | None = None
    defaults: Defaults = Defaults()
    places: tuple[PlacePart, ...] = ()
    points: tuple[PointsPart, ...] = ()
    derailers: tuple[DerailerPart, ...] = ()
    level_crossings: tuple[LevelCrossingPart, ...] = ()
    tracks: tuple[TrackPart, ...] = Field(min_length=1)
    buffers: tuple[Name, ...] = ()
    signals: tuple[SignalPart, ...] = ()
    routes: tuple[RoutePart, ...] = ()
    shared_overlaps: tuple[tuple[Name, Name], ...] = ()
    positions: dict[Name, tuple[float, float]] = {}
