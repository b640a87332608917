"""Conversion of TS2's trains and services into the data of a timetable file."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

from ars.formats.trackwork.nodes import Data
from ars.formats.ts2.builder import codes
from ars.formats.ts2.source import Line, ServiceRecord, Simulation, TrainRecord
from ars.infrastructure.units import DAY, KMH, clock

LEAST_DWELL = 30.0


class Services:
    """A converter of one simulation's services, which warns of what it leaves out or changes."""

    def __init__(self, simulation: Simulation, layout: Data, warnings: list[str]) -> None:
        self._simulation = simulation
        self._warnings = warnings
        self._codes = codes(layout)
        self._places = {track["place"] for track in layout["tracks"] if "place" in track}
        self._faults: Counter[str] = Counter()
        self._runs: Counter[str] = Counter()

    def timetable(self, entries: Mapping[int, Data]) -> Data:
        """Return the data of the timetable file.

        `entries` holds the position of each train that is on the track, by its index.
        """
        simulation = self._simulation
        services = [
            service
            for index, entry in entries.items()
            for service in self._diagram(simulation.trains[index], entry)
        ]
        idle = [code for code in simulation.services if code not in self._runs]
        if idle:
            self._warnings.append(
                f"{len(idle)} services are left out, as no train works them: {', '.join(idle[:8])}"
            )
        self._warnings += [f"{count} {fault}" for fault, count in self._faults.items()]
        stops = simulation.options.default_minimum_stop_time
        dwell = max(min((least for least, _, _ in stops), default=LEAST_DWELL), 0.0)
        defaults: Data = {"dwell": dwell, "turnround": dwell}
        if stops:
            defaults["extra_dwell"] = [[a - dwell, b - dwell, weight] for a, b, weight in stops]
        if delays := simulation.options.default_delay_at_entry:
            defaults["entry_delay"] = [list(band) for band in delays]
        name = simulation.options.title
        return {"format": 1, "name": name, "defaults": defaults, "services": services}

    def _diagram(self, train: TrainRecord, entry: Data) -> list[Data]:
        """Return the services that one train works, linked in order, with its stock and entry."""
        stock = self._simulation.train_types.get(train.train_type_code)
        services = list(self._workings(train))
        if not services or stock is None:
            self._faults["trains are left out, as they have no known service or train type"] += 1
            return []
        for service, following in pairwise(services):
            service["next"] = following["id"]
        enter = {
            **entry,
            "time": clock(max(train.appear_time, self._start_time(train))),
            "speed": round(train.initial_speed / KMH, 3),
        }
        if train.initial_delay:
            enter["delay"] = [list(band) for band in train.initial_delay]
        calls = services[0].pop("calls")
        services[0].update(
            length=stock.length,
            max_speed=round(stock.max_speed / KMH, 3),
            acceleration=stock.std_accel,
            braking=stock.std_braking,
            enter=enter,
            calls=calls,
        )
        last = services[-1]["calls"][-1]
        if last.pop("reverse", False):
            last.pop("depart", None)
        elif "arrive" in last:
            # With nothing more to do, it runs off the layout if there is a way ahead.
            last.setdefault("depart", last["arrive"])
        return services

    def _start_time(self, train: TrainRecord) -> float:
        """Return the earliest that the train can appear, which is when the simulation starts.

        A train due over 12 hours before that is taken to be due the next day.
        """
        start = self._simulation.options.current_time
        return start if start - train.appear_time < DAY / 2 else train.appear_time + DAY

    def _workings(self, train: TrainRecord) -> Iterator[Data]:
        """Yield the train's service, and then each that a SET_SERVICE action leads on to."""
        code: str | None = train.service_code
        skip = max(train.next_place_index or 0, 0)
        worked = set()
        while code and code in self._simulation.services and code not in worked:
            worked.add(code)
            record = self._simulation.services[code]
            calls = list(self._calls(record, skip if skip < len(record.lines) else 0))
            if calls:
                self._runs[code] += 1
                repeat = self._runs[code] > 1
                if repeat:
                    self._faults["services are worked by a second train, and run again"] += 1
                yield {
                    "id": f"{code}#{self._runs[code]}" if repeat else code,
                    "headcode": code[:4] if re.fullmatch(r"\d[A-Z]\d\d.", code) else code,
                    "calls": calls,
                }
            code, skip = self._next(record), 0
        if code and worked:
            self._faults["next workings are unknown or lead round in a ring; the train ends"] += 1

    def _next(self, record: ServiceRecord) -> str | None:
        following = None
        for action in record.post_actions:
            if action.action_code == "SET_SERVICE":
                following = action.action_param
            elif action.action_code != "REVERSE":
                self._faults[f"{action.action_code} actions are not carried out"] += 1
        return following

    def _calls(self, record: ServiceRecord, skip: int) -> Iterator[Data]:
        """Yield the service's calls on the layout, leaving out its first `skip` lines."""
        lines = [line for line in record.lines[skip:] if self._on_layout(line)]
        reverses = any(action.action_code == "REVERSE" for action in record.post_actions)
        latest = None
        # Elsewhere in the day, 00:00:00 stands for no time.
        given = (t for x in lines for t in (x.scheduled_arrival_time, x.scheduled_departure_time))
        near_midnight = all(min(time, DAY - time) < DAY / 12 for time in given if time)
        for line in lines:
            turns = reverses and line is lines[-1]
            call: dict[str, Any] = {"place": line.place_code, **self._code(line)}
            arrive, depart = line.scheduled_arrival_time, line.scheduled_departure_time
            times = {"pass": arrive if depart is None else depart}
            if line.must_stop or turns:
                times = {"arrive": arrive, "depart": depart}
            for key, time in times.items():
                if time is None or (time == 0 and not near_midnight):
                    continue
                if latest is not None and 0 < (latest - time) % DAY < DAY / 2:
                    self._faults["times are earlier than the one before, and take that one"] += 1
                    time = latest
                call[key], latest = clock(time), time
            if not call.keys() & times.keys():
                self._faults[f"calls at {line.place_code} have no time"] += 1
                call["stop"] = "pass" not in times
            yield call | ({"reverse": True} if turns else {})

    def _on_layout(self, line: Line) -> bool:
        if line.place_code not in self._places:
            self._faults[f"calls at {line.place_code}, which no track carries, are left out"] += 1
        return line.place_code in self._places

    def _code(self, line: Line) -> Data:
        """Return the call's `platform` or `line`, if the layout has its track code."""
        if line.track_code is None:
            return {}
        if (line.place_code, line.track_code) not in self._codes:
            self._faults[
                f"calls name {line.place_code}/{line.track_code}, which no track carries; "
                "they take any track there"
            ] += 1
            return {}
        return {self._codes[line.place_code, line.track_code]: line.track_code}
