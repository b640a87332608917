"""Columns that sum up others. Each is checked against the rows that the trials have driven."""

import re
from itertools import permutations

from ars.infrastructure.track import Lie
from tests.tools.bench import THROW, Trial
from tests.tools.printed import lie, lies, names, needed, terms


def _best(tables, route):
    """Return the settings that a route's own row describes: the best overlap along each way."""
    settings = tables.settings(route)

    def speed(setting):
        return float(tables.beyond(setting, "entry speed").removesuffix(" km/h") or "inf")

    def outdone(one, by):
        apart = any(tables.lies(by).get(p) is way.other for p, way in tables.lies(one).items())
        return speed(by) > speed(one) and not apart

    kind = [x for x in settings if tables.beyond(x, "kind") == tables.beyond(settings[0], "kind")]
    return [x for x in kind if not any(outdone(x, by) for by in kind)]


def _calls(cell):
    """Yield each "(20R W ...)2" as the points and lie, the condition, and its suffix."""
    for call, condition, suffix in re.findall(r"\((\S+) W ([^)]+)\)(\d*)", cell):
        yield lie(call), condition, suffix


def route_rows(bench):
    tables = bench.tables
    for route, row in tables.routes.items():
        best, cell = _best(tables, route), row["points in the overlap"]
        for setting in best:
            lying, proved = tables.lies(setting), tables.signals[setting]
            for column in ("sections clear", "foul sections"):
                summary, driven = needed(row[column], lying), needed(proved[column], lying)
                yield Trial((column, setting), summary, driven)
            called = lies(row["sets and locks points"]) | lies(cell.partition("(")[0])
            for (points, way), condition, _ in _calls(cell):
                if " or " not in condition and not condition.endswith("free"):
                    when = lies(condition)
                    called |= {points: way, **when} if when.items() <= lying.items() else {}
            facing = {x for x in lying if {tables.lies(y).get(x) for y in best} >= set(Lie)}
            yield Trial(("points", setting), called | {x: lying[x] for x in facing}, lying)
        releases = {tables.signals[each]["approach release"] for each in tables.settings(route)}
        only_short = ", with a short overlap" * ("" in releases)
        printed = {row["approach release"]} - {""}
        yield Trial(("release", route), printed, {x + only_short for x in releases if x})


def _on_points_sheet(tables, column, lying):
    """Return the terms that the points sheet gives for these lies."""
    return {
        term
        for points, way in lying.items()
        for clause in names(tables.points[points][column], "; ")
        if clause.startswith(f"{way}: ")
        for term in terms(clause.removeprefix(f"{way}: "))
    }


def flanks_and_fouls(bench):
    """Compare the route, overlap and points rows, and try each flank signal's routes."""
    tables = bench.tables
    for route, row in tables.routes.items():
        own = lies(row["sets and locks points"])
        for setting in tables.settings(route):
            lying = tables.lies(setting)
            flank = _on_points_sheet(tables, "flank signals", own)
            beyond = set(names(tables.beyond(setting, "flank signals")))
            yield Trial(
                ("flank", setting), True, beyond <= _on_points_sheet(tables, "flank signals", lying)
            )
            if setting in _best(tables, route):
                yield Trial(
                    ("flanks", setting), needed(row["flank signals"], lying), flank | beyond
                )
            bench.reset()
            bench.set(setting)
            for other in bench.each(
                x for x in tables.controlled if tables.entry(x.route) in flank | beyond
            ):
                yield Trial(("flank signal", setting, other), True, not bench.set(other))
            proved = needed(tables.signals[setting]["foul sections"], {})
            sheet, of_route = (
                needed(", ".join(_on_points_sheet(tables, "foul sections", x)), {})
                for x in (lying, own)
            )
            beyond = needed(tables.beyond(setting, "foul sections"), {})
            yield Trial(("fouls", setting), True, proved - of_route <= beyond <= proved <= sheet)


def overlap_sections(bench):
    """Find that an overlap locks the sections listed for it, and a full one proves them all."""
    tables = bench.tables
    for setting, row in tables.overlaps.items():
        sections, own = set(names(row["sections"])), set(tables.sections(setting.route))
        proved = set(names(tables.signals[setting]["sections clear"]))
        if row["kind"] not in ("locking", "deflecting"):
            yield Trial(("proves", setting), own | sections, proved)
        bench.reset()
        bench.set(setting)
        for other in bench.each(tables.controlled if setting in tables.controlled else ()):
            onward = tables.entry(other.route) == tables.routes[setting.route]["exit"]
            if not (onward or sections.isdisjoint(tables.sections(other.route))):
                yield Trial(("locks", setting, other), True, not bench.set(other))


def overlap_setting(bench):
    """Obstruct one way, and find that the route takes another and calls the points for it."""
    tables = bench.tables
    for route, row in tables.routes.items():
        best = _best(tables, route)
        calls = list(_calls(row["overlap set by track occupation"]))
        printed = {
            (*x, s) for x, text, _ in calls for s in names(text.removesuffix(" occupied"), " or ")
        }
        yield Trial(("every call", route), printed, set(_obstructions(tables, best)))
        for (points, way), condition, _ in _calls(row["overlap set by track occupation"]):
            sections = names(condition.removesuffix(" occupied"), " or ")
            causes = [(bench.occupy, each) for each in sections]
            yield from _diverted(bench, best, points, way, causes)
            listed = names(tables.points[points]["set by track occupation"], "; ")
            term = f"{route} ({points}{way[0].upper()} W {condition})"
            yield Trial(("points sheet", term), True, term in listed)
        for (points, way), condition, suffix in _calls(row["points in the overlap"]):
            against = [
                lie(x) for x in names(condition.removesuffix(" not free"), " or ") if " " not in x
            ]
            if any(tables.lies(x).get(points) is way.other for x in best) and (
                suffix or "free" in condition
            ):
                taken = [x for x in best if tables.lies(x).get(points) is way]
                if not any(dict(against).items() <= tables.lies(x).items() for x in taken):
                    yield from _diverted(
                        bench, best, points, way, [(_key(bench), x) for x in against]
                    )


def _always_clear(tables, setting):
    row = tables.signals[setting]
    return {*names(row["sections clear"]), *(x for x in terms(row["foul sections"]) if x[0] != "(")}


def _obstructions(tables, settings):
    """Yield the facing points and lie that avoid each section of another overlap."""
    for ours, theirs in permutations(settings, 2):
        lying, other = tables.lies(ours), tables.lies(theirs)
        points = next((x for x in lying if other.get(x) is lying[x].other), None)
        if points:
            no_help = {
                *_always_clear(tables, ours),
                *names(tables.points[points]["track locked by"]),
            }
            for section in _always_clear(tables, theirs) - no_help:
                yield points, lying[points], section


def _key(bench):
    def key(lying):
        bench.lay(dict([lying]))
        bench.box.key(lying[0], True)

    return key


def _diverted(bench, settings, points, way, causes):
    for obstruct, cause in causes:
        outcomes = set()
        for setting in (x for x in settings if points in bench.tables.lies(x)):
            bench.reset(bench.tables.lies(setting) | {points: way.other})
            obstruct(cause)
            accepted = bench.set(setting)
            bench.wait(THROW)
            outcomes.add((accepted, bench.lying()[points]))
        expected = {(False, way.other), (True, way)}
        yield Trial(("turned by", settings[0].route, points, cause), True, outcomes >= expected)


def points_sheet(bench):
    tables = bench.tables
    best = [setting for route in tables.routes for setting in _best(tables, route)]
    for points, row in tables.points.items():
        expected, timings = set(), set()
        for swing in (x for x in tables.swings if x["moves"] and (x["route"], x["to"]) in best):
            if lie(swing["moves"])[0] == points:
                needs = [
                    swing["sections clear"] and f"{swing['sections clear'].replace(',', '')} clear",
                    swing["foul sections"] and f"{swing['foul sections']} not foul",
                    swing["points detected"] and f"{swing['points detected']} detected",
                    swing["time-of-operation locking"],
                ]
                towards = f"{swing['route']}: to {lie(swing['moves'])[1]}"
                expected.add(" with ".join(filter(None, (towards, ", ".join(filter(None, needs))))))
                timings.update([f"{swing['route']}: {needs[-1]}"] * bool(needs[-1]))
        yield Trial(("maintenance", points), set(names(row["overlap maintenance"], "; ")), expected)
        yield Trial(("timing", points), set(names(row["time-of-operation locking"], "; ")), timings)
        for way in Lie:
            setters = set()
            for route, each in tables.routes.items():
                cell = each["points in the overlap"]
                fixed = lies(each["sets and locks points"]) | lies(cell.partition("(")[0])
                setters.update([route] * (fixed.get(points) is way))
                start = f"({points}{way[0].upper()} W "
                setters.update(
                    f"{route} {x}" for x in re.findall(r"\([^)]*\)\d*", cell) if x.startswith(start)
                )
            yield Trial(("set by", points, way), set(names(row[f"set {way} by"])), setters)


def locking_table(bench):
    tables = bench.tables
    converses = set()
    for route, each in tables.routes.items():
        row = tables.locking[route]
        normal = {x for x in names(row["locks normal"]) if x in tables.routes}
        yield Trial(("locks routes", route), normal, set(names(each["routes normal"])))
        locks = [(x, Lie.REVERSE) for x in names(row["released by"])]
        locks += [(x, Lie.NORMAL) for x in names(row["locks normal"]) if x not in normal]
        best = _best(tables, route)
        for setting in best:
            lying, printed = tables.lies(setting), {}
            for term, way in locks:
                points, _, when = term.partition(" (w ")
                printed |= {points: way} if lies(when.rstrip(")")).items() <= lying.items() else {}
                converses.add((points, way, route + term.removeprefix(points)))
            facing = {x for x in lying if {tables.lies(y).get(x) for y in best} >= set(Lie)}
            yield Trial(("locks points", setting), printed | {x: lying[x] for x in facing}, lying)
        converses.update(
            (x, Lie.REVERSE, f"{route} (either way)") for x in names(row["locks both ways"])
        )
    printed = {
        (points, way, term)
        for points in tables.points
        for way, column in ((Lie.NORMAL, "locks normal"), (Lie.REVERSE, "backlocked by"))
        for term in names(tables.locking[points][column])
    }
    yield Trial(("converses",), printed, converses)
