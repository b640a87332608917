import json
import os
import subprocess
import sys
from random import Random

import pytest

import ars
from ars.engine.settings import Overlaps, Regulation
from ars.formats.load import load_railway
from ars.formats.text.source import Source
from tests.support.files import EXAMPLE, public
from tests.support.rig import assert_clean, run_day, seeds
from tests.support.ts2_lines import simulation


def random_day(seed):
    random = Random(seed)
    data = simulation(random, random.choice([8, 14]))
    loaded = load_railway(Source("line.json", json.dumps(data)))
    overlaps = random.choice([Overlaps.SWINGING, *Overlaps])
    regulation = random.choice(list(Regulation))
    disturb = random.choice([None, seed])
    day = run_day(
        loaded.layout, loaded.timetable, disturb, overlaps=overlaps, regulation=regulation
    )
    assert_clean(day.outcome)
    assert (day.outcome.services, day.outcome.missed_calls) == (len(data["services"]), 0)


@pytest.mark.parametrize("seed", seeds(quick=2, in_all=14))
def test_random_single_and_double_lines_run_clean(seed):
    random_day(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(14, 400))
def test_many_more_random_lines(seed):
    random_day(seed)


def test_the_same_seed_gives_the_same_day_and_another_does_not():
    railway = ars.load(EXAMPLE / "layout.yaml", EXAMPLE / "timetable.csv")
    first, again, other = (railway.replay(disturb=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.digest != other.digest
    assert first.total_delay_s > railway.replay().total_delay_s


@pytest.mark.slow
def test_the_digest_does_not_depend_on_the_order_of_sets(tmp_path):
    (tmp_path / "line.json").write_text(json.dumps(simulation(Random(1), 20)))
    command = [
        sys.executable,
        "-m",
        "ars",
        "replay",
        tmp_path / "line.json",
        "--json",
        "--disturb",
        "1",
    ]
    outputs = {
        subprocess.check_output(command, env={**os.environ, "PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(outputs) == 1


def test_the_waterloo_and_city_line():
    result = ars.load(public("ts2/drain.json")).replay()
    assert_clean(result)
    assert result.services == 16


@pytest.mark.slow
def test_a_day_at_liverpool_street_by_first_come():
    result = ars.load(public("ts2/liverpool-st.json")).replay(regulation="first-come")
    assert_clean(result)
    assert (result.services, result.missed_calls, result.alarms) == (1373, 0, [])
    assert result.swings > 0


@pytest.mark.slow
@pytest.mark.outside_ci
def test_a_day_at_liverpool_street_optimised_is_the_same_each_time():
    railway = ars.load(public("ts2/liverpool-st.json"))
    result = railway.replay()
    assert_clean(result)
    assert (result.services, result.missed_calls) == (1373, 0)
    assert result.diversions > 0
    assert railway.replay().digest == result.digest
