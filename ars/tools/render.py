"""The writing of control tables as text, CSV or HTML."""

import re
from collections.abc import Sequence
from functools import lru_cache
from html import escape
from textwrap import wrap

from ars.formats.text.spreadsheet import as_csv
from ars.tools.control.table import Table

WIDEST_CELL = 36
WIDEST_TABLE = 160
_BRACKET = re.compile(rf"\([^()]{{1,{WIDEST_CELL - 3}}}\)")
_NO_BREAK = "\N{NO-BREAK SPACE}"
STYLE = """
body { font: 14px/1.4 system-ui, sans-serif; margin: 2em; }
table { border-collapse: collapse; margin-bottom: 2em; }
th, td { border: 1px solid #999; padding: 0.2em 0.6em; text-align: left; vertical-align: top; }
thead th { background: #eee; position: sticky; top: 0; }
"""


def as_text(title: str, tables: Sequence[Table]) -> str:
    """Return the tables in columns. One that is too wide is continued in a second part."""
    lines = [title] if title else []
    for table in map(Table.without_empty_columns, tables):
        whole = _lines(table)
        if len(table.columns) > table.always_shown and max(map(len, whole)) > WIDEST_TABLE:
            whole = [line for part in table.in_two_parts() for line in _lines(part)]
        lines += whole
    return "\n".join(lines) + "\n"


def _lines(table: Table) -> list[str]:
    cells = [list(map(_wrapped, row)) for row in (table.columns, *table.rows)]
    widths = [max(len(x) for cell in column for x in cell) for column in zip(*cells, strict=True)]
    cells.insert(1, [["-" * width] for width in widths])
    lines = ["", table.title, ""]
    for row in cells:
        for line in range(max(map(len, row))):
            parts = ("".join(x[line : line + 1]).ljust(w) for x, w in zip(row, widths, strict=True))
            lines.append("  ".join(parts).rstrip())
    return lines


@lru_cache(maxsize=4096)
def _wrapped(cell: str) -> list[str]:
    """Return a cell's lines. Each clause starts a line, and a bracket that fits one stays whole."""
    kept = _BRACKET.sub(lambda found: found[0].replace(" ", _NO_BREAK), cell)
    return [
        line.replace(_NO_BREAK, " ")
        for clause in kept.replace("; ", ";\n").split("\n")
        for line in wrap(clause, WIDEST_CELL, break_on_hyphens=False, break_long_words=False)
    ]


def as_sheet(title: str, tables: Sequence[Table]) -> str:
    """Return the tables as CSV. If there are several, each follows its title."""
    if len(tables) == 1:
        return as_csv((tables[0].columns, *tables[0].rows))
    return "\n".join(as_csv(((each.title,), each.columns, *each.rows)) for each in tables)


def as_html(title: str, tables: Sequence[Table]) -> str:
    heading = escape(f"{title}: control tables" if title else "Control tables")
    parts = [
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{heading}</title>',
        f"<style>{STYLE}</style>\n<h1>{heading}</h1>",
    ]
    for table in map(Table.without_empty_columns, tables):
        head = "".join(f'<th scope="col">{escape(each)}</th>' for each in table.columns)
        parts.append(f"<h2>{escape(table.title)}</h2>\n<table>\n<thead><tr>{head}</tr></thead>")
        for first, *rest in table.rows:
            cells = "".join(f"<td>{';<br>'.join(map(escape, x.split('; ')))}</td>" for x in rest)
            parts.append(f'<tr><th scope="row">{escape(first)}</th>{cells}</tr>')
        parts.append("</table>")
    return "\n".join(parts) + "\n</html>\n"
