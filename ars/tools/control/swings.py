"""The changes that each held overlap may make, and the table of their conditions."""

from collections import defaultdict
from typing import NamedTuple

from ars.infrastructure.ids import PointsId, SectionId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Overlap, Route
from ars.simulator.interlocking import exclusions
from ars.tools.control.table import (
    Row,
    Table,
    fouls_text,
    lie_text,
    lies_text,
    listed,
    time_release,
)


class Change(NamedTuple):
    """A change to one overlap, from any of some others."""

    old: tuple[Overlap, ...]
    new: Overlap
    # The facing points that move. There are none if the overlap is only lengthened.
    points: PointsId | None
    # The sections whose occupation locks those points, or None if they are always too near.
    too_near: tuple[SectionId, ...] | None
    # Whether it shuts opposing track that the old ones leave open.
    crosses: bool

    @property
    def move(self) -> str:
        return lie_text(self.points, self.new.points[self.points]) if self.points else ""

    @property
    def detected(self) -> str:
        """The points that are proved before the facing points move, or the old overlap goes."""
        beyond = self.new.points.items()
        if self.points:
            return lies_text({points: lie for points, lie in beyond if points != self.points})
        return lies_text({p: lie for p, lie in beyond if p not in self.old[0].points})


def changes_of(layout: Layout, route: Route) -> list[Change]:
    """Return every change of overlap that the interlocking allows this route."""
    groups: dict[tuple[Overlap, PointsId | None, bool, frozenset[PointsId]], list[Overlap]] = (
        defaultdict(list)
    )
    for new in route.overlaps:
        for old in route.overlaps:
            if old is not new and not exclusions.change_refusal(route, old, new):
                points = next(iter(exclusions.parting(old, new)), None)
                kept = frozenset(() if points else old.points.keys() & new.points.keys())
                groups[new, points, bool(points and new.shuts - old.shuts), kept].append(old)
    return [
        Change(
            tuple(old),
            new,
            points,
            exclusions.too_near(layout.network, route, new, points) if points else (),
            crosses,
        )
        for (new, points, crosses, _), old in groups.items()
    ]


def time_of_operation(route: Route, change: Change) -> str:
    """Return what shows that a train cannot reach the facing points as they move (G 6.2)."""
    if change.too_near is None:
        return f"only with {time_release(route)}"
    return f"{listed(change.too_near)} clear or {time_release(route)}" if change.too_near else ""


def swings_table(changes: dict[Route, list[Change]]) -> Table:
    return Table(
        "swings",
        "Overlap swinging and maintenance",
        ("route", "from", "to", "moves", "sections clear", "points detected",
         "time-of-operation locking", "foul sections", "notes"),
        tuple(_row(route, each) for route in changes for each in changes[route]),
        always_shown=7,
        keys=3,
    )  # fmt: skip


def _row(route: Route, change: Change) -> Row:
    new = change.new
    return (
        route.id,
        listed(each.id for each in change.old),
        new.id,
        change.move,
        listed(new.proved),
        change.detected,
        time_of_operation(route, change),
        fouls_text(new.foul),
        "crosses an opposing road" * change.crosses,
    )
