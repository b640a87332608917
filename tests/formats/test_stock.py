"""How mass, power, resistance and a call's own dwell are read, and carried through a day."""

import json

import pytest

from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY, KMH
from ars.pathfinding.timetable_checks import timetable_warnings
from ars.timetable.amendments import Exchange, Withdrawal, amended, copy_of
from ars.timetable.journey import bookings_of
from ars.timetable.performance import WALKING_PACE, performance
from ars.timetable.rollover import worked_from
from tests.support.files import layout_of, timetable_of
from tests.support.layouts import TERMINUS

LAYOUT = layout_of(TERMINUS)


def read(*services, **defaults):
    data = {"format": 1, "defaults": defaults, "services": services}
    return timetable_of(json.dumps(data), LAYOUT, "timetable.json")


def arrival(headcode, call=None, **keys):
    stop = {"place": "END", "platform": 2, "arrive": "07:03", **(call or {})}
    return {"headcode": headcode, "calls": [{"place": "WEST", "pass": "07:00"}, stop], **keys}


def departure(headcode, call=None, **keys):
    stop = {"place": "END", "platform": 2, "depart": "07:04", **(call or {})}
    return {"headcode": headcode, "calls": [stop, {"place": "WEST", "pass": "07:20"}], **keys}


def vehicles(timetable, name):
    stock = timetable.services[name].stock
    return stock.length, *((stock.traction.mass, stock.traction.power) if stock.traction else ())


def test_a_table_has_the_same_keys():
    written = read(arrival("2A01", {"dwell": 45.5}, mass=200, power=1500, resistance=[2, 0.5, 1]))
    table = """headcode;place;platform;arrive;pass;dwell;mass;power;resistance
    2A01;WEST;;;07:00;;200;1500;2 0,5 1
    2A01;END;2;07:03;;45,5;;;"""
    assert timetable_of(table, LAYOUT).digest == written.digest
    assert timetable_of(table.replace("45,5", "46"), LAYOUT).digest != written.digest
    assert timetable_of(table.replace("1500", "1501"), LAYOUT).digest != written.digest


@pytest.mark.parametrize(("keys", "kn"), [({}, 9), ({"resistance": [2, 0.03, 0.0005]}, 10)])
def test_resistance_is_in_kn_and_km_h(keys, kn):
    a, b, c = read(arrival("2A01", **keys), mass=200).services["2A01"].stock.traction.resistance
    assert a + b * 100 * KMH + c * (100 * KMH) ** 2 == pytest.approx(kn)


@pytest.mark.parametrize(
    ("service", "cause"),
    [
        (arrival("2A01", power=900), "power.*needs a mass"),
        (arrival("2A01", resistance=[1, 0, 0]), "resistance.*needs a mass"),
        (arrival("2A01", mass=90, resistance=3), "resistance.*three numbers"),
        (arrival("2A01", {"arrive": None, "pass": "07:03", "dwell": 9}), "only where it stops"),
    ],
)
def test_bad_keys_are_refused(service, cause):
    with pytest.raises(InputError, match=cause):
        read(service)


@pytest.mark.parametrize(
    ("arrives", "leaves", "dwell"), [(None, None, 60), (20, None, 20), (0, None, 0), (20, 90, 90)]
)
def test_a_calls_own_dwell_stands_whatever_is_booked(arrives, leaves, dwell):
    timetable = read(
        arrival("2A01", {"dwell": arrives}, next="2A02"), departure("2A02", {"dwell": leaves})
    )
    assert bookings_of(timetable.diagrams[0], timetable, LAYOUT.places)[1].dwell == dwell


def joined(**keys):
    first = arrival("2A01", next="2B01", length=80, mass=100, power=1000)
    return read(first, arrival("2A02", joins="2B01", length=40, **keys), departure("2B01"))


def divided(**keys):
    portions = departure("2B01", detaches="2B02"), departure("2B02", length=40, **keys)
    return read(arrival("2A01", next="2B01"), *portions, mass=200, power=2000)


@pytest.mark.parametrize(
    ("keys", "whole"),
    [({"mass": 60, "power": 300}, (160, 1300)), ({"mass": 60}, (160, 1000)), ({}, (150, 1500))],
)
def test_joined_portions_add_up(keys, whole):
    timetable = joined(**keys)
    assert vehicles(timetable, "2B01") == (120, *whole)
    alone = amended(timetable, (Withdrawal("2A02"),))
    assert vehicles(alone, "2B01") == pytest.approx((80, 100, 1000))


@pytest.mark.parametrize(
    ("keys", "front", "rear"),
    [
        ({}, (150, 1500), (50, 500)),
        ({"mass": 70, "power": 0}, (130, 2000), (70, 0)),
        ({"mass": 70}, (130, 2000), (70, 0)),
        ({"power": 0}, (150, 2000), (50, 0)),
        ({"power": 800}, (150, 1200), (50, 800)),
    ],
)
def test_a_portion_takes_its_own_mass_and_power_or_its_share(keys, front, rear):
    timetable = divided(**keys)
    assert vehicles(timetable, "2B01") == (120, *front)
    assert vehicles(timetable, "2B02") == (40, *rear)
    assert vehicles(amended(timetable, (Withdrawal("2B02"),)), "2B01") == (160, 200, 2000)


def test_a_portion_cannot_take_more_than_the_train_has():
    with pytest.raises(InputError, match="takes 70 t and 2500 kW from a train of 200 t and 2000"):
        divided(mass=70, power=2500)


def test_exchanged_copied_and_next_days_trains_keep_their_own_mass_and_power():
    timetable = read(
        arrival("2A01", next="2B01", mass=100, power=900),
        arrival("2A02", next="2B02"),
        departure("2B01"),
        departure("2B02"),
    )
    copy = copy_of(timetable.services["2A01"], "2C01", "2C01", 30_000)
    after = worked_from(amended(timetable, (Exchange("2A01", "2A02"), copy)), DAY)
    assert vehicles(after, "2B01") == (160,)
    assert vehicles(after, "2B02") == vehicles(after, "2C01") == (160, 100, 900)


def warnings(timetable):
    return "\n".join(timetable_warnings(LAYOUT, timetable))


def test_a_portion_takes_no_resistance_from_the_defaults():
    portions = departure("2B01", detaches="2B02"), departure("2B02", length=40, mass=100)
    timetable = read(arrival("2A01", next="2B01"), *portions, mass=200, resistance=[4, 0, 0])
    assert [timetable.services[x].stock.traction.resistance[0] for x in ("2B01", "2B02")] == [
        2.5,
        1.5,
    ]


@pytest.mark.parametrize(("power", "name"), [(0, "2B02"), (2000, "2B01")])
def test_a_train_that_is_left_with_no_power_is_warned_of_and_creeps(power, name):
    timetable = divided(power=power)
    assert f"left with no power, and go at walking pace (1): {name}" in warnings(timetable)
    assert performance(timetable.services[name].stock, 0.0).balance == WALKING_PACE
    whole = amended(timetable, (Withdrawal("2B02"),)).services["2B01"].stock
    assert not performance(whole, 0.0).is_too_weak


def worked_on(first, **keys):
    later = arrival("2C01", {"arrive": "07:30"})
    later["calls"][0]["pass"] = "07:25"
    return read(
        arrival("2A01", next="2B01", **first), departure("2B01", next="2C01", **keys), later
    )


@pytest.mark.parametrize(
    ("keys", "after"),
    [({"mass": 800}, (800, 2000)), ({"power": 900}, (200, 900)), ({}, (200, 2000))],
)
def test_a_next_working_takes_its_own_mass_and_power_and_hands_them_on(keys, after):
    timetable = worked_on({"mass": 200, "power": 2000}, **keys)
    assert vehicles(timetable, "2A01") == (160, 200, 2000)
    assert vehicles(timetable, "2B01") == vehicles(timetable, "2C01") == (160, *after)
    assert timetable.services["2B01"].stock.traction.resistance[0] == 0.015 * after[0]


def test_a_next_working_that_repeats_its_trains_figures_changes_nothing():
    keys = {"mass": 333.3, "power": 2000, "resistance": [2, 0.03, 0.0005]}
    assert worked_on(keys, **keys).digest == worked_on(keys).digest
    assert "resistance" not in warnings(worked_on(keys, **keys))
    assert "a resistance is not used" in warnings(worked_on(keys, resistance=[9, 0, 0]))


def test_a_next_working_may_be_the_first_to_give_a_mass_and_needs_one_for_its_power():
    assert vehicles(worked_on({}, mass=800, power=900), "2B01") == (160, 800, 900)
    with pytest.raises(InputError, match=r"services\[1\].power.*needs a mass"):
        worked_on({}, power=900)


def test_an_exchanged_train_takes_on_the_load_of_its_new_working():
    timetable = read(
        arrival("2A01", next="2B01", mass=100, power=900),
        arrival("2A02", next="2B02", mass=200, power=500),
        departure("2B01", mass=800),
        departure("2B02", mass=200),
    )
    after = amended(timetable, (Exchange("2A01", "2A02"),))
    assert [vehicles(after, x) for x in ("2B01", "2B02")] == [(160, 800, 500), (160, 100, 900)]


@pytest.mark.parametrize("column", ["mass", "power", "dwell"])
@pytest.mark.parametrize(
    ("cell", "advice"), [("1,200", "1200, or 1,2"), ("12.345", "12345, or 12.3450")]
)
def test_a_number_that_may_be_in_thousands_is_refused(column, cell, advice):
    table = f"headcode;place;arrive;{column}\n2A01;END;07:03;{cell}"
    with pytest.raises(InputError, match=f"line 2, column {column}: {cell} could .* {advice}$"):
        timetable_of(table, LAYOUT)


@pytest.mark.parametrize(
    ("keys", "figure"),
    [({"mass": 1.2}, "1.2 t"), ({"power": 2_500_000}, "2500000 kW"), ({"length": 1.2}, "1.2 m")],
)
def test_a_figure_that_no_train_has_is_warned_of(keys, figure):
    assert f"separators (1): 2A01 ({figure})" in warnings(read(arrival("2A01", **keys), mass=200))


def test_a_dwell_where_a_train_starts_is_warned_of():
    assert "a dwell is not used" in warnings(read(departure("2B01", {"dwell": 300})))


@pytest.mark.parametrize("key", ["detaches", "detaches_front"])
def test_an_arrivals_dwell_keeps_every_portion(key):
    timetable = read(
        arrival("2A01", {"dwell": 600}, next="2B01"),
        departure("2B01", **{key: "2B02"}),
        departure("2B02", length=40),
    )
    bookings = (x for day in timetable.diagrams for x in bookings_of(day, timetable, LAYOUT.places))
    assert {x.onward.id: x.dwell for x in bookings if x.call.stop} == {"2B01": 600, "2B02": 600}
