"""The result of a replay."""

from dataclasses import dataclass

from ars.engine.alarms import Remedy
from ars.formats.text.spreadsheet import as_csv
from ars.infrastructure.units import clock
from ars.replay.closures import RoadClosures
from ars.simulator.trains.records import ServiceRun

COLUMNS = (
    "service", "headcode", "completed", "started", "finished",
    "platform", "last_timed_place", "booked", "actual", "delay_s", "missed_calls",
)  # fmt: skip


@dataclass(frozen=True, slots=True)
class RaisedAlarm:
    """One alarm of a replay. One about a single event has no `id`, `cause` or `remedies`."""

    time: float
    text: str
    # A headcode, where it is about one train.
    train: str
    id: str = ""
    cause: str = ""
    remedies: tuple[Remedy, ...] = ()


@dataclass(frozen=True, slots=True)
class ReplayResult:
    """The totals that a replay measured, and how each service ran."""

    services: int
    completed: int
    # Trains that could never finish.
    deadlocks: int
    safety_violations: int
    refused_commands: int
    routes_set: int
    # Overlap swings that were made for another train.
    swings: int
    # Routes whose overlap was turned aside by an obstruction.
    diversions: int
    missed_calls: int
    total_delay_s: int
    # A hash of every command and its time.
    digest: str
    # A sentence for each deadlock, violation and refused command.
    problems: tuple[str, ...]
    # One for each alarm raised, in order.
    alarms: list[RaisedAlarm]
    runs: tuple[ServiceRun, ...]
    # Services that the signaller cancelled. Each is late until the end of the run.
    withdrawn: int = 0
    # A sentence for each of the scenario's orders that was refused, with its time and cause.
    refused_orders: tuple[str, ...] = ()
    # How long the road of each was closed.
    level_crossings: tuple[RoadClosures, ...] = ()

    def as_csv(self) -> str:
        """Return CSV text with a row for each service."""
        return as_csv((COLUMNS, *map(_row, self.runs)))


def _row(run: ServiceRun) -> tuple[str | float, ...]:
    times = (run.started, run.finished, run.booked, run.actual)
    started, finished, booked, actual = ("" if time is None else clock(time) for time in times)
    return (
        run.service, run.headcode, "yes" if finished else "no", started, finished,
        run.platform, run.place, booked, actual, round(run.delay), run.missed_calls,
    )  # fmt: skip
