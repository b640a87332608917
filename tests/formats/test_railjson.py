import json

import pytest

from ars.formats.importing import import_railway
from ars.infrastructure.errors import InputError
from tests.support.files import public
from tests.support.rig import assert_clean, run_day


def meeting(kind, ports):
    """A kilometre of track on each port of one switch, with a station and a signal on each."""
    return {
        "version": "3.4.12",
        "track_sections": [{"id": f"T{x}", "length": 1000} for x in ports],
        "switches": [
            {
                "id": "SW",
                "switch_type": kind,
                "ports": {x: {"track": f"T{x}", "endpoint": "END"} for x in ports},
            }
        ],
        "detectors": [{"id": f"D{x}", "track": f"T{x}", "position": 820} for x in ports],
        "buffer_stops": [{"id": f"end{x}", "track": f"T{x}", "position": 0} for x in ports],
        "signals": [
            {"id": x, "track": f"T{x}", "position": 800, "direction": "START_TO_STOP"}
            for x in ports
        ],
        "speed_sections": [
            {"speed_limit": 10, "track_ranges": [{"track": "TA", "begin": 0, "end": 100}]}
        ][: "A" in ports],
        "operational_points": [
            {"id": f"at{x}", "parts": [{"track": f"T{x}", "position": 400}]} for x in ports
        ],
    }


def imported(folder, *files):
    for number, each in enumerate(files):
        (folder / f"{number}.json").write_text(json.dumps(each))
    return import_railway([folder / f"{number}.json" for number in range(len(files))])


@pytest.mark.parametrize(
    ("kind", "ways"),
    [
        ("link", "A-B"),
        ("point_switch", "A-B1 A-B2"),
        ("crossing", "A1-B1 A2-B2"),
        ("single_slip_switch", "A1-B1 A1-B2 A2-B2"),
        ("double_slip_switch", "A1-B1 A1-B2 A2-B1 A2-B2"),
    ],
)
def test_each_kind_of_switch_has_its_ways_through(kind, ways, tmp_path):
    pairs = [each.split("-") for each in ways.split()]
    layout = imported(tmp_path, meeting(kind, sorted({x for pair in pairs for x in pair}))).layout
    assert set(layout.routes) == {f"{a}-end{b}" for pair in pairs for a, b in (pair, pair[::-1])}
    assert all("SW" in route.sections for route in layout.routes.values())


def test_trains_run_to_their_times_and_are_then_removed(tmp_path):
    trains = [
        {
            "train_name": f"Train {hour}",
            "start_time": f"2024-07-26T0{hour}:00:00+02:00",
            "path": [{"id": x, "operational_point": f"at{x}"} for x in (start, "A")],
            "schedule": [{"at": "A", "arrival": "PT3M"}],
        }
        for hour, start in ((7, "B1"), (8, "B2"))
    ]
    found = imported(tmp_path, meeting("point_switch", ["A", "B1", "B2"]), trains)
    outcome = run_day(found.layout, found.timetable).outcome
    assert_clean(outcome)
    assert [run.booked for run in outcome.runs] == [7 * 3600 + 180, 8 * 3600 + 180]
    assert found.layout.network.tracks[0].speed == pytest.approx(10)


def test_a_fault_is_placed(tmp_path):
    infra = meeting("link", ["A", "B"])
    infra["signals"][1]["track"] = "TX"
    with pytest.raises(InputError, match=r"signals\[1\]: there is no track section TX"):
        imported(tmp_path, infra)


def test_osrds_own_examples():
    assert len(import_railway([public("railjson/tiny_infra.json")]).layout.network.signals) == 5
    found = import_railway(
        [public(f"railjson/{x}.json") for x in ("small_infra", "train_schedules")]
    )
    outcome = run_day(found.layout, found.timetable).outcome
    assert_clean(outcome)
    assert (outcome.completed, outcome.missed_calls) == (20, 0)
