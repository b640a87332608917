"""The adapter for shadow running, which records what ARS would have sent and sends nothing."""

import json
from dataclasses import asdict
from typing import TextIO

from ars.adapters.simulated import SimulatedAdapter
from ars.infrastructure.units import clock
from ars.messages.commands import Command
from ars.pathfinding.pathfinder import Pathfinder


class ShadowAdapter(SimulatedAdapter):
    """An adapter that writes each command to `record` as a line of JSON.

    An embedded interlocking takes the commands, so that the engine goes on to its next decision.
    """

    def __init__(self, paths: Pathfinder, infer_occupancy: bool, record: TextIO) -> None:
        super().__init__(paths, infer_occupancy)
        self._record = record

    def send(self, now: float, number: int, command: Command) -> None:
        line = {"format": 1, "time": round(now, 3), "clock": clock(now), "id": number}
        line |= {"command": type(command).__name__, **asdict(command)}
        self._record.write(json.dumps(line) + "\n")
        self._record.flush()
        super().send(now, number, command)
