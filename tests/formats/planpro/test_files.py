"""PlanPro files as they are packed, saved and damaged."""

import re
import struct
import zipfile

import pytest

from ars.infrastructure.errors import InputError
from tests.support.planpro import (
    MANIFEST,
    document,
    imported,
    part,
    planning,
    station,
    zipped,
)

XML = station().xml()


def is_track(kind):
    return kind.startswith("TOP")


def split(track_state):
    plan = station()
    signalling = part(target=plan.container(lambda kind: not is_track(kind)))
    return document(planning(signalling, part(**{track_state: plan.container(is_track)})))


SAME = {
    "zipped": zipped({"manifest.xml": MANIFEST, "content.xml": XML, "media\\1": b"%PDF"}),
    "zipped with no manifest": zipped({"folder/Station.PPXML": XML}),
    "named by the manifest": zipped(
        {"manifest.xml": MANIFEST.replace("content.xml", "a.xml"), "a.xml": XML}
    ),
    "byte-order mark": XML.encode("utf-8-sig"),
    "UTF-16 that says it is UTF-8": XML.encode("utf-16"),
    "UTF-16 with no mark": XML.replace("UTF-8", "UTF-16").encode("utf-16-be"),
    "Windows": ("\r\n" + XML.replace("\n", "\r\n")).encode("cp1252"),
    "decimal commas": re.sub(r"(<(?:Abstand|TOP_Laenge)><Wert>\d+)", r"\1,000", XML),
    "padded values": XML.replace("<Wert>", "<Wert>\n  "),
    "references in another case": re.sub(
        r"(<ID_\w+><Wert>)([^<]+)", lambda x: x[1] + x[2].swapcase(), XML
    ),
    "default namespace": XML.replace("xmlns:p", "xmlns").replace("p:PlanPro", "PlanPro"),
    "schema 1.10": XML.replace("1.9.0.2", "1.10.0.1").replace("Fstr_Art", "Fstr_Zug_Art"),
    "state file": document(f"<LST_Zustand>{station().container()}</LST_Zustand>"),
    "split": split("target"),
    "split with track in the start state only": split("start"),
    "an older start state": document(
        planning(part(station().container(), start=station().without("Signal").container()))
    ),
}


@pytest.mark.parametrize("given", SAME.values(), ids=SAME)
def test_a_plan_is_the_same_however_it_was_saved(tmp_path, given):
    assert imported(tmp_path, given)[1] == imported(tmp_path, XML)[1]


def understated(data, size):
    """A zip whose directory gives its last member this size."""
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", size) + data[at + 4 :]


def encrypted(data):
    at = data.rindex(b"PK\x01\x02") + 8
    return data[:at] + b"\x01" + data[at + 1 :]


ZIPPED = zipped({"content.xml": XML})
BLOWN_UP = zipped({"content.xml": XML + " " * 4_000_000})
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
REFUSED = {
    "cut short": (XML[:5000], r"plan, line \d+: the XML is damaged or cut short"),
    "zip cut short": (ZIPPED[:900], "the zip is damaged or cut short"),
    "zip damaged": (ZIPPED[:200] + bytes(50) + ZIPPED[250:], "the zip is damaged"),
    "another zip": (zipped({"a.txt": "a"}), "the zip holds no content.xml"),
    "other XML": ("<railml/>", "its root is railml"),
    "no track": (station().without("TOP").xml(), "the plan has no track"),
    "entities": (f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e9;</a>', "a DTD or entity"),
    "entities in the manifest": (
        zipped({"manifest.xml": "<!DOCTYPE a []><a/>", "content.xml": XML}),
        "manifest.xml: a DTD or entity",
    ),
    "blown up": (BLOWN_UP, "expands more than the limit of 200 times"),
    "blown up, with a false size": (understated(BLOWN_UP, 5000), "the zip is damaged"),
    "too large": (understated(ZIPPED, 2**31), "more than the limit of 64 MiB"),
    "bzip2": (zipped({"content.xml": XML}, zipfile.ZIP_BZIP2), "another method than deflate"),
    "encrypted": (encrypted(ZIPPED), "it is encrypted"),
    "deep": (document("<a>" * 40 + "</a>" * 40), "more than 32 levels deep"),
    "dense": (document("<a/>" * 200_000), "a mass of empty elements"),
    "word for a number": (
        station().change("main", TOP_Laenge="long").xml(),
        "TOP_Kante MAIN: TOP_Laenge should be a number, not 'long'",
    ),
    "no number": (station().change("main", TOP_Laenge="NaN").xml(), "out of range"),
    "no length": (station().change("main", TOP_Laenge=None).xml(), "MAIN: it needs a length"),
}


@pytest.mark.parametrize(("given", "message"), REFUSED.values(), ids=REFUSED)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, given, message):
    with pytest.raises(InputError, match=message) as raised:
        imported(tmp_path, given)
    assert str(raised.value).startswith(str(tmp_path / "plan"))


def test_an_entity_is_never_read_from_a_file(tmp_path):
    (tmp_path / "name.txt").write_text("Elsewhere")
    declared = f'<!DOCTYPE a [<!ENTITY name SYSTEM "{tmp_path / "name.txt"}">]>\n<p:'
    with pytest.raises(InputError, match="a DTD or entity"):
        imported(tmp_path, XML.replace("<p:", declared, 1).replace("Grünau", "&name;"))
