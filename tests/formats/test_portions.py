"""How a timetable's joins and splits are read, and what its checks make of them."""

import pytest

from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY, clock
from ars.pathfinding.timetable_checks import timetable_warnings
from ars.tools.checks import check
from tests.support.files import layout_of, timetable_of
from tests.support.portion_days import DAYS, railway
from tests.support.rig import run_day


def trains(day):
    """Each train's services, with their lengths."""
    diagrams = railway(day)[1].diagrams
    return sorted(" ".join(f"{x.id}:{x.stock.length:g}" for x in each) for each in diagrams)


def warnings(day):
    return list(timetable_warnings(*railway(day)))


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("split in three", ["2A01:240 2B01:80", "2B02:80", "2B03:80", "2C01:80 2C02:80"]),
        ("join in three", ["2A01:80", "2A02:80 2B01:240", "2A03:80"]),
        ("front portion first", ["1A01+2:140", "1A01:200 2B02:60"]),
        ("split where it starts", ["2B01:200 2B01+1:100", "2B02:100"]),
        ("join and split again", ["1A01:100 1A01+2:200 1A01+3:100", "2B02:100", "2B03:100"]),
        ("run round, in short", ["6A01:220 0A01:20", "6B01:200 6B01+1:220"]),
    ],
)
def test_services_are_cut_and_measured(day, expected):
    assert trains(day) == expected


@pytest.mark.parametrize(
    ("day", "service", "time"),
    [("split at midnight", "2B02", 360), ("join at midnight", "2A02", 120)],
)
def test_a_portion_takes_its_day_from_the_train_that_it_is_tied_to(day, service, time):
    assert railway(day)[1].services[service].first_time == DAY + time


def test_a_train_that_divides_where_it_starts_is_there_before_its_first_portion_leaves():
    assert (
        clock(railway("front portion where it starts")[1].services["1A01"].entry.time) == "07:01:00"
    )


def test_a_table_has_the_same_keys():
    layout, written = railway("front portion first")
    table = """headcode,place,platform,arrive,depart,pass,length,detaches_front,call_on
    1A01,WEST,,,,07:00,200,2B02,
    1A01,A,1,07:03,07:13,,,,
    1A01,B,1,07:18,07:19,,,,
    1A01,EAST,,,,07:22,,,
    2B02,A,1,,07:06,,60,,
    2B02,B,1,07:11,07:12,,,,{}
    2B02,EAST,,,,07:15,,,"""
    assert timetable_of(table.format(""), layout).digest == written.digest
    assert timetable_of(table.format("yes"), layout).services["2B02"].calls[1].call_on


@pytest.mark.parametrize("day", sorted(DAYS.keys() - {"join beside a free bay"}))
def test_a_day_that_can_run_has_no_warning(day):
    assert warnings(day) == []


def test_a_portion_that_waits_to_be_joined_takes_up_its_platform():
    assert "2B01 behind 1A01 at TOWN 1 at 07:14:00" in warnings("join beside a free bay")[0]


@pytest.mark.parametrize(("old", "new"), [("!", ""), ("length=100", "length=160")])
def test_trains_share_a_platform_only_if_that_is_booked_and_both_fit(old, new):
    assert "2A02 behind 2A01 at TOWN 1" in warnings(DAYS["two in a terminus"].replace(old, new))[0]


@pytest.mark.parametrize(
    ("day", "text"),
    [
        (
            DAYS["join"].replace("terminus", "short-approach"),
            "2A02 cannot join 2A01 at TOWN: the overlap of S0-S1 takes in AC, where 2A01 stands",
        ),
        (
            DAYS["front portion first"].replace("detaches_front", "detaches"),
            "2B02 cannot leave A at 07:06:00: 1A01+2 stands between it and signal A1D",
        ),
        (
            DAYS["join"].replace("TOWN/1 -14", "TOWN/1 -8"),
            "2A02 arrives at 07:09:00, after 2B01 should leave, and makes it late",
        ),
        (
            "balloon\n6A01 length=900: WEST 0, LOAD 8, WEST 20",
            (
                "6A01 is too long, at 900 m, to go on: the overlap of Q1-Q3 takes in P, "
                "where its own tail stands as it waits at Q1"
            ),
        ),
    ],
    ids=["overlap", "shut in", "late", "tail"],
)
def test_what_cannot_run_as_booked_is_a_warning_and_a_finding(day, text):
    assert text in warnings(day)
    assert text in [each.text for each in check(*railway(day))]


@pytest.mark.parametrize(
    ("day", "old", "new", "cause"),
    [
        ("split", "2B02 length=100", "2B02 length=200", "leaves nothing of the 200 m train"),
        (
            "split in three",
            "2B03 length=80: TOWN/1 -12",
            "2B03 length=160: TOWN/1 -12",
            "2B03 .80 m. leaves nothing .* own length",
        ),
        ("split", "detaches=2B02", "detaches=2B09", "2B09 should be the id of a service"),
        ("split", "detaches=2B02", "detaches=2B02 detaches_front=2B02", "detaches one portion"),
        ("split in three", "detaches=2B03", "detaches_front=2B03", "only the first portion"),
        (
            "split in three",
            " 2B03 length",
            " 2B03 detaches=2B02 length",
            "nothing else forms",
        ),
        ("split", "2B02 length=100", "2B02 detaches=2B01 length=100", "nothing else forms"),
        ("split on the way", "A/1 3-6", "A/1 3", "must stop at A, where 2B02 starts"),
        ("join on the way", "A/1 3-13", "A/1 3", "a service that stops at A, and goes on"),
        ("join", "WEST 5, TOWN/1", "WEST 5, TOWN/2", "one place and platform"),
        ("two in a terminus", "WEST 5", "WEST! 5", "called on only where it stops"),
    ],
)
def test_a_tie_that_makes_no_sense_is_refused(day, old, new, cause):
    with pytest.raises(InputError, match=f"day.yaml.*{cause}"):
        railway(DAYS[day].replace(old, new))


# The platform is not the last section before S3.
STOPS_SHORT = """
format: 1
tracks:
  - {from: west, to: a, length: 1500, section: A, place: WEST}
  - {from: a, to: b, length: 300, section: B}
  - {from: b, to: c, length: 300, section: C, place: TOWN, platform: 1}
  - {from: c, to: d, length: 200, section: D}
  - {from: d, to: east, length: 1000, section: E, place: EAST}
signals:
  - {id: S1, at: a, towards: b, direction: down, subsidiary: [call_on]}
  - {id: S3, at: d, towards: east, direction: down}
  - {id: S2, at: b, towards: a, direction: up}
"""
JOIN = """headcode,place,arrive,depart,pass,next,joins,length
2A01,WEST,,,07:00,2A03,,100
2A01,TOWN,07:03,,,,,
2A02,WEST,,,07:06,,2A03,100
2A02,TOWN,07:10,,,,,
2A03,TOWN,,07:20,,,,200
2A03,EAST,,,07:23,,,
"""


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        ("", "", "it stops in C, short of D, the last section of S1-S3"),
        ("- {id: S3", "# {id: S3", "S1-east has no signal at its end"),
        ("at: d, towards: east", "at: c, towards: d", None),
        ("2A03,EAST", "2A03,WEST", None),
    ],
    ids=["short", "no signal", "signal at the platform", "turns back"],
)
def test_a_join_has_a_warning_just_where_the_first_portion_is_never_proved(old, new, why):
    layout = layout_of(STOPS_SHORT.replace(old, new))
    timetable = timetable_of(JOIN.replace(old, new), layout)
    text = f"2A02 cannot join 2A01 at TOWN: 2A01 is never proved at a stand, as {why}"
    assert list(timetable_warnings(layout, timetable)) == ([text] if why else [])
    assert bool(run_day(layout, timetable).outcome.problems) is bool(why)
