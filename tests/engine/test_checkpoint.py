"""A checkpoint holds all that a decision depends on: an engine made from one decides the same."""

import json
from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from ars.control.loop import pathfinder
from ars.engine.engine import Engine
from ars.formats.load import load_railway
from ars.journal.checkpoints import checkpoint_data, checkpoint_of
from tests.support.random_days import random_day


class Interruptions:
    """Replaces a day's engine at random turns, and more often while it has work in hand."""

    def __init__(self, given, seed, rate=0.02):
        self._random, self._rate, self.seen = Random(seed), rate, Counter()
        self._timetables = [given.loaded.timetable, load_railway(*given.sources).timetable]
        if given.sources[1] is None:
            self._timetables.pop()
        self._layout = given.loaded.layout

    def __call__(self, day):
        control, turn, take = day.control, day.control._turn, day.control.take

        def in_mid_exchange(now, heard, news):
            # A turn that has begun with `Engine.hear` ends on the same engine.
            if not heard and self._is_time(day.engine.state):
                self._replace(day, self._random.choice([self._stored, self._reloaded]))
            return turn(now, heard, news)

        def then_restart(now, events=()):
            take(now, events)
            if self._is_time(day.engine.state):
                self._replace(day, self._stored)
                day.engine.state.unlink()
                detects = day.engine.railway.detects_trains
                take(now, [replace(day.adapter.interlocking.snapshot(), detects_trains=detects)])

        control._turn, control.take = in_mid_exchange, then_restart

    def _is_time(self, state):
        trains = state.railway.trains.values()
        in_hand = {
            "swing": state.swings,
            "route behind a swing": state.queued,
            "tended overlap": state.tended,
            "question": state.regulator.question,
            "spare route": state.railway.allocations.spare or state.halts,
            "join": any(
                b.partners for x in trains for b in (x.journey.bookings if x.journey else ())
            ),
            "control": any(x.held or x.manual or x.cancelled for x in trains),
            "failed points": not all(x.detected or x.moving for x in state.railway.points.values()),
        }
        found = [name for name, there in in_hand.items() if there]
        rare = state.swings or any(self.seen[name] < 5 for name in found)
        if self._random.random() >= (0.3 if rare else self._rate):
            return False
        self.seen.update(found)
        return True

    def _replace(self, day, remake):
        day.engine = remake(day.engine)
        day.control.replace_engine(day.engine)

    def _stored(self, old):
        text = json.dumps(checkpoint_data(old.state, old.paths), allow_nan=False)
        return Engine(old.paths, old.settings, checkpoint_of(json.loads(text), old.paths))

    def _reloaded(self, old):
        paths = pathfinder(self._layout, self._random.choice(self._timetables), old.settings)
        return Engine(paths, old.settings, old.state.copy())


def said(day):
    return [(each.time, each.command_id, str(each)) for each in day.decisions]


def compare(seed, rate=0.02):
    given = random_day(seed)
    interruptions = Interruptions(given, seed, rate)
    assert said(given.run(interruptions)) == said(given.run())
    return interruptions.seen


@pytest.mark.parametrize("seed", [1, 2])
def test_restores_and_reloads_at_random_events_change_no_decision(seed):
    assert compare(seed)


@pytest.mark.slow
def test_restores_and_reloads_meet_every_hard_moment():
    seen = sum(map(compare, (*range(7), 16, 21, 23)), Counter())
    # The check means little unless the hard moments come up. The last three days have swings.
    assert len(seen) == 8, seen


@pytest.mark.slow
@pytest.mark.outside_ci
@pytest.mark.parametrize("seed", range(10, 16))
def test_more_days_with_more_restores(seed):
    compare(seed, rate=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16, 400))
def test_many_more_days_with_restores(seed):
    compare(seed, rate=0.1)
