import json
import os
from pathlib import Path

import pytest

from ars.formats.layout.reader import read_layout
from ars.formats.load import load_timetable
from ars.formats.text import document
from ars.formats.text.source import Source

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
EXAMPLE = ROOT / "ars" / "examples" / "british"


def layout_of(given):
    """A layout from YAML text, or from the same keys as a dict."""
    text = given if isinstance(given, str) else json.dumps(given)
    return read_layout(document.load(Source("layout.yaml", text)))


def case_data(name):
    """The keys of one of the acceptance layouts, to be changed by a test."""
    return document.load(Source(name, (CASES / "layouts" / f"{name}.yaml").read_text())).data


def case_layout(name):
    return layout_of(case_data(name))


def fixture_layout(name):
    """The text of one of the layouts in tests/fixtures."""
    return (ROOT / "tests" / "fixtures" / "layouts" / f"{name}.yaml").read_text()


def rule_text(name):
    """The text of one of the small layouts in tests/fixtures/rules."""
    return (ROOT / "tests" / "fixtures" / "rules" / f"{name}.yaml").read_text()


def rule_data(name):
    """Its keys, to be changed by a test."""
    return document.load(Source(name, rule_text(name))).data


def timetable_of(text, layout, name="timetable.csv"):
    return load_timetable(Source(name, text), layout)


def public(name):
    if not os.environ.get("ARS_PUBLIC_DATA"):
        pytest.skip("ARS_PUBLIC_DATA does not name a folder of public data")
    return Path(os.environ["ARS_PUBLIC_DATA"]) / name
