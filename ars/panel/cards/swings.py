"""A swing's stages, in words."""

from ars.engine.engine import Engine
from ars.engine.overlaps.swings import SwingStage
from ars.engine.plan import Swing

# Each stage's words, and whether it is done, under way or to come.
Stages = tuple[tuple[str, str], ...]


def stages_of(swing: Swing) -> dict[SwingStage, str]:
    stages = (
        {SwingStage.QUEUED: f"Wait for the swing of {' and '.join(swing.after)}"}
        if swing.after
        else {}
    )
    moves = ", ".join(f"{each.points} {each.lie}" for each in swing.beyond)
    stages[SwingStage.SETTING] = f"Take {swing.new}" + (f", and move {moves}" if moves else "")
    if swing.diverging:
        stages[SwingStage.THROWING] = f"Move {swing.diverging.points} {swing.diverging.lie}"
    stages[SwingStage.RELEASING] = f"Give up {swing.old}"
    if swing.cause:
        stages[SwingStage.DONE] = f"Set {swing.cause.route.id} for {swing.cause.headcode}"
    return stages


def under_way(engine: Engine) -> tuple[tuple[str, Stages], ...]:
    found = []
    for running in engine.swings.values():
        swing, now = running.swing, running.phase.value
        stages = tuple(
            (text, "done" if phase.value < now else "now" if phase.value == now else "next")
            for phase, text in stages_of(swing).items()
        )
        verb = "swings" if swing.diverging else "is extended"
        title = f"The overlap of {swing.route.id} for {swing.headcode} {verb}, {swing.purpose}"
        found.append((title, stages))
    return tuple(found)
