"""How mass, power, resistance and a call's own dwell are read, and carried through a day."""

import json

import pytest

from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY, KMH
from ars.timetable.amendments import Exchange, Withdrawal, amended, copy_of
from ars.timetable.journey import bookings_of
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
    [({}, (150, 1500), (50, 500)), ({"mass": 70, "power": 0}, (130, 2000), (70, 0))],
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
