"""A swing's stages, in words."""

from ars.engine.engine import Engine
from ars.engine.overlaps.swings import SwingInProgress, SwingStage

# Each stage's words, and whether it is done, under way or to come.
Stages = tuple[tuple[str, str], ...]


def _stages_of(running: SwingInProgress) -> Stages:
    """Return the words for each stage that the swing has, and how far it has got."""
    swing, order = running.swing, list(SwingStage)
    words = (
        {SwingStage.QUEUED: f"Wait for the swing of {' and '.join(swing.after)}"}
        if swing.after
        else {}
    )
    moves = ", ".join(f"{each.points} {each.lie}" for each in swing.beyond)
    words[SwingStage.SETTING] = f"Take {swing.new}" + (f", and move {moves}" if moves else "")
    if swing.diverging:
        words[SwingStage.THROWING] = f"Move {swing.diverging.points} {swing.diverging.lie}"
    words[SwingStage.RELEASING] = f"Give up {swing.old}"
    done = order[: order.index(running.stage)]
    stages = [
        (text, "now" if stage is running.stage else "done" if stage in done else "next")
        for stage, text in words.items()
    ]
    if swing.cause:
        stages.append((f"Set {swing.cause.route.id} for {swing.cause.headcode}", "next"))
    return tuple(stages)


def under_way(engine: Engine) -> tuple[tuple[str, Stages], ...]:
    """Return the title and the stages of each swing that is under way."""
    found = []
    for running in engine.swings.values():
        swing = running.swing
        verb = "swings" if swing.diverging else "is extended"
        title = f"The overlap of {swing.route.id} for {swing.headcode} {verb}, {swing.purpose}"
        found.append((title, _stages_of(running)))
    return tuple(found)
