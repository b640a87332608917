"""Faults planted in derivation, the engine, the interlocking and the drivers show in a replay."""

from dataclasses import replace
from math import inf
from pathlib import Path
from types import SimpleNamespace

import pytest

import ars
from ars.engine.settings import Overlaps, Regulation
from ars.infrastructure.layout import Layout
from ars.messages.commands import MovePoints
from ars.messages.events import Barriers
from ars.monitor.evidence import Check
from ars.simulator.trains.lineside import Lineside
from tests.support.files import layout_of, rule_text, timetable_of
from tests.support.layouts import plain_line
from tests.support.level_crossings import high_street
from tests.support.rig import assert_clean, run_day

EXAMPLES = Path(ars.__file__).parent / "examples"
ENGINE, BOX = "ars.engine.overlaps", "ars.simulator.interlocking"
PROVING = f"{BOX}.proving.Proving"


def example(name="british", change=lambda text: text, events=()):
    def run():
        layout = layout_of(change((EXAMPLES / name / "layout.yaml").read_text()))
        timetable = timetable_of((EXAMPLES / name / "timetable.csv").read_text(), layout)
        return run_day(layout, timetable, events=list(events), regulation=Regulation.FIRST_COME)

    return run


def small(name, timetable, *events):
    def run():
        rows = f"headcode,place,pass\n{timetable}\n".replace(" ", "\n")
        return run_day(layout_of(rule_text(name)), rows, events=list(events))

    return run


def order(at, text):
    return {"at": at, "signaller": text}


def nothing(*_, **__):
    return None


def always(*_, **__):
    return True


BRITISH = example()
# 1A01 is kept at S3 with its overlap held, and the signaller swings that.
HELD = order("06:55", "reminder S3 on"), order("07:05", "reminder S3 off")
THROUGH = "1A01,WEST,07:01 1A01,EAST,07:02:30"
SWUNG_LATE = small("joint-beyond-signal", THROUGH, *HELD, order("07:01:55", "overlap S1-S3 S3/BA"))
PINNED = small(
    "joint-beyond-signal",
    THROUGH,
    *HELD,
    order("07:00:55", "pin S1-S3 on"),
    order("07:01", "overlap S1-S3 S3/BA"),
)
DIVERTED = small(
    "diversion-unproved",
    "2B02,LOOP,07:01:50 2B02,EAST,07:02:40 1A01,WEST,07:01 1A01,BRANCH,07:02:30",
    *HELD,
    {"at": "07:01:05", "until": "07:04", "detection_lost": 20},
)
CROSSED = small(
    "conditional-crossing",
    "2B02,NORTH,07:00:30 2B02,SOUTH,07:02:30 1A01,WEST,07:01 1A01,EAST,07:03:30",
)
STUCK = small("low-speed", THROUGH, {"at": "06:55", "until": "07:06", "track_stuck": "AC"})
CRAWLING = small("low-speed", THROUGH, {"at": "06:55", "until": "07:06", "track_stuck": "AE"})


def following():
    layout = layout_of(plain_line(signal={"automatic": True}))
    rows = (
        "headcode,place,pass\n1A01,WEST,07:00\n1A01,EAST,07:06\n1A02,WEST,07:03\n1A02,EAST,07:09\n"
    )
    return run_day(layout, rows, events=[{"at": "07:02", "until": "07:12", "train_fails": "1A01"}])


ANY_COMMAND = {f"{BOX}.controls.{x}_refusal": nothing for x in ("route", "move", "second_overlap")}


def read_as_clear(self, signal, on_change):
    return self._signals._layout.routes_from[signal.id][0], None


def read_without_speed(self, signal, on_change, read=Lineside.read):
    return read(self, signal, on_change)[0], None


def move_at_once(control, key):
    control._outbox.send(MovePoints(key.points, key.lie))


def without_overlaps(self, name, network, routes, *rest, init=Layout.__init__):
    bare = {x.id: replace(x, needs_overlap=False, overlaps=()) for x in routes.values()}
    init(self, name, network, bare, *rest)


def over_a_road():
    return run_day(high_street(), "headcode,place,pass\n1U01,EAST,07:03\n1U01,WEST,07:06\n")


# Each has the day, what is replaced and by what, and the checks that must then fire.
PLANTED = {
    "drivers ignore a speed restriction": (
        small("low-speed", THROUGH, order("06:55", "restrict AC 10")),
        {"ars.simulator.trains.lineside.Lineside._restrict": nothing},
        [Check.OVER_RESTRICTION],
    ),
    "overlaps cut to one section": (
        BRITISH,
        {"ars.infrastructure.overlap_paths.falls_short": nothing},
        [Check.SHORT_OVERLAP],
    ),
    "overlaps released after 1 s": (
        BRITISH,
        {"ars.infrastructure.derive.time_to_stand": lambda path, offset: 1},
        [Check.EARLY_RELEASE],
    ),
    "no overlaps derived": (
        BRITISH,
        {"ars.infrastructure.layout.Layout.__init__": without_overlaps},
        [Check.NO_OVERLAP],
    ),
    "a low-speed overlap proves nothing": (
        STUCK,
        {"ars.infrastructure.path.Path.sections_between": lambda *_: []},
        [Check.SHORT_OVERLAP],
    ),
    "a conditional overlap bars nothing": (
        CROSSED,
        {"ars.infrastructure.routes.Overlap.bars": nothing},
        [Check.SHORT_OVERLAP],
    ),
    "no points turn an overlap away": (
        DIVERTED,
        {
            "ars.infrastructure.overlaps.RouteEnd._turned_from": lambda *_: {},
            "ars.infrastructure.overlaps._compared": list,
        },
        [Check.UNPROVED_DIVERSION],
    ),
    "the engine sees no crossing": (
        BRITISH,
        {f"{ENGINE}.rules.crossing": nothing},
        [Check.ACROSS_OPPOSING_ROAD],
    ),
    "the engine calls the nearest points first": (
        BRITISH,
        {f"{ENGINE}.choices.sorted": lambda items, key: sorted(items, key=key)[::-1]},
        [Check.WRONG_ORDER],
    ),
    "no swing is too late": (
        SWUNG_LATE,
        {f"{ENGINE}.rules.time_to_reach": lambda *_: inf} | ANY_COMMAND,
        [Check.LATE_SWING],
    ),
    "pins are ignored": (
        PINNED,
        {f"{ENGINE}.rules.change_obstacle": nothing, f"{ENGINE}.swings.Swings._fault": nothing}
        | ANY_COMMAND,
        [Check.PINNED_SWING],
    ),
    "a swing does not wait for detection": (
        BRITISH,
        {
            f"{BOX}.locking.PointMachine.detected": property(always),
            f"{BOX}.controls.release_refusal": nothing,
        },
        [Check.UNPROVED_SWING, Check.FALSE_CLEAR],
    ),
    "no held track is in the way": (
        BRITISH,
        {
            f"{ENGINE}.availability.claims_against": lambda *_: (),
            f"{ENGINE}.availability.track_locking": nothing,
        }
        | ANY_COMMAND,
        [Check.ROUTE_NOT_AVAILABLE, Check.LOCKED_POINTS_MOVED],
    ),
    "points are not track locked": (
        small("joint-beyond-signal", THROUGH, order("07:02:06", "key 20 reverse")),
        {"ars.engine.signaller.route_orders.RouteOrders.key": move_at_once} | ANY_COMMAND,
        [Check.POINTS_UNDER_TRAIN],
    ),
    "signals are not approach released": (
        BRITISH,
        {f"{PROVING}._approach_released": always},
        [Check.NOT_SLOWED],
    ),
    "automatic signals prove nothing": (
        following,
        {f"{BOX}.locking.Locking.obstruction": nothing},
        [Check.FALSE_CLEAR, Check.COLLISION],
    ),
    "an overlap does not come back": (
        small(
            "joint-beyond-signal",
            THROUGH,
            order("07:01:10", "cancel S3-east"),
            order("07:06", "train 1A01 on"),
        ),
        {
            f"{BOX}.takeover.comes_back": nothing,
            f"{BOX}.interlocking.is_approached": nothing,
        },
        [Check.NO_OVERLAP, Check.UNPROTECTED],
    ),
    "a driver ignores the signals": (
        small(
            "joint-beyond-signal",
            THROUGH,
            *HELD,
            order("06:55", "key 22 reverse"),
            order("07:05", "key 22 free"),
        ),
        {"ars.simulator.trains.lineside.Lineside.read": read_as_clear},
        [Check.PASSED_AT_DANGER, Check.POINTS_NOT_SET],
    ),
    "a driver ignores the speed shown": (
        CRAWLING,
        {"ars.simulator.trains.lineside.Lineside.read": read_without_speed},
        [Check.TOO_FAST],
    ),
    "a signal does not wait for the barriers": (
        over_a_road,
        {f"{BOX}.proving.Barriers": SimpleNamespace(DOWN=Barriers.LOWERING)},
        [Check.ROAD_OPEN],
    ),
}


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_fault_shows_in_a_replay(monkeypatch, name):
    day, faults, expected = PLANTED[name]
    for target, fault in faults.items():
        monkeypatch.setattr(target, fault, raising=not target.endswith(".sorted"))
    outcome = day()
    assert set(expected) <= {each.check for each in outcome.monitor.violations}
    assert outcome.outcome.safety_violations > 0


@pytest.mark.parametrize("day", dict.fromkeys(day for day, _, _ in PLANTED.values()))
def test_the_same_days_are_clean_without_the_faults(day):
    assert_clean(day().outcome)


def test_every_check_has_a_planted_fault():
    assert {check for _, _, expected in PLANTED.values() for check in expected} == set(Check)


def test_a_layout_that_releases_overlaps_after_a_second_is_unsafe():
    day = example(
        change=lambda text: text.replace("defaults: {", "defaults: {overlap_release: 1, ")
    )()
    assert Check.EARLY_RELEASE in {each.check for each in day.monitor.violations}


@pytest.mark.parametrize("speed", [15, 30, 50, 72])
def test_a_slow_freight_in_long_sections_is_clean_under_the_default_timer(speed):
    layout = layout_of(plain_line(length=3000))
    timetable = f"headcode,place,pass,max_speed\n6F01,WEST,07:00,{speed}\n6F01,EAST,07:20,\n"
    day = run_day(
        layout,
        timetable,
        events=[order("06:55", "reminder S3 on"), order("08:00", "reminder S3 off")],
    )
    assert_clean(day.outcome)


def test_a_day_without_overlaps_is_clean():
    layout = layout_of((EXAMPLES / "british" / "layout.yaml").read_text())
    timetable = (EXAMPLES / "british" / "timetable.csv").read_text()
    assert_clean(run_day(layout, timetable, overlaps=Overlaps.NONE).outcome)


def test_a_train_does_not_enter_the_layout_foul_of_one_that_is_signalled():
    day = small(
        "foul-entry", "1A01,WEST,07:00 1A01,EAST,07:03 2B02,NORTH,07:01:30 2B02,SOUTH,07:04"
    )
    assert_clean(day().outcome)
