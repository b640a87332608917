"""Each file reads the same however it was saved, and a damaged one is refused in words."""

import csv
import io
import json
import re
from collections import Counter
from contextlib import suppress
from datetime import date
from random import Random

import pytest

from ars.feeds import frames
from ars.formats.describer import read_settings
from ars.formats.importing import import_railway, import_schedules
from ars.formats.layout.reader import read_layout
from ars.formats.load import example_sources, load_railway, load_timetable
from ars.formats.scenario import read_scenario
from ars.formats.situation import read_situation
from ars.formats.text import document
from ars.formats.text.source import read
from ars.infrastructure.errors import InputError
from tests.formats.test_railjson import meeting
from tests.formats.test_schedules import BACK, down
from tests.support.cif import association, header
from tests.support.describer import frame, message
from tests.support.files import timetable_of
from tests.support.layouts import TERMINUS

LOADED = load_railway(*example_sources())
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")


def layout(path):
    found = read_layout(document.load(read(path)))
    return [(x.id, x.sections, dict(x.points)) for x in found.routes.values()]


def timetable(path):
    return list(map(repr, load_timetable(read(path), LOADED.layout).services.values()))


def situation(path):
    return read_situation(document.load(read(path)), LOADED.layout)


def scenario(path):
    return read_scenario(document.load(read(path)), LOADED.layout, LOADED.timetable)


def cif(path):
    return import_schedules([path], LOADED.layout, date(2024, 7, 1), None).files


FILES = {
    "layout.yaml": (layout, TERMINUS + "name: Café\n"),
    "timetable.csv": (timetable, example_sources()[1].text),
    "situation.yaml": (
        situation,
        "points: {101: reverse}\noccupied: [DH]\ntime: 07:30\nrequests:\n"
        "  - {route: D3-D5, train: 1A01}\n",
    ),
    "scenario.yaml": (scenario, "events:\n  - {at: 07:30, until: 08:10, track_stuck: DH}\n"),
    "feed.yaml": (lambda path: read_settings(path).file, "format: 1\nareas: [AA]\nport: 1\n"),
    "day.cif": (
        cif,
        "\n".join([header(), association("A00001", "A00009", "NP", "ALDER"), down(), BACK]),
    ),
    "infra.json": (
        lambda path: import_railway([path]).files,
        json.dumps(meeting("point_switch", ["A", "B1", "B2"]), indent=1),
    ),
}


def other_times(text, random):
    forms = (r"\1\2", r"\1:\2", r"0\1\2", r"0\1:\2:00", r"\1:\2 AM")
    return re.sub(r"\b0(\d):(\d\d)\b", lambda match: match.expand(random.choice(forms)), text)


def retyped_yaml(text, random):
    def any_case(match):
        return random.choice((str.upper, str.lower, str.title))(match[0])

    text = re.sub(r"\b[a-z_]+(?=:)|\b(reverse|normal|toe|down|up|DH|D3-D5|AA)\b", any_case, text)
    text = re.sub(r": ", lambda _: ":" + " " * random.randint(1, 3), other_times(text, random))
    return re.sub(r"\n", lambda _: random.choice(("\n", "  \n", "\n\n")), text)


def retyped_table(text, random):
    delimiter, output = random.choice(",;\t"), io.StringIO()
    writer = csv.writer(output, delimiter=delimiter, lineterminator="\n")
    writer.writerows([["Horaire d'été"], []][: random.randint(0, 2)])
    for row in csv.reader(io.StringIO(other_times(text, random))):
        row[2] += random.choice(("", ".0")) * row[2].isdecimal()
        cases = (random.choice((str.lower, str.upper, str))(cell) for cell in row)
        writer.writerow(
            [" " * random.randint(0, 1) + cell + " " * random.randint(0, 1) for cell in cases]
        )
        writer.writerows([[""] * len(row)] * (random.random() < 0.1))
    return output.getvalue()


@pytest.mark.parametrize("name", FILES)
def test_a_file_reads_the_same_however_it_was_typed_and_saved(name, tmp_path):
    (reader, text), path = FILES[name], tmp_path / name
    path.write_text(text)
    expected = reader(path)
    retyped = {".yaml": retyped_yaml, ".csv": retyped_table}.get(path.suffix, lambda x, _: x)
    for seed in range(20):
        random = Random(seed)
        saved = retyped(text, random).replace("\n", random.choice(("\n", "\r\n", "\r")))
        path.write_bytes(saved.encode(random.choice(ENCODINGS)))
        assert reader(path) == expected, seed


def damaged(data, random):
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(data))
        junk = random.choice(
            (b"", b"9", b"-", b'"', b"[", b"\n", b"\xff", b"nan", b"9e99", b" ", b"A")
        )
        data[at : at + random.choice((0, 1, 1, 8))] = junk
    return bytes(data)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused_by_name(name, tmp_path):
    (reader, text), path = FILES[name], tmp_path / name
    outcomes = Counter()
    for seed in range(150):
        path.write_bytes(damaged(text.encode(), Random(seed)))
        try:
            reader(path)
        except InputError as error:
            outcomes[str(error).startswith(str(path))] += 1
    assert outcomes[True] > 20
    assert not outcomes[False]


def test_a_damaged_frame_never_gives_more_than_it_held():
    whole = frame(message(0, "AA", "CA", "1", "2", "2T01"), message(0, "AA", "SG", "00", "0" * 8))
    for seed in range(2000):
        with suppress(ValueError):
            messages, faulty = frames.parse(damaged(whole, Random(seed)), ["AA"])
            assert len(messages) + faulty <= 2


@pytest.mark.parametrize("spoilt", ["1.00E+10", "1E+10", "1,00E+10", "10000000000"])
def test_a_headcode_that_a_spreadsheet_made_a_number_is_named(spoilt):
    with pytest.raises(InputError, match="turned the headcode 1E10 into"):
        timetable_of(f"headcode;place;pass\n{spoilt};WEST;0700", LOADED.layout)
