"""RailOS services as a timetable: their keys, their platforms, and that they run."""

from random import Random

import pytest

from ars.formats.railos.notes import Notes
from ars.formats.railos.services import timetable_data
from ars.formats.railos.workings import workings_of
from ars.formats.text.document import Document
from ars.formats.text.source import Source
from ars.formats.timetable.reader import read_timetable
from ars.infrastructure.units import clock
from ars.pathfinding.timetable_checks import timetable_warnings
from tests.formats.railos.test_ttb import STANDING, UNIT, ttb
from tests.support.files import ROOT, layout_of
from tests.support.rig import assert_clean, run_day, seeds
from tests.support.troubled_lines import double_line

# WEST ── A ── B ── EAST is a single line. At A and B, platform 1 is straight and 2 is a loop.
LOOPS = layout_of((ROOT / "tests" / "fixtures" / "portions" / "loops.yaml").read_text())
FROM_WEST, FROM_EAST, IN_A2 = "Snt;0-0 1-0", "Snt;9-0 8-0", "Snt;3-1 4-1"
TO_WEST, TO_EAST = "Fer;0-0", "Fer;9-0"


class Sites:
    """The tiles that these tests name, on a layout that was not drawn in tiles."""

    def __init__(self, layout, west="west", east="east"):
        self.layout = layout
        self.starts = {
            ((0, 0), (1, 0)): {"at": west},
            ((9, 0), (8, 0)): {"at": east},
            ((3, 1), (4, 1)): {"at": "A2w", "towards": "A2e", "offset": 390},
            ((4, 1), (3, 1)): {"at": "A2e", "towards": "A2w", "offset": 390},
        }

    def enter(self, rear, front):
        return self.starts.get((rear, front))

    def exit_place(self, tile):
        return {(0, 0): "WEST", (9, 0): "EAST"}.get(tile)

    def place(self, name):
        return name if name in self.layout.places else None

    def near(self, name):
        return None

    def platform_at(self, tile):
        return ("A", "2") if tile[1] == 1 else None


def converted(*entries, layout=LOOPS, sites=None):
    """Return the services' data by id, the timetable, and the notes."""
    notes = Notes()
    workings = workings_of(ttb(*entries), notes)
    data = timetable_data("day.ttb", workings, layout, sites or Sites(layout), notes)
    timetable = read_timetable(Document(Source("day", ""), data), layout)
    return {each["id"]: each for each in data["services"]}, timetable, notes.warnings()


def platforms(*entries, **where):
    services, _, _ = converted(*entries, **where)
    return {
        name: "".join(call.get("platform", "") for call in service["calls"])
        for name, service in services.items()
    }


def test_a_service_has_its_stock_entry_dwell_and_exit():
    services, _, notes = converted(
        f"X1A01;{UNIT},06:00;{FROM_WEST},06:03;06:05;A;75,06:09;pas;B,06:12;Fer;0-0 9-0"
    )
    assert services["X1A01"] == {
        "id": "X1A01",
        "headcode": "1A01",
        **{"length": 100, "max_speed": 120, "braking": 1.0, "mass": 200, "power": 800},
        "enter": {"at": "west", "time": "06:00:00", "speed": 60},
        "calls": [
            {
                "place": "A",
                "platform": "1",
                "arrive": "06:03:00",
                "depart": "06:05:00",
                "dwell": 75,
            },
            {"place": "B", "platform": "1", "pass": "06:09:00"},
            {"place": "EAST", "pass": "06:12:00"},
        ],
    }
    assert not notes


def test_a_heavy_train_is_no_longer_than_the_limit_and_brakes_gently():
    services, _, _ = converted(f"6A01;Coal;60;96;2000;80;2500,06:00;{FROM_WEST},06:12;{TO_EAST}")
    assert (services["6A01"]["length"], services["6A01"]["braking"]) == (240, 0.196)


def test_a_long_stand_keeps_clear_of_a_train_that_runs_through():
    stands = f"6A01;{UNIT},06:00;{FROM_WEST},06:03;06:30;A,06:40;{TO_EAST}"
    assert platforms(stands)["6A01"] == "1"
    assert platforms(stands, f"1A02;{UNIT},06:10;{FROM_WEST},06:20;{TO_EAST}")["6A01"] == "2"


def test_the_longest_stand_is_placed_first_and_others_leave_it_a_margin():
    assert platforms(
        f"2A01;{UNIT},06:00;{FROM_WEST},06:03;06:04;A,06:14;{TO_EAST}",
        f"2A02;{UNIT},06:03;{FROM_WEST},06:06;06:30;A,06:40;{TO_EAST}",
        f"2A03;{UNIT},06:40;{FROM_WEST},06:43;06:44;A,06:54;{TO_EAST}",
    ) == {"2A01": "2", "2A02": "1", "2A03": "1"}


def test_a_train_that_might_run_late_is_not_booked_just_ahead_of_a_long_stand():
    first = f"2A01;{UNIT},06:00;{FROM_WEST},06:03;06:04;A,06:14;{TO_EAST}"
    second = f"2A02;{UNIT},06:07;{FROM_WEST},06:10;{{}};A,07:10;{TO_EAST}"
    assert platforms(first, second.format("06:11")) == {"2A01": "1", "2A02": "1"}
    assert set(platforms(first, second.format("07:00")).values()) == {"1", "2"}


def test_a_stop_that_is_booked_no_time_still_takes_some():
    services, _, _ = converted(f"2A01;{UNIT},06:00;{FROM_WEST},06:03;06:03;A,06:14;{TO_EAST}")
    assert services["2A01"]["calls"][0]["dwell"] == 20


def test_a_train_that_the_timetable_reader_refuses_costs_no_other():
    sites = Sites(LOOPS, east="nowhere")
    entries = (
        f"2A0{n};{UNIT},06:00;{FROM_EAST if n == 3 else FROM_WEST},06:14;{TO_EAST}"
        for n in range(5)
    )
    services, _, notes = converted(*entries, sites=sites)
    assert list(services) == ["2A00", "2A01", "2A02", "2A04"]
    assert notes == ["1 service is left out, as the layout has no signal or node nowhere: 2A03"]


def test_a_train_that_stays_keeps_its_platform_all_day():
    assert platforms(
        f"5A01;{UNIT},06:00;{FROM_WEST},06:03;A,Frh",
        f"2A02;{UNIT},22:00;{FROM_WEST},22:03;22:04;A,22:14;{TO_EAST}",
    ) == {"5A01": "1", "2A02": "2"}


def test_a_train_that_would_stay_in_anothers_way_is_taken_off():
    stays = (f"5A0{n};{UNIT},0{n}:00;{FROM_WEST},0{n}:03;A,Frh" for n in (6, 7, 8))
    services, timetable, notes = converted(*stays)
    (removed,) = (name for name, each in services.items() if each.get("removed"))
    assert removed in ("5A06", "5A07")
    assert notes == [f"1 train is taken off, as it would stay in another's way: {removed}"]
    assert_clean(run_day(LOOPS, timetable).outcome)


def test_a_train_is_not_sent_against_the_traffic_to_save_a_short_wait():
    layout = double_line()
    assert platforms(
        f"2A01;{UNIT},06:00;{FROM_WEST},06:04;06:08;MID,06:12;{TO_EAST}",
        f"2A02;{UNIT},06:03;{FROM_WEST},06:07;06:10;MID,06:14;{TO_EAST}",
        layout=layout,
        sites=Sites(layout, west="wd"),
    ) == {"2A01": "1", "2A02": "1"}


def test_a_train_that_cannot_be_modelled_is_named_and_the_rest_are_kept():
    services, _, notes = converted(
        f"2A01;{UNIT},06:00;Snt;5-5 6-5,06:03;A,06:04;Fns;2B01",
        f"2B01,06:04;Sns;2A01,06:05;A,06:14;{TO_EAST}",
        f"2A02;{UNIT},48:00;{FROM_WEST},48:14;{TO_EAST}",
        f"2A03;{UNIT},06:00;{FROM_WEST},06:03;06:04;Nowhere,06:09;06:08;B,06:09;cms;140,06:14;Fer;7-7",
    )
    assert list(services) == ["2A03"]
    assert (services["2A03"]["removed"], services["2A03"]["max_speed"]) == (True, 140)
    assert [(each[0], each.rsplit(": ", 1)[1]) for each in notes] == [
        ("1", "2A03"),
        ("2", "2A03 at Nowhere, 2A03 at 7-7"),
        ("1", "2A03 at B (06:08 after 06:09)"),
        ("2", "2A01, 2B01"),
        ("1", "2A02"),
    ]


ARRIVES = f"1A01;{UNIT},06:00;{FROM_WEST},06:03;A"
DAYS = {
    "shuttle": (
        f"2A01;{STANDING},06:00;Snt-sh;3-1 4-1;2B01,06:01;A,06:07;B,"
        "06:08;cdt,06:08;Fns;2B01,R;20;2;2",
        "2B01,06:08;Sns;2A01,06:10;B,06:16;A,06:17;cdt,06:20;Frh-sh;2A01,R;20;2;2",
    ),
    "turned before it starts": (
        f"2A01;{STANDING},06:00;{IN_A2},06:01;cdt,06:02;A,06:06;{TO_WEST}",
    ),
    "never moves": (f"2A01;{STANDING},06:00;{IN_A2},Frh",),
    "front goes on and rear goes back": (
        f"{ARRIVES},06:04;fsp;2B01,06:05;cdt,06:06;A,06:10;{TO_WEST}",
        f"2B01,06:04;Sfs;1A01,06:09;A,06:19;{TO_EAST}",
    ),
    "both go back": (
        f"{ARRIVES},06:04;cdt,06:05;fsp;2B01,06:12;A,06:16;{TO_WEST}",
        f"2B01,06:05;Sfs;1A01,06:06;A,06:10;{TO_WEST}",
    ),
    "rear is left for good": (
        f"{ARRIVES},06:04;rsp;5B01,06:06;A,06:16;{TO_EAST}",
        "5B01,06:04;Sfs;1A01,Frh",
    ),
    "front is left for good": (
        f"{ARRIVES},06:04;fsp;5B01,06:05;cdt,06:06;A,06:10;{TO_WEST}",
        "5B01,06:04;Sfs;1A01,Frh",
    ),
    "split in three where it starts": (
        f"1A01;{STANDING},06:00;{IN_A2},06:01;rsp;2B01,06:02;rsp;2B02,06:03;A,06:13;{TO_EAST}",
        f"2B01,06:01;Sfs;1A01,06:02;cdt,06:04;A,06:08;{TO_WEST}",
        f"2B02,06:02;Sfs;1A01,06:12;A,06:22;{TO_EAST}",
    ),
    "split at two places": (
        f"{ARRIVES},06:04;rsp;2B01,06:05;A,06:11;B,06:12;rsp;2B02,06:13;B,06:17;{TO_EAST}",
        f"2B01,06:04;Sfs;1A01,06:05;cdt,06:06;A,06:10;{TO_WEST}",
        f"2B02,06:12;Sfs;1A01,06:20;B,06:24;{TO_EAST}",
    ),
    "join from both ends, and split again": (
        f"{ARRIVES},06:12;jbo;2B01,06:13;rsp;2B02,06:15;A,06:25;{TO_EAST}",
        f"2B01;{UNIT},06:00;{FROM_EAST},06:11;A,06:12;Fjo;1A01",
        f"2B02,06:13;Sfs;1A01,06:14;cdt,06:16;A,06:20;{TO_WEST}",
    ),
    "a locomotive takes wagons that start there": (
        f"6A01;Wagons;0;90;300;60;0,06:00;{IN_A2},06:06;jbo;0A01,06:07;cdt,06:10;A,06:15;{TO_WEST}",
        f"0A01;{UNIT},06:01;{FROM_WEST},06:05;A,06:06;Fjo;6A01",
    ),
    "change of locomotive": (
        f"{ARRIVES},06:04;fsp;0A01;20-99,06:30;jbo;0A02,06:31;cdt,06:33;A,06:38;{TO_WEST}",
        f"0A01,06:04;Sfs;1A01,06:05;A,06:15;{TO_EAST}",
        f"0A02;{UNIT},06:24;{FROM_WEST},06:29;A,06:30;Fjo;1A01",
    ),
    "a portion is left to join a later train": (
        f"{ARRIVES},06:04;rsp;2B01,06:05;A,06:15;{TO_EAST}",
        "2B01,06:04;Sfs;1A01,06:20;Fjo;1A02",
        f"1A02;{UNIT},06:15;{FROM_WEST},06:19;A,06:20;jbo;2B01,06:22;A,06:32;{TO_EAST}",
    ),
}


@pytest.mark.parametrize("day", DAYS)
def test_the_day_runs_as_booked(day):
    _, timetable, notes = converted(*DAYS[day])
    warnings = [x for x in timetable_warnings(LOOPS, timetable) if "and stay" not in x]
    assert (notes, warnings) == ([], [])
    outcome = run_day(LOOPS, timetable).outcome
    assert_clean(outcome)
    assert outcome.total_delay_s < 120


def muddle(random):
    """Return entries whose events can each be read, but which need make no sense together."""
    names = [f"1A0{number}" for number in range(4)]

    def events(*kinds):
        time = clock(6 * 3600 + 60 * random.randrange(4))[:5]
        place, other = random.choice(["A", "A", "B", "Nowhere"]), random.choice(names)
        return random.choice(kinds).format(t=time, p=place, o=other)

    def entry(name):
        starts = [f"{{t}};{x}" for x in (FROM_WEST, FROM_EAST, IN_A2, "Sns;{o}", "Sfs;{o}")]
        during = ("{t};{p}", "{t};{p}", "{t};{t};{p}", "{t};pas;{p}", "{t};cdt", "{t};cms;0")
        ties = ("{t};fsp;{o}", "{t};rsp;{o};99-1", "{t};jbo;{o}")
        ends = ("Frh", "{t};Fns;{o}", "{t};Fjo;{o}", f"{{t}};{TO_EAST}", "{t};Frh-sh;{o}")
        middle = [events(*during, *ties) for _ in range(random.randrange(5))]
        return ",".join([f"{name};{UNIT}", events(*starts), *middle, events(*ends)])

    return [entry(name) for name in names * 4]


@pytest.mark.parametrize("seed", seeds(10, 60))
def test_a_muddled_timetable_still_imports(seed):
    entries = muddle(Random(seed))
    _, timetable, notes = converted(*entries, f"9Z99;{UNIT},09:00;{FROM_WEST},09:10;{TO_EAST}")
    assert "9Z99" in timetable.services
    assert notes
    list(timetable_warnings(LOOPS, timetable))
