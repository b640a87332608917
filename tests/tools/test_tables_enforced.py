"""The simulated interlocking enforces the conditions in its printed tables, and just those.

The trials read only the CSV, and take from the layout only the names of its sections and points.
"""

import pytest

from ars.formats.load import example_sources, load_railway
from ars.infrastructure.aspects import Aspect
from ars.simulator.interlocking import controls, exclusions, interlocking, lock, proving, signals
from ars.simulator.interlocking.locking import Locking
from ars.tools import render
from ars.tools.tables import control_tables
from tests.simulator import layouts
from tests.support.files import ROOT, layout_of
from tests.tools import summaries, trials, trials_together
from tests.tools.bench import Bench
from tests.tools.printed import Printed

CHECKS = (
    trials.setting_routes,
    trials.track_locking,
    trials.approach_release,
    trials.sections_in_signals,
    trials.points_in_signals,
    trials.swings,
    trials.time_release,
    trials_together.locking_out,
    trials_together.swinging_away,
    trials_together.diversions,
    trials_together.route_holding,
    trials_together.approach_locking,
    trials_together.aspects,
    summaries.route_rows,
    summaries.flanks_and_fouls,
    summaries.overlap_sections,
    summaries.overlap_setting,
    summaries.points_sheet,
    summaries.locking_table,
)
FILES = sorted(
    x for name in ("layouts", "rules") for x in (ROOT / "tests").glob(f"*/{name}/*.yaml")
)


def example(name):
    return load_railway(*example_sources(name)).layout


def csv_of(layout):
    return render.as_sheet("", control_tables(layout))


def run(layout, text, checks=CHECKS):
    tables = Printed(text)
    for check in checks:
        yield from check(Bench(layout, tables))


def assert_enforced(layout):
    done = list(run(layout, csv_of(layout)))
    assert [each for each in done if each.printed != each.observed] == []
    assert {True, False} <= {each.printed for each in done if isinstance(each.printed, bool)}
    print(f"{len(done)} trials")


@pytest.mark.parametrize("name", ["british", "dutch", "loops"])
def test_the_examples_enforce_just_what_their_tables_print(name):
    assert_enforced(example(name))


def protected(old="", new="", more=""):
    return layout_of(layouts.PROTECTED_TEXT.replace(old, new) + more)


@pytest.mark.parametrize(
    "name", ["PROTECTED", "CROSSING", "GROUND", "RESTRICTED", "DEFLECTING", "SHARED_OVERLAPS"]
)
def test_each_kind_of_protection_is_enforced_as_printed(name):
    assert_enforced(getattr(layouts, name))


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: protected("speed: 100,", "detection: traps,"),
        lambda: protected("speed: 100,", "detection: diverting,"),
        lambda: protected("speed: 100,", "detection: at_clearing,"),
        lambda: protected("{id: 3}", "{id: 3, foul: {reverse: [YB]}}"),
        lambda: protected(more="standard: german"),
        lambda: layouts.junction_with(s3={"standard": "british", "restricted_overlap": 45}),
        lambda: layouts.junction_with(s3={"standard": "london-transport"}),
        lambda: layouts.joints_beyond(100, 59, 10),
        lambda: layouts.joints_beyond(10, 49, 10),
        lambda: layouts.FLANK,
        lambda: layouts.FOG,
        lambda: layouts.LONG_OVERLAPS,
        lambda: layouts.LOW_SPEED,
    ],
)
def test_each_practice_is_enforced_as_printed(make):
    assert_enforced(make())


@pytest.mark.slow
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_the_layouts_of_the_other_tests_are_enforced_as_printed(path):
    assert_enforced(layout_of(path.read_text()))


BRITISH = example("british")
BRITISH_CSV = csv_of(BRITISH)


def is_caught(text, check):
    return any(each.printed != each.observed for each in run(BRITISH, text, [check]))


@pytest.mark.parametrize(
    ("check", "right", "wrong"),
    [
        (trials.setting_routes, 'D7-D9,D9/DL,"DJ, DK, DL"', 'D7-D9,D9/DL,"DJ, DK"'),
        (trials.sections_in_signals, 'D1-D3,D3/DD,"DB, DC, DD"', 'D1-D3,D3/DD,"DB, DC, DD, DX"'),
        (trials.points_in_signals, '"DJ, DK, DL",102R,,,', '"DJ, DK, DL",,,,'),
        (trials.track_locking, "101,101,DG,", '101,101,"DG, DH",'),
        (trials.approach_release, "DC occupied for 78 s", "DC occupied for 77 s"),
        (trials.approach_release, "DC occupied for 78 s", "DC occupied for 79 s"),
        (trials.time_release, "DF for 50 s", "DF for 49 s"),
        (trials.swings, ",DF clear or DF occupied", ",DE clear or DF occupied"),
        (trials_together.locking_out, '"D5-D11, D17-D11"', "D5-D11"),
        (trials_together.locking_out, '"D5-D11, D17-D11"', '"D5-D11, D17-D11, D7-D9"'),
        (trials_together.swinging_away, "D5/DJ: swing 101R", "D5/DJ: wait"),
        (trials_together.diversions, "101R W D3-D5 holding D5/RB", ""),
        (trials_together.route_holding, "D5-D9,,DJ cleared", "D5-D9,,DH cleared"),
        (trials_together.approach_locking, "(D1 W D1-D3 off)", ""),
        (trials_together.aspects, "D3-D5,,red,yellow", "D3-D5,,red,double yellow"),
        (summaries.route_rows, "(DH, DJ or 101R)", "(DH, DJ or 101N)"),
        (summaries.overlap_setting, "101R W DH or DJ occupied", "101R W DH or DK occupied"),
        (summaries.points_sheet, "DG DH DJ clear", "DG DH clear"),
        (summaries.locking_table, "D7-D9,102,", "D7-D9,,"),
    ],
)
def test_a_fault_in_the_tables_is_caught(check, right, wrong):
    assert right in BRITISH_CSV
    assert is_caught(BRITISH_CSV.replace(right, wrong), check)


def too_strict(real):
    return lambda locking, track: real(locking, track) or next(iter(locking.occupied), None)


def never_green(real):
    def display(*given):
        shown = real(*given)
        return shown._replace(aspect=Aspect.YELLOW) if shown.aspect is Aspect.GREEN else shown

    return display


def unproved_overlap(real):
    return lambda locking, track: None if hasattr(track, "grade") else real(locking, track)


@pytest.mark.parametrize(
    ("check", "owner", "name", "plant"),
    [
        (trials.setting_routes, Locking, "obstruction", unproved_overlap),
        (trials.setting_routes, Locking, "obstruction", too_strict),
        (trials.sections_in_signals, Locking, "obstruction", unproved_overlap),
        (trials.track_locking, controls, "_machine_refusal", lambda _: lambda *_: None),
        (trials.points_in_signals, Locking, "detected", lambda _: lambda *_: True),
        (trials.approach_release, proving.Proving, "_occupied_for", lambda _: lambda *_: True),
        (trials.swings, exclusions, "too_near", lambda _: lambda *_: ()),
        (trials.swings, exclusions, "too_near", lambda _: lambda _, route, *__: route.sections),
        (trials_together.locking_out, lock, "clashes", lambda _: lambda *_: ()),
        (trials_together.diversions, Locking, "unproved_diversions", lambda _: lambda *_: []),
        (trials_together.route_holding, exclusions.Clash, "stands", lambda _: lambda *_: True),
        (
            trials_together.approach_locking,
            interlocking,
            "is_approached",
            lambda _: lambda *_: False,
        ),
        (trials_together.approach_locking, interlocking, "APPROACH_RELEASE", lambda real: real - 1),
        (trials_together.aspects, signals, "display", never_green),
    ],
)
def test_a_fault_in_the_interlocking_is_caught(monkeypatch, check, owner, name, plant):
    monkeypatch.setattr(owner, name, plant(getattr(owner, name)))
    assert is_caught(BRITISH_CSV, check)
