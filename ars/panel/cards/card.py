"""What a page shows about one thing. It is all plain text, and the page adds the markup."""

from collections.abc import Sequence
from typing import NamedTuple


class Link(NamedTuple):
    label: str
    kind: str
    name: str


class Button(NamedTuple):
    label: str
    # The order, as its words are typed.
    words: Sequence[str]


class Row(NamedTuple):
    cells: Sequence[str]
    # The parts of the schematic that it is about.
    parts: Sequence[str] = ()
    controls: Sequence[Button] = ()


class Table(NamedTuple):
    title: str
    head: Sequence[str]
    rows: Sequence[Row]


class Card(NamedTuple):
    title: str
    facts: Sequence[tuple[str, str]]
    links: Sequence[Link] = ()
    controls: Sequence[Button] = ()
    tables: Sequence[Table] = ()
    parts: Sequence[str] = ()


def as_data(value: object) -> object:
    """For JSON, with each named tuple as an object."""
    if not isinstance(value, tuple | list):
        return value
    items = list(map(as_data, value))
    return dict(zip(value._fields, items, strict=True)) if hasattr(value, "_fields") else items


def switch(verb: str, name: str | None, on: bool, to_apply: str, to_remove: str) -> Button:
    """The order that turns something the other way from how it is."""
    words = (verb, *([name] if name else []), "off" if on else "on")
    return Button(to_remove if on else to_apply, words)
