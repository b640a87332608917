"""The parts of a TS2 file that the importer reads. Units are metres, m/s and HH:MM:SS."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator
from pydantic.alias_generators import to_camel

from ars.formats.text.fields import NotNegative, Positive, Time


def _bands(value: Any) -> Any:
    """Return a TS2 delay as rows of (least, most, percent).

    TS2 gives either such rows or a single number, in which 0 stands for the default.
    """
    if isinstance(value, list):
        return [row for row in value if not isinstance(row, list) or row[2:] != ["0"]]
    return [] if value in ("0", "0.0") else [[value, value, 100]]


Delay = Annotated[tuple[tuple[float, float, Positive], ...], BeforeValidator(_bands)]


class Record(BaseModel):
    """An object in a TS2 file. Unknown keys, nulls and empty strings are ignored."""

    model_config = ConfigDict(alias_generator=to_camel, frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, data: Any) -> Any:
        if isinstance(data, dict):
            return {key: value for key, value in data.items() if value not in (None, "")}
        return data


class Item(Record):
    """A track item: a line, points, a signal, a place and so on. `ti` is short for track item."""

    kind: str = Field(alias="__type__")
    name: str = ""
    previous_ti_id: str | None = None
    next_ti_id: str | None = None
    reverse_ti_id: str | None = None
    conflict_ti_id: str | None = None
    paired_ti_id: str | None = None
    real_length: NotNegative = 0
    max_speed: NotNegative = 0
    place_code: str | None = None
    track_code: str | None = None
    signal_type: str = ""
    x: float = 0
    y: float = 0
    xf: float = 0
    yf: float = 0


class RouteRecord(Record):
    """A route between two signals."""

    begin_signal: str
    end_signal: str
    directions: dict[str, int] = {}
    initial_state: int = 0


class Line(Record):
    """One line of a service's timetable, which is a call at a place."""

    place_code: str = ""
    track_code: str | None = None
    must_stop: bool = False
    scheduled_arrival_time: Time | None = None
    scheduled_departure_time: Time | None = None


class Action(Record):
    """An action at the end of a service, such as REVERSE or SET_SERVICE."""

    action_code: str = ""
    action_param: str | None = None


class ServiceRecord(Record):
    """A service and its calls."""

    lines: tuple[Line, ...] = ()
    planned_train_type: str | None = None
    post_actions: tuple[Action, ...] = ()


class Head(Record):
    """The position of a train's head: its item, the item behind, and the distance along."""

    track_item: str
    previous: str = Field(alias="previousTI")
    position: NotNegative = Field(0, alias="positionOnTI")


class TrainRecord(Record):
    """A train, and where and when it appears."""

    service_code: str = ""
    train_type_code: str = ""
    appear_time: Time = 0
    initial_delay: Delay = ()
    initial_speed: NotNegative = 0
    next_place_index: int | None = None
    train_head: Head


class TrainType(Record):
    """A kind of rolling stock."""

    length: Positive
    max_speed: Positive
    std_accel: Positive
    std_braking: Positive


class Options(Record):
    """The simulation's own settings."""

    title: str = ""
    client_token: str = ""
    current_time: Time = 0
    default_max_speed: Positive = 44.44
    default_delay_at_entry: Delay = ()
    default_minimum_stop_time: Delay = ()


class Simulation(Record):
    """A whole TS2 file."""

    options: Options = Options()
    track_items: dict[str, Item]
    routes: dict[str, RouteRecord] = {}
    services: dict[str, ServiceRecord] = {}
    trains: tuple[TrainRecord, ...] = ()
    train_types: dict[str, TrainType] = {}
