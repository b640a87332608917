"""Frees the routes that a train has been right through without the interlocking seeing it."""

from ars.engine.outbox import COMMAND_TIMEOUT, Outbox
from ars.engine.state import Allocation, RailwayState
from ars.engine.timers import Timer
from ars.messages.commands import CancelRoute
from ars.messages.events import RoutePhase


def await_release(outbox: Outbox, allocation: Allocation) -> None:
    """Give the interlocking time to report on a route that its train has gone beyond."""
    outbox.timers.set(Timer.UNSEEN_ROUTE, allocation.number, outbox.now + COMMAND_TIMEOUT)


def await_all(railway: RailwayState, outbox: Outbox) -> None:
    """Do the same for every such route, as trains will have moved while the link was down."""
    for allocation in railway.allocations:
        if allocation.train and allocation.leg is None:
            await_release(outbox, allocation)


def cancel_if_unseen(railway: RailwayState, outbox: Outbox, number: str) -> None:
    """Cancel the route if it was never entered, or is still locked with nothing on it."""
    held = railway.allocations.numbered.get(int(number))
    if held is None or held.train is None or held.leg is not None:
        return
    if held.phase is RoutePhase.SET:
        railway.allocations.passed_unseen(held)
    elif held.phase is not RoutePhase.ENTERED or railway.occupied.keys() & set(held.sections):
        return
    outbox.send(CancelRoute(held.route.id), railway.name(held.train))
