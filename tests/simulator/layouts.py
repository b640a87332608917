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
DEFLECTING = layout_of("""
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
""")
