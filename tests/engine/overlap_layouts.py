"""Layouts for the overlap rules, and short ways to ask for a plan and to read it.

Trains run at 20 m/s, points take 4 s, and the swing margin is 2 s.
"""

from ars.engine.routesetting.dry_run import plan_situation
from ars.infrastructure.track import Lie
from ars.messages.situation import Situation, Wanted
from tests.support.files import layout_of

DEFAULTS = {"speed": 72, "overlap_length": 180, "throw_time": 4, "swing_margin": 2}
NO_TRAINS = "headcode,place\n"


def track(start, end, length, section, **keys):
    return {"from": start, "to": end, "length": length, "section": section, **keys}


def signal(name, at, towards, direction="down", **keys):
    return {"id": name, "at": at, "towards": towards, "direction": direction, **keys}


def fan(*lengths):
    """Parallel lines, on each of which the overlap can lie ahead or over the next line.

       Y ─────────────────────╮
      E1 ── B1 ── X1 ── F1 ── T1 ── M1 ── out1
                        ╰─────╮
      E2 ── B2 ── X2 ── F2 ── T2 ── M2 ── out2
                        ╰────────── M3 ── out3

    `lengths` are those of B1, B2 and so on. Points F1 are 20 m beyond X1, in section P1.
    """
    tracks = [track("yard", "y", 500, "YA"), track("y", "T1.reverse", 30, "M1")]
    signals, points = [signal("Y", "y", "T1.reverse")], []
    for n, length in enumerate(lengths, 1):
        joins = f"T{n + 1}.reverse" if n < len(lengths) else "last"
        tracks += [
            track(f"in{n}", f"e{n}", 500, f"A{n}", place=f"IN{n}"),
            track(f"e{n}", f"x{n}", length, f"B{n}"),
            track(f"x{n}", f"F{n}.toe", 20, f"P{n}"),
            track(f"F{n}.normal", f"n{n}", 20, f"P{n}"),
            track(f"n{n}", f"T{n}.normal", 30, f"M{n}"),
            track(f"T{n}.toe", f"m{n}", 200, f"M{n}"),
            track(f"m{n}", f"out{n}", 500, f"Z{n}", place=f"OUT{n}"),
            track(f"F{n}.reverse", f"r{n}", 20, f"P{n}"),
            track(f"r{n}", joins, 30, f"M{n + 1}"),
        ]
        signals += [signal(f"E{n}", f"e{n}", f"x{n}"), signal(f"X{n}", f"x{n}", f"F{n}.toe")]
        points += [{"id": f"F{n}"}, {"id": f"T{n}"}]
    n = len(lengths) + 1
    tracks += [track("last", f"m{n}", 200, f"M{n}"), track(f"m{n}", f"out{n}", 500, f"Z{n}")]
    return drawn(points, tracks, signals)


def three_ways():
    """The overlap beyond X lies over M, K or L.

    Y ───────────────────╮
    E ── B ── X ── 1 ─── 9 ── M ── main
                   ╰ 2 ─ 3 ── K ── kay
    W ───────────────┼───╯
                     ╰─────── L ── ell
    """
    tracks = [
        track("in", "e", 500, "A"),
        track("e", "x", 1000, "B"),
        track("x", "1.toe", 20, "P"),
        track("1.normal", "n", 20, "P"),
        track("n", "9.normal", 30, "M"),
        track("yard", "y", 500, "YA"),
        track("y", "9.reverse", 30, "M"),
        track("9.toe", "main", 300, "M"),
        track("1.reverse", "2.toe", 20, "P"),
        track("2.normal", "k", 20, "P"),
        track("k", "3.normal", 30, "K"),
        track("works", "w", 500, "WA"),
        track("w", "3.reverse", 30, "K"),
        track("3.toe", "kay", 300, "K"),
        track("2.reverse", "l", 20, "P"),
        track("l", "ell", 300, "L"),
    ]
    signals = [
        signal("E", "e", "x"),
        signal("X", "x", "1.toe"),
        signal("Y", "y", "9.reverse"),
        signal("W", "w", "3.reverse"),
    ]
    return drawn([{"id": name} for name in "1239"], tracks, signals)


def drawn(points, tracks, signals):
    return {
        "format": 1,
        "defaults": dict(DEFAULTS),
        "points": points,
        "tracks": tracks,
        "signals": signals,
    }


def changed(data, **parts):
    """The layout, with more keys for the signals, points and sections that are named."""
    for each in (*data["signals"], *data["points"]):
        each.update(parts.get(each["id"], {}))
    for each in data["tracks"]:
        each.update(parts.get(each["section"], {}))
    return data


def wanted(text):
    """From "route train", with the onward route or "pinned" after them if need be."""
    route, train, *rest = text.split()
    onward = next((each for each in rest if each != "pinned"), None)
    return Wanted(route, train, onward, "pinned" in rest)


def plan(data, *requests, held=(), reverse=(), **facts):
    layout = layout_of(data)
    situation = Situation(
        points=dict.fromkeys(reverse, Lie.REVERSE),
        set=tuple(map(wanted, held)),
        requests=tuple(map(wanted, requests)),
        **facts,
    )
    situation.check(layout)
    return plan_situation(layout, situation)


def granted(plan):
    return {x.request.route.id: x.overlap and x.overlap.id for x in plan.granted}


def swung(plan):
    return [each.new.id for each in plan.swings]


def waiting(plan):
    """Why the one request that is not granted waits."""
    (wait,) = plan.waiting
    return wait.reason


def lost(choice):
    """Why each other overlap lost to a grant or a swing."""
    return {overlap.id: reason for overlap, reason in choice.losers}


def stages(plan):
    return [f"{stage} {command}" for stage, command in plan.commands()]
