import pickle

import pytest

from ars.engine.copying import Mould
from ars.engine.settings import Regulation, Settings
from ars.formats.load import example_sources, load_railway
from ars.replay.day import Day


@pytest.mark.parametrize("seed", [None, 3])
def test_a_copy_made_at_any_turn_decides_as_the_original_and_leaves_it_alone(seed):
    loaded = load_railway(*example_sources())
    settings = Settings(regulation=Regulation.TIMETABLE)
    plain, day = (Day(loaded.layout, loaded.timetable, settings, seed) for _ in range(2))
    handle, compared = day.engine.handle, []

    class Watched:
        def __getattr__(self, name):
            return getattr(day.engine, name)

        def handle(self, now, events):
            copy = Mould(day.engine).copy()
            theirs, made = copy.handle(now, events), handle(now, events)
            assert list(map(str, theirs)) == list(map(str, made))
            compared.extend(made)
            return made

    day.control.engine = Watched()
    for each in (plain, day):
        for _ in each.run():
            pass
    assert len(compared) > 60
    assert day.result() == plain.result()


def test_an_engine_that_keeps_a_closure_is_not_copied():
    loaded = load_railway(*example_sources())
    engine = Day(loaded.layout, loaded.timetable, Settings()).engine
    engine.railway.hook = lambda: engine
    with pytest.raises((pickle.PicklingError, AttributeError)):
        Mould(engine)
