"""Changes one held overlap for another, with no request behind it."""

from ars.engine.overlaps import rules
from ars.engine.overlaps.choices import OverlapProblem
from ars.engine.plan import Swing
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import Allocation, RailwayState
from ars.infrastructure.routes import Overlap


def refit(
    railway: RailwayState,
    allocation: Allocation,
    new: Overlap,
    policy: Overlaps,
    purpose: str,
    ordered: bool,
) -> Swing | Reason:
    """A swing, or an upgrade along the same way. No other overlap is moved to make room."""
    if reason := rules.change_obstacle(railway, allocation):
        return reason
    old, route = allocation.claimed[0], allocation.route
    choices = route.choices(railway.fog)
    if new is old or new.grade > old.grade or new not in choices:
        return Reason(Code.SWING_BLOCKED, f"{new.id} is not another overlap of as good a kind")
    swings = rules.divergence(old, new) is not None
    if swings and (reason := rules.swing_obstacle(railway, allocation, policy)):
        return reason
    option = OverlapProblem(railway, (), policy).alternative(allocation, new)
    if isinstance(option, Reason):
        return option
    for held in option.displaces.values():
        return held
    lies_so = rules.already_lies(railway, new) or rules.always_allowed(
        new, allocation.booked, choices
    )
    if option.crossing and not ordered and (swings or not lies_so):
        return option.crossing
    name = railway.name(allocation.train)
    return Swing(route, name, old, new, option.beyond, option.diverging, purpose, ordered=ordered)
