"""CIF and the JSON schedule feed, onto the example station."""

import gzip
import json
from datetime import date

import pytest

from ars.formats.importing import import_schedules
from ars.formats.load import example_sources, load_railway
from ars.formats.text.source import read
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import clock
from tests.support.cif import association, header, schedule
from tests.support.files import EXAMPLE, public
from tests.support.processes import ars
from tests.support.rig import assert_clean, run_day

LAYOUT = load_railway(*example_sources()).layout
MONDAY = date(2024, 7, 1)
THAT_DAY = {"dates": "240701240701"}


def down(uid="A00001", headcode="2D01", hour="07", **keys):
    calls = (f"FAR {hour}00", f"WEST {hour}10 /DM", f"ALDER {hour}12-{hour}13H 1", f"EAST {hour}16")
    return schedule(uid, headcode, *calls, f"BEYOND {hour}30", **keys)


def arrival(uid, headcode, minute):
    return schedule(uid, headcode, "FAR 0600", f"WEST 07{minute}", f"ALDER 07{minute + 2} 1")


@pytest.fixture
def take(tmp_path):
    def run(*files, day=MONDAY, mapping=None):
        paths = [tmp_path / f"{number}.cif" for number in range(len(files))]
        for path, records in zip(paths, files, strict=True):
            path.write_bytes(records if isinstance(records, bytes) else "\n".join(records).encode())
        if mapping:
            (tmp_path / "map.yaml").write_text(mapping)
        return import_schedules(paths, LAYOUT, day, mapping and tmp_path / "map.yaml")

    return run


def calls(found):
    return {
        name: [
            (x.place, *(clock(t) for t in (x.arrive, x.depart) if t is not None))
            for x in each.calls
        ]
        for name, each in found.timetable.services.items()
    }


def headcodes(found):
    return [[each.headcode for each in diagram] for diagram in found.timetable.diagrams]


def replays(found):
    outcome = run_day(LAYOUT, found.timetable).outcome
    assert_clean(outcome)
    return outcome.missed_calls == 0


def test_only_the_calls_on_the_layout_are_kept_and_the_rest_is_counted(take):
    others = [
        schedule("A00002", "1X01", "FAR 0700", "BEYOND 0800"),
        down("A00003", days="0000011"),
        down("A00004", status="B"),
    ]
    found = take([header(), down(), *others])
    assert calls(found) == {
        "A00001": [("WEST", "07:10:00"), ("ALDER", "07:12:00", "07:13:30"), ("EAST", "07:16:00")]
    }
    assert "1 schedules are left out: they touch no place on the layout" in found.notes
    assert "1 schedules are left out: they are buses or ships" in found.notes
    assert replays(found)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("second", "expected"),
    [
        (down(headcode="2D99", stp="O", **THAT_DAY), [["2D99"]]),
        (down(headcode="2D99", stp="O", dates="240702240709"), [["2D01"]]),
        (schedule("A00001", "", stp="C", **THAT_DAY), []),
        (schedule("A00001", "2D01", "FAR 0700", "BEYOND 0800", stp="O", **THAT_DAY), []),
    ],
    ids=["overlay", "overlay of another day", "cancellation", "diversion"],
)
def test_what_overrides_the_permanent_schedule(take, second, expected, order):
    assert headcodes(take([down(), second][::order])) == expected


def test_updates_revise_and_delete_in_order(take):
    full = [
        header(),
        down(),
        schedule("A00001", "", stp="C", **THAT_DAY),
        down("A00002", hour="08"),
    ]
    update = [
        header("U", "DF0001B", "DF0001A"),
        schedule("A00001", "", dates="240701", stp="C", does="D"),
        down("A00002", "2D77", hour="08", does="R"),
    ]
    assert headcodes(take(full, update)) == [["2D01"], ["2D77"]]
    with pytest.raises(InputError, match="follows DF0001A, but the file before it is DF0001B"):
        take(full, update, update)


def test_a_train_over_midnight_is_in_both_days(take):
    night = schedule("A00001", "1N01", "FAR 2330", "WEST 0010", "EAST 0014", "BEYOND 0100")
    assert {name: each[0] for name, each in calls(take([night])).items()} == {
        "A00001-eve": ("WEST", "00:10:00"),
        "A00001": ("WEST", "24:10:00"),
    }


@pytest.mark.parametrize(
    ("day", "morning"), [(date(2024, 3, 31), "06:10:00"), (date(2024, 10, 27), "08:10:00")]
)
def test_on_a_clock_change_times_count_from_midnight(take, day, morning):
    night = schedule("A00002", "1N01", "FAR 0030", "WEST 0310", "EAST 0314", "BEYOND 0400")
    found = calls(take([down(), night], day=day))
    assert (found["A00001"][0][1], found["A00002"][0][1]) == (morning, "03:10:00")


def test_a_train_that_leaves_and_comes_back_is_two_services(take):
    way = ("FAR 0700", "WEST 0710", "EAST 0714", "BEYOND 0730-0740", "EAST 0750", "WEST 0754")
    found = take([schedule("A00001", "", *way, "FAR 0800")])
    assert headcodes(found) == [["A00001"], ["A00001"]]
    assert replays(found)


@pytest.mark.parametrize(
    ("at", "expected"), [(1, ["5D01"]), (2, ["2D01", "5D01"]), (3, ["2D01", "5D01"]), (4, ["2D01"])]
)
def test_a_change_of_headcode(take, at, expected):
    way = ["FAR 0700", "WEST 0710", "ALDER 0712-0713 1", "EAST 0716", "ON 0720", "BEYOND 0730"]
    found = take([schedule("A00001", "2D01", *way[:at], ">5D01", *way[at:])])
    assert headcodes(found) == [expected]
    assert replays(found)


BACK = schedule("A00009", "2U09", "ALDER 0730 1", "WEST 0733", "FAR 0800")


@pytest.mark.parametrize("links", [[association("A00001", "A00009", "NP", "ALDER")], []])
def test_next_workings_are_given_or_inferred(take, links):
    found = take([*links, arrival("A00001", "2D01", 10), BACK])
    assert headcodes(found) == [["2D01", "2U09"]]
    assert any("inferred" in each for each in found.notes) == (not links)
    assert replays(found)


def test_an_arrival_that_forms_nothing_makes_way(take):
    found = take(
        [arrival("A00001", "2D01", 10), arrival("A00002", "2D02", 30), down("A00003", hour="08")]
    )
    assert replays(found)
    assert run_day(LAYOUT, found.timetable).outcome.total_delay_s < 60


def test_a_join_and_a_split(take):
    main = schedule(
        "A00001", "2D01", "FAR 0700", "WEST 0710", "ALDER 0712-0725 1", "EAST 0728", "ON 0740"
    )
    joined = take(
        [association("A00001", "A00002", "JJ", "ALDER"), main, arrival("A00002", "2D02", 15)]
    )
    assert joined.timetable.services["A00002"].joins == "A00001+"
    assert replays(joined)
    rear = schedule("A00003", "2D03", "ALDER 0730 1", "EAST 0733", "ON 0745")
    split = take([association("A00001", "A00003", "VV", "ALDER"), main, rear])
    assert split.timetable.services["A00001+"].detaches == "A00003"
    assert replays(split)


def test_a_mapping_picks_the_line_that_runs_the_trains_way(take):
    mapping = "{format: 1, places: {WSTJN: WEST}, platforms: {ALDER/A: 2}, lines: {M: [DM, UM]}}"
    up = schedule(
        "A00001", "2U01", "ON 0700", "EAST 0710 /M", "ALDER 0712 A", "WSTJN 0714", "FAR 0720"
    )
    (service,) = take([up], mapping=mapping).timetable.services.values()
    assert [x.line or x.platform for x in service.calls] == ["UM", "2", "UM"]


def test_the_json_feed_gzipped_says_the_same_as_cif(take):
    locations = [
        {"tiploc_code": "FAR", "departure": "0700", "line": None},
        {"tiploc_code": "WEST", "pass": "0710", "arrival": ""},
        {"tiploc_code": "ALDER", "arrival": "0712", "departure": "0713H", "platform": "1"},
        {"tiploc_code": "EAST", "pass": "0716 "},
    ]
    record = {
        "transaction_type": "Create",
        "CIF_train_uid": "A00001",
        "CIF_stp_indicator": "P",
        "schedule_start_date": "2024-01-01",
        "schedule_end_date": "2024-12-31",
        "schedule_days_runs": "1111100",
        "schedule_segment": {"signalling_id": "2D01", "schedule_location": locations},
    }
    lines = gzip.compress(json.dumps({"JsonScheduleV1": record}).encode() + b'\n{"EOF":true}')
    assert calls(take(lines)) == calls(take([down()]))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (down().replace("0712", "07x2").encode(), "line 4: '07x2 ' is not a working time"),
        (down().rpartition("\n")[0].encode(), "line 1: this schedule has no LT record"),
        (b"headcode,place", "line 1: 'he' is not a kind of CIF record"),
        (b'{"other": 1}', "line 1: not a record of the schedule feed"),
        (gzip.compress(down().encode())[:-12], "cut off or damaged"),
        (gzip.compress(b"x" * 2**21), "longer than the limit"),
        (gzip.compress((b"/" * 99_999 + b"\n") * 400), "expands over 300 times"),
    ],
    ids=range(7),
)
def test_a_bad_file_names_the_place_and_the_cause(take, data, cause):
    with pytest.raises(InputError, match=cause):
        take(data)


def test_the_command_writes_a_timetable_that_replays(tmp_path):
    (tmp_path / "day.cif").write_text(down())
    assert "need both --layout and --date" in ars("import", "day.cif", cwd=tmp_path).stderr
    layout = EXAMPLE / "layout.yaml"
    ars("import", "day.cif", "--layout", layout, "--date", MONDAY, cwd=tmp_path)
    done = ars("replay", layout, "--timetable", "day/timetable.yaml", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["completed"] == 1


@pytest.mark.parametrize(
    ("name", "day", "services"),
    [
        ("nrod-update-2019-toc-update-tue.CIF.gz", "2019-02-04", 40),
        ("rdg-2020-LIVST-extract.mca", "2020-03-21", None),
        ("tsdb-permanent_schedule_with_overlays.cif", "2011-10-11", None),
        ("tsdb-train_over_midnight.cif", "2011-12-12", 0),
        ("json-schedule-records.ndjson", "2020-05-16", 0),
    ],
)
@pytest.mark.slow
def test_real_files_replay_at_liverpool_street(name, day, services):
    layout = load_railway(read(public("ts2/liverpool-st.json"))).layout
    found = import_schedules([public(f"cif/{name}")], layout, date.fromisoformat(day), None)
    outcome = run_day(layout, found.timetable).outcome
    assert_clean(outcome)
    assert outcome.services == services if services is not None else outcome.services > 0
