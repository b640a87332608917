"""What a daemon leaves behind when it stops."""

import multiprocessing
import threading

from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import pathfinder
from ars.engine.settings import Settings
from ars.journal.writer import Journal
from ars.service.daemon import Daemon
from ars.service.recovery import fresh_start
from tests.support.daemons import files_of


def running():
    threads = (each for each in threading.enumerate() if not each.daemon)
    return {*threads, *multiprocessing.active_children()}


def test_nothing_of_the_regulator_is_left_to_race_with_the_exit(tmp_path):
    before, files, settings = running(), files_of(None, None), Settings()
    journal = Journal(tmp_path / "ars.journal", 14)
    adapter = SimulatedAdapter(pathfinder(files.loaded.layout, None, settings), True)
    daemon = Daemon(journal, fresh_start(files, settings, 0.0), adapter, None, False)
    assert running() - before
    daemon.stop()
    journal.close()
    assert running() - before == set()
