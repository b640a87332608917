import json

import pytest

import ars
from tests.support.files import CASES

EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_acceptance_case(name):
    expected = EXPECTED[name]
    railway = ars.load(CASES / "layouts" / f"{expected['layout']}.yaml")
    plan = railway.plan(CASES / "situations" / f"{name}.yaml")
    assert {x.route: list(x.overlap.sections) for x in plan.granted} == expected["granted"]
    assert {x.route: list(x.overlap.sections) for x in plan.swings} == expected["swings"]
    moves = [each for each in plan.commands if each.HasField("move_points")]
    if "points_order" in expected:
        assert [each.move_points.points for each in moves] == expected["points_order"]
        assert {each.stage for each in moves[:-1]} == {1}
        assert moves[-1].stage == 2
    for wait in plan.waiting:
        assert wait.reason.code
        assert wait.reason.text


def test_every_situation_has_an_expected_result():
    assert {path.stem for path in (CASES / "situations").iterdir()} == set(EXPECTED)
