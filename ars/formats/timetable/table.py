"""The timetable as a table, with a row for each call and the rows of a service together."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ars.formats.text.document import Document, Where
from ars.formats.text.fields import VERSION, headcode_case, parse_time
from ars.formats.text.source import Source
from ars.infrastructure.errors import InputError
from ars.infrastructure.units import DAY

CALL_COLUMNS = (
    "place",
    "platform",
    "line",
    "arrive",
    "depart",
    "pass",
    "stop",
    "reverse",
    "call_on",
    "dwell",
)
STOCK_COLUMNS = ("length", "max_speed", "acceleration", "braking", "mass", "power", "resistance")
ENTRY_COLUMNS = ("enter_at", "enter_towards", "enter_offset", "enter_time", "enter_speed")
COLUMNS = (
    "format",
    "id",
    "headcode",
    "next",
    "joins",
    "detaches",
    "detaches_front",
    "weight",
    "removed",
    *CALL_COLUMNS,
    *STOCK_COLUMNS,
    *ENTRY_COLUMNS,
)
NUMBERS = (*STOCK_COLUMNS, "dwell", "enter_offset", "enter_speed")
# In these columns, a number such as 1,200 or 1.200 is as likely to be in thousands as not.
LARGE_NUMBERS = ("mass", "power", "dwell")
AMBIGUOUS = re.compile(r"([1-9]\d?)([.,])(\d{3})")
HEADCODES = ("id", "headcode", "next", "joins", "detaches", "detaches_front")
IGNORED = ("", "note", "notes", "comment", "comments", "remark", "remarks", "description")


@dataclass(frozen=True)
class _Table(Document):
    """A document read from CSV, whose errors give a line and a column."""

    # The line on which each part of `data` was given.
    lines: dict[tuple[str | int, ...], int]

    def place(self, where: Where) -> str:
        known = (tuple(where[:size]) for size in range(len(where), 0, -1))
        line = next((self.lines[each] for each in known if each in self.lines), None)
        column = "_".join(map(str, where[-2:])) if "enter" in where[:-1] else where[-1]
        parts = [self.source.name, f"line {line}" if line else ""]
        return ", ".join(filter(None, [*parts, f"column {column}" if column in COLUMNS else ""]))


def load_table(source: Source) -> Document:
    """Return a CSV timetable as a document with the same keys as a YAML one."""
    services: list[dict[str, Any]] = []
    table = _Table(source, {"format": VERSION, "services": services}, {})
    for line, row in _rows(source):
        row |= {key: headcode_case(row[key]) for key in HEADCODES if key in row}
        if "format" in row:
            table.data["format"] = row.pop("format")
            table.lines["format",] = line
        call = {key: row.pop(key) for key in CALL_COLUMNS if key in row}
        if not services or _starts_service(services[-1], row, call):
            table.lines["services", len(services)] = line
            services.append({"enter": {}, "calls": []})
        service, at = services[-1], ("services", len(services) - 1)
        table.lines[*at, "calls", len(service["calls"])] = line
        service["calls"].append(call)
        for column, value in row.items():
            key = column.removeprefix("enter_")
            owner, path = (service, at) if key == column else (service["enter"], (*at, "enter"))
            if owner.setdefault(key, value) != value:
                raise InputError(
                    f"{source.name}, line {line}, column {column}: {value} differs from "
                    f"{owner[key]} on an earlier row of this service; if a new service starts "
                    "here, give each an id"
                )
            table.lines.setdefault((*path, key), line)
    return table


def _starts_service(current: dict[str, Any], row: dict[str, str], call: dict[str, str]) -> bool:
    """Return whether this row starts a new service.

    A new id or headcode always does. With no id, a repeat of the headcode does if the train has
    terminated, or is starting again from its first place.
    """
    if any(key in row and row[key] != current.get(key) for key in ("id", "headcode")):
        return True
    if "id" in current or "headcode" not in row:
        return False
    last = current["calls"][-1]
    ended = "arrive" in last and "depart" not in last
    here, first = (each.get("place", "").casefold() for each in (call, current["calls"][0]))
    return ended or (here == first and _is_fresh_start(last, call))


def _is_fresh_start(last: dict[str, str], call: dict[str, str]) -> bool:
    """Return whether a call at the first place is a fresh start, not the end of a circuit."""
    if "arrive" not in call:
        return True
    try:
        before = parse_time(last.get("depart") or last.get("pass"))
        return (parse_time(call["arrive"]) - before) % DAY > DAY / 2
    except ValueError:
        return False


def _rows(source: Source) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each row's line number and its filled cells, skipping blank rows and comments."""
    lines = source.text.split("\n")
    start, delimiter, header = _header(source.name, lines)
    reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=delimiter, strict=True)
    try:
        for cells in reader:
            line = start + reader.line_num
            if any(cell.strip() for cell in cells[len(header) :]):
                raise InputError(f"{source.name}, line {line}: more cells than the header has")
            row = {
                column: cell.strip()
                for column, cell in zip(header, cells, strict=False)
                if cell.strip() and column not in IGNORED
            }
            if row and not cells[0].lstrip().startswith("#"):
                yield line, row if delimiter == "," else _with_points(source.name, line, row)
    except csv.Error as error:
        raise InputError(f"{source.name}, line {start + reader.line_num}: {error}") from None


def _with_points(name: str, line: int, row: dict[str, str]) -> dict[str, str]:
    """Return a row whose numbers may have decimal commas, with points in their place."""
    for column in LARGE_NUMBERS:
        if found := AMBIGUOUS.fullmatch(row.get(column, "")):
            whole, mark, rest = found.groups()
            small = f"{float(f'{whole}.{rest}'):g}".replace(".", mark)
            raise InputError(
                f"{name}, line {line}, column {column}: {found[0]} could be in thousands or have "
                f"decimals; write {whole}{rest}, or {small + '0' * (small == found[0])}"
            )
    return {key: cell.replace(",", ".") if key in NUMBERS else cell for key, cell in row.items()}


def _header(name: str, lines: list[str]) -> tuple[int, str, list[str]]:
    """Find the header in the first 50 lines. Return its line number, delimiter and columns."""
    for number, text in enumerate(lines[:50], start=1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([text[:10_000]], delimiter=delimiter), [])
            header = ["_".join(cell.lower().replace("-", " ").split()) for cell in cells]
            if "headcode" not in header or "place" not in header:
                continue
            for column in (column for column in header if column not in IGNORED):
                if column not in COLUMNS:
                    raise InputError(
                        f"{name}, line {number}: unknown column {column}; "
                        f"the columns are {', '.join(COLUMNS)} and note"
                    )
                if header.count(column) > 1:
                    raise InputError(f"{name}, line {number}: the column {column} is given twice")
            return number, delimiter, header
    raise InputError(f"{name}, line 1: found no header row with the columns headcode and place")
