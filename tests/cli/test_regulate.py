import json

import pytest

from tests.support.displib_checker import checked_cost
from tests.support.files import public
from tests.support.problems import problem, train
from tests.support.processes import ars


def regulate(given, folder, limit=4):
    (folder / "p.json").write_text(json.dumps(given))
    done = ars("regulate", "p.json", "-o", "s.json", "--time-limit", limit, "--json", cwd=folder)
    written = folder / "s.json"
    return done, checked_cost(given, json.loads(written.read_text())) if written.exists() else None


@pytest.mark.slow
def test_a_solution_is_written(tmp_path):
    done, cost = regulate(problem(train(("a", 10)), train(("a", 2))), tmp_path)
    assert (done.returncode, json.loads(done.stdout)["objective_value"], cost) == (0, 14, 14)


def test_nothing_is_written_where_there_is_no_solution(tmp_path):
    trains = [train((x, 1), (y, 1), standing=True) for x, y in ("ab", "ba")]
    done, cost = regulate(problem(*trains), tmp_path, limit=60)
    assert (done.returncode, json.loads(done.stdout)["status"], cost) == (1, "infeasible", None)


def test_a_fault_in_the_problem_is_placed(tmp_path):
    given = problem(train(("a", 1)))
    given["trains"][0][1]["successors"] = [0]
    done, _ = regulate(given, tmp_path)
    assert done.returncode == 2
    assert "p.json" in done.stderr
    assert "should be a later operation" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("example_problem", 10),
        ("displib_testinstances_headway1", 34),
        ("displib_testinstances_swapping1", 30),
        ("displib_testinstances_swapping2", 15),
        ("displib_testinstances_infeasible1", None),
        ("displib_testinstances_infeasible2", None),
    ],
)
def test_the_librarys_own_small_problems(name, least, tmp_path):
    given = json.loads(public(f"displib/small/{name}.json").read_text())
    assert regulate(given, tmp_path)[1] == least
