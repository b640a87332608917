# Alderholt Junction. Down trains run left to right.
#
#                                           yard ─── D17 ──────────╮
#                                           loop ─── D15 ───╮      │
#  docks ─ U10 ─╮                                    ╭──── 103 ── 104 ─ D11 ─ relief
#  ── D1 ─ D3 ───╳───── 200A ─ U12 [platform 1] D5 ─ 101 ────── 102 ─── D9 ──── down
#                 ╲     ╱           depot ─ [platform 3] D7 ────╯
#  ── U8 ─ 202 ── 201 ─ 200B ─ U6  [platform 2] ─────────── U4 ──────── U2 ────── up
#           ╰───────── U14 [bay 4] ┤
format: 1
name: Alderholt Junction
defaults: {speed: 80, overlap_length: 183, throw_time: 4, swing_margin: 2}
places:
  - {id: ALDER, name: Alderholt}
  - {id: WEST, name: West boundary}
  - {id: EAST, name: East boundary}
  - {id: DOCKS, name: Docks branch}
  - {id: GOODS, name: Goods lines}
points:
  - {id: "101"}
  - {id: "102"}
  - {id: "103"}
  - {id: "104"}
  - {id: "200", ends: [200A, 200B]}
  - {id: "201"}
  - {id: "202"}
tracks:
  - {from: down-west, to: d1, length: 900, section: DA, road: down, place: WEST, line: DM}
  - {from: d1, to: d2, length: 190, section: DB, road: down}
  - {from: d2, to: d3, length: 700, section: DC, road: down}
  - {from: d3, to: d4, length: 400, section: DD, road: down}
  - {from: d4, to: d5, length: 60, section: DX, road: down}
  - {from: d5, to: 200A.normal, length: 50, section: DE, road: down}
  - {from: 200A.toe, to: d6, length: 30, section: DE}
  - {from: d6, to: d7, length: 240, section: DF, place: ALDER, platform: "1"}
  - {from: d7, to: 101.toe, length: 20, section: DG, road: down}
  - {from: 101.normal, to: d8, length: 40, section: DG, road: down}
  - {from: d8, to: d9, length: 60, section: DH, road: down}
  - {from: d9, to: 102.normal, length: 30, section: DJ, road: down}
  - {from: 102.toe, to: d10, length: 50, section: DJ, road: down}
  - {from: d10, to: d11, length: 800, section: DK, road: down}
  - {from: d11, to: d12, length: 190, section: DL, road: down}
  - {from: d12, to: down-east, length: 600, section: DM, road: down, place: EAST, line: DM}

  - {from: depot, to: p1, length: 300, section: PA, road: down, speed: 40}
  - {from: p1, to: p2, length: 180, section: PB, road: down, speed: 40, place: ALDER, platform: "3"}
  - {from: p2, to: 102.reverse, length: 40, section: DJ, road: down, speed: 40}

  - {from: 101.reverse, to: r1, length: 40, section: DG, road: down, speed: 60}
  - {from: r1, to: 103.normal, length: 30, section: RA, road: down, speed: 60}
  - {from: 103.toe, to: r2, length: 30, section: RA, road: down, speed: 60}
  - {from: r2, to: 104.normal, length: 30, section: RB, road: down, speed: 60}
  - {from: 104.toe, to: r3, length: 40, section: RB, road: down, speed: 60}
  - {from: r3, to: r4, length: 800, section: RC, road: down, speed: 60}
  - {from: r4, to: r5, length: 190, section: RD, road: down, speed: 60}
  - {from: r5, to: relief, length: 600, section: RE, road: down, speed: 60, place: EAST, line: RL}
  - {from: loop, to: g1, length: 500, section: GA, road: down, speed: 30, place: GOODS, line: LOOP}
  - {from: g1, to: 103.reverse, length: 30, section: RA, road: down, speed: 30}
  - {from: yard, to: g2, length: 500, section: GB, road: down, speed: 30, place: GOODS, line: YARD}
  - {from: g2, to: 104.reverse, length: 30, section: RB, road: down, speed: 30}

  - {from: up-east, to: u1, length: 900, section: UA, road: up, place: EAST, line: UM}
  - {from: u1, to: u2, length: 190, section: UB, road: up}
  - {from: u2, to: u3, length: 700, section: UC, road: up}
  - {from: u3, to: u4, length: 500, section: UD, road: up}
  - {from: u4, to: u5, length: 240, section: UE, road: up, place: ALDER, platform: "2"}
  - {from: u5, to: 200B.normal, length: 50, section: UF, road: up}
  - {from: 200B.toe, to: u6, length: 20, section: UF, road: up}
  - {from: u6, to: 201.toe, length: 20, section: UG, road: up}
  - {from: 201.normal, to: u7, length: 40, section: UG, road: up}
  - {from: u7, to: 202.normal, length: 30, section: UH, road: up}
  - {from: 202.toe, to: u8, length: 40, section: UH, road: up}
  - {from: u8, to: u9, length: 800, section: UJ, road: up}
  - {from: u9, to: u10, length: 190, section: UK, road: up}
  - {from: u10, to: up-west, length: 600, section: UL, road: up, place: WEST, line: UM}
  - {from: 200A.reverse, to: x1, length: 20, section: DE, speed: 40}
  - {from: x1, to: 200B.reverse, length: 20, section: UF, speed: 40}

  - {from: 201.reverse, to: b1, length: 40, section: UG, road: up, speed: 40}
  - {from: b1, to: b2, length: 60, section: DX, road: up, speed: 40}
  - {from: b2, to: b3, length: 600, section: BA, road: up, speed: 40}
  - {from: b3, to: docks, length: 400, section: BB, road: up, speed: 40, place: DOCKS}
  - {from: bay, to: y1, length: 130, section: YA, speed: 25, place: ALDER, platform: "4"}
  - {from: y1, to: 202.reverse, length: 110, section: UH, speed: 25}
buffers: [bay]
signals:
  - {id: D1, at: d1, towards: d2, direction: down, automatic: true}
  - {id: D3, at: d3, towards: d4, direction: down}
  - {id: D5, at: d7, towards: 101.toe, direction: down, prefer: [{"101": normal}]}
  - {id: D7, at: p2, towards: 102.reverse, direction: down}
  - {id: D9, at: d11, towards: d12, direction: down, automatic: true}
  - {id: D11, at: r4, towards: r5, direction: down, automatic: true}
  - {id: D15, at: g1, towards: 103.reverse, direction: down}
  - {id: D17, at: g2, towards: 104.reverse, direction: down}
  - {id: U2, at: u1, towards: u2, direction: up, automatic: true}
  - {id: U4, at: u3, towards: u4, direction: up}
  - {id: U6, at: u5, towards: 200B.normal, direction: up}
  - {id: U8, at: u9, towards: u10, direction: up, automatic: true}
  - {id: U10, at: b3, towards: docks, direction: up, automatic: true}
  - {id: U12, at: d6, towards: 200A.toe, direction: up}
  - {id: U14, at: y1, towards: 202.reverse, direction: up}
routes:
  - {entry: U12, exit: U8, points: {"200": reverse}}
positions:
  {down-west: [0, 100], d1: [60, 100], d2: [90, 100], d3: [160, 100], d4: [250, 100],
   d5: [310, 100], 200A: [390, 100], d6: [420, 100], d7: [560, 100], "101": [590, 100],
   d8: [630, 100], d9: [700, 100], "102": [740, 100], d10: [770, 100], d11: [860, 100],
   d12: [890, 100], down-east: [960, 100], depot: [520, 130], p1: [580, 130], p2: [700, 130],
   r1: [620, 70], "103": [680, 70], r2: [705, 70], "104": [750, 70], r3: [780, 70],
   r4: [860, 70], r5: [890, 70], relief: [960, 70], loop: [520, 40], g1: [650, 40],
   yard: [520, 10], g2: [690, 10], up-east: [960, 160], u1: [890, 160], u2: [860, 160],
   u3: [720, 160], u4: [560, 160], u5: [420, 160], 200B: [350, 160], u6: [335, 160],
   "201": [320, 160], u7: [270, 160], "202": [230, 160], u8: [200, 160], u9: [90, 160],
   u10: [60, 160], up-west: [0, 160], x1: [370, 130], b1: [300, 130], b2: [260, 70],
   b3: [90, 70], docks: [0, 70], bay: [400, 190], y1: [260, 190]}
