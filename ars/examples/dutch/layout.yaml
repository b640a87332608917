# Veenhoek, a junction with Verstegen's three-speed aspects. Trains run left to right.
# The main line is high speed, the branch medium (75 km/h) and the loop low (45 km/h).
# 110 is less than braking distance from 112, so it shows flashing yellow.
#
#                        ╭──────────────────── 120 ─────────────── branch
#  ── 100 ─── 102 ─ 104 ─ 1 ─ 3 ── [1] 106 ── 5 ── 110 ─ 112 ───── main
#                             ╰─── [2] 108 ───╯
format: 1
name: Veenhoek
defaults: {speed: 125, overlap_length: 100, signalling: dutch, braking: 0.6, sighting: 300}
places:
  - {id: VHK, name: Veenhoek}
points: [{id: 1}, {id: 3}, {id: 5}]
tracks:
  - {from: west, to: a, length: 2000, section: A1, road: down, place: WEST}
  - {from: a, to: b, length: 100, section: A2, road: down}
  - {from: b, to: c, length: 1200, section: A3, road: down}
  - {from: c, to: d, length: 100, section: A4, road: down}
  - {from: d, to: e, length: 1200, section: A5, road: down}
  - {from: e, to: f, length: 120, section: A6, road: down}
  - {from: f, to: 1.toe, length: 40, section: W1, road: down}
  - {from: 1.normal, to: g, length: 60, section: W1, road: down}
  - {from: g, to: 3.toe, length: 30, section: W3, road: down}
  - {from: 3.normal, to: h, length: 50, section: W3, road: down}
  - {from: h, to: i, length: 450, section: M1, road: down}
  - {from: i, to: j, length: 300, section: M2, road: down, place: VHK, platform: 1}
  - {from: j, to: 5.normal, length: 80, section: W5, road: down}
  - {from: 5.toe, to: k, length: 40, section: W5, road: down}
  - {from: k, to: l, length: 1100, section: B1, road: down}
  - {from: l, to: m, length: 100, section: B2, road: down}
  - {from: m, to: n, length: 400, section: B3, road: down}
  - {from: n, to: o, length: 100, section: B4, road: down}
  - {from: o, to: main, length: 1200, section: B5, road: down, place: EAST}
  - {from: 3.reverse, to: p, length: 50, section: W3, road: down, speed: 45}
  - {from: p, to: q, length: 450, section: L1, road: down, speed: 60}
  - {from: q, to: r, length: 300, section: L2, road: down, speed: 60, place: VHK, platform: 2}
  - {from: r, to: 5.reverse, length: 80, section: W5, road: down, speed: 45}
  - {from: 1.reverse, to: s, length: 60, section: W1, road: down, speed: 75}
  - {from: s, to: t, length: 1100, section: C1, road: down, speed: 100}
  - {from: t, to: u, length: 100, section: C2, road: down, speed: 100}
  - {from: u, to: branch, length: 1000, section: C3, road: down, speed: 100, place: BRANCH}
signals:
  - {id: 100, at: a, towards: b, direction: down, speeds: 1, automatic: true}
  - {id: 102, at: c, towards: d, direction: down, automatic: true}
  - {id: 104, at: e, towards: f, direction: down}
  - {id: 106, at: j, towards: 5.normal, direction: down, speeds: 1}
  - {id: 108, at: r, towards: 5.reverse, direction: down, speeds: 2}
  - {id: 110, at: l, towards: m, direction: down, speeds: 1, automatic: true}
  - {id: 112, at: n, towards: o, direction: down, speeds: 1, automatic: true}
  - {id: 120, at: t, towards: u, direction: down, speeds: 1, automatic: true}
