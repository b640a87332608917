"""The describer feed's quirks, from frames to events."""

import gzip
import json

import pytest

from ars.feeds.follower import Follower
from ars.feeds.recording import Recorder, open_recording, recorded_frames
from ars.feeds.translate import RouteShown, SignalShown
from ars.formats.load import example_sources, load_railway
from ars.infrastructure.errors import InputError
from ars.messages.events import Cancel, Interpose, Ready, Step
from tests.support.describer import example_hour, frame, message, settings_in
from tests.support.files import EXAMPLE, public
from tests.support.processes import ars

LAYOUT = load_railway(*example_sources()).layout
T = 7 * 3600


@pytest.fixture
def follow(tmp_path):
    def run(*frames, **keys):
        heard, alarms = [], []
        follower = Follower(settings_in(tmp_path, **keys), LAYOUT, lambda *_: None, alarms.append)
        follower.on_heard = lambda time, event: heard.append((time, event))
        for each in frames:
            follower.frame(each if isinstance(each, bytes) else frame(message(*each)))
        follower.times, follower.events = [x for x, _ in heard], [x for _, x in heard]
        follower.alarms = alarms
        return follower

    return run


STEP = (T, "AA", "CA", "D1", "D3", "2T01")
LATER = (T + 60, "AA", "CT", "0701")


def test_only_our_areas_and_berths_count_and_time_is_local(follow):
    result = follow(
        (T, "ZZ", *STEP[2:]), (T, "AA", "CC", "X012", "2T01"), gzip.compress(frame(message(*STEP)))
    )
    assert (result.times, result.events) == ([T], [Step("D1", "D3", "2T01")])


def test_berths_are_mapped_and_may_be_shut_out(follow):
    steps = [(T, "AA", "CA", "STIN", "0001", "2T01"), (T, "BB", "CC", "D5", "2T03")]
    result = follow(*steps, berths={"aa:0001": "D1", "BB:D5": "-"})
    assert result.events == [Step("AA:STIN", "D1", "2T01")]


def test_a_frame_that_comes_again_is_not_applied_again(follow):
    onward = (T + 40, "AA", "CA", "D3", "D5", "2T01")
    result = follow(STEP, onward, STEP, onward)
    assert (len(result.events), result.counts["repeats"]) == (2, 2)


def test_a_step_that_two_areas_report_is_one_step(follow):
    assert len(follow(STEP, (T + 1, "BB", *STEP[2:])).events) == 1


@pytest.mark.parametrize("error", [-1, -86400, 86400])
def test_time_never_runs_back_or_leaps_a_day(follow, error):
    assert follow(STEP, (T + error, "AA", "CA", "D3", "D5", "2T01")).times == [T, T]


@pytest.mark.parametrize("cancel_first", [True, False])
@pytest.mark.parametrize(("berth", "moves"), [("D5", [Step("D3", "D5", "2T01")]), ("D3", [])])
def test_a_hand_over_keeps_the_train(follow, cancel_first, berth, moves):
    halves = [(T + 9, "AA", "CB", "D3", "2T01"), (T + 9, "BB", "CC", berth, "2T01")]
    events = follow(STEP, *(halves if cancel_first else halves[::-1]), LATER).events
    assert [each for each in events[1:] if each != Cancel("D3") or berth == "D3"] == moves


def test_a_cancel_with_no_hand_over_goes_through(follow):
    assert follow(STEP, (T + 9, "AA", "CB", "D3", "2T01"), LATER).events[1:] == [Cancel("D3")]


def test_an_interpose_corrects_a_headcode(follow):
    assert follow(STEP, (T, "AA", "CC", "D3", "2T02")).events[1:] == [Interpose("D3", "2T02")]


def test_bytes_become_indications_through_the_sop_table(follow):
    sop = {
        "09": {7: {"type": "RTE", "from_berth": "D3", "to_berth": "D5"}},
        "0A": {
            0: {"type": "SIG", "berth": "D3", "set_state": "ON"},
            1: {"type": "TRS", "berth": "D5"},
        },
    }
    refresh, change = (T, "AA", "SH", "08", "00800100"), (T + 1, "AA", "SF", "0A", "02")
    assert follow(refresh, change, sop=sop).events == [
        RouteShown("D3", "D5", True),
        SignalShown("D3", False),
        SignalShown("D3", True),
        Ready("D5"),
    ]


@pytest.mark.parametrize(
    "bad",
    [b"not json", b"{}", b"[1]", b"[" * 50_000, gzip.compress(b" " * 2**22), b"\x1f\x8bxxxxxxxxxx"],
    ids=range(6),
)
def test_a_bad_frame_is_an_alarm_and_the_feed_goes_on(follow, bad):
    result = follow(bad, STEP)
    assert (len(result.alarms), len(result.events)) == (1, 1)


def test_each_silent_area_raises_one_alarm(follow, monkeypatch):
    monkeypatch.setattr("ars.feeds.follower.monotonic", lambda: 0.0)
    follower = follow(STEP, silence=100)
    monkeypatch.setattr("ars.feeds.follower.monotonic", lambda: 101.0)
    follower.frame(frame(message(*LATER)))
    follower.idle()
    assert follower.alarms == ["the describer feed has had nothing for BB in 100 s"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"berths": {"0001": "D1"}}, "should be AREA:BERTH"),
        ({"berths": {"AA:0001": "D99"}}, "the layout has no berth D99"),
        ({"sop": {"0G": {}}}, "two hexadecimal digits"),
        ({"password": "x"}, "unknown key"),
    ],
)
def test_bad_settings_are_refused(follow, keys, cause):
    with pytest.raises(InputError, match=cause):
        follow(**keys)


@pytest.mark.slow
def test_a_recording_replays_and_says_how_often_ars_agreed(tmp_path):
    frames, events, sop = example_hour()
    path = tmp_path / "hour.jsonl"
    settings = settings_in(tmp_path, sop)
    for part in (frames[:50], frames[45:]):
        with open_recording(path) as file:
            recorder = Recorder(file, settings.file.areas, pytest.fail)
            for each in part:
                recorder.frame(each)
    assert "ZZ" not in path.read_text()
    files = (EXAMPLE / "layout.yaml", "--timetable", EXAMPLE / "timetable.csv")
    done = ars("describer", "replay", tmp_path / "feed.yaml", path, *files, "--json")
    counts = json.loads(done.stdout)
    assert (counts["events"], counts["other_route"]) == (len(events), 0)
    assert counts["same_route"] > 2 * counts["no_route"]


def test_a_file_that_is_no_recording_is_not_added_to():
    with pytest.raises(InputError, match="is not a recording"):
        open_recording(EXAMPLE / "layout.yaml")


@pytest.mark.parametrize("name", ["frame-2017-11-03", "frame-2022-03-11"])
def test_real_frames_and_tables_load(follow, name):
    (body,) = recorded_frames(public(f"td/{name}.json"))
    areas = [x["area_id"] for each in json.loads(body) for x in each.values()]
    tables = [str(public(f"sop/{each}.json").resolve()) for each in ("AN", "CE")]
    result = follow(body, areas=[*areas, "AN", "CE"], **{"SOP": tables})
    assert (result.counts["messages"], result.alarms) == (32, [])
