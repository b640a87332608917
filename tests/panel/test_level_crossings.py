from ars.engine.settings import Settings
from ars.messages.events import Interpose
from ars.panel.reports.report import Report
from ars.panel.scene import Painter, reasons_of
from ars.panel.schematic.drawing import drawing_of
from ars.panel.schematic.svg import Schematic
from ars.replay.day import Day
from tests.support.files import timetable_of
from tests.support.level_crossings import high_street
from tests.support.rig import Rig

THROUGH = "headcode,place,pass\n1U01,EAST,07:03\n1U01,WEST,07:06\n"


def placed(x_of_y):
    ends = "west: [0, 0], x: [500, 0], east: [900, 0], out: [0, 60], in: [900, 60]"
    return high_street(("tracks:", f"positions: {{{ends}, y: [{x_of_y}, 60]}}\ntracks:"))


def test_a_road_is_drawn_once_where_its_nodes_are_in_line_and_else_over_each_track():
    drawing = drawing_of(placed(500))
    (road,) = drawing.roads["LC1"]
    others = [x.box for x in (*drawing.labels, *drawing.posts.values())]
    assert not any(road.box.meets(each) for each in (*others, *drawing.berths.values()))
    assert "High Street" in [each.text for each in drawing.labels]
    assert len(drawing_of(placed(300)).roads["LC1"]) == 2


def test_the_scene_follows_the_barriers():
    layout = high_street()
    rig, painter = Rig(layout, THROUGH, infer=True), Painter(Schematic(drawing_of(layout)))
    rig.at(30, Interpose("S2", "1U01"))
    seen = []
    for time in (40, 150, 175):
        rig.at(time)
        seen.append(painter.live(rig.engine, reasons_of(rig.engine)).get("r0"))
    assert seen == [None, ("barriers-lowering", ""), ("barriers-down", "")]


def test_the_report_has_each_road_with_its_name_as_text():
    layout = high_street(("name: High Street, at", "name: <b>Mill</b>, at"))
    day = Day(layout, timetable_of(THROUGH, layout), Settings())
    report = Report(day)
    list(report.run())
    closed = day.result().level_crossings[0].closed_s
    assert f'LC1 &lt;b&gt;Mill&lt;/b&gt;</th><td class="n">{closed}</td>' in report.html("")
