"""The trains that were due to come, and have not. Others may be queuing behind one, unseen."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from math import inf
from typing import NamedTuple

from ars.engine.alarms import Alarm, Cause, Condition, give
from ars.engine.describer.matching import LATEST
from ars.engine.state import RailwayState
from ars.infrastructure.ids import BerthId
from ars.infrastructure.routes import Route
from ars.infrastructure.units import time_of_day
from ars.pathfinding.pathfinder import Pathfinder
from ars.timetable.timetable import Service

# A train is missed once it is this late, and nothing else has used its way in for as long.
MISSED = 480.0
# The most that are told of at one berth, so that a closed line does not flood the signaller.
MOST = 3


class Entry(NamedTuple):
    """When a train is booked to come, and by which way in."""

    due: float
    service: Service
    way: Route


@dataclass(slots=True)
class Expectation:
    """What is remembered of the trains to come."""

    # Those due before this are not looked for. It is None until the describer has been heard.
    since: float | None = None
    # Since when no train has used each way in. None while one does.
    quiet_since: dict[BerthId, float | None] = field(default_factory=dict)


@lru_cache(maxsize=2)
def entries_of(paths: Pathfinder) -> Sequence[Entry]:
    timetable = paths.timetable
    firsts = (x[0] for x in timetable.diagrams if x[0].id not in timetable.detached)
    legs = ((each, paths.booked(each).legs[0]) for each in firsts)
    return sorted((Entry(x.booked, each, x.route) for each, x in legs), key=lambda x: x.due)


class Absentees:
    """One look for them. `next_look` is when the passing of time could show another."""

    def __init__(
        self, railway: RailwayState, paths: Pathfinder, seen: Container[str], kept: Expectation
    ) -> None:
        self._railway, self._paths, self._seen, self._kept = railway, paths, seen, kept
        self.next_look = inf

    def alarms(self, now: float, standing: Container[str]) -> Iterator[Alarm]:
        """Yield an alarm for each. One that is `standing` stays until its train comes."""
        kept, told = self._kept, Counter[BerthId]()
        if kept.since is None:
            return
        in_use = {each.berth for each in self._railway.trains.values()}
        for berth in in_use | kept.quiet_since.keys():
            quiet = kept.quiet_since.get(berth)
            kept.quiet_since[berth] = None if berth in in_use else quiet or now
        for entry in self._still_to_come(max(kept.since, now - LATEST)):
            if now < entry.due + MISSED:
                self.next_look = min(self.next_look, entry.due + MISSED)
                return
            alarm, berth = _has_not_come(entry), entry.way.berth
            quiet = kept.quiet_since.get(berth, entry.due)
            if alarm.key in standing:
                told[berth] += 1
                yield alarm
            elif quiet is not None and now < quiet + MISSED:
                self.next_look = min(self.next_look, quiet + MISSED)
            elif quiet is not None and told[berth] < MOST:
                told[berth] += 1
                yield alarm

    def _still_to_come(self, since: float) -> Iterator[Entry]:
        entries = entries_of(self._paths)
        first = bisect_left(entries, since, key=lambda each: each.due)
        return (x for x in islice(entries, first, None) if x.service.id not in self._seen)


def _has_not_come(entry: Entry) -> Alarm:
    name, headcode, berth = entry.service.id, entry.service.headcode, entry.way.berth
    remedies = (
        give("interpose", berth, headcode, when=Condition.MOVED_ON),
        give("withdraw", name, when=Condition.CANNOT_MOVE),
    )
    text = f"{headcode} was due in berth {berth} at {time_of_day(entry.due)}, and has not come"
    return Alarm(Cause.OVERDUE_STEP, f"{name} due", text, remedies, headcode)
