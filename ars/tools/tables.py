"""A layout's control tables, as rows of text. docs/control-tables.md explains each column."""

from ars.infrastructure.layout import Layout
from ars.simulator.interlocking.conditions import conditions_of
from ars.tools.control.conflicts import Conflicts
from ars.tools.control.holding import holding_table
from ars.tools.control.overlap_terms import Alternatives
from ars.tools.control.points import locking_table, points_table
from ars.tools.control.routes import overlaps_table, routes_table
from ars.tools.control.signals import approach_table, aspects_table, signals_table
from ars.tools.control.swings import changes_of, swings_table
from ars.tools.control.table import Table


def control_tables(layout: Layout) -> list[Table]:
    """Return every table, from the conditions that the simulated interlocking runs on."""
    routes, conditions = layout.routes.values(), conditions_of(layout)
    alternatives = {route: Alternatives(layout.network, route) for route in routes}
    changes = {route: changes_of(layout, route) for route in routes}
    conflicts = Conflicts(layout, changes)
    return [
        routes_table(alternatives, conditions, conflicts),
        points_table(layout, alternatives, changes),
        overlaps_table(routes, conflicts),
        locking_table(layout, alternatives, conflicts),
        signals_table(conditions),
        swings_table(changes),
        approach_table(layout, conditions),
        holding_table(layout, conflicts),
        aspects_table(layout, conditions),
    ]
