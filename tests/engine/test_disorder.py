"""Whatever it is told, and whenever its timetable changes, the engine's state stays whole."""

import json
from dataclasses import replace
from random import Random

import pytest

from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import ControlLoop, pathfinder
from ars.engine.engine import Engine
from ars.engine.settings import Settings
from ars.formats.orders import parse_order
from ars.journal.checkpoints import checkpoint_data, checkpoint_of
from ars.journal.outline import filled_in, outline_of
from ars.messages import events
from ars.timetable.timetable import Timetable
from tests.support.random_days import inputs_of, random_day
from tests.support.rig import seeds


def edited(random, timetable):
    """Return the timetable with some trains left out, retimed or given no platforms."""
    services, portions = [], any(x.joins or x.detaches for x in timetable.services.values())
    for diagram in timetable.diagrams:
        how = random.choice(["same", "same", "later", "anywhere", "same" if portions else "gone"])
        for each in diagram if how != "gone" else ():
            calls = each.calls
            if how == "later":
                calls = tuple(replace(x, depart=x.depart and x.depart + 90) for x in calls)
            elif how == "anywhere":
                calls = tuple(replace(x, platform=None, line=None) for x in calls)
            services.append(replace(each, calls=calls))
    return Timetable(services if random.random() < 0.9 else ())


def mischief(random, engine):
    """Return one event that a describer or a signaller could give by mistake."""
    layout = engine.railway.layout
    train = random.choice([*engine.trains.values()] or [None])
    berth = random.choice(sorted(layout.berths))
    here, name = (train.berth, train.headcode) if train else (berth, "9Z99")
    ahead = [x.route for x in train.legs[train.leg :] if x.route.exit] if train else []
    onward = [y for x in ahead[:3] for y in layout.routes_from[x.exit.id]]
    route = random.choice(onward or list(layout.routes.values()))
    shown = (events.Interpose(x.berth, x.headcode) for x in engine.trains.values())
    words = [
        ["set", route.id], ["cancel", route.id], ["path", name, route.exit_name],
        ["ready", name], ["train", name, "on"],
    ]  # fmt: skip
    return random.choice(
        [
            *(events.Cancel(here), events.Interpose(here, name), events.Interpose(berth, "9Z99")),
            *(events.Step(here, berth, name), events.Step(here, route.berth, name)),
            *(events.Offer(berth, name), events.Ready(here)),
            events.Descriptions(tuple(x for x in shown if random.random() < 0.8)),
            *map(parse_order, words * 2),
        ]
    )


def assert_whole(engine):
    railway = engine.railway
    assert railway.berths == {x.berth: x for x in railway.trains.values() if not x.offered}
    for train in railway.trains.values():
        for leg, allocation in train.allocated.items():
            assert (allocation.train, allocation.leg) == (train.id, leg)
            assert allocation.route.berth == train.legs[leg].route.berth
        engine.why_held(train)
    for allocation in railway.allocations.numbered.values():
        assert allocation.leg is None or allocation.train in railway.trains


def work_badly(seed):
    given, random = random_day(seed), Random(seed)
    layout, timetable = given.loaded.layout, given.loaded.timetable
    settings = Settings(**given.settings)
    paths = pathfinder(layout, timetable, settings)
    adapter = SimulatedAdapter(paths, infer_occupancy=False)
    control = ControlLoop(Engine(paths, settings), adapter, lambda decision: None)
    adapter.open(lambda _: None)
    for time, heard in inputs_of(given):
        control.advance(time, heard)
        old, dice = control.engine, random.random()
        if dice < 0.06:
            control.take(time, [mischief(random, old)])
        elif dice < 0.07:
            paths = pathfinder(layout, edited(random, timetable), settings)
            control.replace_engine(Engine(paths, settings, old.state.copy()))
        elif dice < 0.075:
            control.replace_engine(
                Engine(paths, settings, filled_in(outline_of(old.state), paths, settings))
            )
            control.take(time, [adapter.interlocking.snapshot()])
        elif dice < 0.085:
            data = checkpoint_data(old.state, paths)
            state = checkpoint_of(json.loads(json.dumps(data)), paths)
            assert outline_of(state) == outline_of(old.state)
            control.replace_engine(Engine(paths, settings, state))
        assert_whole(control.engine)


@pytest.mark.parametrize("seed", seeds(quick=0, in_all=12))
def test_a_disorderly_day_leaves_every_route_with_one_owner(seed):
    work_badly(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12, 600))
def test_many_more_disorderly_days(seed):
    work_badly(seed)
