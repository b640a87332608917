"""What a replay measured."""

import csv
import io
from dataclasses import dataclass

from ars.railway.units import clock
from ars.simulator.records import ServiceRun

COLUMNS = (
    "service", "headcode", "completed", "started", "finished",
    "platform", "last_timed_place", "booked", "actual", "delay_s", "missed_calls",
)  # fmt: skip


@dataclass(frozen=True, slots=True)
class ReplayResult:
    services: int
    completed: int
    # Trains that could never finish.
    deadlocks: int
    safety_violations: int
    refused_commands: int
    routes_set: int
    # Those made for another train.
    swings: int
    # Routes whose overlap was turned aside by an obstruction.
    diversions: int
    missed_calls: int
    total_delay_s: int
    # A hash of every command and its time.
    digest: str
    # A sentence for each deadlock, violation and refusal.
    problems: tuple[str, ...]
    runs: tuple[ServiceRun, ...]

    def as_csv(self) -> str:
        """One row for each service."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(COLUMNS)
        for run in self.runs:
            names = [_as_text(x) for x in (run.service, run.headcode, run.platform, run.place)]
            times = [run.started, run.finished, run.booked, run.actual]
            clocks = ["" if time is None else clock(time) for time in times]
            completed = "no" if run.finished is None else "yes"
            figures = [round(run.delay), run.missed_calls]
            writer.writerow([*names[:2], completed, *clocks[:2], *names[2:], *clocks[2:], *figures])
        return text.getvalue()


def _as_text(name: str) -> str:
    """Keeps a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
