import json
from random import Random

import jsonschema
import pytest

from ars.formats import schemas, ts2
from ars.formats.text import document
from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from tests.support.rig import assert_clean, run_day
from tests.support.ts2_lines import Builder, simulation


def convert(data):
    return ts2.convert(document.load(Source("sim.json", json.dumps(data, indent=1))))


def junction():
    """
    A ─ 2000 ─ B ─┬─ 600 ─ C ─ EAST
                  ╲
    ───── E ───────╳────── D ────────    the up line, crossed on a diamond
    """
    builder = Builder(Random(0))
    port = builder.signal(builder.line(builder.end(), 500, "WEST", "D"), True)
    main, branch = builder.split(builder.line(builder.signal(builder.line(port, 2000), True), 20))
    builder.end(builder.line(builder.signal(builder.line(main, 600), True), 500, "EAST", "D"))
    crossing = builder.line(branch, 100)
    builder.end(builder.line(builder.signal(builder.line(crossing, 500), True), 300))
    up = builder.line(builder.signal(builder.line(builder.end(), 900), False), 300)
    builder.items[crossing[0]]["conflictTiId"] = up[0]
    builder.end(builder.line(builder.signal(builder.line(up, 300), False), 900))
    signals = [x for x in builder.items.values() if x["__type__"] == "SignalItem"]
    for item, name in zip(signals, "ABCCED", strict=True):
        item["name"] = name
    lines = [
        {"placeCode": "WEST", "trackCode": "D", "scheduledDepartureTime": "06:00:00"},
        {"placeCode": "NOWHERE", "trackCode": "1", "scheduledDepartureTime": "06:01:00"},
        {"placeCode": "EAST", "trackCode": "FAST", "scheduledDepartureTime": "06:04:00"},
    ]
    head = builder.head("WEST", "D", True, 100)
    return {
        "options": {"defaultMaxSpeed": 20},
        "trackItems": builder.items,
        "routes": builder.routes(),
        "services": {"1A01X": {"lines": lines}, "1A02": {"lines": lines}},
        "trains": [
            {
                "serviceCode": "1A01X",
                "trainTypeCode": "T",
                "appearTime": "06:00:00",
                "trainHead": head,
            }
        ],
        "trainTypes": {"T": {"length": 80, "maxSpeed": 30, "stdAccel": 0.5, "stdBraking": 0.5}},
    }


def test_joints_are_cut_for_the_overlap_and_for_the_approach_to_a_swinging_one():
    spans = convert(junction()).layout.routes["A-B"].path.spans
    # 200 m is 10 s at line speed: two throws and the margin.
    assert [each.end - each.start for each in spans] == [183, 1617, 200]


def test_a_diamond_marked_on_one_line_is_one_section_on_an_opposing_road():
    layout = convert(junction()).layout
    main, branch = layout.routes["A-B"].overlaps
    assert (main.crosses, branch.crosses) == (False, True)
    assert len(set(branch.sections) & set(layout.routes["D-E"].sections)) == 1
    assert min(main.path.length, branch.path.length) >= 183


def test_only_routes_that_conflict_with_nothing_are_automatic():
    signals = convert(junction()).layout.network.signals
    assert sorted(name[0] for name, each in signals.items() if each.automatic) == ["C", "C", "E"]


def test_faults_in_the_data_are_warned_of_and_read_sensibly():
    data = junction()
    data["routes"]["99"] = {"beginSignal": "3", "endSignal": "1"}
    imported = convert(data)
    assert imported.warnings == (
        "route 99 is left out: its points do not lead from item 3 to item 1",
        "1 services are left out, as no train works them: 1A02",
        "1 calls at NOWHERE, which no track carries, are left out",
        "1 calls name EAST/FAST, which no track carries; they take any track there",
    )
    assert imported.timetable.services["1A01X"].headcode == "1A01"
    assert_clean(run_day(imported.layout, imported.timetable).outcome)


def test_a_signal_is_added_where_a_train_would_reach_points_unsignalled():
    data = junction()
    for item in data["trackItems"].values():
        if item["name"] in "AB":
            item.update(__type__="LineItem", realLength=1)
    imported = convert(data)
    assert any("a signal is added before points" in each for each in imported.warnings)
    assert_clean(run_day(imported.layout, imported.timetable).outcome)


def test_a_broken_link_is_an_error_with_its_line():
    data = junction()
    data["trackItems"]["4"].update(previousTiId="9", nextTiId="10")
    with pytest.raises(InputError, match=r"sim.json, line \d+, trackItems.4: item \d links here"):
        convert(data)


def test_paired_points_move_together_and_the_files_fit_their_schemas():
    imported = convert(simulation(Random(1)))
    assert any(len(each.ends) == 2 for each in imported.layout.network.points.values())
    jsonschema.validate(imported.layout_data, schemas.schema("layout"))
    jsonschema.validate(imported.timetable_data, schemas.schema("timetable"))
