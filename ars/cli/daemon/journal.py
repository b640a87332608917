"""`ars journal`: what happened, why a train waited, and whether the engine would do the same."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ars.cli.options import time_given
from ars.cli.output import say, say_json
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY, clock

if TYPE_CHECKING:
    from ars.journal.history import Period
    from ars.journal.reader import Reader, RecordedDecision

app = typer.Typer(no_args_is_help=True, help="Read a daemon's journal, even while it runs.")

File = Annotated[Path, typer.Argument(help="The journal. The daemon logs where its own is.")]
Day = Annotated[
    datetime | None, typer.Option(formats=["%Y-%m-%d"], help="Default: the last that it holds.")
]
Start = Annotated[str, typer.Option("--from", help="A time of day.")]
End = Annotated[str | None, typer.Option("--to", help="A time of day.")]


class Style(StrEnum):
    """The values of `--format`."""

    TEXT = "text"
    CSV = "csv"
    JSON = "json"


@contextmanager
def _opened(
    file: Path, date: datetime | None, start: str, end: str | None
) -> Iterator[tuple["Reader", "Period"]]:
    from ars.journal.history import period
    from ars.journal.reader import reading

    times = (time_given("the start", start), time_given("the end", end) if end else 2 * DAY)
    with reading(file) as reader:
        yield reader, period(reader, date.date().isoformat() if date else None, *times)


@app.command("list")
def list_(
    file: File,
    date: Day = None,
    start: Start = "00:00",
    end: End = None,
    train: Annotated[str | None, typer.Option(help="Only this headcode's.")] = None,
    indications: Annotated[
        bool, typer.Option("--indications", help="With all that the interlocking reported.")
    ] = False,
    style: Annotated[Style, typer.Option("--format", help="JSON is a line for each.")] = Style.TEXT,
) -> None:
    """List or export a day's steps, orders and decisions."""
    from ars.formats.text.spreadsheet import as_csv

    with _opened(file, date, start, end) as (reader, within):
        rows = (x for x in _rows(reader, within, indications) if train in (None, x[3]))
        head = ("date", "time", "kind", "train", "who", "text")
        if style is Style.CSV:
            say(as_csv([head, *rows]).rstrip())
        for row in () if style is Style.CSV else rows:
            if style is Style.JSON:
                say_json(dict(zip(head, row, strict=True)), None)
            else:
                say(f"{row[1]} {row[5]}" + f" (from {row[4]})" * bool(row[4]))


def _rows(reader: "Reader", within: "Period", indications: bool) -> Iterator[tuple[str, ...]]:
    """Yield a row for each input and decision of the period, in order."""
    from ars.journal.history import entries
    from ars.messages.events import DescriberEvent, LinkLost
    from ars.messages.orders import Order, words

    said: dict[int, list[RecordedDecision]] = defaultdict(list)
    for each in reader.decisions(within.first, within.last):
        said[each.seq].append(each)
    for time, batch in entries(reader, within):
        when, who = (within.day, clock(time)), batch.who or ""
        for event in batch.events:
            if isinstance(event, Order):
                yield *when, "order", getattr(event, "train", ""), who, words(event)
            elif isinstance(event, DescriberEvent):
                yield *when, "describer", getattr(event, "headcode", ""), who, repr(event)
            elif indications or isinstance(event, LinkLost):
                yield *when, "input", "", "", repr(event)
        yield from ((*when, x.kind, x.train, "", x.text) for x in said.get(batch.seq, ()))


@app.command()
def why(
    file: File,
    train: Annotated[str, typer.Argument(help="A headcode or service.")],
    time: Annotated[str, typer.Argument(help="A time of day.")],
    date: Day = None,
) -> None:
    """Say why a train waited at that time."""
    from ars.journal import history

    with _opened(file, date, "00:00", time) as (reader, within):
        answers = history.why(reader, within, train)
    if not answers:
        raise InputError(f"{file}: no train {train} was described at {time} on {within.day}")
    say("\n".join(answers))


@app.command()
def rerun(file: File, date: Day = None, start: Start = "00:00", end: End = None) -> None:
    """Put the recorded inputs through the engine again. It exits 1 if any decision differs."""
    from ars.journal.history import differences

    with _opened(file, date, start, end) as (reader, within):
        count, found = differences(reader, within)
    for each in found:
        say(f"{clock(each.time)} recorded: {'; '.join(each.recorded) or 'nothing'}")
        say(f"{clock(each.time)}      now: {'; '.join(each.now) or 'nothing'}")
    say(f"{count} decisions were recorded. The engine differs at {len(found)} moments.")
    raise typer.Exit(bool(found))
