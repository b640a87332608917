import json
from itertools import combinations, pairwise
from math import dist
from random import Random

import pytest

from ars.formats.load import example_sources, load_railway
from ars.formats.text.source import Source, read
from ars.panel.schematic.arranging import arranged
from ars.panel.schematic.bearings import chainage
from ars.panel.schematic.drawing import drawing_of
from ars.panel.schematic.svg import Schematic
from tests.support.files import CASES, case_data, case_layout, layout_of, public
from tests.support.ladders import ladder
from tests.support.layouts import ring
from tests.support.ts2_lines import simulation


def of_tracks(*ends, points=(), signals=(), **more):
    tracks = [
        {"from": a, "to": b, "length": 300, "section": f"T{n}"} for n, (a, b) in enumerate(ends)
    ]
    return layout_of(
        {
            "format": 1,
            "defaults": {"speed": 80, "overlap_length": 100},
            "points": [{"id": each} for each in points],
            "tracks": tracks,
            "signals": [
                {"id": f"S{n}", "at": a, "towards": b, "direction": "down"}
                for n, (a, b) in enumerate(signals)
            ],
            **more,
        }
    )


def example(name):
    return load_railway(*example_sources(name)).layout


def without_positions(layout):
    layout.positions = {}
    return layout


LINE = (("w", "a"), ("a", "b"), ("b", "e"))
LAYOUTS = {
    **{name: lambda name=name: example(name) for name in ("british", "loops", "dutch")},
    **{x.stem: lambda x=x: case_layout(x.stem) for x in sorted((CASES / "layouts").iterdir())},
    "british, arranged": lambda: without_positions(example("british")),
    "ring": lambda: layout_of(ring(4) | {"defaults": {"speed": 54, "overlap_length": 100}}),
    "one track": lambda: of_tracks(("w", "e")),
    "plain circle": lambda: of_tracks(("a", "b"), ("b", "c"), ("c", "a")),
    "balloon": lambda: of_tracks(
        *(("w", "a"), ("a", "1.toe"), ("1.normal", "b"), ("b", "1.reverse")),
        points="1",
        signals=[("a", "1.toe"), ("b", "1.reverse")],
    ),
    "triangle": lambda: of_tracks(
        *(("a", "1.toe"), ("b", "2.toe"), ("c", "3.toe")),
        *(("1.normal", "2.normal"), ("1.reverse", "3.normal"), ("2.reverse", "3.reverse")),
        points="123",
        signals=[("a", "1.toe")],
    ),
    "loop of one track": lambda: of_tracks(
        *(("w", "1.toe"), ("1.normal", "2.normal"), ("1.reverse", "2.reverse"), ("2.toe", "e")),
        points="12",
    ),
    "staggered loop": lambda: of_tracks(
        *(("w", "1.toe"), ("1.normal", "2.reverse"), ("1.reverse", "2.normal"), ("2.toe", "e")),
        points="12",
    ),
    "upright": lambda: of_tracks(*LINE, signals=LINE[1:], positions={"w": [0, 0], "e": [0, 3]}),
    "placed in the middle": lambda: of_tracks(
        *LINE, signals=LINE[1:], positions={"a": [1, 1], "b": [2, 1]}
    ),
    "placed far apart": lambda: of_tracks(
        *LINE, positions={"w": [0, 0], "a": [1e9, 0], "b": [1e9, 1e-6], "e": [2e9, 1e-6]}
    ),
    "placed beyond measure": lambda: of_tracks(
        *LINE, positions={"w": [-1e308, 0], "e": [1e308, 0]}
    ),
    "placed on one spot": lambda: of_tracks(
        *LINE, signals=LINE[1:], positions={"w": [0, 0], "a": [5, 0], "b": [5, 0], "e": [5, 0]}
    ),
}


def points_along(line, step=2.0):
    for (x0, y0), (x1, y1) in pairwise(line):
        count = int(dist((x0, y0), (x1, y1)) / step) + 1
        yield from ((x0 + (x1 - x0) * n / count, y0 + (y1 - y0) * n / count) for n in range(count))


def assert_readable(layout):
    drawing = drawing_of(layout)
    words = [*(x.box for x in drawing.labels), *(x.box for x in drawing.posts.values())]
    for a, b in combinations([*words, *drawing.berths.values()], 2):
        assert a.right <= b.left or b.right <= a.left or a.bottom <= b.top or b.bottom <= a.top
    rails = {(x // 2, y // 2) for line in drawing.lines.values() for x, y in points_along(line)}
    for box in words:
        xs, ys = (range(int(low // 2), int(high // 2) + 1) for low, high in (box[::2], box[1::2]))
        assert rails.isdisjoint((x, y) for x in xs for y in ys)
    assert {x.name for x in drawing.labels if x.kind == "signal"} == set(layout.network.signals)
    assert set(drawing.berths) == layout.berths
    ids = [each.get("id") for each in Schematic(drawing).svg().iter() if each.get("id")]
    assert len(ids) == len(set(ids))
    return drawing


def assert_well_arranged(network):
    """Joined track meets, and no two tracks run along the same stretch of a row."""
    lines = arranged(network)
    for run, onward in network.onward.items():
        assert all(lines[network.back[run]][0] == lines[each][0] for each in onward)
    level = {
        (a[1], *sorted((a[0], b[0])), id(run.track))
        for run, line in lines.items()
        for a, b in pairwise(line)
        if a[1] == b[1]
    }
    for (row, _, end, _), (next_row, start, _, _) in pairwise(sorted(level)):
        assert row != next_row or end <= start + 0.01


@pytest.mark.parametrize("name", LAYOUTS)
def test_nothing_is_drawn_on_top_of_anything(name):
    layout = LAYOUTS[name]()
    assert_readable(layout)
    assert_well_arranged(layout.network)
    assert set(chainage(layout.network)) == set(layout.network.back)


@pytest.mark.parametrize("seed", range(8))
def test_random_layouts_are_readable(seed):
    line = load_railway(Source("line.json", json.dumps(simulation(Random(seed), 2)))).layout
    for layout in (layout_of(ladder(Random(seed))), without_positions(line)):
        assert_readable(layout)
        assert_well_arranged(layout.network)


@pytest.mark.slow
def test_liverpool_street_is_readable_with_its_positions_and_without():
    layout = load_railway(read(public("ts2/liverpool-st.json"))).layout
    assert_readable(layout)
    assert_readable(without_positions(layout))
    assert_well_arranged(layout.network)


def test_a_junction_is_arranged_with_no_crossing_and_trains_run_to_the_right():
    drawing = drawing_of(case_layout("junction"))
    rows = {name: post.foot[1] for name, post in drawing.posts.items()}
    assert sorted(rows, key=lambda x: abs(rows[x] - rows["S5"]))[-3:] == ["S9", "S11", "S13"]
    assert rows["S1"] == rows["S3"] == rows["S7"]
    assert {post.heading for post in drawing.posts.values()} == {(1, 0)}


def test_positions_are_kept_whatever_their_units():
    def feet(scale):
        positions = {
            "w": [0, 0],
            "a": [3 * scale, 0],
            "b": [4 * scale, scale],
            "e": [9 * scale, scale],
        }
        posts = drawing_of(of_tracks(*LINE, signals=LINE[1:], positions=positions)).posts
        return [each for post in posts.values() for each in post.foot]

    assert feet(1) == pytest.approx(feet(1000))
    assert feet(1) == pytest.approx([120, 0, 160, 40], abs=10)


def test_positions_that_leave_out_points_are_set_aside():
    data = case_data("junction")
    placed = layout_of(data | {"positions": {"west": [0, 0], "east": [900, 500]}})
    assert drawing_of(placed).posts == drawing_of(layout_of(data)).posts


def test_a_ring_is_cut_once_and_both_ends_are_marked():
    labels = drawing_of(LAYOUTS["plain circle"]()).labels
    assert [each.text for each in labels if each.kind == "edge"] == ["(1)", "(1)"]


def test_chainage_is_in_metres():
    network = case_layout("junction").network
    assert chainage(network)[network.beyond["S3"]] == (1800, 1820)
