"""The writing of control tables as text, CSV or HTML."""

from collections.abc import Sequence
from html import escape
from textwrap import wrap

from ars.formats.text.spreadsheet import as_csv
from ars.tools.tables import Table

WIDEST_CELL = 36
STYLE = """
body { font: 14px/1.4 system-ui, sans-serif; margin: 2em; }
table { border-collapse: collapse; margin-bottom: 2em; }
th, td { border: 1px solid #999; padding: 0.2em 0.6em; text-align: left; vertical-align: top; }
thead th { background: #eee; position: sticky; top: 0; }
"""


def as_text(title: str, tables: Sequence[Table]) -> str:
    lines = [title] if title else []
    for table in tables:
        cells = [
            [
                wrap(cell, WIDEST_CELL, break_on_hyphens=False, break_long_words=False)
                for cell in row
            ]
            for row in (table.columns, *table.rows)
        ]
        widths = [
            max(len(x) for cell in column for x in cell) for column in zip(*cells, strict=True)
        ]
        cells.insert(1, [["-" * width] for width in widths])
        lines += ["", table.title, ""]
        for row in cells:
            for line in range(max(map(len, row))):
                parts = (
                    "".join(x[line : line + 1]).ljust(w) for x, w in zip(row, widths, strict=True)
                )
                lines.append("  ".join(parts).rstrip())
    return "\n".join(lines) + "\n"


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
    for table in tables:
        head = "".join(f'<th scope="col">{escape(each)}</th>' for each in table.columns)
        parts.append(f"<h2>{escape(table.title)}</h2>\n<table>\n<thead><tr>{head}</tr></thead>")
        for first, *rest in table.rows:
            cells = "".join(f"<td>{escape(each)}</td>" for each in rest)
            parts.append(f'<tr><th scope="row">{escape(first)}</th>{cells}</tr>')
        parts.append("</table>")
    return "\n".join(parts) + "\n</html>\n"
