"""`ars plan`: a dry run of a situation file."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ars.cli import options
from ars.cli.files import check_output
from ars.cli.output import as_dict, say_json
from ars.infrastructure.errors import InputError


class SvgWithOrWithoutFile(TyperCommand):
    """A command whose `--svg`, if it comes last with no file, means standard output."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, [*args, "-"] if args[-1:] == ["--svg"] else args)


def plan(
    layout: options.LayoutArgument,
    situation: Annotated[Path, typer.Argument(help="What is set, occupied and requested.")],
    svg: Annotated[
        Path | None, typer.Option(help="Draw it in this file. With - or none: standard output.")
    ] = None,
    json: options.JsonFlag = False,
) -> None:
    """Show which routes, overlaps and swings a situation would be given, as a dry run."""
    from ars.cli.views import show_plan
    from ars.engine.routesetting.dry_run import plan_situation
    from ars.formats.load import load_railway
    from ars.formats.situation import read_situation
    from ars.formats.text import document
    from ars.formats.text.source import read, write
    from ars.wire.plans import plan_message

    printed = svg == Path("-")
    if printed and json:
        raise InputError("--json needs standard output, so give --svg a file")
    if svg and not printed:
        check_output(svg, layout, situation)
    track = load_railway(read(layout), None).layout
    given = read_situation(document.load(read(situation)), track)
    answer = plan_situation(track, given)
    if svg:
        from ars.panel.dry_run import draw_plan

        drawn = draw_plan(track, given, answer)
        if printed:
            sys.stdout.buffer.write(drawn.encode())
            return
        write(svg, drawn)
    if json:
        say_json(as_dict(plan_message(answer, track)))
    else:
        show_plan(plan_message(answer, track))
