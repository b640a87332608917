"""The examples in the manual are run as they stand."""

import re
from inspect import signature

import pytest

from ars.cli.daemon.serve import serve
from ars.formats.describer import DescriberFile
from ars.formats.load import example_sources, load_railway
from ars.formats.schedules.codes import MappingFile
from ars.formats.service import ServiceFile, read_service
from ars.formats.text.document import load
from ars.formats.text.source import Source
from tests.support.files import ROOT, layout_of, timetable_of
from tests.support.portion_days import railway
from tests.support.rig import assert_clean, run_day


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_readmes_python(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(blocks("README.md", "python")[0])
    assert capsys.readouterr().out.startswith("['DG', 'RA', 'RB']\n")


def test_the_layout_example():
    layout, routes = blocks("docs/layouts.md", "yaml")
    assert list(layout_of(layout).routes) == ["S1-S3", "S3-stop", "S3-east"]
    assert list(layout_of(layout + routes).routes) == ["S1-S3", "3A(M)"]


@pytest.mark.parametrize("language", ["csv", "yaml"])
def test_the_timetable_examples(language):
    layout = load_railway(*example_sources()).layout
    text, *services = blocks("docs/timetables.md", language)
    assert len(services) == (language == "yaml")
    assert_clean(run_day(layout, timetable_of(text, layout, f"t.{language}")).outcome)
    for each in services:
        loops = railway("split on the way")[0]
        timetable = timetable_of(f"format: 1\nservices:\n{each}", loops, "t.yaml")
        assert_clean(run_day(loops, timetable).outcome)


def test_the_settings_and_mapping_examples():
    (feed,), (codes,) = (blocks(f"docs/{page}.md", "yaml") for page in ("describer", "importing"))
    assert load(Source("feed", feed)).parse(DescriberFile).areas == ("X2", "X3")
    assert load(Source("codes", codes)).parse(MappingFile).platforms == {"LIVST/9A": ("9",)}


def test_the_deployed_settings_are_options_of_serve():
    given, users = read_service(ROOT / "deploy" / "ars.yaml")
    keys = ServiceFile.model_fields.keys() - {"format", "users"}
    assert given.keys() <= keys <= signature(serve).parameters.keys()
    assert [each.roles for each in users] == [("feed",), ("signaller",)]


def test_every_test_that_the_standards_page_names_exists():
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "standards.md").read_text())
    written = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert len(named) > 40
    assert [each for each in named if f"def {each}(" not in written] == []


def test_every_file_that_the_architecture_page_names_exists():
    named = re.findall(r"`([\w/]+/(?:\w+\.py)?)`", (ROOT / "docs" / "architecture.md").read_text())
    assert len(named) > 40
    assert [x for x in named if not ((ROOT / "ars" / x).exists() or (ROOT / x).exists())] == []


def test_every_link_leads_to_a_file():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
