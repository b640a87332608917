"""`ars example` and `ars schema`: the files that ship with the package to start from."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ars.cli import options
from ars.cli.files import write_all
from ars.cli.output import say, say_json


class Example(StrEnum):
    """The example railways."""

    BRITISH = "british"
    LOOPS = "loops"
    DUTCH = "dutch"


def example(
    name: Annotated[Example, typer.Argument(help="Which one.")], force: options.ForceFlag = False
) -> None:
    """Copy an example layout and timetable into a folder of that name."""
    from ars.formats.load import example_sources

    files = {Path(name) / each.name: each.text for each in example_sources(name)}
    write_all(files, Path(name), force)
    say("ars replay {} --timetable {}".format(*files))


class Format(StrEnum):
    """The file formats that have a schema."""

    DESCRIBER = "describer"
    LAYOUT = "layout"
    MAPPING = "mapping"
    SCENARIO = "scenario"
    SETTINGS = "settings"
    SITUATION = "situation"
    TIMETABLE = "timetable"


def schema(name: Annotated[Format, typer.Argument(help="Which file format.")]) -> None:
    """Print the JSON Schema of a file format."""
    from ars.formats import schemas

    say_json(schemas.schema(name))
