"""Printing. Names from users' files are printed as plain text, never as markup."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ars.formats.text.source import plain

if TYPE_CHECKING:
    from google.protobuf.message import Message
    from rich.progress import Progress


def say(text: str = "") -> None:
    print(plain(text), flush=True)


def warn(text: str, label: str = "warning") -> None:
    print(plain(f"{label}: {text}"), file=sys.stderr)


def as_dict(message: "Message") -> dict[str, Any]:
    """Return a protobuf message as JSON data, with its own field names and its defaults shown."""
    from google.protobuf.json_format import MessageToDict

    return MessageToDict(
        message, preserving_proto_field_name=True, always_print_fields_with_no_presence=True
    )


def say_json(data: object, indent: int | None = 2) -> None:
    print(json.dumps(data, indent=indent, sort_keys=True), flush=True)


def say_table(rows: Iterable[Sequence[object]], indent: str = "  ") -> None:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        say(indent + "  ".join(padded).rstrip())


def progress_bar() -> "Progress":
    """Return a progress bar on standard error, which shows only at a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    return Progress(console=console, transient=True, disable=not console.is_terminal)
