"""Layouts on which earlier releases did unsafe things, and tables that are wrong for a layout."""

from pathlib import Path

from ars.infrastructure.layout import Layout


def fault_text(name):
    return (Path(__file__).parent / "layouts" / f"{name}.yaml").read_text()


def with_tables_of(other, layout):
    """Return the layout with the routes and overlaps of another, as a faulty derivation might."""
    return Layout(layout.name, layout.network, other.routes, layout.swing_margin)
