"""A call's own dwell, where trains are joined and divided."""

import json

import pytest

from ars.engine.decisions import Kind
from tests.support.files import layout_of, timetable_of
from tests.support.rig import assert_clean, run_day

LAYOUT = layout_of(
    {
        "format": 1,
        "tracks": [
            {"from": "w", "to": "a", "length": 1000, "section": "A", "place": "WEST"},
            {"from": "a", "to": "b", "length": 300, "section": "B"},
            {"from": "b", "to": "c", "length": 400, "section": "C", "place": "MID", "platform": 1},
            {"from": "c", "to": "d", "length": 300, "section": "D"},
            {"from": "d", "to": "e", "length": 700, "section": "E", "place": "EAST"},
        ],
        "signals": [
            {"id": "S1", "at": "a", "towards": "b", "direction": "down", "subsidiary": ["call_on"]},
            {"id": "S2", "at": "c", "towards": "d", "direction": "down"},
        ],
    }
)


def arrival(headcode, time, dwell, **keys):
    stop = {"place": "MID", "arrive": f"07:{time + 2:02}", "dwell": dwell}
    calls = [{"place": "WEST", "pass": f"07:{time:02}"}, stop]
    return {"headcode": headcode, "length": 100, "calls": calls, **keys}


def departure(headcode, **keys):
    return {"headcode": headcode, "calls": [{"place": "MID", "depart": "07:18"}], **keys}


def stops(*services):
    """Run a day that must raise no alarm. Return the times of each service and the route out."""
    text = json.dumps({"format": 1, "services": services})
    day = run_day(LAYOUT, timetable_of(text, LAYOUT, "timetable.json"))
    assert_clean(day.outcome)
    assert day.outcome.alarms == []
    (set_at,) = (x.time for x in day.decisions if x.kind is Kind.ROUTE_CHOSEN and x.route == "S2-e")
    return {"route out": set_at, **{x.service: x.actual for x in day.outcome.runs}}


@pytest.mark.parametrize(
    ("dwells", "counts_from"),
    [((None, None, 1200), "1A03"), ((None, 1200, None), "1A02"), ((1200, None, None), "1A03")],
)
def test_a_joined_train_waits_out_each_portions_dwell(dwells, counts_from):
    times = stops(
        arrival("1A01", 0, dwells[0], next="1B01"),
        arrival("1A02", 5, dwells[1], joins="1B01"),
        arrival("1A03", 10, dwells[2], joins="1B01"),
        departure("1B01"),
    )
    assert times["1B01"] == pytest.approx(times[counts_from] + 1200, abs=1)
    assert 0 < times["1B01"] - times["route out"] < 180
