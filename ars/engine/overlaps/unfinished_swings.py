"""Brings a route that a swing left with two overlaps back to one."""

from ars.engine.outbox import Outbox
from ars.engine.overlaps import rules
from ars.engine.state import Allocation, RailwayState
from ars.infrastructure.routes import Overlap
from ars.messages.commands import Command, MovePoints, ReleaseOverlap


class UnfinishedSwings:
    """Keeps the overlap that the points are proved to lie for, and gives up the other.

    If they lie for neither, they are called back once, where there is time. Failing that, both
    stay held until the time release.
    """

    def __init__(self, railway: RailwayState, outbox: Outbox, tried: dict[int, list[str]]) -> None:
        """`tried` has, for each such allocation, the commands that have been sent."""
        self._railway, self._outbox, self._tried = railway, outbox, tried

    def notice(self, allocation: Allocation) -> None:
        if len(allocation.overlaps) > 1 and not self._railway.overlap_is_changing(allocation):
            self._tried.setdefault(allocation.number, [])

    def advance(self) -> None:
        for number, tried in list(self._tried.items()):
            found = self._railway.allocations.numbered.get(number)
            if not found or len(found.overlaps) < 2 or self._railway.overlap_is_changing(found):
                del self._tried[number]
            elif (command := self._next(found, *found.overlaps)) and str(command) not in tried:
                tried.append(str(command))
                self._outbox.send(command, self._railway.name(found.train))

    def _next(self, allocation: Allocation, old: Overlap, new: Overlap) -> Command | None:
        """Return the command that would settle it, if it is safe to give one now."""
        railway, layout = self._railway, self._railway.layout
        for keep, drop in ((old, new), (new, old)):
            if all(railway.proved(*each) for each in keep.points.items()):
                return ReleaseOverlap(allocation.route.id, drop.id)
        parting = rules.divergence(new, old)
        if parting is None or railway.proved(parting.points, parting.lie):
            return ReleaseOverlap(allocation.route.id, new.id)
        state = railway.points[parting.points]
        needs = layout.network.points[parting.points].throw_time + layout.swing_margin
        sections = (*old.sections, *layout.network.stands_in[parting.points])
        if (
            not (state.moving or state.keyed or allocation.pinned)
            and state.lie is not parting.lie
            and railway.occupied.keys().isdisjoint(sections)
            and all(railway.proved(*x) for x in old.points.items() if x[0] != parting.points)
            and rules.time_to_reach(railway, allocation, old, parting) >= needs
        ):
            return MovePoints(parting.points, parting.lie)
        return None
