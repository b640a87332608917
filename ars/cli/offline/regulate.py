"""`ars regulate`: the regulator on a DISPLIB problem."""

import time
from pathlib import Path
from typing import Annotated

import typer

from ars.cli import options
from ars.cli.files import check_output
from ars.cli.output import say, say_json, warn

# For starting Python, and for writing the answer.
OVERHEAD = 0.5


def regulate(
    problem: Annotated[Path, typer.Argument(help="A DISPLIB problem.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The solution to write.")],
    time_limit: Annotated[float, typer.Option(min=0.0, max=1e6, help="Seconds in all.")] = 10.0,
    seed: Annotated[int, typer.Option(help="For the search's random choices.")] = 0,
    json: options.JsonFlag = False,
) -> None:
    """Order and route the trains of a DISPLIB problem. It exits 1 if it finds no solution."""
    started = time.monotonic()
    from ars.formats import displib
    from ars.formats.text import document
    from ars.formats.text.source import read, write
    from ars.tools import regulate as tool

    check_output(output, problem)
    model = displib.read_problem(document.load(read(problem)))
    left = time_limit - min(OVERHEAD, time_limit / 4) - (time.monotonic() - started)
    schedule, proved = tool.regulate(model, max(left, 0.05), seed)
    if schedule:
        write(output, displib.solution_text(schedule))
    status = ("unknown", "infeasible", "feasible", "optimal")[2 * bool(schedule) + proved]
    if json:
        say_json({"status": status, "objective_value": schedule.cost if schedule else None})
    elif schedule:
        say(f"{output}: {status}, at a cost of {schedule.cost}")
    if schedule is None:
        warn(
            f"{problem}: {'has no solution' if proved else 'no solution found in the time'}",
            "error",
        )
        raise typer.Exit(1)
