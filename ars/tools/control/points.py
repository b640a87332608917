"""The points sheet, and Webb's locking table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from ars.infrastructure import protection
from ars.infrastructure.ids import PointsId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Route
from ars.infrastructure.track import Lie
from ars.tools.control.conflicts import Conflicts
from ars.tools.control.overlap_terms import Alternatives
from ars.tools.control.swings import Change, time_of_operation
from ars.tools.control.table import Row, Table, fouls_text, lies_text, listed

_SETTERS = {Lie.NORMAL: "set normal by", Lie.REVERSE: "set reverse by"}
_COLUMNS = (
    "points", "ends", "track locked by", *_SETTERS.values(), "overlap maintenance",
    "set by track occupation", "time-of-operation locking", "foul sections", "flank signals",
)  # fmt: skip


def points_table(
    layout: Layout,
    alternatives: Mapping[Route, Alternatives],
    changes: Mapping[Route, list[Change]],
) -> Table:
    network = layout.network
    cells: dict[tuple[PointsId, str], list[str]] = defaultdict(list)
    for route, ways in alternatives.items():
        for points, column, term in _entries(ways, changes[route]):
            cells[points, column].append(term)
    tracks = (track for route in alternatives for track in (route, *route.overlaps))
    for passage in dict.fromkeys(x for track in tracks for x in track.path.passages):
        if fouls := protection.foul_sections(network, [passage], {}, ()):
            beside = (x for x in fouls if x.section not in network.stands_in[passage.points])
            if text := fouls_text(beside):
                cells[passage.points, "foul sections"].append(f"{passage.lie}: {text}")
    for name, each in network.points.items():
        cells[name, "points"] = [name]
        cells[name, "ends"] = [*each.ends, *(f"derailer at {x}" for x in each.derails_at)]
        cells[name, "track locked by"] = list(network.stands_in[name])
        cells[name, "flank signals"] = [
            f"{lie}: {listed(signals)}" for lie, signals in each.flank_signals.items()
        ]
    rows = (
        tuple(
            listed(cells[name, column], ", " if index < 5 else "; ")
            for index, column in enumerate(_COLUMNS)
        )
        for name in network.points
    )
    return Table("points", "Points", _COLUMNS, tuple(rows), always_shown=6)


def _entries(ways: Alternatives, changes: list[Change]) -> Iterator[tuple[PointsId, str, str]]:
    """Yield what one route adds to the points sheet, as (points, column, term)."""
    route = ways.route
    for points, lie in ways.fixed.items():
        yield points, _SETTERS[lie], route.id
    for points, lie, term in ways.calls():
        yield points, _SETTERS[lie], f"{route.id} {term}"
    for points, _, term in ways.calls_by_occupation():
        yield points, "set by track occupation", f"{route.id} {term}"
    for change in changes:
        new, moved = change.new, change.points
        if moved and new in ways.overlaps:
            timing = time_of_operation(route, change)
            needs = (
                f"{' '.join(new.proved)} clear" if new.proved else "",
                f"{fouls_text(new.foul)} not foul" if new.foul else "",
                f"{change.detected} detected" if change.detected else "",
                timing,
            )
            conditions = f" with {listed(needs)}" if any(needs) else ""
            yield moved, "overlap maintenance", f"{route.id}: to {new.points[moved]}{conditions}"
            if timing:
                yield moved, "time-of-operation locking", f"{route.id}: {timing}"


def locking_table(
    layout: Layout, alternatives: Mapping[Route, Alternatives], conflicts: Conflicts
) -> Table:
    """Return Webb's table. In electric locking, each converse is provided in its own right."""
    rows: list[Row] = []
    converses: dict[tuple[PointsId, Lie | None], list[str]] = defaultdict(list)
    for route, ways in alternatives.items():
        locks: dict[Lie | None, list[str]] = defaultdict(list)
        for points, lie, when in _locks(ways):
            locks[lie].append(points + when)
            converses[points, lie].append(route.id + (when if lie else " (either way)"))
        normal = (*locks[Lie.NORMAL], *(each.id for each in conflicts.always[route]))
        cells = locks[Lie.REVERSE], normal, locks[None], route.sections
        rows.append((route.id, *map(listed, cells)))
    for name in layout.network.points:
        held = (*converses[name, Lie.REVERSE], *converses[name, None])
        rows.append((name, "", listed(converses[name, Lie.NORMAL]), "", listed(held)))
    columns = ("function", "released by", "locks normal", "locks both ways", "backlocked by")
    return Table("locking", "Locking", columns, tuple(rows), always_shown=5)


def _locks(ways: Alternatives) -> Iterator[tuple[PointsId, Lie | None, str]]:
    """Yield the points that a route locks, with any Webb's condition.

    Facing points have no lie: they are locked as they lie, if the overlap cannot swing.
    """
    for points, lie in ways.fixed.items():
        yield points, lie, ""
    for overlap in ways.overlaps:
        facing = ways.facing(overlap)
        for points, lie in ways.beyond(overlap).items():
            yield points, lie, f" (w {lies_text(facing)})"
        for points in () if ways.route.swings else facing:
            yield points, None, ""
