"""Cards: the details that a page shows about one thing. They are plain text, with no markup."""

from collections.abc import Sequence
from typing import NamedTuple


class Link(NamedTuple):
    """A link to the card of another thing, given by its kind and name."""

    label: str
    kind: str
    name: str


class Button(NamedTuple):
    """A button that gives one of the signaller's orders."""

    label: str
    # The order, as its words are typed.
    words: Sequence[str]


class Row(NamedTuple):
    """A row of a card's table."""

    cells: Sequence[str]
    # The parts of the schematic that it is about.
    parts: Sequence[str] = ()
    controls: Sequence[Button] = ()


class Table(NamedTuple):
    """A table on a card."""

    title: str
    head: Sequence[str]
    rows: Sequence[Row]


class Card(NamedTuple):
    """The facts, links, buttons and tables for one thing, and its parts of the schematic."""

    title: str
    facts: Sequence[tuple[str, str]]
    links: Sequence[Link] = ()
    controls: Sequence[Button] = ()
    tables: Sequence[Table] = ()
    parts: Sequence[str] = ()


def as_data(value: object) -> object:
    """Return the value ready for JSON, with each named tuple as an object."""
    if not isinstance(value, tuple | list):
        return value
    items = list(map(as_data, value))
    return dict(zip(value._fields, items, strict=True)) if hasattr(value, "_fields") else items


def switch(verb: str, name: str | None, on: bool, to_apply: str, to_remove: str) -> Button:
    """Return the button that turns a control off if it is `on`, and otherwise on."""
    words = (verb, *([name] if name else []), "off" if on else "on")
    return Button(to_remove if on else to_apply, words)
