"""The table of the last choice of overlap beyond a signal: which won, and why each other lost."""

from ars.engine.decisions import Decision, Kind
from ars.engine.plan import Grant, Swing
from ars.infrastructure.ids import SignalId
from ars.infrastructure.routes import Overlap
from ars.infrastructure.units import clock
from ars.panel.cards.card import Row, Table
from ars.panel.scene import Painter


def described(overlap: Overlap) -> str:
    """Return the overlap's sections and points, as text."""
    points = ", ".join(f"{name} {lie}" for name, lie in overlap.points.items())
    return f"{overlap} ({points})" if points else str(overlap)


def chosen(decision: Decision) -> SignalId | None:
    """Return the signal beyond which this decision chose an overlap, or None if it chose none."""
    if decision.grant and decision.grant.overlap:
        return decision.grant.overlap.signal.id
    if decision.swing and decision.kind is Kind.SWING_STARTED:
        return decision.swing.new.signal.id
    return None


def choice_table(painter: Painter, decision: Decision) -> Table:
    if decision.grant:
        verdicts = _of_grant(decision.grant)
    else:
        assert decision.swing is not None
        verdicts = _of_swing(decision.swing)
    rows = [
        Row((described(overlap), "Lost" if number else "Won", why), painter.dots(overlap))
        for number, (overlap, why) in enumerate(verdicts)
    ]
    title = f"Chosen at {clock(decision.time)}, for {decision.train} on {decision.route}"
    return Table(title, ("Overlap", "Result", "Why"), rows)


def _of_grant(grant: Grant) -> list[tuple[Overlap, str]]:
    """Return each overlap considered for a route, winner first, with why it won or lost."""
    assert grant.overlap is not None
    if grant.request.only:
        why = "the signaller named it"
    elif grant.diverted:
        why = "a preferred one could not be had, and this is the best of the rest"
    else:
        why = "it is the preferred one, and can be had" if grant.losers else "it is the only one"
    return [(grant.overlap, why), *((overlap, reason.text) for overlap, reason in grant.losers)]


def _of_swing(swing: Swing) -> list[tuple[Overlap, str]]:
    """Return each overlap considered for a swing, winner first, with why it won or lost."""
    losers = {overlap: reason.text for overlap, reason in swing.losers}
    losers[swing.old] = f"it was held, and is given up {swing.purpose}"
    verb = "swung here" if swing.diverging else "extended"
    return [(swing.new, f"the overlap is {verb}, {swing.purpose}"), *losers.items()]
