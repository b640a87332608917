import codecs
import json

import jsonschema
import pytest
import yaml

import ars
from ars.formats import schemas
from ars.formats.text.source import decode
from ars.infrastructure.errors import InputError
from tests.support.files import CASES, EXAMPLE, ROOT, layout_of

JUNCTION = (CASES / "layouts" / "junction.yaml").read_text()


@pytest.mark.parametrize("name", ["0010", "NO", "1E10", "20", "1_000", "12:30", "null", "1.50"])
def test_an_id_keeps_its_spelling(name):
    layout = layout_of(JUNCTION.replace("section: AB", f"section: {name}"))
    assert layout.routes["S1-S3"].sections == (name, "AC")


def test_a_number_in_json_keeps_its_spelling():
    text = json.dumps(yaml.safe_load(JUNCTION), indent="\t").replace('"AB"', "1E10")
    assert layout_of(text).routes["S1-S3"].sections == ("1E10", "AC")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "format: 2", "line 8, format: this version of ARS reads format 1, not 2"),
        ("format: 1\n", "", "format: this key is required"),
        ("length: 600", "length: -1", "line 18, tracks[1].length: should be greater than 0"),
        ("length: 600", "length: nan", "line 18, tracks[1].length"),
        (
            "length: 600",
            "length: long",
            "line 18, tracks[1].length: should be a number, not 'long'",
        ),
        ("length: 600", "lenght: 600", "tracks[1].lenght: unknown key; did you mean length?"),
        ("to: 20.toe", "to: 21.toe", "line 20, tracks[3].to: the layout has no points end 21"),
        ("to: east", "to: a", "a third track joins a"),
        ("from: 20.normal", "from: z", "line 12, points[0]: no track joins 20.normal"),
        ("id: S13", "id: S1", "line 47, signals[6]: signal S1 is declared twice"),
        ("at: a, towards: b", "at: a, towards: c", "no track joins a to c; it leads to west or b"),
        ("b, direction: down", "b, direction: east", "signals[0].direction: should be 'up' or"),
        ("b, direction: down", "b, direction: down, prefer: [{9: normal}]", "has no points 9"),
        ("name: Junction", "name: a\nname: b", "line 10: the key name is given twice"),
        ("name: Junction", "name: [", "not valid YAML"),
        ("name: Junction", "buffers: [a]", "buffers[0]: a is not a node where one track ends"),
        ("name: Junction", "routes: [{entry: S3, exit: S9}]", "leads to east, not to S9"),
        ("name: Junction", "name: " + "[" * 50 + "]" * 50, "nested deeper than the limit"),
    ],
)
def test_a_fault_names_the_file_the_place_and_the_cause(old, new, message):
    assert old in JUNCTION
    with pytest.raises(InputError) as caught:
        layout_of(JUNCTION.replace(old, new, 1))
    assert str(caught.value).startswith("layout.yaml, line ")
    assert message in str(caught.value)


def test_aliases_that_multiply_are_refused():
    lines = ["a0: &a0 [x, x, x, x, x, x, x, x, x, x]"]
    lines += [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 12)]
    with pytest.raises(InputError, match="aliases expand past the limit"):
        layout_of("\n".join(lines))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_text_reads_the_same_however_it_was_saved(encoding):
    assert decode("f", "name: Châteaux\r\n".encode(encoding)).text == "name: Châteaux\n"


def test_a_binary_file_is_refused():
    with pytest.raises(InputError, match="f: not a text file"):
        decode("f", codecs.encode(b"some text", "zlib") + b"\0\x81")


@pytest.mark.parametrize(
    ("situation", "message"),
    [
        ({"occupied": ["ZZ"]}, "occupied[0]: the layout has no section ZZ"),
        ({"points": {"20": "sideways"}}, "points.20: should be 'normal' or 'reverse'"),
        ({"requests": [{"route": "S3-S5", "train": "1A01"}]}, "that signal has S3-S7, S3-S9"),
        ({"set": [{"route": "S5-S7", "train": "1A01"}]}, "needs points 22 reverse"),
        (
            {"points": {"22": "reverse"}, "set": [{"route": "S1-S3", "train": "1A01"}]},
            "the points lie for no overlap of S1-S3",
        ),
        (
            {"set": [{"route": "S1-S3", "train": "1A01"}, {"route": "S3-S7", "train": "2B02"}]},
            "S3-S7 and S1-S3 both hold AE",
        ),
    ],
)
def test_an_impossible_situation_is_refused(situation, message):
    with pytest.raises(ars.InputError) as caught:
        ars.load(CASES / "layouts" / "junction.yaml").plan(situation)
    assert message in str(caught.value)


@pytest.mark.parametrize("name", schemas.FORMATS)
def test_the_published_schemas_are_current(name):
    published = json.loads((ROOT / "docs" / "schemas" / f"{name}.json").read_text())
    assert published == json.loads(json.dumps(schemas.schema(name))), "run `make generate`"


@pytest.mark.slow
def test_the_schemas_take_good_files_and_refuse_a_bad_one():
    layouts = [*(CASES / "layouts").iterdir(), EXAMPLE / "layout.yaml"]
    for name, paths in (("layout", layouts), ("situation", (CASES / "situations").iterdir())):
        for path in paths:
            jsonschema.validate(yaml.safe_load(path.read_text()), schemas.schema(name))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(
            yaml.safe_load(JUNCTION.replace("length", "l")), schemas.schema("layout")
        )
