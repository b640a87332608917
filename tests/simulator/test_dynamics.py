"""Trains that go by power, mass and resistance, and feel gradients."""

import json
import random
from math import inf

import pytest

from ars.messages.events import SectionReport
from ars.pathfinding.pathfinder import Pathfinder
from ars.pathfinding.timetable_checks import timetable_warnings
from ars.simulator.interlocking.trails import time_allowed, times_along
from ars.simulator.trains.motion import drive
from ars.timetable.running_times import running_times, slow_start
from ars.timetable.slopes import profile, slowed_at
from ars.timetable.timetable import Stock, Traction
from tests.support.files import layout_of, timetable_of
from tests.support.layouts import plain_line
from tests.support.rig import run_day

SEVEN = 7 * 3600
FREIGHT = {"length": 400, "mass": 1500, "power": 1500, "acceleration": 0.2, "braking": 0.3}
UNIT = {"mass": 200, "power": 1200, "acceleration": 0.9}


def phases(stock, stop, slopes=(), limits=(), speed=0.0):
    time = position = 0.0
    while phase := drive(time, position, speed, stock, limits, stop, slopes):
        yield phase
        time, position, speed = phase.time_at(phase.end), phase.end, phase.speed_at(phase.end)


def line(gradients, turned=False, **defaults):
    """The plain line, with these gradients eastwards. `turned` writes each track backwards."""
    data = plain_line(**defaults)
    for track, gradient in zip(data["tracks"], gradients, strict=False):
        track["gradient"] = -gradient if turned else gradient
        if turned:
            track["from"], track["to"] = track["to"], track["from"]
    return layout_of(data)


def text(stock, *stops):
    calls = [{"place": "WEST", "pass": "07:00"}, *stops, {"place": "EAST"}]
    service = {"headcode": "6A01", "enter": {"speed": 0, "time": "07:00"}, "calls": calls, **stock}
    return json.dumps({"format": 1, "services": [service]})


def timetable(layout, stock, *stops):
    return timetable_of(text(stock, *stops), layout, "timetable.json")


def journey(layout, stock, *stops):
    read = timetable(layout, stock, *stops)
    return Pathfinder(layout, read).booked(read.services["6A01"])


def entered(day, section):
    return next(time for time, x in day.log if x == SectionReport(section, True))


@pytest.mark.parametrize(
    ("slope", "power"),
    # At 20 m/s the resistance is 15 + 0.25 * 20 + 0.025 * 400 = 30 kN. 1 in 100 adds 98.1 kN.
    [(0.0, 30 * 20), (0.01, 128.1 * 20)],
)
@pytest.mark.parametrize("speed", [0.0, 35.0])
def test_a_train_settles_at_its_balancing_speed(slope, power, speed):
    stock = Stock(traction=Traction(1000, power, (15, 0.25, 0.025)))
    *_, steady, _ = phases(stock, 300_000, [(inf, slope)], speed=speed)
    assert (steady.speed, steady.acceleration) == (pytest.approx(20, abs=0.01), 0)


def test_the_time_and_distance_to_a_speed_at_constant_power():
    # 1 m/s² holds to 10 m/s, which takes 10 s and 50 m. Then t = m(v² - u²)/2P, x = m(v³ - u³)/3P.
    stock = Stock(max_speed=40, acceleration=1, traction=Traction(200, 2000, (0, 0, 0)))
    *gaining, steady, _ = phases(stock, 10_000)
    assert steady.time == pytest.approx(10 + 200 * (40**2 - 10**2) / 4000, rel=0.005)
    assert steady.start == pytest.approx(50 + 200 * (40**3 - 10**3) / 6000, rel=0.015)
    assert len(gaining) <= 7


@pytest.mark.parametrize("slope", [0.01, -0.01])
def test_a_train_with_no_power_feels_a_gradient_in_starting_and_in_stopping(slope):
    gaining, _, braking = phases(Stock(max_speed=20), 5000, [(inf, slope)])
    assert gaining.end == pytest.approx(200 / (0.5 - 9.81 * slope))
    assert 5000 - braking.start == pytest.approx(200 / (0.5 + 9.81 * slope))


@pytest.mark.parametrize("seed", range(40))
def test_a_train_keeps_its_limits_and_stops_over_any_gradients(seed):
    draw = random.Random(seed)
    traction = Traction(draw.uniform(40, 3000), draw.choice([0, 300, 3000]), (5, 0.1, 0.01))
    stock = Stock(100, 40, draw.uniform(0.1, 1), draw.uniform(0.2, 1), traction)
    ends = sorted(draw.uniform(0, 6000) for _ in range(20))
    slopes = [(end, draw.uniform(-1, 1) * draw.choice([0.01, 0.15])) for end in ends]
    limits = [(at, at + 400, draw.uniform(3, 30)) for at in draw.sample(ends, 3)]
    speed, run = 0.0, list(phases(stock, 5000, slopes, limits))
    for phase in run:
        assert phase.speed == pytest.approx(speed, abs=0.02)
        speed = phase.speed_at(phase.end)
        assert slowed_at(stock, slopes, phase.end, speed, 0) < 5000.01
        assert all(speed < limit + 0.01 for a, b, limit in limits if a <= phase.end <= b)
    assert (run[-1].end, speed) == pytest.approx((5000, 0), abs=0.01)
    assert len(run) < 250


@pytest.mark.parametrize("turned", [False, True])
def test_the_slope_is_the_mean_under_the_train_in_its_own_direction(turned):
    found = profile(journey(line([0, 1, 1, -1, -1], turned), {"length": 200}))
    assert found.legs[1] == ((100, 0.0025), (200, 0.0075), (1000, 0.01))
    assert found.legs[2] == ((100, 0.005), (200, -0.005), (1000, -0.01))


@pytest.mark.parametrize("stock", [{}, FREIGHT, UNIT])
@pytest.mark.parametrize("gradients", [[], [1] * 13, [-1.5, 1, 1, 0, 1.5, -2, -2, 0.5, -1, 1, 1]])
def test_the_engines_running_times_are_those_of_the_simulated_train(stock, gradients):
    layout, stop = line(gradients, speed=100), {"place": "MID", "dwell": 45}
    day = run_day(layout, timetable(layout, stock, stop))
    assert day.outcome.problems == ()
    runs = running_times(journey(layout, stock, stop))
    for n in range(1, 7):
        # The engine's times do not brake for a stop until the train is on that leg.
        expected = sum(x.total for x in runs[:n]) + 45 * (n > 3)
        assert entered(day, f"O{n}") - SEVEN == pytest.approx(expected, abs=1 + 3 * (n > 2))


def test_a_heavy_train_stops_at_a_red_signal_on_a_fall_and_starts_again_on_a_rise():
    def obstruct(day):
        box = day.adapter.interlocking
        box.detect("T3", True)
        box.event_queue.at(SEVEN + 900, lambda: box.detect("T3", False))

    layout = line([-2] * 5 + [1] * 8)
    day = run_day(layout, timetable(layout, FREIGHT), prepare=obstruct)
    assert entered(day, "O3") == SEVEN + 900
    assert (day.outcome.completed, day.outcome.problems) == (1, ())


def test_a_slow_train_is_given_time_to_start_from_a_stand():
    layout = line([0] + [1] * 12)
    heavy = journey(layout, FREIGHT)
    from_a_stand = running_times(heavy)[2].total + slow_start(heavy, 2)
    climb = [x for x in phases(heavy.stock, 9000, [(inf, 0.01)]) if x.start < 1000][-1]
    assert from_a_stand == pytest.approx(climb.time_at(1000), abs=0.5)
    route = heavy.legs[2].route
    assert time_allowed([route]) < from_a_stand < time_allowed([route], stocks=[heavy.stock])
    # The 200 m to T2, at nearly 0.2 - 0.098 m/s² all the way.
    assert times_along([route], [heavy.stock])["T2"] == pytest.approx(63, abs=1)


@pytest.mark.parametrize(
    ("gradient", "warning"),
    [(2.5, "too weak to start on their way"), (-2.5, "too little braking"), (1, None)],
)
def test_a_train_that_is_too_weak_is_warned_of_and_still_gets_there(gradient, warning):
    layout = line([0] + [gradient] * 12)
    read = timetable(layout, FREIGHT)
    warnings = list(timetable_warnings(layout, read))
    assert [warning in x and "6A01 on " in x for x in warnings] == [True] * bool(warning)
    assert run_day(layout, read).outcome.completed == 1
