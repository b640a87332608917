"""Dry runs that look ahead, from a situation and from a running engine."""

import json

import pytest

from ars.control.starting_point import starting_point
from ars.engine.settings import Regulation, Settings
from ars.formats.load import example_sources, load_railway
from ars.formats.text.source import read
from ars.messages.events import Interpose
from ars.replay.day import Day
from ars.replay.whatif.outlook import look_ahead
from ars.v1 import ars_pb2
from tests.support.files import EXAMPLE, public
from tests.support.processes import ars, running

SITUATION = '{time: "07:30", trains: [{train: 2D15, berth: D3}]}'


@pytest.fixture
def forecast(tmp_path):
    def run(*options, situation=SITUATION):
        path = tmp_path / "now.yaml"
        path.write_text(situation)
        files = (EXAMPLE / "layout.yaml", path, "--timetable", EXAMPLE / "timetable.csv")
        return ars("forecast", *files, "--json", *options)

    return run


def trains(done):
    return {each["headcode"]: each for each in json.loads(done.stdout)["trains"]}


@pytest.mark.slow
def test_a_late_train_and_failed_points_show_in_the_delays(forecast):
    plain = trains(forecast())
    assert plain["2D15"]["finished"]
    assert plain["2D15"]["delay_s"] < 60
    assert "2T01" not in plain
    # Its booked stop and margins take up some of the five minutes.
    assert 120 <= trains(forecast("--late", "2D15=5"))["2D15"]["delay_s"] <= 300
    stuck = trains(forecast("--fail", "102"))["2B17"]
    assert not stuck["finished"]
    assert "102" in stuck["waiting"]


@pytest.mark.parametrize(
    ("options", "situation", "cause"),
    [
        ((), "{}", "needs the time of day"),
        ((), SITUATION.replace("2D15", "9Z99"), "no schedule matches 9Z99"),
        (("--fail", "999"), SITUATION, "no points 999"),
        (("--late", "2T01=5"), SITUATION, "no train 2T01 is running or still to run"),
        (("--minutes", "nan"), SITUATION, "minutes should be"),
    ],
)
def test_a_question_that_cannot_be_answered_says_why(forecast, options, situation, cause):
    done = forecast(*options, situation=situation)
    assert done.returncode == 2
    assert cause in done.stderr


@pytest.mark.slow
def test_the_daemon_looks_ahead_from_its_live_state_with_no_side_effect():
    with running("serve", "--clock", "inputs", "--repeatable") as server:
        server.feed(Interpose("D3", "2D15"), time=7.5 * 3600)
        before = server.state()
        outlook = server.stub.Forecast(ars_pb2.ForecastRequest(minutes=10))
        assert {each.headcode for each in outlook.trains if each.finished} >= {"2D15", "2B17"}
        assert "D5-D9" in {each.route for each in outlook.commands}
        assert server.state() == before
        assert "2B17" in ars("client", "forecast", "--address", server.address).stdout


def errors(loaded, settings, times, minutes):
    """How far each forecast delay is from what came about. Trains that never finish give None."""
    day, outlooks = Day(loaded.layout, loaded.timetable, settings), []
    for time in times:
        list(day.run(time))
        resumed = (day.engine.state.copy(), starting_point(day.engine.state))
        outlooks.append(
            look_ahead(loaded.layout, loaded.timetable, settings, resumed, minutes, (), {})
        )
    list(day.run(times[-1] + minutes * 60))
    runs = day.traffic.runs
    return [
        abs(each.delay - runs[each.service].delay) if each.finished else None
        for outlook in outlooks
        for each in outlook.trains
        if (runs[each.service].finished or outlook.end) < outlook.end - 300
    ]


@pytest.mark.slow
def test_a_forecast_from_any_moment_of_the_example_comes_true():
    times = range(7 * 3600 + 10, 8 * 3600, 70)
    found = errors(load_railway(*example_sources()), Settings(), times, 20)
    assert len(found) > 100
    assert None not in found
    assert max(found) <= 60


@pytest.mark.slow
@pytest.mark.outside_ci
def test_forecasts_of_the_peak_at_liverpool_street_come_true():
    loaded = load_railway(read(public("ts2/liverpool-st.json")))
    times = range(7 * 3600, 9 * 3600, 613)
    found = errors(loaded, Settings(regulation=Regulation.FIRST_COME), times, 30)
    assert None not in found
    assert sum(found) / len(found) <= 20
