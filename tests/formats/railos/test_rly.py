"""Reading a .rly file, as the simulator saves it and as other programs leave it."""

import pytest

from ars.formats.load import load_railway
from ars.formats.railos import rly
from ars.formats.railos.tiles import SHAPES, Kind
from ars.formats.text.source import Source, decode
from ars.infrastructure.errors import InputError
from tests.support.railos import Sheet, station


def parsed(data):
    return rly.parse(decode("line.rly", data))


def test_every_tile_with_track_has_links_that_suit_its_kind():
    assert set(range(1, 147)) - SHAPES.keys() == {17, *range(76, 80), *range(96, 125), 131, 144}
    for kind, links in SHAPES.values():
        wanted = {Kind.POINTS: 3, Kind.DIAMOND: 4, Kind.BRIDGE: 4}.get(kind, 2)
        assert len(set(links)) == wanted
        if kind not in (Kind.PLAIN, Kind.POINTS):
            assert {a + b for a, b in zip(links[::2], links[1::2], strict=True)} == {10}


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\r\n", "\n").encode("cp1252"),
        lambda text: text.encode("utf-8"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.rstrip("\r\n").encode("cp1252"),
        lambda text: text.replace(" v2.6.0", "RailOS32  v2.15.0").encode("cp1252"),
    ],
)
def test_a_file_that_is_saved_again_reads_the_same(saved):
    data = station().place("Café", (26, 0)).caption("Two\r\nlines", 0, 0).file()
    railway = parsed(saved(data.decode("cp1252")))
    assert railway == parsed(data)
    assert "Café" in {each.place for each in railway.elements}
    assert railway.captions[0].text == "Two\nlines"


def test_pictures_are_counted_where_the_heading_says_that_there_are_some():
    data = station().file().replace(b"**Active elements**", b"**Active elements**1")
    loaded = load_railway(decode("line.rly", data + b"1\r\nmap.png\0\r\n0\r\n0\r\n"))
    assert loaded.warnings == ("1 picture is left out",)


def test_a_file_cut_short_at_any_line_says_so():
    text = Sheet().line((0, 0), (2, 0)).place("A", (1, 0)).caption("A", 0, 0).sources()[0].text
    lines = text.splitlines(keepends=True)
    for count in range(5, len(lines)):
        with pytest.raises(
            InputError, match=rf"^line.rly, line {count + 1}: the file is cut short"
        ):
            rly.parse(Source("line.rly", "".join(lines[:count])))


@pytest.mark.parametrize(
    ("line", "value", "message"),
    [
        (4, "-3", "line 4: the number of track tiles cannot be -3"),
        (7, "17", "line 7: there is no track tile numbered 17"),
        (8, "east", "line 8: a tile's x should be a whole number, not 'east'"),
        (10, "-5", "line 10: tile 0-0 cannot be -5 m long"),
        (19, "0", "line 20: two track tiles are at 0-0"),
        (40, "Other tiles\0", r"line 40: the heading \*\*Inactive elements\*\* should be here"),
        (44, "9", "line 44: a preferred direction is on track tile 9, which is not there"),
    ],
)
def test_a_bad_value_is_named_with_its_line(line, value, message):
    lines = Sheet().line((0, 0), (2, 0)).sources()[0].text.split("\n")
    lines[line - 1] = value
    with pytest.raises(InputError, match=f"^line.rly, {message}"):
        rly.parse(Source("line.rly", "\n".join(lines)))


def test_a_file_that_has_lost_its_nuls_is_known_for_what_it_is():
    with pytest.raises(InputError, match="its NUL characters are missing"):
        load_railway(decode("line.rly", station().file().replace(b"\0", b" ")))


def test_other_files_with_nuls_are_still_not_text():
    with pytest.raises(InputError, match="not a text file"):
        decode("picture.png", b"\x89PNG\r\n\x1a\n\0\0\0 12:30\0")


def test_a_railway_that_is_only_a_ring_is_refused_for_that():
    ring = Sheet().line((0, 0), (1, 0), (4, 0), (4, 2), (0, 2), (0, 0), (1, 0), (2, 0), ends="--")
    with pytest.raises(InputError, match="the signal at 2-0 is on a ring with no points"):
        ring.signals(6, (2, 0)).load()


def test_a_railway_with_no_signals_is_refused():
    with pytest.raises(InputError, match="the railway has no signalled track"):
        Sheet().line((0, 0), (5, 0)).load()
