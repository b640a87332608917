"""Small layouts for the tests of the interlocking and the monitor. Each is built only once."""

from copy import deepcopy

from tests.support.files import layout_of
from tests.support.layouts import TERMINUS as TERMINUS_TEXT
from tests.support.layouts import junction_data, plain_line, ring

_JUNCTION = junction_data()


def junction_with(s1=(), s3=(), tracks=(), points=(), **keys):
    """Return the junction with more keys on S1, on S3, on a section's tracks or on points.

                                   S5 ── CA ─╮
    AA ─ S1 ─ AB ─ AC ─ S3 ─ AE 20 ── AF ── 22 AG ─ AH ─ S7 ─ AJ
                                 ╰─ BA 23 ─ BB 24 ─ BC ─ S9 ─ BD
    S3's overlaps are S3/AG, over 20 normal, and S3/BC, over 20 reverse.
    """
    data = deepcopy(_JUNCTION)
    data["signals"][0].update(s1)
    data["signals"][1].update(s3)
    for track in data["tracks"]:
        track.update(dict(tracks).get(track["section"], {}))
    for each in data["points"]:
        each.update(dict(points).get(each["id"], {}))
    return layout_of(data | keys)


def short_approach(metres):
    """Return the junction at 20 m/s, with points 20 this far beyond the end of AB."""
    slow = {"speed": 72}
    return junction_with(tracks={"AB": slow, "AC": slow | {"length": metres - 20}, "AE": slow})


JUNCTION = junction_with()
RESTRICTED = junction_with(s3={"restricted_overlap": 45})
LOW_SPEED = junction_with(s1={"subsidiary": ["low_speed"]})
FOG = junction_with(s3={"standard": "bound"})
# S3/AG needs 23 reverse as flank protection, and S3/BC runs over 23 normal.
FLANK = junction_with(points={"20": {"flank": {"normal": {"23": "reverse"}}}})

#   T0 ─ S1 ─ O1 ─ T1 ─ S2 ─ O2 ─ T2 ─ S3 ─ ... ─ S6 ─ O6 ─ T6
LINE = layout_of(plain_line())
AUTOMATIC_LINE = layout_of(plain_line(signal={"automatic": True}))
# The same, with each overlap running on past the next signal.
LONG_OVERLAPS = layout_of(plain_line(length=300, overlap_length=450))
RING = layout_of(ring(2))

#               ╭ P2 ─ B ┤
#   W ─ H ─ P 1 ─ P1 ─ A ─ SPUR ┤
TERMINUS = layout_of(TERMINUS_TEXT)

#   W ─ A ─ P1 ─ B ─ X ─ C ─ P2 ─ D ─ E     A and B face east, C and D west. Both overlaps are X.
HEAD_TO_HEAD_TEXT = """
format: 1
defaults: {overlap_length: 100}
tracks:
  - {from: west, to: a, length: 500, section: W}
  - {from: a, to: b, length: 400, section: P1}
  - {from: b, to: c, length: 120, section: X}
  - {from: c, to: d, length: 400, section: P2}
  - {from: d, to: east, length: 500, section: E}
signals:
  - {id: A, at: a, towards: b, direction: down}
  - {id: B, at: b, towards: c, direction: down}
  - {id: D, at: d, towards: c, direction: up}
  - {id: C, at: c, towards: b, direction: up}
"""
HEAD_TO_HEAD = layout_of(HEAD_TO_HEAD_TEXT)
SHARED_OVERLAPS = layout_of(HEAD_TO_HEAD_TEXT + "shared_overlaps: [[B, C]]")

#   S1 ─ A ─ B ─ S2 ─ C     S1 stands at the edge, so it has no berth track.
FROM_THE_EDGE = layout_of("""
format: 1
tracks:
  - {from: west, to: a, length: 400, section: A}
  - {from: a, to: b, length: 400, section: B}
  - {from: b, to: east, length: 400, section: C}
signals:
  - {id: S1, at: west, towards: a, direction: down}
  - {id: S2, at: b, towards: east, direction: down}
""")

#                 ╭ L2 ─ L ─ L1 ╮
#   W ─ H1 ─ PW 1 ─ M2 ─ M ─ M1 ─ 2 PE ─ H2 ─ E     H1-M1 may take M1/PE/deflecting.
DEFLECTING_TEXT = """
format: 1
standard: crn
points: [{id: 1}, {id: 2}]
tracks:
  - {from: west, to: a, length: 2000, section: W}
  - {from: a, to: 1.toe, length: 60, section: PW}
  - {from: 1.normal, to: b, length: 40, section: PW}
  - {from: 1.reverse, to: c, length: 40, section: PW}
  - {from: b, to: d, length: 500, section: M}
  - {from: c, to: e, length: 500, section: L}
  - {from: d, to: 2.normal, length: 40, section: PE}
  - {from: e, to: 2.reverse, length: 40, section: PE}
  - {from: 2.toe, to: f, length: 60, section: PE}
  - {from: f, to: east, length: 2000, section: E}
signals:
  - {id: H1, at: a, towards: 1.toe, direction: down, role: home, subsidiary: [low_speed]}
  - {id: M1, at: d, towards: 2.normal, direction: down, role: loop_starter}
  - {id: L1, at: e, towards: 2.reverse, direction: down, role: loop_starter}
  - {id: H2, at: f, towards: 2.toe, direction: up, role: home, subsidiary: [low_speed]}
  - {id: M2, at: b, towards: 1.normal, direction: up, role: loop_starter}
  - {id: L2, at: c, towards: 1.reverse, direction: up, role: loop_starter}
"""
DEFLECTING = layout_of(DEFLECTING_TEXT)

# Each kind of protection, and overlaps for three entry speeds.
#
#           Y ─ Y1 ─ YA, derailer D ─ YB ╮                   spur ╮
#   W ─ A ─ AB ─ AC ─ B ─ BA ─ BB 1 ─ BC ─ 2 BD ─ BE ─ C ─ CA 4 ── 5 HA ─ HB
#                                 ╰────── 3 FA ─ FB           ╰ CB, by 4 normal
#                             GA ─ G2 ────╯
# With 1 normal, G2 is a flank signal. With 2 normal, YB is foul and D is on the rail. With 4
# normal, HA is foul unless 5 lie normal.
PROTECTED_TEXT = """
format: 1
defaults: {speed: 100, overlap_length: 150, overlap_end: length}
points:
  - {id: 1, foul: {reverse: [BC]}, flank_signals: {normal: [G2]}}
  - {id: 2, clearance: {2.reverse: 45}, flank: {normal: {D: normal}}}
  - {id: 3}
  - {id: 4, clearance: {4.reverse: 45}}
  - {id: 5}
derailers: [{id: D, at: d}]
tracks:
  - {from: west, to: a, length: 900, section: W}
  - {from: a, to: a1, length: 600, section: AB}
  - {from: a1, to: b, length: 400, section: AC}
  - {from: b, to: b1, length: 60, section: BA}
  - {from: b1, to: 1.toe, length: 10, section: BB}
  - {from: 1.normal, to: b2, length: 40, section: BB}
  - {from: b2, to: b3, length: 30, section: BC}
  - {from: b3, to: 2.normal, length: 50, section: BD}
  - {from: 2.toe, to: b4, length: 40, section: BD}
  - {from: b4, to: c, length: 700, section: BE}
  - {from: c, to: 4.toe, length: 100, section: CA}
  - {from: 4.normal, to: c1, length: 60, section: CA}
  - {from: c1, to: east, length: 900, section: CB}
  - {from: 4.reverse, to: h1, length: 20, section: CA}
  - {from: h1, to: 5.reverse, length: 40, section: HA}
  - {from: 5.toe, to: h2, length: 20, section: HA}
  - {from: h2, to: north, length: 500, section: HB}
  - {from: spur, to: 5.normal, length: 100, section: HA}
  - {from: yard, to: y, length: 300, section: Y}
  - {from: y, to: d, length: 20, section: YA}
  - {from: d, to: y1, length: 20, section: YA}
  - {from: y1, to: y2, length: 30, section: YB}
  - {from: y2, to: 2.reverse, length: 20, section: BD}
  - {from: 1.reverse, to: f1, length: 40, section: BB}
  - {from: f1, to: 3.normal, length: 30, section: FA}
  - {from: 3.toe, to: f2, length: 30, section: FA}
  - {from: f2, to: branch, length: 900, section: FB}
  - {from: goods, to: g, length: 500, section: GA}
  - {from: g, to: 3.reverse, length: 30, section: FA}
buffers: [spur]
signals:
  - {id: A, at: a, towards: a1, direction: down, subsidiary: [shunt]}
  - id: B
    at: b
    towards: b1
    direction: down
    overlap_lengths: [{length: 200}, {length: 100, speed: 60}, {length: 50, speed: 40}]
  - {id: C, at: c, towards: 4.toe, direction: down}
  - {id: Y1, at: y, towards: d, direction: down}
  - {id: G2, at: g, towards: 3.reverse, direction: down}
"""
PROTECTED = layout_of(PROTECTED_TEXT)

#   AA ─ S1 ─ AB ─ S3 ─ AC ─ X ─ S5 ─ AD ─ AE     N2's route crosses on the diamond X.
CROSSING_TEXT = """
format: 1
defaults: {speed: 80, overlap_length: 300}
tracks:
  - {from: west, to: a, length: 900, section: AA}
  - {from: a, to: b, length: 900, section: AB}
  - {from: b, to: c, length: 100, section: AC}
  - {from: c, to: d, length: 50, section: X}
  - {from: d, to: e, length: 400, section: AD}
  - {from: e, to: east, length: 900, section: AE}
  - {from: north, to: p, length: 900, section: NA}
  - {from: p, to: q, length: 500, section: NB}
  - {from: q, to: r, length: 50, section: X}
  - {from: r, to: south, length: 900, section: NC}
signals:
  - {id: S1, at: a, towards: b, direction: down, approach_delay: 5}
  - {id: S3, at: b, towards: c, direction: down, conditional_overlap: 100}
  - {id: S5, at: d, towards: e, direction: down}
  - {id: N2, at: p, towards: q, direction: up}
"""
CROSSING = layout_of(CROSSING_TEXT)


def joints_beyond(entry, route, beyond):
    """Return a line at 20 m/s whose joints lie beyond its signals, with points that take 4 s.

    AA ─ S1 ─ AA ─ AB ─ S3 ─ AB ─ AE 20     AA runs on `entry` metres, and AB `beyond`.
    """
    return layout_of(f"""
format: 1
defaults: {{speed: 72, throw_time: 4}}
points: [{{id: 20}}]
tracks:
  - {{from: west, to: s1, length: 800, section: AA}}
  - {{from: s1, to: a, length: {entry}, section: AA}}
  - {{from: a, to: s3, length: {route}, section: AB}}
  - {{from: s3, to: b, length: {beyond}, section: AB}}
  - {{from: b, to: 20.toe, length: 10, section: AE}}
  - {{from: 20.normal, to: c, length: 30, section: AE}}
  - {{from: c, to: east, length: 700, section: AH}}
  - {{from: 20.reverse, to: d, length: 30, section: AE}}
  - {{from: d, to: branch, length: 700, section: BA}}
signals:
  - {{id: S1, at: s1, towards: a, direction: down}}
  - {{id: S3, at: s3, towards: b, direction: down}}
""")


#   AA ─ S1 ─ AB ─ S3 ─ AC ─ G5 ─ AD ─ AE ─ AF     G5 is a ground signal, 40 m beyond S3.
GROUND_TEXT = """
format: 1
defaults: {overlap_length: 300}
tracks:
  - {from: west, to: a, length: 900, section: AA}
  - {from: a, to: b, length: 900, section: AB}
  - {from: b, to: c, length: 40, section: AC}
  - {from: c, to: d, length: 100, section: AD}
  - {from: d, to: e, length: 200, section: AE}
  - {from: e, to: east, length: 900, section: AF}
signals:
  - {id: S1, at: a, towards: b, direction: down}
  - {id: S3, at: b, towards: c, direction: down, subsidiary: [shunt]}
  - {id: G5, at: c, towards: d, direction: down, ground: true}
"""
GROUND = layout_of(GROUND_TEXT)
