"""The demo's highlights: the few decisions worth showing, out of all that the daemon made."""

from collections.abc import Callable, Sequence

from ars.cli import views
from ars.cli.output import say
from ars.v1 import ars_pb2, plan_pb2

Decision = ars_pb2.Decision


def _preferred(decision: Decision) -> bool:
    """Return whether a signal's `prefer` list decided this route's overlap."""
    codes = (each.reason.code for each in decision.grant.rejected)
    return plan_pb2.REASON_CODE_SIGNAL_PREFERENCE in codes


def _farthest_first(decision: Decision) -> bool:
    """Return whether this starts a swing with enough points to show the order they move in."""
    return decision.kind == ars_pb2.DECISION_KIND_SWING_STARTED and len(decision.swing.moves) > 2


HIGHLIGHTS: dict[str, Callable[[Decision], bool]] = {
    "a preferred setting": _preferred,
    "a diversion from an obstruction": lambda decision: decision.grant.diverted,
    "a swing, farthest points first": _farthest_first,
    "a swing refused across an opposing road": (
        lambda decision: decision.reason.code == plan_pb2.REASON_CODE_OPPOSING_ROAD
    ),
}


def show_highlights(decisions: Sequence[Decision]) -> list[str]:
    """Print the first decision of each kind, and those after it until its route is set.

    Return the kinds that were not found.
    """
    firsts = {
        title: next((index for index, each in enumerate(decisions) if test(each)), -1)
        for title, test in HIGHLIGHTS.items()
    }
    for index, title in sorted((index, title) for title, index in firsts.items() if index >= 0):
        first = decisions[index]
        say(f"\n{title.capitalize()}")
        routes = {first.route, first.swing.for_route}
        for decision in decisions[index:]:
            if decision.route in routes or decision.command.HasField("move_points"):
                views.show_decision(decision)
                views.show_rejections(decision.grant.rejected, " " * 14)
            if decision.command.set_route.route == (first.swing.for_route or first.route):
                break
    return [title for title, index in firsts.items() if index < 0]
