"""A daemon in this process, on time from its inputs."""

from contextlib import contextmanager

from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import pathfinder
from ars.engine.decisions import Kind
from ars.engine.settings import Regulation, Settings
from ars.formats.load import example_sources, load_railway
from ars.formats.text.source import Source
from ars.journal.writer import Journal
from ars.service.clock import origin_of
from ars.service.daemon import Daemon
from ars.service.recovery import Files, Recovery

BY_RULE = Settings(regulation=Regulation.FIRST_COME)


def recovery_for(folder, layout=None, timetable=None, settings=BY_RULE, keep_days=14):
    """Of the example, unless the text of other files is given."""
    sources = example_sources()
    if layout:
        sources = (Source("layout.yaml", layout), timetable and Source("timetable.csv", timetable))
    files = Files(*sources, load_railway(*sources))
    recovery = Recovery(
        Journal(folder / "ars.journal", keep_days), files, settings, origin_of(None)
    )
    recovery.recover(wall_clock=False)
    return recovery


@contextmanager
def started(recovery, adapter=None, infer=True, clock=None):
    """It gains `decisions` and `alarms()`."""
    loaded = recovery.files.loaded
    paths = pathfinder(loaded.layout, loaded.timetable, recovery.state.settings)
    daemon = Daemon(recovery, adapter or SimulatedAdapter(paths, infer), clock, True)
    daemon.decisions = []
    daemon.listeners.append(daemon.decisions.append)
    daemon.alarms = lambda: " ".join(x.text for x in daemon.decisions if x.kind is Kind.ALARM)
    daemon.start()
    try:
        yield daemon
    finally:
        daemon.stop()
        recovery.journal.close()
