"""The parts of starting the daemon: its files, its clock, its journal and its metrics."""

import hashlib
import os
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ars.cli.files import sources
from ars.cli.options import time_given
from ars.infrastructure.errors import InputError

if TYPE_CHECKING:
    from ars.journal.writer import Journal
    from ars.pathfinding.pathfinder import Pathfinder
    from ars.service.daemon import Daemon
    from ars.service.recovery import Files, Recovered


def files(layout: Path | None, timetable: Path | None) -> "Files":
    """Return the files that were given, or the example's."""
    import structlog

    from ars.formats.load import load_railway
    from ars.service.recovery import Files

    track, services = sources(layout, timetable)
    loaded = load_railway(track, services)
    for warning in loaded.warnings:
        structlog.get_logger().warning(warning)
    return Files(track, services, loaded)


def recover(journal: "Journal", start: "Recovered", wall_clock: bool, trains: bool) -> None:
    """Take up the journal's timetable and, if `trains`, its trains and controls too."""
    import structlog

    from ars.journal.reader import naming_damage
    from ars.service.recovery import take_up_state, take_up_timetable

    with naming_damage(journal.path):
        take_up_timetable(journal.reader, start)
        if trains:
            take_up_state(journal.reader, start, wall_clock)
    for warning in start.warnings:
        structlog.get_logger().warning(warning)


def reload(timetable: Path | None, daemon: "Daemon") -> None:
    """Put the command line's timetable in force again, as it is now on disk."""
    from ars.formats.text.source import read
    from ars.service.daemon import HaltedError

    try:
        if timetable is None:
            raise InputError("the daemon was started with no --timetable")
        with suppress(HaltedError):
            daemon.change_timetable(read(timetable), None, is_given=True)
    except InputError as error:
        daemon.alarm(f"the new timetable is refused, and the old one stays: {error}")


def start_time(start: str | None, example: "Pathfinder | None") -> float | None:
    """Return the time that `--start` gives or, for the example, that of its first train."""
    if start:
        return time_given("--start", start)
    if example is None:
        return None
    return min(
        (example.booked(x[0]).legs[0].booked for x in example.timetable.diagrams), default=None
    )


def open_journal(
    path: Path | None, layout: Path | None, listen: str, keep_days: float, stack: ExitStack
) -> "Journal":
    """Open the journal. The example, and a daemon on any free port, get a temporary one."""
    import structlog

    from ars.journal.writer import Journal

    port = listen.rpartition(":")[2]
    if path is None and layout and int(port):
        folder = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "ars")
        place = hashlib.sha256(bytes(layout.resolve())).hexdigest()[:8]
        path = folder / f"{layout.stem}-{place}-{port}.journal"
    path = path or Path(stack.enter_context(tempfile.TemporaryDirectory()), "ars.journal")
    journal = Journal(path, keep_days)
    stack.callback(journal.close)
    structlog.get_logger().info("journal", path=str(path), epoch=journal.epoch)
    return journal


def serve_metrics(address: str, daemon: "Daemon") -> None:
    import structlog
    from prometheus_client import start_http_server

    from ars.wire.channels import split_address

    host, port = split_address("--metrics", address)
    try:
        server, _ = start_http_server(port, host.strip("[]"), daemon.metrics.registry)
    except OSError as error:
        raise InputError(f"--metrics {address}: cannot listen there: {error.strerror}") from None
    structlog.get_logger().info("metrics", port=server.server_port)
