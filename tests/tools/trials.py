"""Trials of one route at a time: its setting, its signal, its swings and its release.

Each breaks every section and every points in turn, whether or not the tables list them.
"""

import re
from itertools import permutations, product

from ars.infrastructure.track import Lie
from ars.messages.commands import KeyPoints, MovePoints, ReleaseOverlap
from tests.tools.bench import THROW, Trial
from tests.tools.printed import lie, lies, names, needed, terms, timer

# The printed times are rounded up to a tenth of a second.
MOMENT = 0.11


def _excuses(cell):
    """Return the ways to lay and fail the points that excuse foul sections."""
    points = [lie(x.strip("()").split(" or ")[1])[0] for x in terms(cell) if x.startswith("(")]
    return [({}, ()), *(({x: way}, failed) for x in points for way in Lie for failed in ((), (x,)))]


def setting_routes(bench):
    tables = bench.tables
    for setting in tables.controlled:
        wanted = tables.lies(setting)
        for lying, failed in _excuses(tables.signals[setting]["foul sections"]):
            bench.reset(wanted | lying)
            bench.fail(*failed)
            clear = tables.clear(setting, bench.lying())
            for section in bench.each(bench.sections):
                bench.occupy(section)
                yield Trial(("set", setting, section), section in clear, not bench.set(setting))
        for way in Lie:
            bench.reset(dict.fromkeys(bench.points, way))
            for points in bench.each(bench.points):
                bench.refuses(KeyPoints(points, True))
                against = wanted.get(points) is way.other
                yield Trial(("keyed", setting, points), against, not bench.set(setting))
            bench.set(setting)
            bench.wait(THROW)
            for points, now in bench.each(bench.lying().items()):
                yield Trial(
                    ("calls", setting, points), wanted.get(points) is way.other, now is not way
                )
                locked = bench.refuses(MovePoints(points, now.other))
                yield Trial(("locks", setting, points), points in wanted, locked)


def track_locking(bench):
    bench.reset()
    for points, section in bench.each(product(bench.points, bench.sections)):
        bench.occupy(section)
        listed = section in names(bench.tables.points[points]["track locked by"])
        yield Trial(("track locks", points, section), listed, not bench.lay({points: Lie.REVERSE}))


def approach_release(bench):
    for setting, row in bench.tables.signals.items():
        bench.reset()
        bench.set(setting)
        bench.wait(1000)
        cell = row["approach release"]
        yield Trial(("needs a train", setting), bool(cell), not bench.is_off(setting.route))
        sections, seconds = timer(cell) if cell else ((), 0)
        for section in bench.each(bench.sections if cell else ()):
            bench.occupy(section)
            if section in sections and seconds > MOMENT:
                bench.wait(seconds - MOMENT)
                yield Trial(("too soon", setting), True, not bench.is_off(setting.route))
            bench.wait(MOMENT if section in sections else 1000)
            yield Trial(
                ("released", setting, section), section in sections, bench.is_off(setting.route)
            )


def _clear_signal(bench, setting, lying=(), failed=()):
    bench.reset(lying)
    bench.fail(*failed)
    bench.set(setting)
    bench.approach(setting)


def sections_in_signals(bench):
    for setting, row in bench.tables.signals.items():
        ahead = re.fullmatch(
            r"(.+) clear, signalled away or occupied for (\d+) s", row["train ahead"]
        )
        for lying, failed in _excuses(row["foul sections"]):
            _clear_signal(bench, setting, lying, failed)
            clear = bench.tables.clear(setting, bench.lying())
            for section in bench.each(bench.sections):
                bench.occupy(section)
                moving = bool(ahead) and section in names(ahead[1])
                if moving:
                    bench.wait(int(ahead[2]) - MOMENT)
                what = ("signal", setting, section)
                yield Trial(what, section in clear or moving, not bench.is_off(setting.route))
                if moving:
                    bench.wait(2 * MOMENT)
                    yield Trial(
                        (*what, "stands"), section in clear, not bench.is_off(setting.route)
                    )


def points_in_signals(bench):
    tables = bench.tables
    for setting, row in tables.signals.items():
        always, at_first = lies(row["points detected"]), lies(row["points detected at clearing"])
        agreed = (always | at_first).items() <= tables.lies(setting).items()
        yield Trial(("detected as called", setting), True, agreed)
        for points in bench.points:
            _clear_signal(bench, setting, failed=[points])
            stays = not bench.is_off(setting.route)
            yield Trial(("to clear", setting, points), points in always | at_first, stays)
        _clear_signal(bench, setting)
        for points in bench.each(bench.points):
            bench.fail(points)
            yield Trial(
                ("once off", setting, points), points in always, not bench.is_off(setting.route)
            )
            if points in tables.lies(setting) and points not in always and not row["train ahead"]:
                stopping = tables.facing(setting, "occupied").get(points, set())
                stopping |= tables.clear(setting, bench.lying())
                for section in bench.each(bench.sections):
                    bench.occupy(section)
                    back = not bench.is_off(setting.route)
                    yield Trial(("diverts", setting, points, section), section in stopping, back)


def swings(bench):
    tables = bench.tables
    for route in dict.fromkeys(each.route for each in tables.controlled):
        for old, new in permutations(tables.settings(route), 2):
            row, before = tables.swing(old, new), tables.lies(old)
            bench.reset(tables.lies(new) | before)
            bench.set(old)
            for _ in bench.each([None]):
                yield Trial(("never changes", old, new), row is None, not bench.hold(new))
            if row:
                moves = {
                    p: way for p, way in tables.lies(new).items() if before.get(p) is way.other
                }
                yield Trial(("moves", old, new), lies(row["moves"]), moves)
                yield from _change(bench, row, old, new)


def _change(bench, row, old, new):
    """Try the conditions for holding the new overlap, and then those for the last stage."""
    clear = set(names(row["sections clear"])) | needed(row["foul sections"], bench.lying())
    last, locking, never = ReleaseOverlap(*old), set(), False
    if row["moves"]:
        last = MovePoints(*lie(row["moves"]))
        locking = set(names(bench.tables.points[last.points]["track locked by"]))
        timing = row["time-of-operation locking"]
        never = timing.startswith("only with ")
        near, _, release = ("", "", timing[10:]) if never else timing.partition(" clear or ")
        if timing:
            (section,), seconds = timer(release)
            printed = bench.tables.beyond(old, "time release")
            yield Trial(("timer", old, new), f"{section} for {seconds:g} s", printed)
    for section in bench.each(bench.sections):
        bench.occupy(section)
        yield Trial(("hold", old, new, section), section in clear | locking, not bench.hold(new))
    bench.hold(new)
    for points in bench.each(bench.points):
        bench.fail(points)
        listed = never or points in lies(row["points detected"])
        yield Trial(("swing", old, new, points), listed, bench.refuses(last))
    for section in bench.each(bench.sections if row["moves"] else ()):
        bench.occupy(section)
        listed = never or section in clear | locking or section in names(near)
        yield Trial(("swing", old, new, section), listed, bench.refuses(last))


def time_release(bench):
    tables = bench.tables
    for setting in (each for each in tables.controlled if each.overlap):
        found = re.fullmatch(r"(.+) for ([\d.]+) s", tables.beyond(setting, "time release"))
        bench.reset()
        bench.set(setting)
        for section in bench.run_through(setting.route):
            timed = bool(found) and section == found[1]
            for _ in bench.each([None]):
                bench.wait(float(found[2]) - MOMENT if timed else 1000)
                yield Trial(("kept", setting, section), bool(found), _holds(bench, setting))
                if timed:
                    bench.wait(2 * MOMENT)
                    yield Trial(("time released", setting), True, not _holds(bench, setting))


def _holds(bench, setting):
    lock = bench.box.locking.locks.get(setting.route)
    return lock is not None and setting.overlap in lock.report().overlaps
