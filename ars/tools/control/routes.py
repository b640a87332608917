"""The route and overlap tables: what must be so for each to be set, and what it then locks."""

from collections.abc import Iterable, Mapping

from ars.infrastructure.ids import SectionId
from ars.infrastructure.routes import Foul, Overlap, OverlapKind, Route, Working
from ars.infrastructure.track import LevelCrossing
from ars.simulator.interlocking.conditions import Conditions
from ars.simulator.interlocking.level_crossings import held_until
from ars.tools.control.conflicts import Conflicts
from ars.tools.control.overlap_terms import Alternatives
from ars.tools.control.signals import approach_release, diversions_detected
from ars.tools.control.table import Row, Table, fouls_text, lies_text, listed, speed_text


def routes_table(
    alternatives: Mapping[Route, Alternatives], conditions: Conditions, conflicts: Conflicts
) -> Table:
    return Table(
        "routes",
        "Routes",
        ("route", "class", "sections clear", "sets and locks points", "points in the overlap",
         "routes normal", "approach release", "overlap set by track occupation",
         "overlaps in the way", "diversions detected", "foul sections", "flank signals", "entry",
         "exit", "barriers down"),
        tuple(_route_row(each, conditions, conflicts) for each in alternatives.values()),
        always_shown=7,
    )  # fmt: skip


def _plain(names: Iterable[str]) -> list[Foul]:
    """Return names as things that are needed with no excuse."""
    return [Foul(SectionId(each)) for each in names]


def _route_row(ways: Alternatives, conditions: Conditions, conflicts: Conflicts) -> Row:
    route = ways.route
    assert route.entry is not None
    release = approach_release(conditions, route, None)
    short = listed(approach_release(conditions, route, each) for each in route.overlaps)
    common = {points: lie for points, lie in ways.fixed.items() if points not in route.points}
    return (
        route.id,
        "automatic" if route.working is Working.AUTOMATIC else route.kind,
        ways.needed(_plain(route.sections), lambda each: _plain(each.proved)),
        lies_text(route.points),
        listed((lies_text(common), *(each.term for each in ways.calls())), " "),
        listed(each.id for each in conflicts.always[route]),
        release or (short and f"{short}, with a short overlap"),
        listed((each.term for each in ways.calls_by_occupation()), " "),
        conflicts.overlaps_in_the_way(route),
        diversions_detected(conditions, route),
        ways.needed(route.foul, lambda each: each.foul),
        ways.needed(_plain(sorted(route.flank_signals)), lambda x: _plain(sorted(x.flank_signals))),
        route.entry.id,
        route.exit_name,
        listed(_barriers(route, each) for each in route.level_crossings),
    )


def _barriers(route: Route, level_crossing: LevelCrossing) -> str:
    """Return a level crossing, with what lets the route's hold on its barriers go."""
    section = held_until(route, level_crossing)
    until = f"{section} released" if section else "the train is past the signal"
    return f"{level_crossing.id} until {until}"


def overlaps_table(routes: Iterable[Route], conflicts: Conflicts) -> Table:
    return Table(
        "overlaps",
        "Overlaps",
        ("route", "overlap", "kind", "sections", "points", "length", "required", "clause",
         "preference", "time release", "entry speed", "unlocked trailing points", "foul sections",
         "flank signals", "routes normal", "overlaps in the way"),
        tuple(_overlap_row(route, each, conflicts) for route in routes for each in route.overlaps),
        always_shown=10,
        keys=2,
    )  # fmt: skip


def _overlap_row(route: Route, overlap: Overlap, conflicts: Conflicts) -> Row:
    deflecting = overlap.kind is OverlapKind.DEFLECTING
    required = None if deflecting else overlap.required
    ranks = sorted({each.preference for each in route.overlaps})
    notes = (
        str(ranks.index(overlap.preference) + 1) if ranks[1:] else "",
        "last resort" * overlap.last_resort,
        "crosses an opposing road" * overlap.crosses,
    )
    release = f"{route.sections[-1]} for {route.release_time:g} s"
    if route.working is Working.AUTOMATIC:
        release = ""
    elif deflecting:
        release = "once the train is past the entry signal"
    return (
        route.id,
        overlap.id,
        overlap.kind,
        listed(overlap.sections),
        lies_text(overlap.points),
        "" if deflecting else f"{overlap.length:.0f} m",
        f"{required.length:.0f} m" if required and required.length else "",
        "C 4.9.2.1" if deflecting else required.clause if required else "",
        listed(notes),
        release,
        speed_text(overlap.speed),
        lies_text(overlap.unlocked),
        fouls_text(overlap.foul),
        listed(sorted(overlap.flank_signals)),
        listed(each.id for each in conflicts.normal(route, overlap)),
        conflicts.overlaps_in_the_way(route, overlap),
    )
