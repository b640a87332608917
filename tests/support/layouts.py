"""Small railways that several tests share."""

from tests.support.files import case_data, layout_of


def junction_data():
    """The acceptance junction, with places.

                             S5 ──────╮
    S1 ── AB ── AC ── S3 ── 20 ── AF ── 22 ── S7 ── EAST
                             ╰── 23 ── 24 ── BC ── S9 ── BRANCH
    """
    data = case_data("junction")
    places = {"AA": "WEST", "AC": "HALT", "AJ": "EAST", "BD": "BRANCH", "CA": "LOOP", "DA": "YARD"}
    for track in data["tracks"]:
        if track["section"] in places:
            track["place"] = places[track["section"]]
        if track["section"] == "AC":
            track["platform"] = "1"
    return data


def junction():
    return layout_of(junction_data())


def plain_line(blocks=6, length=1000, signal=None, **defaults):
    """WEST ── S1 ── S2 ── ... ── EAST, with a 200 m overlap section beyond each signal."""
    tracks = [{"from": "west", "to": "n1", "length": 3000, "section": "T0", "place": "WEST"}]
    signals = []
    for n in range(1, blocks + 1):
        tracks += [
            {"from": f"n{n}", "to": f"j{n}", "length": 200, "section": f"O{n}"},
            {"from": f"j{n}", "to": f"n{n + 1}", "length": length - 200, "section": f"T{n}"},
        ]
        signals.append({"id": f"S{n}", "at": f"n{n}", "towards": f"j{n}", "direction": "down"})
        signals[-1].update(signal or {})
    tracks[-1]["place"] = "EAST"
    tracks[6].update(place="MID", platform="1")
    return {
        "format": 1,
        "defaults": {"speed": 72, **defaults},
        "tracks": tracks,
        "signals": signals,
    }


#                       ╭ L2 [2] L1 ╮
#   WEST ───────── H1 ─ 1 M2 [1] M1 2 ─ H2 ───────── EAST
CROSSING_LOOP = """
format: 1
defaults: {speed: 72, overlap_length: 300}
points: [{id: 1}, {id: 2}]
tracks:
  - {from: west, to: a, length: 2000, section: W, place: WEST}
  - {from: a, to: 1.toe, length: 60, section: PW}
  - {from: 1.normal, to: b, length: 40, section: PW}
  - {from: 1.reverse, to: c, length: 40, section: PW}
  - {from: b, to: d, length: 250, section: M, place: LOOP, platform: 1}
  - {from: c, to: e, length: 150, section: L, place: LOOP, platform: 2}
  - {from: d, to: 2.normal, length: 40, section: PE}
  - {from: e, to: 2.reverse, length: 40, section: PE}
  - {from: 2.toe, to: f, length: 60, section: PE}
  - {from: f, to: east, length: 2000, section: E, place: EAST}
signals:
  - {id: H1, at: a, towards: 1.toe, direction: down}
  - {id: M1, at: d, towards: 2.normal, direction: down}
  - {id: L1, at: e, towards: 2.reverse, direction: down}
  - {id: H2, at: f, towards: 2.toe, direction: up}
  - {id: M2, at: b, towards: 1.normal, direction: up}
  - {id: L2, at: c, towards: 1.reverse, direction: up}
"""

#                   ╭ P2 [2] ┤
#   WEST ───── H ── 1 P1 [1] ──────── ┤     a single line to a terminus
TERMINUS = """
format: 1
defaults: {speed: 54}
points: [{id: 1}]
buffers: [stop1, stop2]
tracks:
  - {from: west, to: a, length: 1500, section: W, place: WEST}
  - {from: a, to: 1.toe, length: 200, section: P}
  - {from: 1.normal, to: b, length: 40, section: P}
  - {from: 1.reverse, to: c, length: 40, section: P}
  - {from: b, to: d, length: 250, section: A, place: END, platform: 1}
  - {from: d, to: stop1, length: 300, section: SPUR}
  - {from: c, to: stop2, length: 130, section: B, place: END, platform: 2}
signals:
  - {id: H, at: a, towards: 1.toe, direction: down}
  - {id: P1, at: b, towards: 1.normal, direction: up}
  - {id: P2, at: c, towards: 1.reverse, direction: up}
"""


def ring(size):
    """A one-way circle of blocks. Trains join from IN before each, and leave to OUT after it."""
    tracks, signals = [], []
    for n in range(size):
        tracks += [
            {"from": f"in{n}", "to": f"e{n}", "length": 900, "section": f"I{n}", "place": f"IN{n}"},
            {"from": f"e{n}", "to": f"f{n}", "length": 200, "section": f"F{n}"},
            {"from": f"f{n}", "to": f"J{n}.reverse", "length": 30, "section": f"P{n}"},
            {"from": f"J{n}.toe", "to": f"b{n}", "length": 30, "section": f"P{n}"},
            {"from": f"b{n}", "to": f"s{n}", "length": 600, "section": f"B{n}"},
            {"from": f"s{n}", "to": f"o{n}", "length": 200, "section": f"O{n}"},
            {"from": f"o{n}", "to": f"X{n}.toe", "length": 30, "section": f"Q{n}"},
            {"from": f"X{n}.reverse", "to": f"x{n}", "length": 30, "section": f"Q{n}"},
            {"from": f"x{n}", "to": f"y{n}", "length": 500, "section": f"Y{n}", "place": f"OUT{n}"},
            {"from": f"X{n}.normal", "to": f"k{n}", "length": 30, "section": f"Q{n}"},
            {"from": f"k{n}", "to": f"J{(n + 1) % size}.normal", "length": 30},
        ]
        tracks[-1]["section"] = f"P{(n + 1) % size}"
        signals += [
            {"id": f"E{n}", "at": f"e{n}", "towards": f"f{n}", "direction": "down"},
            {"id": f"S{n}", "at": f"s{n}", "towards": f"o{n}", "direction": "down"},
        ]
    points = [{"id": f"{kind}{n}"} for n in range(size) for kind in "JX"]
    return {"defaults": {"speed": 54}, "format": 1} | {
        "points": points,
        "tracks": tracks,
        "signals": signals,
    }
