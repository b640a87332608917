import pytest

from ars.infrastructure.errors import InputError
from tests.support.level_crossings import high_street


def test_only_the_routes_over_the_road_have_the_level_crossing():
    routes = high_street().routes
    over = {
        name: [(each.level_crossing.id, each.offset) for each in route.path.level_crossings]
        for name, route in routes.items()
        if route.level_crossings
    }
    assert over == {"S5-S7": [("LC1", 50)], "S4-S6": [("LC1", 300)]}
    assert (routes["S5-S7"].lowering_time, routes["S3-S5"].lowering_time) == (30, 0)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ("at: [x, z]", "level_crossings[0].at: the layout has no node z"),
        ("at: west", "west is not a node between two tracks"),
        ("at: c", "S5 stands at c; give the level crossing a node on one side of it"),
        ("at: [x, x]", "a level crossing at x is declared twice"),
        ("at: x}\n  - {id: LC1, at: y", "level crossing LC1 is declared twice"),
        ("at: x, lowering_time: 0", "lowering_time: should be greater than 0"),
        ("at: x}\n  - {id: DF, at: y", "DF is already the name of a section"),
        ("at: []", "level_crossings[0].at"),
    ],
)
def test_a_bad_level_crossing_is_refused(new, message):
    with pytest.raises(InputError) as caught:
        high_street(("at: [x, y]", new))
    assert message in str(caught.value)


def test_a_signal_that_protects_a_road_is_never_automatic():
    high_street(("{id: S3,", "{automatic: true, id: S3,"))
    with pytest.raises(InputError, match=r"S5 cannot work automatically: .* level crossing LC1"):
        high_street(("{id: S5,", "{automatic: true, id: S5,"))
