"""Trials of routes together: locking out, diversions, holding, approach locking and aspects."""

import re
from itertools import islice

from ars.messages.commands import CancelRoute, MovePoints
from tests.tools.bench import THROW, Trial
from tests.tools.printed import Setting, held, lies, names
from tests.tools.trials import MOMENT

# More routes in a row than any aspect or approach locking looks along.
CHAIN = 6


def _others(bench, setting):
    return [each for each in bench.tables.controlled if each.route != setting.route]


def locking_out(bench):
    tables = bench.tables
    for first in tables.controlled:
        bench.reset()
        bench.set(first)
        for second in bench.each(_others(bench, first)):
            listed = tables.locks_out(first, second)
            yield Trial(("locks out", first, second), listed, not bench.set(second))


def swinging_away(bench):
    """Find which swings let each route in, where an overlap is said to be in its way."""
    tables = bench.tables
    for second in tables.controlled:
        own, beyond = tables.in_the_way(second)
        for remedies, choices in ((own, tables.settings(second.route)), (beyond, [second])):
            for old, remedy in ((Setting(*key), value) for key, value in remedies.items()):
                bench.reset()
                bench.set(old)
                working = set()
                for new in bench.each(tables.settings(old.route)):
                    row = tables.swing(old, new)
                    if row and row["moves"] and bench.swing(old, new):
                        working.update(row["moves"] for x in bench.each(choices) if bench.set(x))
                printed = set(re.findall(r"(?:swing|or) (\S+)", remedy))
                yield Trial(("swings away", old, second), printed, working)


def diversions(bench):
    """Fail points with another route set: before the route is, and once its signal is off."""
    tables = bench.tables
    for first in tables.controlled:
        bench.reset()
        bench.set(first)
        bench.approach(first)
        bench.vacate(*tables.berth(first.route))
        seconds = [x for x in _others(bench, first) if not tables.locks_out(first, x)]
        for second in bench.each(seconds):
            # One that steps up is then no longer itself, and the full overlap has its own turn.
            onward = tables.routes[second.route]["exit"] == tables.entry(first.route)
            if not (onward and tables.signals[second]["steps up to"]):
                yield from _diversion(bench, first, second)


def _diversion(bench, first, second):
    tables, row = bench.tables, bench.tables.signals[second]
    diverting, always = tables.diversions(second.route, first), lies(row["points detected"])
    yield Trial(("as held", first, second), True, diverting.items() <= tables.lies(first).items())
    locked = set(tables.sections(first.route))
    at_first, once_off = (
        {points for points, sections in tables.facing(second, when).items() if sections & locked}
        for when in ("locked", "occupied or locked")
    )
    to_clear = {*always, *lies(row["points detected at clearing"]), *at_first}
    # Each that might matter is failed alone, and then all the rest together.
    alone = {*diverting, *(tables.lies(second).keys() - always.keys())}
    rest = [each for each in bench.points if each not in alone and each not in always]
    trials = [*([each] for each in sorted(alone)), rest]
    for failed in bench.each(trials):
        bench.fail(*failed)
        accepted = bench.set(second)
        what = (first, second, *failed)
        yield Trial(("diverted", *what), not diverting.keys().isdisjoint(failed), not accepted)
        bench.approach(second)
        if accepted:
            stays = not bench.is_off(second.route)
            yield Trial(("first clears", *what), not to_clear.isdisjoint(failed), stays)
    bench.set(second)
    bench.approach(second)
    for failed in bench.each(trials):
        bench.fail(*failed)
        listed = not {*diverting, *once_off, *always}.isdisjoint(failed)
        yield Trial(("put back", first, second, *failed), listed, not bench.is_off(second.route))


def route_holding(bench):
    tables = bench.tables
    for setting in tables.controlled:
        rows = [row for row in tables.tables["Route holding"] if row["route"] == setting.route]
        sections = tables.sections(setting.route)
        beyond = [row for row in rows if setting.overlap and row["with overlap"] == setting.overlap]
        for row in beyond:
            last, seconds = tables.beyond(setting, "time release").split(" for ")
            until = f"{last} cleared, or {last} occupied for {seconds}"
            yield Trial(("held until", setting), row["until"], until)
        bench.reset()
        bench.set(setting)
        bench.wait(THROW)
        for section in bench.run_through(setting.route):
            to_come = [f"{each} cleared" for each in sections[sections.index(section) :]]
            holding = [row for row in rows if row["until"] in to_come] + beyond
            yield from _held_from(bench, setting, section, holding)
            # A train that vanishes frees nothing, and shows what is held apart from occupation.
            for _ in bench.each([None] if section != sections[-1] else []):
                bench.vacate(section)
                yield from _held_from(bench, setting, f"lost in {section}", holding)
        bench.vacate(sections[-1])
        yield Trial(("freed", setting), True, not bench.is_set(setting.route))


def _held_from(bench, setting, section, rows):
    """Try every points and route, with the train on this section alone."""
    tables, lying = bench.tables, bench.lying()
    routes = {each for row in rows for each in names(row["holds routes"])}
    overlaps = {each for row in rows for each in held(row["holds overlaps"], "with")}
    points = {each for row in rows for each in lies(row["holds points"]).items()}
    under = {x for x in bench.points if section in names(tables.points[x]["track locked by"])}
    for name, way in bench.each(lying.items()):
        locked = bench.refuses(MovePoints(name, way.other))
        yield Trial(
            ("holds", setting, section, name), (name, way) in points or name in under, locked
        )
    for other in bench.each(_others(bench, setting)):
        moves = {name for name, way in tables.lies(other).items() if lying[name] is not way}
        listed = other.route in routes or other in overlaps
        listed = listed or section in tables.clear(other, lying) or bool(moves & under)
        yield Trial(("holds", setting, section, other), listed, not bench.set(other))


def approach_locking(bench):
    tables = bench.tables
    for route in dict.fromkeys(each.route for each in tables.controlled):
        setting, signal = tables.settings(route)[0], tables.entry(route)
        bench.reset()
        bench.set(setting)
        bench.approach(setting)
        bench.vacate(*tables.berth(route))
        seconds = float(re.fullmatch(r"after (\d+) s", tables.approach[signal]["released"])[1])
        elsewhere = [each for each in bench.sections if each not in tables.sections(route)]
        for chain in _chains_in_rear(bench, (route,)):
            for section in bench.each(elsewhere):
                bench.occupy(section)
                listed = tables.approach_locked(signal, section, bench.is_set, bench.is_off)
                bench.refuses(CancelRoute(route))
                yield Trial(("approach locks", *chain, section), listed, bench.is_set(route))
                if listed and len(chain) == 1:
                    bench.wait(seconds - MOMENT)
                    still = bench.is_set(route)
                    bench.wait(2 * MOMENT)
                    yield Trial(("runs out", route), True, still and not bench.is_set(route))


def _chains_in_rear(bench, chain):
    """Set each row of routes that leads up to the last of these, and yield as each is set."""
    tables = bench.tables
    yield chain
    signal = tables.entry(chain[-1])
    rear = [x for x, row in tables.routes.items() if row["exit"] == signal and x not in chain]
    for route in bench.each(rear if len(chain) < CHAIN else ()):
        if any(map(bench.set, tables.settings(route))):
            bench.wait(THROW)
            yield from _chains_in_rear(bench, (*chain, route))


def aspects(bench):
    """Set every row of routes ahead of each, and compare what is shown with the table."""
    tables, seen_ahead = bench.tables, {}
    for setting in tables.signals:
        route = tables.routes[setting.route]
        bench.reset()
        bench.set(setting)
        bench.approach(setting)
        seen, full = set(), set()
        for _ in _chains_ahead(bench, (setting.route,)):
            if overlap := bench.has_stepped_up(setting):
                full.add(overlap)
            elif bench.is_off(setting.route):
                shown = bench.box.signals.displays
                ahead = shown.get(route["exit"])
                seen.add(
                    (
                        _words(ahead._replace(limit=None)) if ahead else "",
                        _words(shown[route["entry"]]),
                    )
                )
        yield from _stepping_up(bench, setting, full)
        printed = set()
        for row in tables.tables["Aspect sequences"]:
            overlaps = names(row["with overlap"]) or [setting.overlap]
            if row["route"] == setting.route and setting.overlap in overlaps:
                when = row["when the exit signal shows"].split(" or ")
                when = [ahead for ahead, _ in seen] if when == ["anything"] else when
                printed.update((ahead, row["the entry signal shows"]) for ahead in when)
        possible = {ahead for ahead, _ in seen}
        yield Trial(("aspects", setting), {x for x in printed if x[0] in possible}, seen)
        speeds = {
            each.partition(" km/h")[0].rpartition(" ")[2] for _, each in seen if "km/h" in each
        }
        yield Trial(
            ("entry speed", setting), set(tables.beyond(setting, "entry speed").split()[:1]), speeds
        )
        seen_ahead.setdefault(setting.route, set()).update(possible)
    for row in tables.tables["Aspect sequences"]:
        when = set(row["when the exit signal shows"].split(" or ")) - {"anything"}
        yield Trial(("is shown", row["route"]), when, when & seen_ahead[row["route"]])


def _stepping_up(bench, setting, reached):
    """Compare the overlaps that were stepped up to. Of several along one way, the first is."""
    tables, printed = bench.tables, set()
    onward = [
        x for x in tables.signals if tables.entry(x.route) == tables.routes[setting.route]["exit"]
    ]
    listed = [Setting(setting.route, x) for x in names(tables.signals[setting]["steps up to"])]
    usable = [x for x in listed if tables.beyond(x, "kind") != "fog"]
    for ahead in (x for x in onward if not tables.automatic(x.route)):
        along = (x.overlap for x in usable if not tables.locks_out(x, ahead))
        printed.update(islice(along, 1))
    yield Trial(("steps up", setting), printed, reached)


def _chains_ahead(bench, chain):
    """Set each row of routes on from the last of these, with the signal beyond it at danger."""
    tables = bench.tables
    signal = tables.routes[chain[-1]]["exit"]
    onward = [x for x in tables.signals if tables.entry(x.route) == signal and x.route not in chain]
    for _ in bench.each([None]):
        for setting in (each for each in onward if tables.automatic(each.route)):
            bench.occupy(names(tables.signals[setting]["sections clear"])[-1])
        yield chain
    for setting in bench.each(onward if len(chain) < CHAIN else ()):
        if bench.set(setting):
            bench.wait(THROW)
            yield from _chains_ahead(bench, (*chain, setting.route))


def _words(shown):
    words = [
        shown.aspect.replace("_", " "),
        shown.speed,
        shown.next_speed and f"next {shown.next_speed}",
    ]
    return ", ".join(filter(None, (*words, shown.limit and f"{shown.limit * 3.6:.0f} km/h")))
