"""An overlap of exact length does not end within facing points."""

import pytest

from tests.support.files import layout_of

# The toe of 1 is 100 m beyond S2, and its clearance point 150 m. On the reverse leg there is a
# joint at 130 m, and then the toe of 2 at 135 m.
FACING = """
format: 1
standard: german
defaults: {clearance: 50}
points: [{id: 1}, {id: 2}]
tracks:
  - {from: west, to: a, length: 900, section: A}
  - {from: a, to: b, length: 900, section: B}
  - {from: b, to: 1.toe, length: 100, section: C}
  - {from: 1.normal, to: c, length: 30, section: C}
  - {from: c, to: east, length: 900, section: D}
  - {from: 1.reverse, to: d, length: 30, section: C}
  - {from: d, to: 2.toe, length: 5, section: E}
  - {from: 2.normal, to: north, length: 900, section: E}
  - {from: 2.reverse, to: south, length: 900, section: E}
signals:
  - {id: S1, at: a, towards: b, direction: down}
  - {id: S2, at: b, towards: 1.toe, direction: down, overlap_length: LENGTH}
"""


@pytest.mark.parametrize(
    ("length", "expected"),
    [
        (100, [(("C",), 100)]),
        (100.4, [(("C",), 100.4)]),
        (110, [(("C", "D"), 150), (("C",), 130)]),
        (133, [(("C", "D"), 150), (("C", "E"), 135)]),
        (160, [(("C", "D"), 160), (("C", "E"), 185), (("C", "E"), 185)]),
    ],
)
def test_it_runs_on_to_their_clearance_point_but_not_into_the_next(length, expected):
    route = layout_of(FACING.replace("LENGTH", str(length))).routes["S1-S2"]
    assert [(each.sections, each.length) for each in route.overlaps] == expected
