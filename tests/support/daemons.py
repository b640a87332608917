"""A daemon in this process, on time from its inputs."""

from contextlib import contextmanager
from functools import lru_cache

from ars.adapters.simulated import SimulatedAdapter
from ars.cli.daemon.startup import recover
from ars.control.loop import pathfinder
from ars.engine.decisions import Kind
from ars.engine.settings import Regulation, Settings
from ars.formats.load import example_sources, load_railway
from ars.formats.text.source import Source
from ars.journal.writer import Journal
from ars.service.clock import origin_of
from ars.service.daemon import Daemon
from ars.service.recovery import Files, fresh_start

BY_RULE = Settings(regulation=Regulation.FIRST_COME)


@lru_cache(maxsize=4)
def files_of(layout, timetable):
    sources = example_sources()
    if layout:
        sources = (Source("layout.yaml", layout), timetable and Source("timetable.csv", timetable))
    return Files(*sources, load_railway(*sources))


@contextmanager
def started(
    folder,
    layout=None,
    timetable=None,
    settings=BY_RULE,
    *,
    infer=True,
    clock=None,
    adapter=None,
    keep_days=14,
):
    """Start on the folder's journal, with the example unless the text of other files is given.

    The daemon gains `decisions` and `alarms()`, which can leave out those of one cause.
    """
    files = files_of(layout, timetable)
    journal = Journal(folder / "ars.journal", keep_days)
    start = fresh_start(files, settings, clock.origin if clock else origin_of(None))
    recover(journal, start, wall_clock=clock is not None, trains=True)
    paths = pathfinder(files.loaded.layout, start.files.loaded.timetable, settings)
    daemon = Daemon(journal, start, adapter or SimulatedAdapter(paths, infer), clock, True)
    daemon.decisions = []
    daemon.listeners.append(daemon.decisions.append)
    daemon.alarms = lambda but=None: " ".join(
        (each.alarm or each).text
        for each in daemon.decisions
        if each.kind is Kind.ALARM and not (each.alarm and each.alarm.cause is but)
    )
    daemon.start()
    try:
        yield daemon
    finally:
        daemon.stop()
        journal.close()
