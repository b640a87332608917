"""A project's files, given to each command and to the daemon."""

import json

import pytest

import ars as package
from ars.formats.importing import import_railway
from ars.formats.load import load_railway
from ars.formats.text.source import read
from ars.infrastructure.errors import InputError
from ars.service.rpc import jobs
from ars.v1 import ars_pb2
from tests.support.daemons import BY_RULE, started
from tests.support.files import EXAMPLE, public
from tests.support.processes import ars
from tests.support.railos import station, train, ttb
from tests.support.rig import assert_clean, run_day

THROUGH = train("1A01", "06:01;Snt;0-0 1-0", "06:03;06:04;Town", "06:06;Fer;30-0")
LATER = THROUGH.replace("06:0", "07:0")
# Its train is too long for the platform as drawn.
LONGER = train("1A01", "06:01;Snt;0-0 1-0", "06:03;06:04;Town", "06:06;Fer;30-0", tonnes=900)


@pytest.fixture
def project(tmp_path):
    """A railway and its timetable, under names that do not say which is which."""
    (tmp_path / "one").write_bytes(station().file())
    (tmp_path / "two").write_bytes(ttb(THROUGH))
    return tmp_path / "one", tmp_path / "two"


@pytest.mark.slow
def test_the_imported_files_replay_as_the_project_does(project, tmp_path):
    ars("import", *project[::-1], "-o", tmp_path / "out")
    written = (tmp_path / "out" / name for name in ("layout.yaml", "timetable.yaml"))
    direct, imported = (
        json.loads(
            ars("replay", a, "--timetable", b, "--regulation", "first-come", "--json").stdout
        )
        for a, b in (project, written)
    )
    assert direct["digest"] == imported["digest"]
    assert direct["digest"] == package.load(*project).replay(regulation="first-come").digest


def test_the_files_import_in_either_order_and_a_railway_alone_is_a_layout(project):
    assert import_railway(project).files == import_railway(project[::-1]).files
    assert list(import_railway(project[:1]).files) == ["layout.yaml"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("import ttb", "a .ttb file is imported with its .rly file"),
        ("import rly rly", "a .rly file is imported alone, or with one .ttb file"),
        ("import rly ttb ttb", "a .rly file is imported alone, or with one .ttb file"),
        ("import rly yaml", "a .rly file is imported alone, or with one .ttb file"),
        ("load ttb rly", "a .ttb file is a timetable; give its .rly as the layout"),
        ("load rly rly", "a .rly file is a layout, and not a timetable"),
        ("load yaml ttb", "a .ttb file needs its .rly file as the layout"),
    ],
)
def test_files_in_the_wrong_place_are_named(project, given, message):
    files = {"rly": project[0], "ttb": project[1], "yaml": EXAMPLE / "layout.yaml"}
    command, *paths = (files.get(word, word) for word in given.split())
    with pytest.raises(InputError, match=message):
        import_railway(paths) if command == "import" else package.load(*paths)


def test_a_replay_job_takes_the_files_bytes():
    request = ars_pb2.ReplayRequest(
        layout=ars_pb2.File(content=station().file()), timetable=ars_pb2.File(content=ttb(THROUGH))
    )
    *_, last = jobs.replay(request, (None, None), BY_RULE)
    assert last.result.completed == 1


@pytest.mark.slow
def test_the_daemon_restarts_with_a_timetable_that_was_sent(tmp_path):
    texts = [each.text for each in station().sources(THROUGH)]
    with started(tmp_path, *texts) as daemon:
        daemon.change_timetable(station().sources(LATER)[1], "sam")
        with pytest.raises(InputError, match="would have other routes, signals or platform"):
            daemon.change_timetable(station().sources(LONGER)[1], "sam")
    with started(tmp_path, *texts) as daemon:
        assert daemon.recorder.files.loaded.timetable.services["1A01"].entry.time == 7 * 3600 + 60
        assert not daemon.alarms()


def files_of(name):
    folder = public(f"railos/{name}")
    return [read(next(folder.glob(pattern))) for pattern in ("*.rly", "*.ttb")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ends", "signals"),
    [
        ("ClaphamJunction", 142, 173),
        ("Croydon", 104, 113),
        ("Huddersfield", 53, 119),
        ("LlandudnoJct", 17, 21),
        ("Shrewsbury", 78, 83),
    ],
)
def test_all_the_track_of_a_public_project_joins_up(name, ends, signals):
    loaded = load_railway(files_of(name)[0])
    network = loaded.layout.network
    assert len(network.legs) == 3 * ends
    assert sum(not each.startswith("X") for each in network.signals) == signals
    assert not [x for x in loaded.warnings if "left out" in x or "join nothing" in x]


@pytest.mark.slow
@pytest.mark.outside_ci
@pytest.mark.parametrize("name", ["ClaphamJunction", "LlandudnoJct", "Shrewsbury"])
def test_a_public_project_replays_to_the_end(name):
    loaded = load_railway(*files_of(name))
    assert_clean(run_day(loaded.layout, loaded.timetable).outcome)
