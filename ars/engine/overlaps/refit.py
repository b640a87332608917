"""Changes one held overlap for another, with no request behind it."""

from ars.engine.overlaps import rules
from ars.engine.overlaps.choices import Problem
from ars.engine.overlaps.plan import Swing
from ars.engine.reasons import Code, Reason
from ars.engine.settings import Overlaps
from ars.engine.state.railway_state import Holding, Picture
from ars.infrastructure.routes import Overlap


def refit(
    picture: Picture, holding: Holding, new: Overlap, policy: Overlaps, purpose: str, ordered: bool
) -> Swing | Reason:
    """A swing, or an upgrade along the same way. No other overlap is moved to make room."""
    if reason := rules.change_obstacle(picture, holding):
        return reason
    old, route = holding.claimed[0], holding.route
    choices = route.choices(picture.fog)
    if new is old or new.grade > old.grade or new not in choices:
        return Reason(Code.SWING_BLOCKED, f"{new.id} is not another overlap of as good a kind")
    swings = rules.divergence(old, new) is not None
    if swings and (reason := rules.swing_obstacle(picture, holding, policy)):
        return reason
    option = Problem(picture, (), policy).alternative(holding, new)
    if isinstance(option, Reason):
        return option
    for held in option.displaces.values():
        return held
    lies_so = rules.already_lies(picture, new) or rules.always_allowed(new, holding.booked, choices)
    if option.crossing and not ordered and (swings or not lies_so):
        return option.crossing
    name = picture.name(holding.train)
    return Swing(route, name, old, new, option.beyond, option.diverging, purpose, ordered=ordered)
