"""A double line with a station and a road across both tracks."""

from tests.support.files import layout_of

#   west ── S1 ──── S3 ─[TOWN 1]─ S5 ─╫── S7 ──── east
#   out ───────── S6 ─────────────────╫─ S4 ──── S2 ── in
HIGH_STREET = """
format: 1
name: High Street
defaults: {speed: 72, overlap_length: 180}
level_crossings:
  - {id: LC1, name: High Street, at: [x, y]}
tracks:
  - {from: west, to: a, length: 2000, section: DA, place: WEST}
  - {from: a, to: a1, length: 200, section: DB}
  - {from: a1, to: b, length: 1300, section: DC}
  - {from: b, to: b1, length: 800, section: DD}
  - {from: b1, to: c, length: 200, section: DE, place: TOWN, platform: 1}
  - {from: c, to: x, length: 50, section: DF}
  - {from: x, to: c1, length: 150, section: DF}
  - {from: c1, to: d, length: 1300, section: DG}
  - {from: d, to: d1, length: 200, section: DH}
  - {from: d1, to: east, length: 800, section: DJ, place: EAST}
  - {from: in, to: p, length: 3000, section: UA, place: EAST}
  - {from: p, to: p1, length: 200, section: UB}
  - {from: p1, to: q, length: 1300, section: UC}
  - {from: q, to: y, length: 300, section: UD}
  - {from: y, to: q1, length: 100, section: UE}
  - {from: q1, to: r, length: 1100, section: UF}
  - {from: r, to: r1, length: 200, section: UG}
  - {from: r1, to: out, length: 800, section: UH, place: WEST}
signals:
  - {id: S1, at: a, towards: a1, direction: down}
  - {id: S3, at: b, towards: b1, direction: down}
  - {id: S5, at: c, towards: x, direction: down}
  - {id: S7, at: d, towards: d1, direction: down}
  - {id: S2, at: p, towards: p1, direction: up}
  - {id: S4, at: q, towards: y, direction: up}
  - {id: S6, at: r, towards: r1, direction: up}
"""


def high_street(*changes):
    """Return the layout, with each (old, new) pair of texts replaced."""
    text = HIGH_STREET
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return layout_of(text)
