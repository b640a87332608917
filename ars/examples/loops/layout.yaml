# A single line under CRN SD 004, with two crossing loops. Down trains run left to right.
# Trains enter Wattle Flat at low speed, with deflecting points. Gum Creek has outer homes.
#
#                 ╭ WL2 [2] WL1 ╮                       ╭ GL2 [2] GL1 ╮
#  ── WA ── WH1 ─ 1 WM2 [1] WM1 2 ─ WH2 ─── GO1 ─ GH1 ─ 3 GM2 [1] GM1 4 ─ GH2 ─ GO2 ──
format: 1
name: Wattle Flat and Gum Creek
standard: crn
defaults: {speed: 80, braking: 0.4, throw_time: 6}
places:
  - {id: WF, name: Wattle Flat}
  - {id: GC, name: Gum Creek}
points: [{id: 1}, {id: 2}, {id: 3}, {id: 4}]
tracks:
  - {from: west, to: a, length: 1500, section: S1, place: WEST}
  - {from: a, to: b, length: 1400, section: S2}
  - {from: b, to: 1.toe, length: 160, section: W1}
  - {from: 1.normal, to: c, length: 50, section: W1}
  - {from: 1.reverse, to: d, length: 50, section: W1, speed: 40}
  - {from: c, to: e, length: 700, section: WM, place: WF, platform: 1}
  - {from: d, to: f, length: 700, section: WL, place: WF, platform: 2, speed: 40}
  - {from: e, to: 2.normal, length: 50, section: W2}
  - {from: f, to: 2.reverse, length: 50, section: W2, speed: 40}
  - {from: 2.toe, to: g, length: 160, section: W2}
  - {from: g, to: h, length: 1200, section: S3}
  - {from: h, to: i, length: 500, section: S4}
  - {from: i, to: j, length: 400, section: S5}
  - {from: j, to: 3.toe, length: 260, section: G1}
  - {from: 3.normal, to: k, length: 50, section: G1}
  - {from: 3.reverse, to: l, length: 50, section: G1, speed: 40}
  - {from: k, to: m, length: 700, section: GM, place: GC, platform: 1}
  - {from: l, to: n, length: 700, section: GL, place: GC, platform: 2, speed: 40}
  - {from: m, to: 4.normal, length: 50, section: G2}
  - {from: n, to: 4.reverse, length: 50, section: G2, speed: 40}
  - {from: 4.toe, to: o, length: 260, section: G2}
  - {from: o, to: p, length: 400, section: S6}
  - {from: p, to: q, length: 500, section: S7}
  - {from: q, to: east, length: 2000, section: S8, place: EAST}
signals:
  - {id: WA, at: a, towards: b, direction: down}
  - {id: WH1, at: b, towards: 1.toe, direction: down, role: home, subsidiary: [low_speed]}
  - {id: WM1, at: e, towards: 2.normal, direction: down, role: loop_starter}
  - {id: WL1, at: f, towards: 2.reverse, direction: down, role: loop_starter}
  - {id: GO1, at: h, towards: i, direction: down, role: outer_home}
  - {id: GH1, at: j, towards: 3.toe, direction: down, role: home}
  - {id: GM1, at: m, towards: 4.normal, direction: down, role: loop_starter}
  - {id: GL1, at: n, towards: 4.reverse, direction: down, role: loop_starter}
  - {id: GO2, at: q, towards: p, direction: up, role: outer_home}
  - {id: GH2, at: o, towards: 4.toe, direction: up, role: home}
  - {id: GM2, at: k, towards: 3.normal, direction: up, role: loop_starter}
  - {id: GL2, at: l, towards: 3.reverse, direction: up, role: loop_starter}
  - {id: WH2, at: g, towards: 2.toe, direction: up, role: home, subsidiary: [low_speed]}
  - {id: WM2, at: c, towards: 1.normal, direction: up, role: loop_starter}
  - {id: WL2, at: d, towards: 1.reverse, direction: up, role: loop_starter}
