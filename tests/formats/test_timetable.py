import pytest

from ars.formats.text.fields import parse_time
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import clock
from ars.pathfinding.timetable_checks import timetable_warnings
from tests.support.files import layout_of, timetable_of
from tests.support.layouts import TERMINUS
from tests.support.rig import assert_clean, run_day

LAYOUT = layout_of(TERMINUS)
CSV = """headcode,place,platform,arrive,depart,pass,next,length
2A01,WEST,,,,23:50H,2A02,100
2A01,END,2,23:53,,,,
2A02,END,2,,23:59,,,
2A02,WEST,,,,00:02,,
"""
YAML = """
format: 1
services:
  - headcode: 2A01
    length: 100
    next: 2A02
    calls: [{place: WEST, pass: 23:50:30}, {place: END, platform: 2, arrive: 2353}]
  - headcode: 2A02
    calls: [{place: END, platform: 2, depart: 23:59}, {place: WEST, pass: 0002}]
"""


def summary(timetable):
    return [(x.id, x.next, x.stock, x.entry, x.calls) for x in timetable.services.values()]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("0730", 27000), ("7:30", 27000), ("07:30:30", 27030), ("0730H", 27030), ("07:30½", 27030),
     ("730", 27000), ("25:00", 90000)],
)  # fmt: skip
def test_ways_to_write_a_time(text, seconds):
    assert parse_time(text) == seconds


def test_times_run_on_past_midnight():
    day = run_day(LAYOUT, CSV)
    assert_clean(day.outcome)
    assert clock(day.outcome.runs[1].booked) == "24:02:00"


@pytest.mark.parametrize(
    "text",
    [
        CSV.replace(",", ";"),
        CSV.replace(",", "\t"),
        "Sunday timetable\n\n" + CSV.replace("headcode,place", " Headcode , PLACE") + ",,,\n",
        CSV.replace("\n2A01,END", "\n,END").replace("\n2A02,WEST", "\n,WEST"),
    ],
)
def test_csv_and_yaml_say_the_same(text):
    assert summary(timetable_of(text, LAYOUT)) == summary(timetable_of(YAML, LAYOUT, "t.yaml"))


def test_a_repeated_headcode_forms_the_next_service_to_run_under_its_next():
    later = CSV.split("\n", 1)[1].replace("23:5", "21:5").replace("00:02", "22:02")
    timetable = timetable_of(CSV + later, LAYOUT)
    assert [[each.id for each in diagram] for diagram in timetable.diagrams] == [
        ["2A01", "2A02"],
        ["2A01#2", "2A02#2"],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("23:53", "23:73", "line 3, column arrive: '23:73' is not a time"),
        ("23:53", "23:43", "line 3: 23:43:00 is earlier than the time before it, 23:50:30"),
        ("H,2A02", "H,2A09", "line 2, column next: the timetable has no other service 2A09"),
        ("23:59,,,", "23:59,,2A01,", "column next: its next workings lead back to it"),
        ("2A01", "1.00E+10", "line 2, column headcode: a spreadsheet seems to have turned"),
        (",100", ",long", "line 2, column length: should be a number"),
        ("23:53,,,,", "23:53,,,,200", "line 3, column length: 200 differs from 100"),
        ("23:53,,", "23:53,,23:54", "line 3: a call is a stop"),
        ("platform", "plat", "line 1: unknown column plat"),
        ("headcode", "train", "no header row"),
        ("00:02,,", "00:02,,,extra", "line 5: more cells than the header has"),
    ],
)
def test_a_fault_names_its_line_and_column(old, new, message):
    with pytest.raises(InputError) as caught:
        timetable_of(CSV.replace(old, new), LAYOUT)
    assert str(caught.value).startswith("timetable.csv, line ")
    assert message in str(caught.value)


def test_an_entry_that_is_not_on_the_layout_is_refused():
    with pytest.raises(InputError, match=r"line 5, services\[0\].enter.at: .* no signal or node X"):
        timetable_of(YAML.replace("    length", "    enter: {at: X}\n    length"), LAYOUT, "t.yaml")


def test_what_cannot_run_as_written_is_warned_of():
    text = CSV.replace(",100", ",200") + "2A02,FAR,,,,00:30,,\n"
    assert list(timetable_warnings(LAYOUT, timetable_of(text, LAYOUT))) == [
        "calls at FAR, not on the layout, are passed over (1): 2A02",
        "platform 2 at END is out of reach or too short, so another is used (1): 2A01",
    ]
