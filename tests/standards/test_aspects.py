from dataclasses import replace
from itertools import product

import pytest

from ars.formats.load import example_sources, load_railway
from ars.infrastructure.aspects import Aspect, Display, Speed, lights, shows
from ars.messages.commands import SetRoute
from ars.messages.events import SectionReport, SignalReport
from ars.simulator.interlocking.interlocking import Interlocking
from tests.simulator.test_interlocking import do
from tests.support.files import layout_of
from tests.support.layouts import junction_data, plain_line
from tests.support.rig import run_day

DUTCH = load_railway(*example_sources("dutch"))
EXPRESS = "headcode,place,pass\n1A01,WEST,07:00\n1A01,EAST,07:05\n"


def lamps(box, *signals):
    return [lights(box.layout.network.signals[x], box.signals.displays[x]) for x in signals]


def test_bounds_five_aspects_with_marker_lights():
    data = plain_line(aspects=5, signalling="bound", signal={"automatic": True})
    box = Interlocking(layout_of(data))
    do(box, "+T5")
    assert lamps(box, "S1", "S2", "S3", "S4", "S5") == ["G", "Y/G", "Y/Y", "Y/R", "R/R"]


def bound_junction():
    data = junction_data()
    data["defaults"].update(signalling="bound", aspects=4)
    data["tracks"][12]["speed"] = 45
    return layout_of(data)


@pytest.mark.parametrize(
    ("routes", "shown"),
    [
        ([("S3-S7", "S7/AJ"), ("S7-east", None)], ["G", "G/R"]),
        ([("S3-S9", "S9/BD"), ("S9-branch", None)], ["Y/Y", "R/G"]),
    ],
)
def test_bounds_junction_shows_speed_by_height_and_is_warned_of(routes, shown):
    box = Interlocking(bound_junction())
    first = SetRoute("S1-S3", "S3/AG" if routes[0][0] == "S3-S7" else "S3/BC", "1")
    do(box, first, *(SetRoute(*each, "1") for each in routes), 4)
    assert lamps(box, "S1", "S3") == shown


@pytest.mark.parametrize(("speeds", "count"), [(1, 3), (2, 6), (3, 10)])
def test_verstegens_count_of_aspects(speeds, count):
    ahead = [Display(Aspect.RED), *(Display(Aspect.GREEN, each) for each in Speed)]
    signal = replace(DUTCH.layout.network.signals["104"], speeds=speeds)
    routes = [replace(each, entry=signal) for each in DUTCH.layout.routes_from["104"]]
    displays = {shows(route, each) for route, each in product(routes, ahead)} | {ahead[0]}
    assert len({lights(signal, each) for each in displays}) == count


@pytest.mark.parametrize(
    ("route", "overlap", "distant", "home"),
    [
        ("104-106", "106/W5", "G/W/W", "Y/W/W"),
        ("104-120", "120/C2", "G/G/W", "W/G/W"),
        ("104-108", "108/W5", "G/W/G", "W/W/Y"),
    ],
)
def test_the_dutch_distant_announces_the_speed_at_the_home(route, overlap, distant, home):
    box = Interlocking(DUTCH.layout)
    do(box, SetRoute(route, overlap, "1"), 4)
    assert lamps(box, "102", "104") == [distant, home]


def test_dutch_flashing_yellow_stands_between_yellow_and_red_on_a_short_block():
    box = Interlocking(DUTCH.layout)
    do(box, SetRoute("106-110", "110/B2", "1"), "+B5")
    assert lamps(box, "106", "110", "112") == ["Y", "Y*75", "R"]
    assert lights(box.layout.network.signals["104"], Display(Aspect.CALLING_ON)) == "Y*180"


def test_a_driver_keeps_to_the_indicated_speed_as_far_as_the_next_signal():
    day = run_day(DUTCH.layout, DUTCH.timetable)
    enters, clears = (t for t, x in day.log if isinstance(x, SectionReport) and x.section == "C1")
    # The branch is good for 100 km/h, but the signal said 75. The train is 160 m long.
    assert clears - enters == pytest.approx((1100 + 160) / (75 / 3.6), abs=1)


def test_an_approach_controlled_signal_clears_only_once_the_train_has_slowed():
    data = plain_line()
    data["signals"][2]["approach_control"] = ["S4"]
    day = run_day(layout_of(data), EXPRESS)
    berth = next(t for t, x in day.log if x == SectionReport("T2", True))
    clears = next(t for t, x in day.log if isinstance(x, SignalReport) and x.signal == "S3")
    assert clears - berth == pytest.approx(800 / 20)
    assert (
        day.outcome.runs[0].actual
        > run_day(layout_of(plain_line()), EXPRESS).outcome.runs[0].actual
    )


def test_each_further_aspect_calls_a_route_one_block_sooner():
    days = [run_day(layout_of(plain_line(aspects=each)), EXPRESS) for each in (3, 4, 5)]
    times = [
        next(x.time for x in day.decisions if x.command and x.route == "S5-S6") for day in days
    ]
    assert [times[0] - times[1], times[1] - times[2]] == pytest.approx([50, 50])
