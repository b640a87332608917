"""Each check fires when a fault is planted, in the log or in the interlocking and engine."""

import pytest

from ars.formats.load import example_sources, load_railway
from ars.infrastructure.aspects import Aspect
from ars.infrastructure.track import Lie
from ars.messages.commands import CancelRoute, HoldOverlap, MovePoints
from ars.messages.events import RoutePhase, RouteReport, SectionReport
from ars.messages.events import SignalReport as Shows
from ars.messages.log import Movement, Passing
from ars.monitor.evidence import Check
from ars.monitor.monitor import Monitor
from ars.simulator.interlocking.interlocking import Interlocking
from tests.monitor.logs import BOTH, MAIN, ONWARD, detected, holds, moving
from tests.support.files import case_layout
from tests.support.rig import run_day


def occupied(section):
    return SectionReport(section, True)


AGAINST = [detected("23"), detected("24")]
PLANTED = [
    (Check.COLLISION, [Movement("a", "AB", True), Movement("b", "AB", True)]),
    (Check.PASSED_AT_DANGER, [MAIN, Passing("a", "S1-S3")]),
    (Check.POINTS_NOT_SET, [Movement("a", "AE", True, "S3-S9")]),
    (Check.POINTS_UNDER_TRAIN, [occupied("AG"), moving("22")]),
    (Check.FALSE_CLEAR, [Shows("S1", Aspect.GREEN)]),
    (Check.FALSE_CLEAR, [MAIN, Shows("S1", Aspect.YELLOW), occupied("AF"), Passing("a", "S1-S3")]),
    (Check.ROUTE_NOT_AVAILABLE, [occupied("AF"), MAIN]),
    (Check.ROUTE_NOT_AVAILABLE, [MAIN, holds("S7/AJ", route="S5-S7", sections=("AG", "AH"))]),
    (Check.NO_OVERLAP, [holds()]),
    (
        Check.NO_OVERLAP,
        [MAIN, ONWARD, holds(), CancelRoute("S3-S7"), RouteReport("S3-S7", RoutePhase.FREE)],
    ),
    (Check.UNPROVED_SWING, [MAIN, occupied("BC"), BOTH]),
    (Check.UNPROVED_SWING, [*AGAINST, MAIN, BOTH, moving("20")]),
    (
        Check.WRONG_ORDER,
        [*AGAINST, MAIN, BOTH, MovePoints("23", Lie.NORMAL), MovePoints("24", Lie.NORMAL)],
    ),
    (Check.LOCKED_POINTS_MOVED, [MAIN, moving("20")]),
    (Check.LOCKED_POINTS_MOVED, [MAIN, BOTH, moving("22")]),
    (Check.LATE_SWING, [MAIN, BOTH, occupied("AC"), moving("20")]),
    (Check.PINNED_SWING, [MAIN, holds("S3/AG", "S3/BC", pinned=True), moving("20")]),
    (Check.EARLY_RELEASE, [MAIN, occupied("AC"), holds()]),
    (Check.EARLY_RELEASE, [MAIN, holds("S3/AG", sections=("AC",))]),
    (Check.EARLY_RELEASE, [MAIN, BOTH, moving("20"), holds("S3/BC")]),
    (Check.ACROSS_OPPOSING_ROAD, [holds("S3/DF"), HoldOverlap("S1-S3", "S3/BA", "S5-S7")]),
]


@pytest.mark.parametrize(("check", "log"), PLANTED)
def test_the_last_entry_of_a_faulty_log_fires_its_check_and_no_other(check, log):
    layout = case_layout("double-junction" if check is Check.ACROSS_OPPOSING_ROAD else "junction")
    monitor = Monitor(layout)
    Interlocking(layout).watch(monitor)
    for entry in log[:-1]:
        monitor(0.0, entry)
    assert monitor.violations == []
    monitor(0.0, log[-1])
    assert {each.check for each in monitor.violations} == {check}


def test_every_check_has_a_planted_fault():
    assert {check for check, _ in PLANTED} == set(Check)


@pytest.mark.parametrize(
    ("target", "fault", "check"),
    [
        ("rules.crossing", lambda *_: None, Check.ACROSS_OPPOSING_ROAD),
        ("choices.sorted", lambda items, key: sorted(items, key=key)[::-1], Check.WRONG_ORDER),
    ],
)
def test_a_fault_planted_in_the_engine_is_caught_in_a_replay(monkeypatch, target, fault, check):
    monkeypatch.setattr(f"ars.engine.overlaps.{target}", fault, raising=False)
    loaded = load_railway(*example_sources())
    day = run_day(loaded.layout, loaded.timetable)
    assert check in {each.check for each in day.monitor.violations}
    assert day.outcome.safety_violations > 0
