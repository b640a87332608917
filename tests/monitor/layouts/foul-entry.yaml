# Trains from the north come onto the layout in NA, which is foul of points 1.
format: 1
defaults: {speed: 72, overlap_length: 100}
points: [{id: 1, foul: {normal: [NA]}}]
tracks:
  - {from: west, to: a, length: 900, section: AA, place: WEST}
  - {from: a, to: b, length: 1400, section: AX}
  - {from: b, to: 1.toe, length: 100, section: AB}
  - {from: 1.normal, to: east, length: 900, section: AC, place: EAST}
  - {from: 1.reverse, to: siding, length: 90, section: AB}
  - {from: north, to: p, length: 900, section: NA, place: NORTH}
  - {from: p, to: q, length: 200, section: NB}
  - {from: q, to: south, length: 900, section: NC, place: SOUTH}
signals:
  - {id: S1, at: a, towards: b, direction: down}
  - {id: N1, at: p, towards: q, direction: down}
