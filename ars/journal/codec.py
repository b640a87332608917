"""Events and states as JSON. The names in `_KINDS`, and their fields, are part of the format."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from pydantic import TypeAdapter

from ars.engine.settings import Settings
from ars.journal.outline import Outline
from ars.messages.events import Event

_KINDS = {kind.__name__: kind for kind in get_args(Event)}


@dataclass(frozen=True, slots=True)
class State:
    """The daemon at one moment. Release 0.1.0 wrote none of the fields after `step_ids`."""

    # The digests of the files in force.
    layout: str
    timetable: str | None
    settings: Settings
    # The Unix time at which the railway's time was 0, and the railway's time when today began.
    origin: float
    midnight: float
    saved: Outline
    # Of the last steps taken.
    step_ids: tuple[str, ...] = ()
    # The engine's checkpoint, and the embedded interlocking's state, as JSON data.
    checkpoint: Any = None
    embedded: Any = None
    # The digest of the timetable on the command line, or "" for none. Another may have been sent.
    given_timetable: str | None = None
    # The services that trains were working at midnight.
    stragglers: tuple[str, ...] = ()
    # Whether the railway's time came from the inputs, and not from the wall clock.
    on_input_time: bool = False


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    return TypeAdapter(State if name == "State" else _KINDS[name])


def events_text(events: Iterable[Event]) -> str:
    parts = (
        f'["{type(each).__name__}",{_adapter(type(each).__name__).dump_json(each).decode()}]'
        for each in events
    )
    return f"[{','.join(parts)}]"


def events_of(text: str) -> list[Event]:
    return [_adapter(name).validate_python(fields) for name, fields in json.loads(text)]


def state_text(state: State) -> str:
    return _adapter("State").dump_json(state).decode()


def state_of(text: str) -> State:
    state: State = _adapter("State").validate_json(text)
    return state
