"""The `ars` command. Each subcommand parses, calls and prints, and imports only when it runs."""

import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ars.cli.daemon import client, demo, describer, interlocking, journal, serve, signaller
from ars.cli.offline import forecast, importing, layout, plan, reference, regulate, replay, study
from ars.cli.output import warn
from ars.infrastructure.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(demo.demo)
app.command(cls=plan.SvgWithOrWithoutFile)(plan.plan)
app.command()(forecast.forecast)
client.app.command("forecast")(forecast.live_forecast)
app.command()(replay.replay)
app.command()(study.study)
app.command()(regulate.regulate)
app.command("import")(importing.import_)
app.command()(reference.example)
app.command()(reference.schema)
app.command(context_settings={"auto_envvar_prefix": "ARS"})(serve.serve)
app.command()(interlocking.interlocking)
app.command(help=signaller.HELP)(signaller.signaller)
app.add_typer(layout.app, name="layout")
app.add_typer(describer.app, name="describer")
app.add_typer(journal.app, name="journal")
app.add_typer(client.app, name="client")


def _version(asked: bool) -> None:
    if asked:
        print(version("ars-engine"))
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Automatic route setting and overlap selection for railways. Not a safety system."""


def main() -> None:
    try:
        app(prog_name="ars")
    except InputError as error:
        warn(str(error), "error")
        sys.exit(2)
