import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from ars.replay.study.comparison import margin, students_t
from tests.support.files import EXAMPLE
from tests.support.processes import ars, eventually

STUDY = ("study", EXAMPLE / "layout.yaml", "--timetable", EXAMPLE / "timetable.csv", "--json")
BY_RULE = ("--regulation", "first-come", "--regulation", "timetable")


def days(path):
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


@contextmanager
def started(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "start_new_session": True}
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize(("freedom", "t"), [(1, 12.706), (9, 2.262), (100, 1.984)])
def test_students_t_agrees_with_the_tables(freedom, t):
    assert students_t(freedom) == pytest.approx(t, abs=0.002)


def test_the_margin_of_a_mean():
    assert (margin([10, 20, 30]), margin([10])) == (24.8, None)


@pytest.mark.slow
def test_a_study_that_was_cut_off_carries_on_to_the_same_answer(tmp_path):
    path = tmp_path / "days.jsonl"
    whole = ars(*STUDY, *BY_RULE, "--seeds", "1-3", "-o", path)
    first, second = json.loads(whole.stdout)["settings"]
    assert (first["days"], first["unfinished"], second["regulation"]) == (3, 0, "timetable")
    assert second["difference_s"] == pytest.approx(
        second["mean_delay_s"] - first["mean_delay_s"], abs=0.2
    )
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:4]) + lines[4][:50])
    assert ars(*STUDY, *BY_RULE, "--seeds", "1-3", "-o", path).stdout == whole.stdout
    assert sorted(path.read_text().splitlines(keepends=True)) == sorted(lines)


@pytest.mark.parametrize("text", ["my notes\n", "my notes"])
def test_a_file_that_is_not_a_study_is_left_alone(text, tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text(text)
    done = ars(*STUDY, "-o", path)
    assert (done.returncode, path.read_text()) == (2, text)
    assert "line 1: not a day of a study" in done.stderr


def assert_finishes(study, path, count):
    output, _ = study.communicate(timeout=100)
    assert json.loads(output)["settings"][0]["days"] == count
    assert sorted(each["seed"] for each in days(path)) == list(range(1, count + 1))


@pytest.mark.skipif(sys.platform != "linux", reason="finds the workers in /proc")
@pytest.mark.slow
def test_a_lost_local_worker_loses_no_day(tmp_path):
    path = tmp_path / "days.jsonl"
    with started("ars", *STUDY, "--seeds", "1-12", "--workers", 2, "-o", path) as study:
        eventually(lambda: days(path))
        workers = Path(f"/proc/{study.pid}/task/{study.pid}/children").read_text().split()
        os.kill(int(workers[0]), signal.SIGKILL)
        assert_finishes(study, path, 12)


@pytest.mark.slow
def test_a_lost_dask_worker_loses_no_day(tmp_path):
    path, found = tmp_path / "days.jsonl", tmp_path / "scheduler.json"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", found)
    local += ("--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(started("dask", "scheduler", "--port", 0, *local))
        address = json.loads(eventually(lambda: found.exists() and found.read_text()))["address"]
        worker = ("dask", "worker", "--no-nanny", "--nthreads", 1, *local)
        doomed = stack.enter_context(started(*worker))
        study = stack.enter_context(
            started("ars", *STUDY, "--seeds", "1-20", "--scheduler", address, "-o", path)
        )
        eventually(lambda: days(path), patience=90)
        doomed.kill()
        assert len(days(path)) < 20
        stack.enter_context(started(*worker))
        assert_finishes(study, path, 20)
