"""Through the daemon and its journal: a restart, a kill or a reload changes nothing."""

import shutil
from contextlib import ExitStack
from random import Random

import pytest

from ars.engine.settings import Settings
from tests.support.daemons import started
from tests.support.random_days import inputs_of, random_day
from tests.support.rig import seeds


def work(folder, given, inputs, infer, interruptions):
    """Feed a daemon, interrupting it before the inputs given. Return its commands and alarms."""
    texts, made = [each and each.text for each in given.sources], []
    with ExitStack() as stack:

        def start():
            daemon = stack.enter_context(
                started(folder, *texts, Settings(**given.settings), infer=infer)
            )
            made.extend(daemon.decisions)
            daemon.listeners.append(made.append)
            return daemon

        daemon = start()
        for number, (time, events) in enumerate(inputs):
            how = interruptions.get(number)
            if how == "reload" and given.sources[1]:
                daemon.change_timetable(given.sources[1], "sam")
            elif how:
                if how == "kill":
                    folder = shutil.copytree(folder, folder.with_name(f"killed at {number}"))
                stack.close()
                daemon = start()
            if infer:
                events = [each for each in events if not hasattr(each, "occupied")]
            daemon.feed(time, events)
    return [(x.time, str(x)) for x in made if "put the timetable" not in x.text]


def compare(folder, seed, times):
    given, random, infer = random_day(seed), Random(seed), seed % 4 > 1
    inputs = inputs_of(given)
    chosen = random.sample(range(len(inputs)), times)
    interruptions = {each: random.choice(["stop", "kill", "reload"]) for each in chosen}
    left_alone = work(folder / "alone", given, inputs, infer, {})
    assert len(left_alone) > 20
    assert work(folder / "first", given, inputs, infer, interruptions) == left_alone


@pytest.mark.parametrize("seed", seeds(quick=0, in_all=10))
def test_a_day_that_is_interrupted_goes_as_one_left_alone(tmp_path, seed):
    compare(tmp_path, seed, 12)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10, 200))
def test_many_more_interrupted_days(tmp_path, seed):
    compare(tmp_path, seed, 30)
