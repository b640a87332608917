"""Tables that are wrong for their layout."""

from ars.infrastructure.layout import Layout


def with_tables_of(other, layout):
    """Return the layout with the routes and overlaps of another, as a faulty derivation might."""
    return Layout(layout.name, layout.network, other.routes, layout.swing_margin)
