"""The embedded interlocking comes through a restart exactly as it was."""

from dataclasses import replace
from functools import cache
from random import Random

import pytest
from pydantic import TypeAdapter

from ars.adapters.simulated import SimulatedAdapter
from ars.engine.settings import Regulation
from ars.formats.load import example_sources, load_railway
from ars.infrastructure.aspects import Aspect
from ars.infrastructure.track import Lie
from ars.messages.commands import CancelRoute, SetRoute
from ars.messages.events import (
    Cancel,
    Interpose,
    PointsReport,
    RoutePhase,
    RouteReport,
    SectionReport,
    SignalReport,
    Snapshot,
    Step,
)
from ars.messages.starting_point import DescribedTrain, StartingPoint
from ars.pathfinding.pathfinder import Pathfinder
from ars.simulator.interlocking.interlocking import APPROACH_RELEASE
from ars.simulator.interlocking.state import (
    EmbeddedState,
    SavedInferredTrain,
    SavedLock,
    SavedPoints,
    SavedSignal,
    Timer,
    TimerKind,
    TrailSection,
)
from ars.timetable.timetable import Timetable
from tests.simulator.layouts import JUNCTION, junction_with
from tests.support.random_days import random_events
from tests.support.rig import run_day, seeds

JSON = TypeAdapter(EmbeddedState)
PATHS = Pathfinder(JUNCTION, Timetable())


def restarted(paths, state):
    adapter = SimulatedAdapter(paths, state.inferred_trains is not None)
    adapter.restore(JSON.validate_json(JSON.dump_json(state)))
    return adapter


@cache
def inputs_of_a_random_day(seed):
    """Return the paths of a day with faults and orders, and each call made on its adapter."""
    loaded = load_railway(*example_sources(["british", "loops", "dutch"][seed % 3]))
    day = (loaded.layout, loaded.timetable, seed)
    calm = run_day(*day, regulation=Regulation.FIRST_COME)
    events = random_events(Random(seed), loaded, calm.decisions)
    calls = []

    def record(target, name, clock):
        method = getattr(target, name)

        def recorded(*arguments):
            calls.append((clock(arguments), name, arguments))
            method(*arguments)

        setattr(target, name, recorded)

    def prepare(day):
        for name in ("send", "observe"):
            record(day.adapter, name, lambda arguments: arguments[0])

    troubled = run_day(*day, prepare=prepare, events=events, regulation=Regulation.FIRST_COME)
    return troubled.traffic.paths, calls


def with_mischief(random, layout, calls):
    """Add what a day seldom has: cancelled routes, faulty points and wrong describer events."""
    for now, name, arguments in calls:
        yield now, name, arguments
        event = arguments[-1]
        if isinstance(event, Step) and random.random() < 0.2:
            signal = layout.berth_signals.get(random.choice([event.from_berth, event.to_berth]))
            for route in layout.routes_from[signal.id] if signal else ():
                yield now, "send", (now, 0, CancelRoute(route.id))
        elif isinstance(event, Step) and random.random() < 0.1:
            stray = Step(event.to_berth, random.choice(sorted(layout.berths)), event.headcode)
            yield now, "observe", (now, random.choice([stray, Cancel(event.to_berth)]))
        elif random.random() < 0.02:
            points = random.choice(list(layout.network.points))
            yield now, random.choice(["jam", "fail"]), (points, random.random() < 0.2)


def play(adapter, now, name, arguments):
    """Make one call, and return every report up to and including its own, each with its time."""
    heard = []
    while (due := adapter.next_due()) is not None and due <= now:
        heard.append((due, adapter.poll(due)))
    getattr(adapter.interlocking if name in ("jam", "fail") else adapter, name)(*arguments)
    return [*heard, (now, adapter.poll(now))]


@pytest.mark.parametrize("infer", [False, True])
@pytest.mark.parametrize("seed", seeds(quick=3, in_all=60))
def test_restarts_at_random_moments_change_no_report_and_no_time(seed, infer):
    paths, calls = inputs_of_a_random_day(seed)
    if infer:
        calls = [each for each in calls if not isinstance(each[2][-1], SectionReport)]
    random = Random(seed)
    left_alone, adapter = SimulatedAdapter(paths, infer), SimulatedAdapter(paths, infer)
    for call in with_mischief(random, paths.layout, calls):
        assert play(adapter, *call) == play(left_alone, *call)
        if random.random() < 0.1:
            adapter = restarted(paths, adapter.save())
            assert adapter.interlocking.snapshot() == left_alone.interlocking.snapshot()
            assert adapter.save() == left_alone.save()


def test_a_signal_under_approach_control_clears_on_time_after_a_restart():
    layout = junction_with(s1={"approach_delay": 20}, s3={"restricted_overlap": 45})
    paths = Pathfinder(layout, Timetable())
    adapter = SimulatedAdapter(paths, infer_occupancy=False)
    adapter.send(0.0, 1, SetRoute("S1-S3", "S3/AE/20N/restricted", "1A01"))
    adapter.observe(5.0, SectionReport("AA", True))
    adapter.poll(15.0)
    adapter = restarted(paths, adapter.save())
    assert (adapter.next_due(), adapter.poll(25.0)) == (25.0, [SignalReport("S1", Aspect.YELLOW)])


def with_lock(**fields):
    return EmbeddedState(locks=(SavedLock("S1-S3", **fields),))


def with_train(**fields):
    return EmbeddedState(inferred_trains=(SavedInferredTrain("1", **fields),))


@pytest.mark.parametrize(
    "state",
    [
        EmbeddedState(occupied_since={"ZZ": 0.0}),
        EmbeddedState(points=(SavedPoints("ZZ"),)),
        EmbeddedState(locks=(SavedLock("ZZ"),)),
        EmbeddedState(routes_by_section={"ZZ": ()}),
        EmbeddedState(routes_by_points={"ZZ": ()}),
        EmbeddedState(routes_by_section={"AB": ("ZZ",)}),
        EmbeddedState(routes_by_points={"20": ("ZZ",)}),
        EmbeddedState(signals=(SavedSignal("ZZ", "S1-S3", Aspect.GREEN),)),
        EmbeddedState(signals=(SavedSignal("S1", "ZZ", Aspect.GREEN),)),
        *(EmbeddedState(timers=(Timer(1.0, kind, "ZZ"),)) for kind in TimerKind),
        with_lock(sections=("ZZ",)),
        with_lock(sections_reached=("ZZ",)),
        with_lock(overlaps=("ZZ",)),
        with_lock(overlap_taken_over="ZZ"),
        with_train(berth="ZZ"),
        with_train(sections=("ZZ",)),
        with_train(settles_on=("ZZ",)),
        with_train(trail=(TrailSection("ZZ", 0.0),)),
    ],
)
def test_a_state_with_an_unknown_name_is_refused_and_changes_nothing(state):
    adapter = SimulatedAdapter(PATHS, state.inferred_trains is not None)
    before = adapter.save()
    with pytest.raises(LookupError, match="ZZ"):
        adapter.restore(replace(state, time=100.0, fog=True))
    assert adapter.save() == before


@pytest.mark.parametrize("infer", [False, True])
def test_a_state_saved_with_the_other_source_of_occupancy_is_refused(infer):
    with pytest.raises(LookupError, match="occupancy"):
        SimulatedAdapter(PATHS, infer).restore(SimulatedAdapter(PATHS, not infer).save())


def estimated(infer, reports, *trains, time=1000.0):
    adapter = SimulatedAdapter(PATHS, infer)
    adapter.go_on_from(StartingPoint(time, Snapshot(tuple(reports)), trains, (), frozenset()))
    adapter.poll(time)
    return adapter


def occupied(adapter):
    return sorted(adapter.interlocking.locking.occupied)


@pytest.mark.parametrize("infer", [False, True])
def test_a_route_estimated_as_approach_locked_times_out(infer):
    locked = RouteReport("S1-S3", RoutePhase.APPROACH_LOCKED, ("AB", "AC"), ("S3/AG",))
    adapter = estimated(infer, [locked], DescribedTrain("1A01", "S1", 900.0, ()))
    assert adapter.poll(1000 + APPROACH_RELEASE - 1) == []
    assert adapter.poll(1000 + APPROACH_RELEASE) == [RouteReport("S1-S3", RoutePhase.FREE)]


def test_points_that_have_failed_are_estimated_to_stay_so():
    adapter = estimated(False, [PointsReport("20", Lie.REVERSE, False)])
    assert not adapter.interlocking.locking.proved("20", Lie.REVERSE)


@pytest.mark.parametrize(
    "train",
    [
        DescribedTrain("1A01", "S7", 20.0, ("start", "S1-S3", "S3-S7")),
        DescribedTrain("1A01", "S7", 20.0, ()),
    ],
    ids=["with a journey", "without a journey"],
)
def test_an_inferred_train_is_put_back_on_the_points_of_its_route_until_it_settles(train):
    left_alone = SimulatedAdapter(PATHS, infer_occupancy=True)
    left_alone.observe(0.0, Interpose("S3", "1A01"))
    left_alone.send(0.0, 1, SetRoute("S3-S7", "S7/AJ", "1A01"))
    left_alone.observe(20.0, Step("S3", "S7", "1A01"))
    adapter = estimated(True, left_alone.interlocking.snapshot().indications, train, time=30.0)
    assert {"AE", "AG"} < set(occupied(adapter))
    for time in range(30, 400, 10):
        adapter.poll(time), left_alone.poll(time)
        assert occupied(adapter) == occupied(left_alone)
    assert "AE" not in occupied(adapter)
    assert not adapter.interlocking.locking.locks


def test_with_no_reports_an_inferred_train_is_put_on_the_whole_of_its_route():
    adapter = estimated(True, [], DescribedTrain("1A01", "S7", 990.0, routes=("S3-S7",)))
    assert occupied(adapter) == ["AC", "AE", "AF", "AG", "AH"]


def test_inferred_occupancy_that_no_train_accounts_for_clears_only_after_a_time():
    adapter = estimated(True, [SectionReport("AJ", True)])
    assert adapter.poll(1059.0) == []
    assert adapter.poll(1060.0) == [SectionReport("AJ", False)]
