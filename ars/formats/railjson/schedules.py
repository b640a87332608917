"""Conversion of OSRD's train schedules into the data of a timetable file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time
from typing import Any

from ars.formats.railjson.source import (
    Codes,
    Infrastructure,
    OperationalPoint,
    TrainSchedule,
    Waypoint,
)
from ars.infrastructure.units import DAY, clock

Data = dict[str, Any]


def timetable(infra: Infrastructure, trains: Sequence[TrainSchedule], notes: Counter[str]) -> Data:
    """Return the data of a timetable file, and count in `notes` what is left out or changed.

    The timetable's day is that of the earliest start, in that start's own time zone.
    """
    starts = [each.start_time.replace(tzinfo=each.start_time.tzinfo or UTC) for each in trains]
    first = min(starts, default=datetime.min.replace(tzinfo=UTC))
    midnight = datetime.combine(first.date(), time(), first.tzinfo)
    services = []
    for train, start in zip(trains, starts, strict=True):
        begins = (start - midnight).total_seconds()
        calls = list(_calls(infra, train, begins, notes)) if begins < 1.5 * DAY else None
        if calls is None:
            notes["trains are left out: they start on a later day"] += 1
        elif len(calls) < 2 or "depart" not in calls[0]:
            notes["trains are left out: they do not run between operational points"] += 1
        else:
            services.append({"headcode": train.train_name, "removed": True, "calls": calls})
    notes["trains have the default rolling stock, and start from rest"] += len(services)
    return {"format": 1, "services": services}


def _calls(
    infra: Infrastructure, train: TrainSchedule, begins: float, notes: Counter[str]
) -> Iterator[Data]:
    """Yield a call for each waypoint that is an operational point."""
    timings = {each.at: each for each in train.schedule}
    path, latest = [each for each in train.path if not each.deleted], begins
    for waypoint in path:
        place = next((x.id for x in infra.operational_points if _refers_to(waypoint, x)), None)
        if place is None:
            notes["waypoints are left out: they are not operational points"] += 1
            continue
        timing = timings.get(waypoint.id)
        stay = timing.stop_for.total_seconds() if timing and timing.stop_for else None
        call: Data = {"place": place}
        if waypoint is path[0]:
            call["depart"] = clock(begins + (stay or 0.0))
        elif timing and timing.arrival is not None:
            arrival = max(begins + timing.arrival.total_seconds(), latest)
            latest, ends = arrival + (stay or 0.0), waypoint is path[-1]
            call["arrive" if stay or ends else "pass"] = clock(arrival)
            call |= {"depart": clock(latest)} if stay and not ends else {}
        elif stay or waypoint is path[-1]:
            call |= {"stop": True} if waypoint is path[-1] else {"dwell": stay}
        yield call


def _refers_to(waypoint: Waypoint, point: OperationalPoint) -> bool:
    """Return whether the waypoint refers to this operational point, by id, UIC or trigram."""
    identifier, sncf = (x or Codes() for x in (point.extensions.identifier, point.extensions.sncf))
    pairs = (
        (waypoint.operational_point, point.id),
        (waypoint.uic, identifier.uic),
        (waypoint.trigram, sncf.trigram),
    )
    named = any(given is not None and given == ours for given, ours in pairs)
    return named and bool(point.parts) and waypoint.secondary_code in (None, sncf.ch)
