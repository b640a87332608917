"""The parts of OSRD's files that the importer reads, under OSRD's own names.

Lengths are in metres and speeds in m/s, but offsets are in millimetres.
"""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, RootModel

from ars.formats.text.fields import Name, NotNegative, Positive

Way = Literal["START_TO_STOP", "STOP_TO_START"]
Duration = Annotated[timedelta, Field(ge=timedelta(0), le=timedelta(days=1))]


class Record(BaseModel):
    """An object in an OSRD file. Unknown keys are ignored."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class TrackSection(Record):
    """A length of track."""

    id: Name
    length: Positive


class Placed(Record):
    """A position along a track section."""

    track: Name
    position: NotNegative


class Named(Placed):
    """An object with an id, at a position along a track section."""

    id: Name


class Signal(Named):
    """A signal on a track section."""

    direction: Way
    sight_distance: NotNegative = 400


class Port(Record):
    """The end of a track section at which a switch joins it."""

    track: Name
    endpoint: Literal["BEGIN", "END"]


class Switch(Record):
    """Any join between track sections: points, a slip, a crossing or a plain link."""

    id: Name
    switch_type: str
    group_change_delay: NotNegative = 0
    ports: dict[str, Port]


class Range(Record):
    """Part of a track section."""

    track: Name
    begin: NotNegative
    end: NotNegative


class SpeedSection(Record):
    """A speed limit over some ranges."""

    speed_limit: Positive | None = None
    track_ranges: tuple[Range, ...] = ()


class Codes(Record):
    """The names and codes by which an operational point is known."""

    name: str | None = None
    uic: int | None = None
    trigram: str | None = None
    ch: str | None = None


class Extensions(Record):
    """The optional details that a record may carry."""

    identifier: Codes | None = None
    sncf: Codes | None = None


class OperationalPoint(Record):
    """A station or timing point, with a part on each track section that it covers."""

    id: Name
    parts: tuple[Placed, ...] = ()
    extensions: Extensions = Extensions()


class Infrastructure(Record):
    """A whole infrastructure file."""

    version: str = Field(pattern=r"^3\.")
    track_sections: tuple[TrackSection, ...] = Field(min_length=1)
    switches: tuple[Switch, ...] = ()
    signals: tuple[Signal, ...] = ()
    detectors: tuple[Named, ...] = ()
    buffer_stops: tuple[Named, ...] = ()
    speed_sections: tuple[SpeedSection, ...] = ()
    operational_points: tuple[OperationalPoint, ...] = ()


class Waypoint(Record):
    """A place on a train's path, named by one of several kinds of code."""

    id: str
    deleted: bool = False
    uic: int | None = None
    trigram: str | None = None
    operational_point: str | None = None
    secondary_code: str | None = None


class Timing(Record):
    """A train's arrival at a waypoint, counted from its start, and how long it stops there."""

    at: str
    arrival: Duration | None = None
    stop_for: Duration | None = None


class TrainSchedule(Record):
    """One train's path and times."""

    train_name: Name
    start_time: datetime
    path: tuple[Waypoint, ...]
    schedule: tuple[Timing, ...] = ()


class TrainSchedules(RootModel[tuple[TrainSchedule, ...]]):
    """A file that holds a list of train schedules."""
