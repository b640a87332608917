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
from ars.cli.output import say, say_json, warn
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY, clock

if TYPE_CHECKING:
    from ars.journal.history import Period
    from ars.journal.reader import Reader, RecordedDecision

app = typer.Typer(no_args_is_help=True, help="Read a daemon's journal, even while it runs.")

File = Annotated[Path, typer.Argument(help="The journal. The daemon logs where its own is.")]
Day = Annotated[
    datetime | None,
    typer.Option(
        formats=["%Y-%m-%d"],
        help="Default: the last that it holds, or the day before for a time not yet reached.",
    ),
]
Start = Annotated[str | None, typer.Option("--from", help="A time of day. Default: 00:00.")]
End = Annotated[
    str | None, typer.Option("--to", help="A time of day. One before --from is on the next day.")
]


class Style(StrEnum):
    """The values of `--format`."""

    TEXT = "text"
    CSV = "csv"
    JSON = "json"


@contextmanager
def _opened(
    file: Path, date: datetime | None, start: float | None, end: float | None
) -> Iterator[tuple["Reader", list["Period"]]]:
    """Open the journal, and give each day's part of the time that was asked for."""
    from ars.journal.history import periods
    from ars.journal.reader import reading

    with reading(file) as reader:
        parts, went_back = periods(reader, date.date().isoformat() if date else None, start, end)
        if went_back and parts[0].start >= 0 and (start or 0.0) < DAY:
            text = f"the journal's last day has not reached {clock(parts[0].start)}"
            warn(f"{text}, so that is taken to be on {parts[0].day}", "note")
        yield reader, parts


def _times(start: str | None, end: str | None) -> tuple[float | None, float | None]:
    return (
        time_given("the start", start) if start else None,
        time_given("the end", end) if end else None,
    )


@app.command("list")
def list_(
    file: File,
    date: Day = None,
    start: Start = None,
    end: End = None,
    train: Annotated[str | None, typer.Option(help="Only this headcode's.")] = None,
    indications: Annotated[
        bool, typer.Option("--indications", help="With all that the interlocking reported.")
    ] = False,
    style: Annotated[Style, typer.Option("--format", help="JSON is a line for each.")] = Style.TEXT,
) -> None:
    """List or export a day's steps, orders and decisions."""
    from ars.formats.text.spreadsheet import as_csv

    with _opened(file, date, *_times(start, end)) as (reader, parts):
        every = (row for within in parts for row in _rows(reader, within, indications))
        rows = (row for row in every if train in (None, row[3]))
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

    when = time_given("the time", time)
    with _opened(file, date, when, when) as (reader, parts):
        within = parts[-1]
        answer = history.why(reader, within, train)
    if answer.ends_at is not None:
        ends = clock(answer.ends_at)
        warn(f"the answer is for {ends} on {within.day}: the journal has nothing more by {time}")
    if not answer.lines:
        raise InputError(
            f"{file}: no train {train} was described at {clock(within.end)} on {within.day}"
        )
    say("\n".join(answer.lines))


@app.command()
def rerun(file: File, date: Day = None, start: Start = None, end: End = None) -> None:
    """Put the recorded inputs through the engine again. It exits 1 if any decision differs."""
    from ars.journal.history import differences

    with _opened(file, date, *_times(start, end)) as (reader, parts):
        results = [differences(reader, within) for within in parts]
    count, found = sum(count for count, _ in results), [x for _, some in results for x in some]
    for each in found:
        say(f"{clock(each.time)} recorded: {'; '.join(each.recorded) or 'nothing'}")
        say(f"{clock(each.time)}      now: {'; '.join(each.now) or 'nothing'}")
    say(f"{count} decisions were recorded. The engine differs at {len(found)} moments.")
    raise typer.Exit(bool(found))
