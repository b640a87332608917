import csv
import json
import subprocess
import sys
from random import Random

import pytest

from tests.support.files import CASES, EXAMPLE
from tests.support.processes import ars
from tests.support.ts2_lines import simulation

JUNCTION = CASES / "layouts" / "junction.yaml"
SWING = CASES / "situations" / "swing-farthest-first.yaml"


def test_plan_as_json_uses_the_proto_field_names():
    plan = json.loads(ars("plan", JUNCTION, SWING, "--json").stdout)
    assert plan["swings"][0]["overlap"]["points"]["20"] == "LIE_REVERSE"
    assert {"stage": 2, "move_points": {"points": "20", "lie": "LIE_REVERSE"}} in plan["commands"]
    assert plan["commands"][-1]["set_route"]["route"] == "S5-S7"


def test_plan_is_readable_by_default():
    assert (
        "  stage 1  move 24 normal\n  stage 1  move 23 normal\n"
        in ars("plan", JUNCTION, SWING).stdout
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "missing.yaml", SWING], "missing.yaml: cannot be read: No such file"),
        (["plan", SWING, JUNCTION, "--json"], f"{SWING}, line 2, format: this key is required"),
        (["replay", JUNCTION, "--json"], "give a timetable as well"),
        (["replay", JUNCTION, "--csv", JUNCTION], "would be overwritten"),
        (["import", JUNCTION], "not a TS2 simulation"),
        (["serve", "--adapter", "shadow"], "--adapter shadow and --record go together"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_no_traceback(arguments, message):
    result = ars(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_replay_prints_one_object_and_writes_a_row_for_each_service(tmp_path):
    timetable = tmp_path / "timetable.csv"
    timetable.write_text((EXAMPLE / "timetable.csv").read_text().replace("1U03", "=1+1"))
    rows = tmp_path / "trains.csv"
    result = ars(
        "replay", EXAMPLE / "layout.yaml", "--timetable", timetable, "--json", "--csv", rows
    )
    figures = json.loads(result.stdout)
    assert (figures["services"], figures["completed"], figures["deadlocks"]) == (16, 16, 0)
    table = list(csv.DictReader(rows.read_text().splitlines()))
    assert len(table) == 16
    assert table[2]["headcode"] == "'=1+1"
    assert table[0]["platform"] == "1"


@pytest.mark.slow
def test_imported_files_replay_as_the_simulation_does_and_are_not_overwritten(tmp_path):
    source = tmp_path / "line.json"
    source.write_text(json.dumps(simulation(Random(1))))
    assert ars("import", source, cwd=tmp_path).returncode == 0
    files = (tmp_path / "line" / "layout.yaml", "--timetable", tmp_path / "line" / "timetable.yaml")
    direct = json.loads(ars("replay", source, "--json", "--disturb", 1).stdout)
    assert json.loads(ars("replay", *files, "--json", "--disturb", 1).stdout) == direct
    assert "already exists" in ars("import", source, cwd=tmp_path).stderr


@pytest.mark.slow
def test_an_example_is_copied_checked_tabled_and_replayed_with_a_scenario(tmp_path):
    command = ars("example", "loops", cwd=tmp_path).stdout.split()[1:]
    (tmp_path / "faults.yaml").write_text("events: [{at: 0700, until: 0720, points_fail: 1}]")
    calm, troubled = (
        json.loads(ars(*command, *extra, "--json", cwd=tmp_path).stdout)
        for extra in ([], ["--scenario", "faults.yaml"])
    )
    assert troubled["completed"] == calm["completed"]
    assert troubled["total_delay_s"] > calm["total_delay_s"] + 300
    layout = tmp_path / "loops" / "layout.yaml"
    check = ars("layout", "check", layout, "--json", "--strict")
    assert (check.returncode, json.loads(check.stdout)["findings"][0]["clause"]) == (1, "G 7.2d")
    assert "C 4.4.3.2" in ars("layout", "tables", layout, "--format", "html").stdout


@pytest.mark.slow
def test_the_demo_shows_all_four_things(tmp_path):
    result = ars("demo", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    for title in ("preferred setting", "diversion", "farthest points first", "swing refused"):
        assert title in result.stdout
    assert "16 of 16" in result.stdout


def test_help_loads_neither_the_solver_nor_grpc():
    code = "import sys, ars.cli; print([*{'ortools', 'grpc', 'pydantic'} & set(sys.modules)])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_help_says_how_long_a_sent_timetable_lasts():
    assert "It lasts through restarts" in ars("client", "timetable", "--help").stdout
