"""The Python API: load, plan and replay."""

import json
from collections.abc import Mapping
from enum import StrEnum
from typing import TypeVar

from ars.engine.routesetting.dry_run import plan_situation
from ars.engine.settings import Overlaps, Regulation, Settings
from ars.formats.load import Loaded, load_railway
from ars.formats.scenario import read_scenario
from ars.formats.situation import read_situation
from ars.formats.text import document
from ars.formats.text.source import FilePath, Source, read
from ars.infrastructure.errors import InputError
from ars.replay.day import Day
from ars.replay.result import RaisedAlarm, ReplayResult
from ars.simulator.trains.records import ServiceRun
from ars.v1 import plan_pb2
from ars.wire.plans import plan_message

__all__ = ["InputError", "Railway", "RaisedAlarm", "ReplayResult", "ServiceRun", "load"]

Choice = TypeVar("Choice", bound=StrEnum)


class Railway:
    """A layout, with its timetable if it has one. Get one from `load`."""

    def __init__(self, loaded: Loaded) -> None:
        self._loaded = loaded
        self.name: str = loaded.layout.name
        self.warnings: tuple[str, ...] = loaded.warnings

    def plan(self, situation: FilePath | Mapping[str, object]) -> plan_pb2.Plan:
        """Return the dry run of a situation file, or of a mapping with the same keys."""
        layout = self._loaded.layout
        moment = read_situation(_document("situation", situation), layout)
        return plan_message(plan_situation(layout, moment), layout)

    def replay(
        self,
        *,
        overlaps: str | None = None,
        regulation: str | None = None,
        disturb: int | None = None,
        scenario: FilePath | Mapping[str, object] | None = None,
    ) -> ReplayResult:
        """Run the timetable on the simulator. The options are those of `ars replay`."""
        default = Settings()
        settings = Settings(
            _choice(Overlaps, "overlaps", overlaps or default.overlaps),
            _choice(Regulation, "regulation", regulation or default.regulation),
        )
        layout, timetable = self._loaded.layout, self._loaded.require_timetable()
        events = read_scenario(_document("scenario", scenario or {}), layout, timetable)
        day = Day(layout, timetable, settings, disturb, scenario=events)
        for _ in day.run():
            pass
        return day.result()


def load(layout: FilePath, timetable: FilePath | None = None) -> Railway:
    """Read a layout, a TS2 simulation or a RailOS project. Bad input raises `InputError`."""
    return Railway(load_railway(read(layout), None if timetable is None else read(timetable)))


def _document(name: str, given: FilePath | Mapping[str, object]) -> document.Document:
    """Return a document from a file, or from a mapping that has the file's keys."""
    if isinstance(given, Mapping):
        return document.load(Source(name, json.dumps(dict(given), indent=1, default=str)))
    return document.load(read(given))


def _choice(kind: type[Choice], name: str, value: str) -> Choice:
    try:
        return kind(value)
    except ValueError:
        raise InputError(f"{name} should be one of {', '.join(kind)}, not {value!r}") from None
