"""The reader for Network Rail's JSON schedule feed, which has one object on each line."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ars.formats.schedules.records import (
    Association,
    Header,
    Location,
    Record,
    Schedule,
    Validity,
    validity,
    working_time,
)
from ars.infrastructure.errors import InputError

Json = Mapping[str, Any]


def records(name: str, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, Record]]:
    """Yield each header, schedule and association, with its line number."""
    for number, line in lines:
        try:
            record = _record(json.loads(line)) if line.strip() else None
        except (json.JSONDecodeError, RecursionError):
            raise InputError(f"{name}, line {number}: not valid JSON") from None
        except ValueError as error:
            raise InputError(f"{name}, line {number}: {error}") from None
        except (AttributeError, KeyError, TypeError):
            raise InputError(f"{name}, line {number}: not a record of the schedule feed") from None
        if record:
            yield number, record


def _text(given: Json, key: str) -> str:
    """Return a key's value as text. Null, spaces and a missing key all give an empty string."""
    return str(given.get(key) or "").strip()


def _validity(given: Json, kind: str, days: str, deleted: bool) -> Validity:
    start, end = (_text(given, f"{kind}_{each}_date")[:10] for each in ("start", "end"))
    return validity(start, end, _text(given, days), _text(given, "CIF_stp_indicator"), deleted)


def _record(line: Json) -> Record | None:
    ((kind, given),) = line.items()
    if kind in ("TiplocV1", "EOF"):
        return None
    if kind == "JsonTimetableV1":
        sequence = int(given["Metadata"]["sequence"])
        return Header(given["Metadata"]["type"] == "full", f"{sequence}", f"{sequence - 1}")
    deleted = given["transaction_type"].lower() == "delete"
    if kind == "JsonAssociationV1":
        main, other, tiploc, category, day = (
            _text(given, key)
            for key in (
                "main_train_uid",
                "assoc_train_uid",
                "location",
                "category",
                "date_indicator",
            )
        )
        valid = _validity(given, "assoc", "assoc_days", deleted)
        return Association(main, other, tiploc, valid, deleted, category, day)
    segment = line["JsonScheduleV1"].get("schedule_segment") or {}
    locations = [_location(each) for each in segment.get("schedule_location") or ()]
    return Schedule(
        _text(given, "CIF_train_uid"),
        _validity(given, "schedule", "schedule_days_runs", deleted),
        deleted,
        _text(given, "train_status"),
        _text(segment, "signalling_id"),
        _text(segment, "CIF_speed"),
        lambda: [each.tiploc for each in locations],
        lambda: locations,
    )


def _location(given: Json) -> Location:
    arrive, depart, passing = (working_time(given.get(x)) for x in ("arrival", "departure", "pass"))
    platform, line, path = (_text(given, key) for key in ("platform", "line", "path"))
    return Location(_text(given, "tiploc_code"), arrive, depart, passing, platform, line, path)
