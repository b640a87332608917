"""Only the signals that a change can affect are looked at. That must miss none of them."""

from random import Random

import pytest

from ars.infrastructure.track import Lie
from ars.messages.commands import CancelRoute, HoldOverlap, MovePoints, ReleaseOverlap, SetRoute
from tests.simulator import layouts
from tests.simulator.steps import do, worked
from tests.support.files import layout_of

LAYOUTS = {
    "protected": layouts.PROTECTED,
    "traps": layout_of(layouts.PROTECTED_TEXT.replace("speed: 100,", "detection: traps,")),
    "diverting": layouts.junction_with(s3={"detection": "diverting", "restricted_overlap": 45}),
    "at clearing": layouts.junction_with(
        s3={"detection": "at_clearing", "conditional_overlap": 45}
    ),
    "crossing": layouts.CROSSING,
    "ground": layouts.GROUND,
    "long overlaps": layouts.LONG_OVERLAPS,
    "low speed": layouts.LOW_SPEED,
}


def disturb(box, draw):
    """Give one command, change one track circuit or fault, or let time pass."""
    network, route = box.layout.network, draw.choice(list(box.layout.routes.values()))
    overlap = draw.choice(route.overlaps).id if route.overlaps else None
    points = draw.choice(list(network.points)) if network.points else None
    kind = draw.randrange(12)
    if kind < 3:
        box.execute(SetRoute(route.id, overlap, "1A01"))
    elif kind < 5 and overlap:
        box.execute(draw.choice([HoldOverlap, ReleaseOverlap])(route.id, overlap))
    elif kind == 5:
        box.execute(CancelRoute(route.id))
    elif kind == 6 and points:
        box.execute(MovePoints(points, draw.choice(list(Lie))))
    elif kind == 7 and points:
        box.fail(points, draw.random() < 0.3)
    elif kind == 8:
        box.detect(draw.choice(list(network.sections)), True)
    elif kind < 11 and box.locking.occupied:
        box.detect(draw.choice(list(box.locking.occupied)), False)
    else:
        do(box, draw.choice([1, 5, 70]))


@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 100), marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", LAYOUTS)
def test_looking_at_every_signal_again_changes_nothing(name, seeds):
    cleared = set()
    for seed in seeds:
        box, draw = worked(LAYOUTS[name]), Random(seed)
        for step in range(200):
            disturb(box, draw)
            before = box.save()
            box.signals.refresh_all()
            after = box.save()
            assert (after.signals, after.locks) == (before.signals, before.locks), (seed, step)
            cleared.update(box.signals.cleared)
    assert len(cleared) > 1
