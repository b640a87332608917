"""A measure of how often ARS would have set the same route as the real railway."""

from collections import Counter

from ars.feeds.translate import Heard, RouteShown
from ars.infrastructure.ids import BerthId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Working
from ars.messages.commands import CancelRoute, Command, SetRoute
from ars.messages.events import Step


class Agreement:
    """A count of the routes on which ARS and the real railway agreed and differed.

    A route is counted when a train steps past its signal, if the feed showed it set. Automatic
    signals are left out.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        # From each berth, the berth that a route was last set to.
        self._theirs: dict[BerthId, BerthId] = {}
        self._ours: dict[BerthId, BerthId] = {}
        self.counts = Counter({"same_route": 0, "other_route": 0, "no_route": 0})

    def commanded(self, command: Command | None) -> None:
        """Note a route that ARS set or cancelled."""
        if isinstance(command, SetRoute | CancelRoute):
            route = self._layout.routes[command.route]
            assert route.entry is not None
            if isinstance(command, SetRoute):
                self._ours[route.entry.berth] = route.berth
            elif self._ours.get(route.entry.berth) == route.berth:
                del self._ours[route.entry.berth]

    def heard(self, event: Heard) -> None:
        """Note a route that the feed showed set, or count the one that a train has just taken."""
        if isinstance(event, RouteShown) and event.set:
            self._theirs[event.from_berth] = event.to_berth
        elif isinstance(event, Step):
            theirs, ours = (x.pop(event.from_berth, None) for x in (self._theirs, self._ours))
            signal = self._layout.berth_signals.get(event.from_berth)
            routes = self._layout.routes_from[signal.id] if signal else []
            if theirs and any(each.working is not Working.AUTOMATIC for each in routes):
                both_leave = theirs not in self._layout.berths and any(
                    each.leaves and each.berth == ours for each in routes
                )
                same = ours == theirs or both_leave
                self.counts["same_route" if same else "other_route" if ours else "no_route"] += 1

    def __str__(self) -> str:
        same, other, none = self.counts.values()
        return (
            f"of {self.counts.total()} routes that the feed showed and a train took, ARS had set "
            f"the same for {same}, another for {other} and none for {none}"
        )
