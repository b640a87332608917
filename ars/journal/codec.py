"""Events and states as JSON. The names in `_KINDS`, and their fields, are part of the format."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from pydantic import TypeAdapter

from ars.engine.settings import Settings
from ars.messages.events import Event
from ars.messages.saved import Saved

_KINDS = {kind.__name__: kind for kind in get_args(Event)}


@dataclass(frozen=True, slots=True)
class State:
    # The digests of the files in force.
    layout: str
    timetable: str | None
    settings: Settings
    # The Unix time at which the railway's time was 0, and the railway's time when today began.
    origin: float
    midnight: float
    saved: Saved
    # Of the last steps taken.
    step_ids: tuple[str, ...] = ()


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
