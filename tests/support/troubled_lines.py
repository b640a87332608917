"""Railways with a way round a fault, and railways where a train can starve."""

from ars.infrastructure.units import clock
from tests.support.files import layout_of

HEADER = "headcode,place,platform,arrive,depart,pass,length,next\n"


def _track(start, end, length, section, **more):
    return {"from": start, "to": end, "length": length, "section": section, **more}


def _signal(name, at, towards, direction="down"):
    return {"id": name, "at": at, "towards": towards, "direction": direction}


def terminus(replatform=True):
    """Three platforms at TOWN, from a down and an up line.

    WEST ── D1 ── H ─╮           ╭─ 3 ── P3, or P2
    WEST ── U2 ───── 1 ───────── 2 ───── P1
    """
    tracks = [
        _track("wd", "d0", 1000, "D0", place="WEST"),
        _track("d0", "d1", 200, "DA"),
        _track("d1", "d2", 1000, "DB"),
        _track("d2", "d3", 200, "DC"),
        _track("d3", "1.normal", 50, "TA"),
        _track("1.reverse", "u1", 50, "TA"),
        _track("u1", "u2", 800, "U1"),
        _track("u2", "u3", 200, "UO"),
        _track("u3", "wu", 1000, "U3", place="WEST"),
        _track("1.toe", "n", 30, "TA"),
        _track("n", "2.toe", 30, "TB"),
        _track("2.normal", "p1", 50, "TB"),
        _track("2.reverse", "m", 20, "TB"),
        _track("m", "3.toe", 20, "TC"),
        _track("3.normal", "p2", 50, "TC"),
        _track("3.reverse", "p3", 50, "TC"),
        *(_track(f"p{n}", f"x{n}", 300, f"P{n}", place="TOWN", platform=n) for n in (1, 2, 3)),
    ]
    signals = [
        *(_signal("D1", "d0", "d1"), _signal("H", "d2", "d3"), _signal("U2", "u2", "u3", "up")),
        _signal("P1", "p1", "2.normal", "up"),
        _signal("P2", "p2", "3.normal", "up"),
        _signal("P3", "p3", "3.reverse", "up"),
    ]
    places = [{"id": "TOWN", "replatform": replatform}]
    return _layout(tracks, signals, "123", buffers=["x1", "x2", "x3"], places=places)


def turnround(number, platform, arrives, stands=5):
    """A train into TOWN that many minutes after 07:00, and out again."""
    at = [clock(7 * 3600 + 60 * (arrives + x)) for x in (-3, 0, stands, stands + 3)]
    return (
        f"2A0{number},WEST,,,,{at[0]},100,2B0{number}\n2A0{number},TOWN,{platform},{at[1]},,,,\n"
        f"2B0{number},TOWN,{platform},,{at[2]},,100,\n2B0{number},WEST,,,,{at[3]},,\n"
    )


def double_line():
    """Two crossovers, with the up line signalled for down trains between them. MID is on both.

    WEST ── S1 ── S3 ─ 1 ── DA ── S5 ── DB, DC ── S7 ─── 4 ── S9 ── EAST
    WEST ── S2 ───────── 2 ─ UA ─ W5 ── UB, UC ── W7 ─ 3 ──── S8 ── EAST
    """
    down, up = {"road": "down"}, {"road": "up"}
    tracks = [
        _track("wd", "a", 1500, "D0", place="WEST", **down),
        _track("a", "b", 200, "D1", **down),
        _track("b", "c", 1000, "D2", **down),
        _track("c", "d", 200, "D3", **down),
        _track("d", "1.toe", 30, "X1", **down),
        _track("1.normal", "e", 60, "X1", **down),
        _track("e", "f", 1000, "DA", **down),
        _track("f", "g", 200, "DB", **down),
        _track("g", "h", 1000, "DC", place="MID", platform=1, **down),
        _track("h", "i", 200, "DD", **down),
        _track("i", "4.normal", 60, "X4", **down),
        _track("4.toe", "j", 30, "X4", **down),
        _track("j", "k", 600, "D4", **down),
        _track("k", "l", 200, "D5", **down),
        _track("l", "ed", 1000, "D6", place="EAST", **down),
        _track("1.reverse", "m", 30, "X1"),
        _track("m", "2.reverse", 30, "X2"),
        _track("3.reverse", "n", 30, "X3"),
        _track("n", "4.reverse", 30, "X4"),
        _track("wu", "o", 1000, "U0", place="WEST", **up),
        _track("o", "p", 200, "U1", **up),
        _track("p", "q", 1000, "U2", **up),
        _track("q", "2.normal", 60, "X2", **up),
        _track("2.toe", "r", 30, "X2", **up),
        _track("r", "s", 1000, "UA", **up),
        _track("s", "t", 200, "UB", **up),
        _track("t", "u", 1000, "UC", place="MID", platform=2, **up),
        _track("u", "v", 200, "UD", **up),
        _track("v", "3.toe", 30, "X3", **up),
        _track("3.normal", "w", 60, "X3", **up),
        _track("w", "x", 200, "U4", **up),
        _track("x", "eu", 2000, "U5", place="EAST", **up),
    ]
    signals = [
        *(_signal("S1", "a", "b"), _signal("S3", "c", "d"), _signal("S5", "f", "g")),
        *(_signal("S7", "h", "i"), _signal("S9", "k", "l")),
        *(_signal("W5", "s", "t"), _signal("W7", "u", "v")),
        *(_signal("S8", "x", "w", "up"), _signal("S2", "p", "o", "up")),
    ]
    return _layout(tracks, signals, "1234")


def through(headcode, start, end, at, takes=6, length=100):
    """A train that enters that many minutes after 07:00, and does not stop."""
    first, last = (clock(7 * 3600 + 60 * x) for x in (at, at + takes))
    return f"{headcode},{start},,,,{first},{length},\n{headcode},{end},,,,{last},,\n"


def single_line(loops, yard=False):
    """Loops L0, L1, ... of 400 m, 4 km apart. With `yard`, a long siding joins at the east end."""
    tracks, signals, points = [_track("west", "w0", 2000, "S0", place="WEST")], [], []
    for n in range(loops):
        a, b = f"a{n}", f"b{n}"
        points += [a, b]
        tracks += [_track(f"w{n}", f"{a}.toe", 200, f"W{n}")]
        for road, lie in ((1, "normal"), (2, "reverse")):
            west, east = f"w{n}_{road}", f"e{n}_{road}"
            tracks += [
                _track(f"{a}.{lie}", west, 50, f"W{n}"),
                _track(west, east, 400, f"L{n}_{road}", place=f"L{n}", platform=road),
                _track(east, f"{b}.{lie}", 50, f"E{n}"),
            ]
            signals += [
                _signal(f"D{n}_{road}", east, f"{b}.{lie}"),
                _signal(f"U{n}_{road}", west, f"{a}.{lie}", "up"),
            ]
        tracks += [
            _track(f"{b}.toe", f"e{n}", 200, f"E{n}"),
            _track(f"e{n}", f"w{n + 1}", 4000 if n + 1 < loops else 1000, f"S{n + 1}"),
        ]
        signals += [
            _signal(f"HD{n}", f"w{n}", f"{a}.toe"),
            _signal(f"HU{n}", f"e{n}", f"{b}.toe", "up"),
        ]
    last = f"w{loops}"
    if yard:
        points += ["y"]
        tracks += [
            _track(last, "y.toe", 50, "Y"),
            _track("y.normal", "z", 50, "Y"),
            _track("y.reverse", "ys", 50, "Y"),
            _track("ys", "yard", 1000, "YS", place="YARD"),
            _track("z", "east", 1000, "Z", place="EAST"),
        ]
        signals += [_signal("YU", "ys", "y.reverse", "up"), _signal("ZU", "z", "y.normal", "up")]
    else:
        tracks += [_track(last, "east", 1000, "Z", place="EAST")]
    return _layout(tracks, signals, points, speed=80)


def stoppers(loops, every, count):
    """A short train each way every so many minutes: down by platform 1, and up by 2."""
    rows = ""
    for n in range(count):
        for code, road, ends in (("D", 1, ("WEST", "EAST")), ("U", 2, ("EAST", "WEST"))):
            name, time = f"2{code}{n:02}", 7 * 3600 + 60 * every * n
            rows += f"{name},{ends[0]},,,,{clock(time)},120,\n"
            for count_so_far, loop in enumerate(range(loops)[:: 1 if road == 1 else -1]):
                at = time + 150 + 360 * count_so_far
                rows += f"{name},L{loop},{road},{clock(at)},{clock(at + 60)},,,\n"
            rows += f"{name},{ends[1]},,,,{clock(time + 360 * loops)},,\n"
    return rows


def flat_crossing():
    """A branch from SOUTH to NORTH crosses both lines of a main line, in one route."""
    tracks, signals = [], []
    for line, (start, end), direction in (
        ("D", ("WEST", "EAST"), "down"),
        ("U", ("FAR", "NEAR"), "up"),
    ):
        tracks += [
            _track(f"{line}0", f"{line}1", 1000, f"{line}A", place=start),
            _track(f"{line}1", f"{line}2", 200, f"{line}B"),
            _track(f"{line}2", f"{line}a.normal", 30, f"{line}X"),
            _track(f"{line}a.toe", f"{line}b.toe", 30, f"{line}X"),
            _track(f"{line}b.normal", f"{line}3", 30, f"{line}X"),
            _track(f"{line}3", f"{line}4", 300, f"{line}C", place=end),
        ]
        signals += [_signal(f"{line}S", f"{line}1", f"{line}2", direction)]
    tracks += [
        _track("south", "b1", 1000, "BA", place="SOUTH"),
        _track("b1", "b2", 200, "BB"),
        _track("b2", "Da.reverse", 30, "DX"),
        _track("Db.reverse", "b3", 30, "DX"),
        _track("b3", "Ua.reverse", 30, "UX"),
        _track("Ub.reverse", "b4", 30, "UX"),
        _track("b4", "north", 500, "BC", place="NORTH"),
    ]
    signals += [_signal("BS", "b1", "b2")]
    return _layout(tracks, signals, ["Da", "Db", "Ua", "Ub"])


def _layout(tracks, signals, points, speed=72, **more):
    return layout_of(
        {"format": 1, "defaults": {"speed": speed}, "points": [{"id": x} for x in points]}
        | {"tracks": tracks, "signals": signals, **more}
    )
