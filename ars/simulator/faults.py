"""A scenario's faults and orders, as actions on the simulator's event queues."""

from functools import partial

from ars.infrastructure.ids import LevelCrossingId, PointsId, SectionId
from ars.messages.orders import Block
from ars.messages.scenario import Fault, FaultKind, Scenario
from ars.simulator.interlocking.interlocking import Interlocking
from ars.simulator.trains.traffic import Traffic

# A flickering track circuit is occupied for this long, and then clear for this long.
FLICKER = (2.0, 5.0)


def schedule(scenario: Scenario, interlocking: Interlocking, traffic: Traffic) -> None:
    """Queue each of the scenario's orders, and the start and end of each of its faults."""
    for time, order in scenario.orders:
        traffic.event_queue.at(time, partial(traffic.relay, order))
    for fault in scenario.faults:
        for time, on in _changes(fault):
            _schedule_change(fault, time, on, interlocking, traffic)


def _changes(fault: Fault) -> list[tuple[float, bool]]:
    """Return each time at which a fault comes (True) or goes (False)."""
    if fault.end is None:
        return [(fault.start, True)]
    if fault.kind is not FaultKind.TRACK_FLICKERS:
        return [(fault.start, True), (fault.end, False)]
    changes, time = [], fault.start
    while time < fault.end:
        changes += [(time, True), (min(time + FLICKER[0], fault.end), False)]
        time += sum(FLICKER)
    return changes


def _schedule_change(
    fault: Fault, time: float, on: bool, interlocking: Interlocking, traffic: Traffic
) -> None:
    """Queue the start of a fault or, if `on` is false, its end."""
    if fault.kind is FaultKind.POINTS_FAIL:
        interlocking.event_queue.at(time, partial(interlocking.jam, PointsId(fault.name), on))
    elif fault.kind is FaultKind.DETECTION_LOST:
        interlocking.event_queue.at(time, partial(interlocking.fail, PointsId(fault.name), on))
    elif fault.kind is FaultKind.BARRIERS_FAIL:
        jam = partial(interlocking.level_crossings.jam, LevelCrossingId(fault.name), on)
        interlocking.event_queue.at(time, jam)
    elif fault.kind is FaultKind.TRAIN_FAILS:
        traffic.event_queue.at(time, partial(traffic.fail, fault.name, on))
    else:
        section = SectionId(fault.name)
        traffic.event_queue.at(time, partial(traffic.fail_track_circuit, section, on))
        if fault.kind is FaultKind.LINE_BLOCKED:
            # The line is protected on the ground, and the signaller blocks it too.
            traffic.event_queue.at(time, partial(traffic.relay, Block(section, on)))
