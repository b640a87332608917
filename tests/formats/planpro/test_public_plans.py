"""The two public plans, checked against the planner's own data as this file reads it."""

import json
import zipfile
from copy import deepcopy
from functools import cache
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

from ars.engine.settings import Regulation, Settings
from ars.formats.importing import import_railway
from ars.infrastructure.aspects import DANGER
from ars.infrastructure.units import KMH
from ars.replay.day import Day
from ars.tools.checks import check
from tests.support.files import ROOT, layout_of, public, timetable_of
from tests.support.processes import ars
from tests.support.rig import Rig, assert_clean, run_day

DAY = ROOT / "tests" / "fixtures" / "timetables" / "p-hausen.csv"


@cache
def p_hausen():
    return import_railway([public("planpro/p-hausen.planpro")])


class Planned(NamedTuple):
    signal: str
    points: frozenset
    sections: frozenset
    speed: float
    required: float
    actual: float


def value(element, tag):
    return element.findtext(f".//{tag}/Wert")


def stretches(element):
    tags = ("ID_TOP_Kante", "Begrenzung_A", "Begrenzung_B")
    found = ([value(x, tag) for tag in tags] for x in element.iter("Bereich_Objekt_Teilbereich"))
    return [(edge, float(low), float(high)) for edge, low, high in found]


def metres_in_common(one, other):
    return sum(
        max(min(high, far) - max(low, near), 0)
        for edge, low, high in stretches(one)
        for same, near, far in stretches(other)
        if edge == same
    )


@cache
def planned_overlaps():
    """An overlap proves the station sections, not the block ones, that it enters by over 10.5 m."""
    with zipfile.ZipFile(public("planpro/p-hausen.planpro")) as archive:
        root = ElementTree.fromstring(archive.read("content.xml"))
    by_key = {value(x, "Identitaet"): x for x in root.iterfind(".//LST_Zustand_Ziel/Container/*")}

    def name(element, tag):
        return value(by_key[value(element, tag)], "Bezeichnung_Tabelle")

    sections = {value(x, "Bezeichnung_Tabelle"): x for x in root.iter("Gleis_Abschnitt")}
    found = {}
    for each in (x for x in root.iter("Fstr_DWeg") if value(x, "DWeg_V")):
        way, key = by_key[value(each, "ID_Fstr_Fahrweg")], value(each, "Identitaet")
        named = (x for x in root.iter("Fstr_DWeg_W_Kr") if value(x, "ID_Fstr_DWeg") == key)
        found[f"{name(way, 'ID_Start')}/{value(each, 'Bezeichnung_Fstr_DWeg')}"] = Planned(
            name(way, "ID_Start"),
            frozenset(name(x, "ID_W_Kr_Gsp_Element") for x in named),
            frozenset(
                section
                for section, area in sections.items()
                if section[2] != "B" and metres_in_common(way, area) > 10.5
            ),
            float(value(each, "DWeg_V")),
            float(value(each, "Laenge_Soll")),
            sum(high - low for _, low, high in stretches(way)),
        )
    return found


def overlaps(layout):
    return [each for route in layout.routes.values() for each in route.overlaps]


def holding(overlap):
    return overlap.signal.id, frozenset(overlap.points.items()), frozenset(overlap.proved)


def as_planned(overlap, planned):
    return (overlap.signal.id, set(overlap.points), set(overlap.proved)) == planned[:3]


@pytest.mark.slow
def test_p_hausen_keeps_every_route_and_overlap():
    layout = p_hausen().layout
    kinds = [each.kind for each in layout.routes.values()]
    assert (kinds.count("main"), kinds.count("shunt"), len(overlaps(layout))) == (71, 90, 71)
    kept, planned = {each.id: each for each in overlaps(layout)}, planned_overlaps()
    assert (len(kept), kept.keys()) == (28, planned.keys())
    # The planner names 60W28AB in this one, though it ends at the toe of the slip's other half.
    assert [x for x in kept if not as_planned(kept[x], planned[x])] == ["60ZU21/D4"]
    assert layout.positions
    assert "short-overlap" not in {each.kind for each in check(layout, None)}


def with_no_overlaps_listed():
    data = deepcopy(p_hausen().files["layout.yaml"])
    for route in data["routes"]:
        route.pop("overlaps", None)
    return data


@pytest.mark.parametrize(
    ("length", "missed", "extra"),
    [("required", {"60ZU21/D4"}, 1), ("actual", {"60ZU21/D4", "60P3/D1"}, 17)],
)
def test_the_planners_overlaps_are_derived_from_their_lengths(length, missed, extra):
    data, planned = with_no_overlaps_listed(), planned_overlaps()
    for signal in data["signals"]:
        stated = {
            (getattr(x, length), x.speed) for x in planned.values() if x.signal == signal["id"]
        }
        if stated:
            signal["overlap_lengths"] = [{"length": x, "speed": speed} for x, speed in stated]
    derived = {holding(each): each for each in overlaps(layout_of(data))}
    # The planner's table of points has no lies, so those are the imported overlap's.
    listed = {each.id: holding(each) for each in overlaps(p_hausen().layout)}
    same = {
        x for x in planned if listed[x] in derived and as_planned(derived[listed[x]], planned[x])
    }
    assert planned.keys() - same == missed
    assert len(derived.keys() - set(listed.values())) == extra


@pytest.mark.parametrize("regulation", Regulation)
def test_a_day_at_p_hausen_is_clean(regulation):
    day = run_day(p_hausen().layout, DAY.read_text(), regulation=regulation)
    assert_clean(day.outcome)
    assert (day.outcome.services, day.outcome.missed_calls) == (14, 0)


def test_the_day_is_clean_with_derived_overlaps_too():
    assert_clean(run_day(layout_of(with_no_overlaps_listed()), DAY.read_text()).outcome)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("regulation", Regulation)
def test_a_disturbed_day_at_p_hausen_is_clean(regulation, seed):
    assert_clean(run_day(p_hausen().layout, DAY.read_text(), seed, regulation=regulation).outcome)


def test_a_short_overlap_is_taken_at_a_lower_speed_where_the_long_one_is_obstructed():
    """RB101 and RB103 are booked alike, but a freight crosses the long overlap ahead of RB103."""
    layout = p_hausen().layout
    day = Day(layout, timetable_of(DAY.read_text(), layout), Settings(), None, (made := []).append)
    shown, fastest = {}, {"RB101": 0.0, "RB103": 0.0}
    for now in day.seconds():
        for train in fastest:
            fix = day.traffic.locate(train, now)
            if fix and fix.passed == "60F":
                fastest[train] = max(fastest[train], fix.speed)
        display = day.adapter.interlocking.signals.displays["60F"]
        if display != DANGER:
            shown[[x.train for x in made if x.grant and x.route == "60F-60ZU22"][-1]] = (
                display.limit
            )
    taken = {x.train: x.grant.overlap.id for x in made if x.grant and x.route == "60F-60ZU22"}
    assert (taken["RB101"], shown["RB101"]) == ("60ZU22/D1", None)
    assert (taken["RB103"], shown["RB103"]) == ("60ZU22/D2", 60 * KMH)
    assert fastest["RB103"] == pytest.approx(60 * KMH)
    assert fastest["RB101"] > 80 * KMH


def test_the_command_tells_a_plan_by_its_content(tmp_path):
    misnamed = tmp_path / "crossing.cif"
    misnamed.write_bytes(public("planpro/Kr-Sample.ppxml").read_bytes())
    done = ars("import", misnamed, "-o", tmp_path / "out")
    assert "5 sections, 0 points, 2 signals, 2 routes" in done.stdout
    assert "2 halves of crossings are taken to have no moving parts" in done.stderr
    situation = tmp_path / "situation.json"
    situation.write_text('{"requests": [{"route": "40A-40N", "train": "1"}]}')
    plan = json.loads(ars("plan", tmp_path / "out" / "layout.yaml", situation, "--json").stdout)
    assert plan["granted"][0]["overlap"]["sections"] == ["40W240W1"]


@pytest.mark.slow
def test_every_planned_route_can_be_set_with_each_of_its_overlaps():
    layout = p_hausen().layout
    for route in layout.routes.values():
        for overlap in [each.id for each in route.overlaps] or [""]:
            rig = Rig(layout, "headcode,place,pass\nRB1,END-60B,23:00\n")
            assert rig.order(1, f"set {route.id} {overlap}") is None
            rig.at(30)
            assert rig.shows(route.entry.id) is not DANGER.aspect, (route.id, overlap)
            assert not rig.monitor.violations
