"""A layout's control tables, as rows of text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ars.infrastructure.ids import PointsId
from ars.infrastructure.layout import Layout
from ars.infrastructure.routes import Extent, Overlap, OverlapKind, Route, RouteClass, Working
from ars.infrastructure.standards import Site, standard_of
from ars.infrastructure.track import Lie, Lies, agree

Row = tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Table:
    """One control table. `name` is the word that selects it on the command line."""

    name: str
    title: str
    columns: Row
    rows: tuple[Row, ...]


def control_tables(layout: Layout) -> list[Table]:
    """Return the route, points, overlap and locking tables."""
    routes = list(layout.routes.values())
    conflicts = {route: [x for x in routes if _conflict(route, x)] for route in routes}
    return [
        Table(
            "routes",
            "Routes",
            ("route", "class", "sections clear", "sets and locks points", "points in the overlap",
             "routes normal", "approach release"),
            tuple(_route_row(layout, route, conflicts[route]) for route in routes),
        ),
        Table(
            "points",
            "Points",
            ("points", "ends", "track locked by", "set normal by", "set reverse by",
             "overlap maintenance"),
            tuple(_points_row(layout, points) for points in layout.network.points),
        ),
        Table(
            "overlaps",
            "Overlaps",
            ("route", "overlap", "kind", "sections", "points", "length", "required", "clause",
             "preference", "time release"),
            tuple(_overlap_row(route, each) for route in routes for each in route.overlaps),
        ),
        Table(
            "locking",
            "Locking",
            ("function", "released by", "locks normal", "locks both ways", "backlocked by"),
            (
                *(_route_locking(route, conflicts[route]) for route in routes),
                *(_points_locking(routes, points) for points in layout.network.points),
            ),
        ),
    ]  # fmt: skip


def _lie(points: str, lie: Lie) -> str:
    return f"{points}{lie[0].upper()}"


def _lies(lies: Lies) -> str:
    return " ".join(_lie(*each) for each in lies.items())


def _list(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(names))


def _best_overlaps(route: Route) -> list[Overlap]:
    """Return the route's overlaps of its best kind, in order of preference."""
    best = [each for each in route.overlaps if each.kind is route.overlaps[0].kind]
    return sorted(best, key=lambda each: (each.last_resort, each.preference))


def _fixed_lies(route: Route) -> Lies:
    """Return the lies that the route needs whichever overlap it has."""
    overlaps = _best_overlaps(route)
    common = overlaps[0].points.items() if overlaps else ()
    return {
        **route.points,
        **{p: x for p, x in common if all(o.points.get(p) is x for o in overlaps)},
    }


def _facing(route: Route, overlap: Overlap) -> Lies:
    """Return the lies of the facing points that distinguish this overlap from the others."""
    always = _fixed_lies(route)
    return {points: lie for points, lie in overlap.path.facing.items() if points not in always}


def _conditional(route: Route) -> Iterator[tuple[PointsId, Lie, Lies, Overlap]]:
    """Yield the points that are needed only while the facing points lie a certain way.

    Each comes as (points, lie, lies of the facing points, overlap).
    """
    always = _fixed_lies(route)
    for overlap in _best_overlaps(route):
        facing = _facing(route, overlap)
        for points, lie in overlap.points.items():
            if points not in always and points not in facing:
                yield points, lie, facing, overlap


def overlap_setting(route: Route) -> list[tuple[PointsId, Lie, str]]:
    """Return the conditional setting of the overlap's points, as (points, lie, term).

    The terms are written as in C 4.13.4: (401N W 400N)1 and (400R W 401R)2, where 2 means "and not
    free".
    """
    overlaps = _best_overlaps(route)
    ranks = sorted({(each.last_resort, each.preference) for each in overlaps})

    def suffix(overlap: Overlap) -> str:
        return str(ranks.index((overlap.last_resort, overlap.preference)) + 1) if ranks[1:] else ""

    terms = [
        (points, lie, f"({_lie(points, lie)} W {_lies(facing)}){suffix(overlap)}")
        for points, lie, facing, overlap in _conditional(route)
    ]
    for overlap in (each for each in overlaps if suffix(each) not in ("", "1")):
        first = overlaps[0]
        against = [_lie(p, x.other) for p, x, _, of in _conditional(route) if of is first]
        cause = " or ".join(against) or f"{first.sections[-1]} occupied"
        for points, lie in _facing(route, overlap).items():
            if first.points.get(points) is lie.other:
                terms.append((points, lie, f"({_lie(points, lie)} W {cause}){suffix(overlap)}"))
    return list(dict.fromkeys(terms))


def _clash(one: Extent, other: Extent) -> bool:
    """Return whether the two have a section in common, or need points in opposite lies."""
    return not set(one.sections).isdisjoint(other.sections) or not agree(one.points, other.points)


def _conflict(one: Route, other: Route) -> bool:
    """Return whether the two routes can never be set together, whichever overlaps they take."""
    if one is other or Working.AUTOMATIC in (one.working, other.working):
        return False
    if one.entry is other.exit or one.exit is other.entry:
        return _clash(one, other)

    def compatible(ours: Overlap | None, theirs: Overlap | None) -> bool:
        if (ours and _clash(ours, other)) or (theirs and _clash(theirs, one)):
            return False
        shared = ours and theirs and theirs.signal.id in ours.signal.shares_with
        return not (ours and theirs) or (
            agree(ours.points, theirs.points) if shared else not _clash(ours, theirs)
        )

    ours: Sequence[Overlap | None] = one.overlaps or (None,)
    theirs: Sequence[Overlap | None] = other.overlaps or (None,)
    return _clash(one, other) or not any(compatible(x, y) for x in ours for y in theirs)


def _route_row(layout: Layout, route: Route, conflicts: Sequence[Route]) -> Row:
    assert route.entry is not None
    berth = _list(layout.network.berth_sections(route.entry))
    release = ""
    if route.exit_name in route.entry.approach_control or route.kind is RouteClass.CALL_ON:
        release = f"{berth} occupied"
    elif any(each.grade == 1 for each in route.overlaps):
        release = f"{berth} occupied, with a short overlap"
    common = {p: lie for p, lie in _fixed_lies(route).items() if p not in route.points}
    return (
        route.id,
        "automatic" if route.working is Working.AUTOMATIC else route.kind,
        _list(route.sections),
        _lies(route.points),
        " ".join(filter(None, (_lies(common), *(term for _, _, term in overlap_setting(route))))),
        _list(each.id for each in conflicts),
        release,
    )


def _points_row(layout: Layout, points: PointsId) -> Row:
    setters: dict[Lie, list[str]] = {lie: [] for lie in Lie}
    maintenance = []
    for route in layout.routes.values():
        if points in _fixed_lies(route):
            setters[_fixed_lies(route)[points]].append(route.id)
        for name, lie, term in overlap_setting(route):
            setters[lie] += [f"{route.id} {term}"] * (name == points)
        for overlap in _best_overlaps(route):
            if (towards := _facing(route, overlap).get(points)) and route.swings:
                clear = " ".join(overlap.must_be_clear)
                maintenance.append(f"{route.id}: to {towards} with {clear} clear")
    network = layout.network
    return (
        points,
        _list(network.points[points].ends),
        _list(network.stands_in[points]),
        *(_list(setters[lie]) for lie in Lie),
        "; ".join(maintenance),
    )


def _overlap_row(route: Route, overlap: Overlap) -> Row:
    assert route.entry is not None
    required = clause = ""
    if overlap.signal.standard and overlap.kind is OverlapKind.FULL:
        wanted = standard_of(overlap.signal).full(
            Site(route.entry, overlap.signal, route.path, overlap.path)
        )
        required, clause = f"{wanted.length:.0f} m" if wanted.length else "", wanted.clause
    notes = [
        str(overlap.preference + 1) if overlap.signal.patterns.prefer else "",
        "last resort" * overlap.last_resort,
        "crosses an opposing road" * overlap.crosses,
    ]
    return (
        route.id,
        overlap.id,
        overlap.kind,
        _list(overlap.sections),
        _lies(overlap.points),
        f"{overlap.path.length:.0f} m",
        required,
        clause,
        _list(filter(None, notes)),
        f"{route.sections[-1]} for {route.release_time:g} s",
    )


def _points_needed(route: Route, lie: Lie) -> list[tuple[PointsId, str]]:
    """Return the points that the route needs in this lie, each with any Webb's condition."""
    always = [(points, "") for points, needed in _fixed_lies(route).items() if needed is lie]
    return always + [(p, f" (w {_lies(w)})") for p, x, w, _ in _conditional(route) if x is lie]


def _both_ways(route: Route) -> list[PointsId]:
    """Return the points that are locked as they lie: facing ones, if the overlap cannot swing."""
    return [] if route.swings else [p for x in _best_overlaps(route) for p in _facing(route, x)]


def _route_locking(route: Route, conflicts: Sequence[Route]) -> Row:
    normal = [points + when for points, when in _points_needed(route, Lie.NORMAL)]
    return (
        route.id,
        _list(points + when for points, when in _points_needed(route, Lie.REVERSE)),
        _list((*normal, *(each.id for each in conflicts))),
        _list(_both_ways(route)),
        _list(route.sections),
    )


def _points_locking(routes: Sequence[Route], points: PointsId) -> Row:
    """Return the points' row of the locking table, which has the converses of the routes' rows.

    In electric locking, each converse has to be provided in its own right.
    """

    def needing(lie: Lie) -> list[str]:
        return [
            x.id + when for x in routes for name, when in _points_needed(x, lie) if name == points
        ]

    held = [f"{each.id} (either way)" for each in routes if points in _both_ways(each)]
    return (points, "", _list(needing(Lie.NORMAL)), "", _list((*needing(Lie.REVERSE), *held)))
