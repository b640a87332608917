from ars.tools.checks import check
from tests.engine.overlap_layouts import changed, fan
from tests.support.files import case_data, layout_of, rule_data, timetable_of
from tests.support.layouts import TERMINUS, plain_line


def found(data, kind, timetable=None):
    layout = layout_of(data)
    services = timetable_of(timetable, layout) if timetable else None
    return [each for each in check(layout, services) if each.kind == kind]


def test_a_sound_layout_has_no_findings():
    assert check(layout_of(plain_line(aspects=4) | {"standard": "br-1968"}), None) == []


def test_a_short_overlap_gives_its_clause_and_shortfall():
    data = plain_line() | {"standard": "absolute-block"}
    data["signals"][2]["overlap_length"] = 150
    (finding,) = found(data, "short-overlap")
    assert (finding.subject, finding.clause, finding.shortfall_m) == ("S3", "G 2", 202.3)


def test_a_falling_overlap_with_no_stated_allowance():
    data = plain_line(aspects=4) | {"standard": "br-1968"}
    data["tracks"][3]["gradient"] = -1
    assert [each.subject for each in found(data, "gradient")] == ["S2"]


def test_a_signal_with_no_usable_overlap():
    data = case_data("junction")
    data["signals"][1]["forbid"] = [{"20": "normal"}, {"24": "normal"}]
    assert [each.subject for each in found(data, "no-overlap")] == ["S3"]


def test_facing_points_that_need_approach_locking():
    data = case_data("junction")
    (finding,) = found(data, "approach-locking")
    assert finding.text == (
        "points 20 are 20 m beyond S3, and a train covers 167 m while they move: "
        "they are locked once AC is occupied"
    )
    data["tracks"][3]["length"] = 170
    assert found(data, "approach-locking") == []


def test_missing_flank_protection():
    data = case_data("junction")
    wanted = "20 is not held normal to protect 23 reverse"
    assert wanted in [each.text for each in found(data, "flank")]
    data["points"][2]["flank"] = {"reverse": {"20": "normal"}}
    assert wanted not in [each.text for each in found(data, "flank")]


def test_too_little_braking_distance_is_cured_by_a_fourth_aspect():
    finding = found(plain_line(length=300), "braking")[0]
    assert (finding.subject, finding.shortfall_m) == ("S2", 100)
    assert "S4" not in [
        each.subject for each in found(plain_line(length=300, aspects=4), "braking")
    ]


def test_calls_that_cannot_be_made():
    timetable = (
        "headcode,place,platform,arrive,pass,length\n"
        "1A01,WEST,,,07:00,200\n1A01,MARS,,,07:01,\n1A01,END,2,07:02,,\n"
    )
    assert [each.text for each in found(TERMINUS, "call", timetable)] == [
        "1A01 calls at MARS, which is not on the layout",
        "1A01 cannot reach or fit platform 2 at END",
    ]


def texts(data, kind):
    return [each.text for each in found(data, kind)]


def test_an_overlap_is_shared_only_at_low_speed_and_never_on_london_transport():
    data = rule_data("head-on-shared")
    at_speed = (
        "D3 and U4 share an overlap with trains approaching at 60 km/h, which is not low speed"
    )
    never = "D3 and U4 share an overlap, which London Transport never does"
    assert texts(data, "shared-overlap") == [never, at_speed]
    assert texts(data | {"standard": "british"}, "shared-overlap") == [at_speed]
    assert texts(data | {"standard": "german"}, "shared-overlap") == []
    assert texts(data | {"standard": "british", "defaults": {"speed": 25}}, "shared-overlap") == []


def test_approach_locking_allows_for_a_joint_beyond_the_signal():
    (text,) = texts(rule_data("joint-beyond-signal"), "approach-locking")
    assert text.endswith("they are locked once AC is occupied")


def test_a_time_release_that_no_train_could_stop_in():
    assert texts(changed(fan(500), X1={"overlap_release": 45}), "time-release") == []
    assert texts(changed(fan(500), X1={"overlap_release": 30}), "time-release") == [
        "the overlap of X1 is released after 30 s in B1, and a train takes 45 s to stop there"
    ]


def test_a_signal_inside_a_clearance_point():
    assert texts(changed(fan(500), T1={"clearance": 30}), "clearance") == []
    assert texts(changed(fan(500), T1={"clearance": 40}), "clearance") == [
        "a train at Y stands in YA, which is foul of X1-out1",
        "Y stands inside the clearance point of T1",
    ]


def test_a_berth_that_is_foul_of_another_route():
    data = changed(fan(500), T1={"foul": {"normal": ["YA"]}})
    assert texts(data, "clearance") == ["a train at Y stands in YA, which is foul of X1-out1"]
