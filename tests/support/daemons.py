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
from ars.service.recovery import Files, Keeper

BY_RULE = Settings(regulation=Regulation.FIRST_COME)


def keeper_for(folder, layout=None, timetable=None, settings=BY_RULE, keep_days=14):
    """Of the example, unless the text of other files is given."""
    sources = example_sources()
    if layout:
        sources = (Source("layout.yaml", layout), timetable and Source("timetable.csv", timetable))
    files = Files(*sources, load_railway(*sources))
    keeper = Keeper(Journal(folder / "ars.journal", keep_days), files, settings, origin_of(None))
    keeper.recover(wall_clock=False)
    return keeper


@contextmanager
def started(keeper, adapter=None, infer=True, clock=None):
    """It gains `decisions` and `alarms()`."""
    loaded = keeper.files.loaded
    paths = pathfinder(loaded.layout, loaded.timetable, keeper.state.settings)
    daemon = Daemon(keeper, adapter or SimulatedAdapter(paths, infer), clock, True)
    daemon.decisions = []
    daemon.listeners.append(daemon.decisions.append)
    daemon.alarms = lambda: " ".join(x.text for x in daemon.decisions if x.kind is Kind.ALARM)
    daemon.start()
    try:
        yield daemon
    finally:
        daemon.stop()
        keeper.journal.close()
