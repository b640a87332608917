"""A short way to work an interlocking by hand."""

from ars.infrastructure.track import Lie
from ars.messages.commands import HoldOverlap, MovePoints, SetRoute
from ars.simulator.interlocking.interlocking import Interlocking


def route(name, overlap=None):
    return SetRoute(name, overlap, "1A01")


def normal(points):
    return MovePoints(points, Lie.NORMAL)


def reverse(points):
    return MovePoints(points, Lie.REVERSE)


# On the junction: the route up to S3, its second overlap, and the main line onward.
MAIN = route("S1-S3", "S3/AG")
SECOND = HoldOverlap("S1-S3", "S3/BC")
ONWARD = route("S3-S7", "S7/AJ")


def do(box, *steps):
    """Take each step: a command, some seconds, or a section with + for occupied or - for clear."""
    for step in steps:
        if isinstance(step, str):
            box.detect(step[1:], step[0] == "+")
        elif isinstance(step, int | float):
            box.event_queue.run_until(box.event_queue.now + step)
        else:
            assert box.execute(step) is None


def worked(layout, *steps):
    """Return a new interlocking that has taken these steps."""
    box = Interlocking(layout)
    do(box, *steps)
    return box


def answer(layout, *steps):
    """Return the refusal of the last step, or None if it is accepted."""
    return worked(layout, *steps[:-1]).execute(steps[-1])


def restored(box, under_way=()):
    """Return a new interlocking that has only the reports of this one to go on."""
    copy = worked(box.layout, *(f"+{section}" for section in box.locking.occupied))
    copy.restore(box.snapshot(), under_way)
    return copy


def heard(box, *steps):
    """Take these steps, and return what the interlocking logs."""
    log = []
    box.listeners.append(lambda _, entry: log.append(entry))
    do(box, *steps)
    box.listeners.pop()
    return log


def lock(box, name="S1-S3"):
    """Return the report of a locked route, or None if it is free."""
    return box.locking.locks[name].report() if name in box.locking.locks else None


def shows(box, signal="S1"):
    return box.signals.displays[signal].aspect
