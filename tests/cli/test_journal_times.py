"""Which day and time `ars journal` answers for."""

import json

import pytest
from typer.testing import CliRunner

from ars.cli import app
from ars.formats.load import example_sources
from ars.formats.orders import parse_order
from ars.infrastructure.units import DAY
from ars.journal.reader import reading
from ars.messages.events import Interpose
from tests.support.daemons import started

NIGHT = "headcode,place,platform,arrive,depart,pass\n1N01,WEST,,,,23:55\n"
NIGHT += "1N01,ALDER,1,23:57,23:59,\n1N01,EAST,,,,00:13\n"
HELD = "1N01 was in berth D5: the signaller is holding it\n"


def run(folder, command, *arguments):
    return CliRunner().invoke(app, ["journal", command, str(folder / "ars.journal"), *arguments])


def order(daemon, time, text):
    daemon.feed(time, [parse_order(text.split())])


def hold_over_midnight(folder, released):
    with started(folder, example_sources()[0].text, NIGHT) as daemon:
        daemon.feed(DAY - 200, [Interpose("D5", "1N01")])
        order(daemon, DAY - 100, "hold 1N01 on")
        if released:
            order(daemon, DAY + 120, "hold 1N01 off")
        daemon.feed(DAY + 180, [])
    with reading(folder / "ars.journal") as reader:
        return [each[0] for each in reader.days()]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("night")
    return folder, hold_over_midnight(folder, released=True)


def test_just_after_midnight_why_answers_for_last_night_and_says_so(night):
    folder, days = night
    done = run(folder, "why", "1N01", "23:59:30")
    assert (done.stdout, f"taken to be on {days[0]}" in done.stderr) == (HELD, True)


@pytest.mark.parametrize("time", ["00:00:00", "00:01", "24:01"])
def test_why_answers_for_the_new_day_before_anything_happens_in_it(night, time):
    done = run(night[0], "why", "1N01", time)
    assert (done.stdout, done.stderr) == (HELD, "")


def test_why_answers_for_a_day_on_which_nothing_has_happened(tmp_path):
    hold_over_midnight(tmp_path, released=False)
    assert run(tmp_path, "why", "1N01", "00:02").stdout == HELD


def test_why_warns_of_a_time_that_the_journal_does_not_reach(night):
    folder, days = night
    done = run(folder, "why", "1N01", "23:59:30", "--date", days[1])
    assert f"the answer is for 00:03:00 on {days[1]}" in done.stderr


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ("--from 23:58 --to 00:05", [0, 1]),
        ("--from 23:58 --to 24:05", [0, 1]),
        ("--from 23:58 --to 00:01", [0]),
        ("--from 23:58", [0, 1]),
        ("--from 23:58 --to 00:05 --date {0}", [0, 1]),
        ("--from 23:58 --to 00:05 --date {1}", []),
        ("--from 23:58 --date {0}", [0]),
        ("--from 24:01 --date {0}", [1]),
        ("--to 00:05", [1]),
        ("", [1]),
    ],
)
def test_a_list_runs_over_midnight(night, options, wanted):
    folder, days = night
    done = run(folder, "list", "--format=json", *options.format(*days).split())
    rows = map(json.loads, done.stdout.splitlines())
    orders = [(days[0], "23:58:20"), (days[1], "00:02:00")]
    assert done.exit_code == 0
    assert [(x["date"], x["time"]) for x in rows if x["kind"] == "order"] == [
        orders[each] for each in wanted
    ]


def test_a_rerun_runs_over_midnight(night):
    def count(start, end):
        done = run(night[0], "rerun", "--from", start, "--to", end)
        assert done.exit_code == 0
        return int(done.stdout.split()[0])

    before, after = count("23:58", "23:59:59"), count("00:00", "00:05")
    assert (count("23:58", "00:05"), before > 0, after > 0) == (before + after, True, True)
