"""Files that release 0.1.0 wrote open whole. Only the CLI and gRPC are used, as a user would."""

import gzip
import json
import re
import shutil

import pytest
from google.protobuf.json_format import ParseDict

from ars.v1 import ars_pb2
from ars.v1.plan_pb2 import REASON_CODE_HELD
from tests.support.files import ROOT
from tests.support.processes import ars, running

RELEASED = ROOT / "tests" / "fixtures" / "format-1"
RAILWAYS = ["british", "loops"]


def copy_of(railway, tmp_path):
    """Return a folder that holds the railway's files as the release left them."""
    folder = shutil.copytree(RELEASED / railway, tmp_path / railway)
    for packed in folder.glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
    return folder


def railway_in(folder):
    return folder / "layout.yaml", "--timetable", folder / "timetable.csv"


def output_of(*arguments):
    done = ars(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def facts(state):
    """Return what a restart must keep.

    Order and the wording of reasons may change.
    """
    return {
        "trains": {x.headcode: (x.berth, x.service, x.next_route) for x in state.trains},
        "held": {x.headcode for x in state.trains if x.reason.code == REASON_CODE_HELD},
        "routes": {
            x.route: (x.train, x.phase, list(x.sections), list(x.overlaps), x.pinned)
            for x in state.routes
        },
        "points": {x.points: (x.lie, x.detected, x.keyed) for x in state.points},
        "blocked": set(state.blocked),
        "reminders": set(state.reminders),
        "manual areas": set(state.manual_areas),
        "fog": state.fog,
        "occupied": set(state.occupied),
    }


@pytest.mark.parametrize("railway", RAILWAYS)
def test_the_daemon_restarts_on_a_journal_left_by_a_kill(railway, tmp_path):
    folder = copy_of(railway, tmp_path)
    before = ParseDict(json.loads((folder / "state.json").read_text()), ars_pb2.GetStateResponse())
    paths = json.loads((folder / "paths.json").read_text())
    journal = ("--clock", "inputs", "--repeatable", "--journal", folder / "ars.journal")
    with running("serve", *railway_in(folder), *journal) as daemon:
        assert facts(daemon.state()) == facts(before)
        for headcode, path in paths.items():
            (explained,) = daemon.stub.Explain(ars_pb2.ExplainRequest(train=headcode)).trains
            assert list(explained.path) == path
        # The release took this request, so a repeat of it must not move the clock.
        assert daemon.feed(time=before.time + 600, id="step-2").time <= before.time


@pytest.mark.parametrize("railway", RAILWAYS)
def test_every_row_of_a_journal_is_listed(railway, tmp_path):
    folder = copy_of(railway, tmp_path)
    listed = output_of("journal", "list", folder / "ars.journal", "--indications", "--format=json")
    before = json_lines((folder / "rows.jsonl").read_text())
    for row, old in zip(json_lines(listed), before, strict=True):
        if old["kind"] in ("input", "describer"):
            # These are put into words when listed, so only the ids in them must stay.
            ids = re.findall(r"='([\w/-]+)'", old.pop("text"))
            assert all(each in row["text"] for each in ids), row
        assert row.items() >= old.items()


@pytest.mark.slow
def test_a_study_keeps_its_finished_days(tmp_path):
    folder = copy_of("british", tmp_path)
    before = (folder / "study.jsonl").read_text()
    settings = ("--regulation=first-come", "--overlaps=swinging", "--overlaps=fixed")
    options = ("--seeds=1-2", "--workers=1", "--json", "-o", folder / "study.jsonl")
    done = ars("study", *railway_in(folder), *settings, *options)
    assert ((folder / "study.jsonl").read_text(), "run by ARS 0.1.0" in done.stderr) == (
        before,
        True,
    )
    summaries = json.loads((folder / "study.json").read_text())["settings"]
    for summary, old in zip(json.loads(done.stdout)["settings"], summaries, strict=True):
        assert summary.items() >= old.items()
    # With a day more to run, all are run again, so that no comparison mixes two versions.
    output_of("study", *railway_in(folder), *settings, *options, "--seeds=1-3")
    after = (folder / "study.jsonl").read_text()
    assert (after.startswith(before), len(after.splitlines())) == (True, 4 + 6)


def test_a_describer_recording_replays_every_message(tmp_path):
    folder = copy_of("british", tmp_path)
    feed = (folder / "feed.yaml", folder / "feed.jsonl")
    counts = json.loads(output_of("describer", "replay", *feed, *railway_in(folder), "--json"))
    before = json.loads((folder / "replay.json").read_text())
    # The other counts measure the engine's decisions, which may change.
    for name in ("messages", "events", "repeats"):
        assert counts[name] == before[name]
    assert not any(counts[name] for name in counts if name.startswith("unreadable"))
