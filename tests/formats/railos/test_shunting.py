"""Trains that divide, run round, join or are stabled, on railways that are fitted to them."""

import pytest

from tests.formats.railos.test_track import replayed
from tests.support.railos import Sheet, station, train
from tests.support.rig import assert_clean, run_day


def row(first, last, y):
    return [(x, y) for x in range(first, last + 1)]


@pytest.mark.parametrize(("split", "goes_on"), [("rsp", "2A01"), ("fsp", "2B01")])
def test_a_portion_turns_back_from_the_platform_where_it_is_left_and_not_a_bay(split, goes_on):
    on = ("06:06;Town", "06:10;Fer;30-0")
    back = ("06:06;cdt", "06:08;Town", "06:12;Fer;0-1")
    kept, off = (on, back) if goes_on == "2A01" else (back, on)
    loaded = station().load(
        train("2A01", "06:01;Snt;0-0 1-0", "06:04;Town", f"06:05;{split};2B01", *kept),
        ",".join(("2B01", "06:05;Sfs;2A01", *off)),
    )
    assert not [each for each in loaded.warnings if "no path" in each]
    assert len(replayed(loaded)) == 3


def terminus(ways, loop=True):
    sheet = Sheet(length=50).line((0, 0), (40, 0), ends="CB", ways=ways)
    sheet.signals(6, (5, 0), (14, 0), (33, 0)).signals(4, (27, 0))
    sheet.signals(6, (23, 0), mark="G").signals(4, (36, 0), mark="G")
    if loop:
        sheet.line((24, 0), (25, 0), (26, 1), (34, 1), (35, 0), (36, 0), ends="--", ways=ways)
        sheet.signals(4, (27, 1), mark="G")
    sheet.place("Neck", *row(37, 40, 0), platform=False)
    return sheet.place("Term", *row(28, 32, 0)).place("Out", (21, 0), (22, 0), platform=False)


ROUND = "06:07;Term,06:09;Neck,06:10;cdt,06:11;Neck,06:14;Out,06:15;cdt,06:16;Out,06:19;Term"
ARRIVES, LEAVES = "06:01;Snt;0-0 1-0,06:04;Term", "06:21;cdt,06:25;Term,06:29;Fer;0-0"
LOCOMOTIVE_JOINS = (
    train("1A01", ARRIVES, "06:06;fsp;0Z01;25-100", "06:20;jbo;0Z01", LEAVES, tonnes=400),
    f"0Z01,06:06;Sfs;1A01,{ROUND},06:20;Fjo;1A01",
)
COACHES_JOIN = (
    train("1A01", ARRIVES, "06:06;rsp;5Z01;75-0", ROUND, "06:20;jbo;5Z01", LEAVES, tonnes=400),
    "5Z01,06:06;Sfs;1A01,06:20;Fjo;1A01",
)


@pytest.mark.parametrize(
    ("ways", "day", "loop_is_platform"),
    [
        ("<>", LOCOMOTIVE_JOINS, False),
        ("", LOCOMOTIVE_JOINS, False),
        ("<>", COACHES_JOIN, False),
        ("<>", LOCOMOTIVE_JOINS, True),
    ],
)
def test_a_locomotive_runs_round_by_the_empty_line(ways, day, loop_is_platform):
    sheet = terminus(ways)
    if loop_is_platform:
        sheet.place("Term", *row(28, 32, 1))
    loaded = sheet.load(*day)
    assert "Term run-round" in loaded.layout.places
    assert not [each for each in loaded.warnings if "left out" in each or "at danger" in each]
    assert len(replayed(loaded)) == 4


def test_a_train_with_no_way_round_is_left_out_by_name():
    *_, left_out, empty = terminus("<>", loop=False).load(*LOCOMOTIVE_JOINS).warnings
    assert left_out == (
        "4 services are left out, as there is no way round the portion at Term: "
        "1A01, 0Z01, 1A01+2, 1A01+3"
    )
    assert empty == "day.ttb has no service that can be run"


def siding(ends="CB"):
    sheet = Sheet().line((0, 0), (20, 0), ends=ends, ways="<>").signals(4, (4, 0), (10, 0))
    return sheet.place("Yard", *row(11, 17, 0))


@pytest.mark.parametrize("order", [1, -1])
def test_trains_that_start_side_by_side_and_join_are_one_train(order):
    day = (
        train("5A01", "06:00;Snt;13-0 12-0", "06:03;jbo;5A02", "06:05;Yard", "06:09;Fer;0-0"),
        train("5A02", "06:00;Snt;15-0 14-0", "06:03;Fjo;5A01", tonnes=80),
    )
    loaded = siding().load(*day[::order])
    assert loaded.warnings == (
        "1 train starts already joined, as neither portion moves first: 5A02 to 5A01",
    )
    assert loaded.timetable.services["5A01"].stock.length == 100
    assert list(replayed(loaded)) == ["5A01"]


def test_trains_that_start_apart_and_join_without_moving_are_left_out_by_name():
    loaded = siding().load(
        train("5A01", "06:00;Snt;12-0 11-0", "06:03;jbo;5A02", "06:05;Yard", "06:09;Fer;0-0"),
        train("5A02", "06:00;Snt;17-0 16-0", "06:03;Fjo;5A01"),
    )
    assert not loaded.timetable.services
    assert loaded.warnings[-2].endswith("neither moves: 5A01, 5A01+2, 5A02")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "second",
    [
        ("06:00;Snt;15-0 14-0", "06:15;Yard", "06:19;Fer;0-0"),
        ("06:01;Snt;15-0 14-0", "06:15;Yard", "06:19;Fer;0-0"),
        ("06:01;Snt;14-0 15-0", "06:15;Yard", "06:19;Fer;20-0"),
    ],
)
def test_stabled_trains_leave_on_time_whatever_their_order_in_the_file(second, order):
    first = train("5A01", "06:01;Snt;13-0 12-0", "06:05;Yard", "06:09;Fer;0-0")
    loaded = siding("CC").signals(6, (18, 0)).load(*(first, train("5A02", *second))[::order])
    outcome = run_day(loaded.layout, loaded.timetable).outcome
    assert_clean(outcome)
    assert outcome.total_delay_s == 0


@pytest.mark.parametrize("typed", ["Twon", "TOWN"])
def test_a_mistyped_place_is_named_with_the_one_that_it_is_like(typed):
    entry = train("2A01", "06:01;Snt;0-0 1-0", f"06:04;06:05;{typed}", "06:08;Fer;30-0")
    assert station().load(entry).warnings == (
        "1 call or exit is left out, as no track has its place: "
        f"2A01 at {typed} (did you mean Town?)",
    )
