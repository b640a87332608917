"""The live panel's server, without a browser, on the example's simulated trains."""

import hashlib
from contextlib import contextmanager
from xml.etree.ElementTree import fromstring

import pytest

from ars.adapters.simulated import SimulatedAdapter
from ars.control.loop import pathfinder
from ars.engine.settings import Settings
from ars.formats.service import User
from ars.formats.text.fields import parse_time
from ars.journal.checkpoints import checkpoint_data
from ars.messages.orders import VERBS
from ars.service import users
from ars.service.demonstration import Demonstration, before_first_swing
from ars.service.web.site import Site
from tests.support.daemons import files_of, started

OURS = {"X-ARS-Panel": "1"}
USERS = [
    User(name=f"a {x}", roles=[x], token_sha256=hashlib.sha256(x.encode()).hexdigest())
    for x in ("viewer", "feed", "signaller")
]


class Panel:
    def __init__(self, daemon, trains, site):
        self.daemon, self.trains, self.client = daemon, trains, site.app.test_client()

    def at(self, time):
        self.trains.run_to(parse_time(time))
        return self

    def state(self, kind="", name=""):
        query = {"kind": kind, "name": name}
        return self.client.get("/page/state", headers=OURS, query_string=query).json

    def post(self, what, order, **headers):
        return self.client.post(f"/page/{what}", headers=OURS | headers, json=order)

    def showing(self, prefix, classes):
        """The sections, or other things, that have a part of that kind and class."""
        root = fromstring(self.client.get("/page/schematic", headers=OURS).json["svg"])
        names = {each.get("id"): each.get("data-name") for each in root.iter()}
        found = (k for k, (x, _) in self.state()["scene"].items() if (k[0], x) == (prefix, classes))
        return {names[each] or names[f"t{each[1:]}"] for each in found}


@contextmanager
def opened(folder, known=()):
    loaded = files_of(None, None).loaded
    paths = pathfinder(loaded.layout, loaded.timetable, Settings())
    adapter = SimulatedAdapter(paths, infer_occupancy=False)
    with started(folder, settings=Settings(), adapter=adapter) as daemon:
        trains = Demonstration(daemon, adapter, paths)
        yield Panel(daemon, trains, Site(daemon, users.Users(known)))
        assert trains.monitor.violations == []


@pytest.fixture
def panel(tmp_path):
    with opened(tmp_path) as panel:
        yield panel


def rows(card, title):
    (table,) = (each for each in card["tables"] if each["title"].startswith(title))
    return [each["cells"] for each in table["rows"]]


def controls(card):
    within = (x for table in card["tables"] for row in table["rows"] for x in row["controls"])
    return [*card["controls"], *within]


def test_a_swing_is_seen_stage_by_stage(panel):
    assert before_first_swing(files_of(None, None).loaded) == parse_time("07:29:30")
    panel.at("07:30:20")
    assert panel.showing("t", "set") == {"DD", "DX", "DE", "DF"}
    assert panel.showing("o", "held") == {"DG", "DH", "DJ"}
    assert panel.showing("n", "next") == {"DJ", "DK"}
    assert panel.showing("t", "occupied") == {"DC", "PB"}
    panel.at("07:30:32")
    assert panel.showing("p", "moving") == {"103", "104"}
    assert panel.showing("o", "new") == {"DG", "RA", "RB", "DL"}
    assert panel.showing("h", "train waiting") == {"D7"}
    panel.at("07:30:36")
    assert panel.showing("p", "moving") == {"101"}
    assert panel.showing("o", "old") == {"DG", "DH", "DJ"}
    assert panel.state()["swings"][0][1] == [
        ["Take DG, RA, RB, and move 104 normal, 103 normal", "done"],
        ["Move 101 reverse", "now"],
        ["Give up DG, DH, DJ", "next"],
        ["Set D7-D9 for 2B17", "next"],
    ]
    panel.at("07:30:45")
    assert panel.showing("o", "held") == {"DG", "RA", "RB", "DL"}
    assert panel.state()["swings"] == []


def test_a_train_says_why_it_waits_for_whom_and_how_late_that_makes_it(panel):
    card = panel.at("07:41:30").state("train", "2Y21")["card"]
    assert "opposing down road" in dict(card["facts"])["Now"]
    assert dict(card["facts"])["Lateness"] == "0.5 min late at Alderholt, at best"
    assert [(x["label"], x["name"]) for x in card["links"]] == [("Waits for 2U19", "2U19")]
    assert rows(card, "Next routes")[0][0] == "U14-U8"
    assert rows(card, "Schedule")[0] == ["Alderholt", "4", "dep 07:41:00", "dep 07:41:30"]
    assert panel.at("07:50").state("train", "2Y21")["card"] is None


def test_the_train_on_an_occupied_section_is_named(panel):
    panel.at("07:12:30").post("order", "hold 2D07 on")
    (waiting,) = (x for x in panel.at("07:31").state()["trains"] if x["headcode"] == "2D15")
    assert waiting["doing"] == "DF is occupied (2D07)"


def test_a_signal_says_why_each_overlap_won_or_lost(panel):
    card = panel.at("07:11:40").state("signal", "D5")["card"]
    won, lost = rows(card, "Chosen at")
    assert (won[0][:10], won[1], lost[0][:10], lost[1]) == (
        "DG, RA, RB",
        "Won",
        "DG, DH, DJ",
        "Lost",
    )
    assert "2B05" in lost[2] or "occupied" in lost[2]


def test_a_preview_says_what_would_follow_and_changes_nothing(panel):
    panel.at("07:30:10")
    with panel.daemon.engine() as engine:
        before = checkpoint_data(engine.state, engine.paths), len(panel.daemon.decisions)
    card = panel.post("preview", "pin D3-D5 on").json["card"]
    assert rows(card, "Would happen") == [["0 s", "pin the overlap of D3-D5"]]
    assert ["24 s", "move 101 reverse"] in rows(card, "Would not happen")
    assert "pinned" in dict(rows(card, "Trains affected"))["2B17"]
    refused = panel.post("preview", ["set", "D3-D5"]).json
    assert not refused["allowed"]
    assert refused["card"]["facts"] == [["Would be refused", "as D3-D5 is already set for 2D15"]]
    with panel.daemon.engine() as engine:
        assert (checkpoint_data(engine.state, engine.paths), len(panel.daemon.decisions)) == before
    assert panel.post("order", ["set", "D3-D5"]).status_code == 409
    assert panel.post("order", "pin D3-D5 on").json == {"taken": "signaller: pin D3-D5 on"}
    assert panel.showing("o", "pinned") == {"DG", "DH", "DJ"}


def test_a_preview_in_mid_swing_sees_the_swing_through(panel):
    card = panel.at("07:30:32").post("preview", "block DK on").json["card"]
    assert any(text.startswith("set D7-D9") for _, text in rows(card, "Would not happen"))


def test_every_control_offered_can_be_previewed(panel):
    panel.at("07:29:25")
    picks = [("", ""), ("train", "2D15"), ("signal", "D3"), ("points", "200"), ("section", "DH")]
    offered = [x for each in picks for x in controls(panel.state(*each)["card"])]
    assert all(panel.post("preview", x["words"]).status_code == 200 for x in offered)
    panel.at("07:30:10")
    offered += [
        x for name in ("D1", "D3", "D5") for x in controls(panel.state("signal", name)["card"])
    ]
    # These are typed, or need a second train.
    assert {each["words"][0] for each in offered} | {"first", "swap"} == set(VERBS) - {
        "path",
        "add",
    }
    assert panel.post("preview", "path 2D15 D11").json["allowed"]


def test_alarms_are_listed_and_the_whole_hour_runs(panel):
    panel.at("07:30:10").post("order", "block DF on")
    assert [x[1:] for x in panel.state()["alarms"]] == [["07:30:10", "D3-D5 is still set over DF"]]
    panel.post("order", "block DF off")
    for minute in range(31, 60):
        for train in panel.at(f"07:{minute}").state()["trains"]:
            assert (
                panel.state("train", train["key"])["card"]["title"] == f"Train {train['headcode']}"
            )
    assert panel.at("08:10").trains.is_over


@pytest.mark.parametrize(
    "order", ["", "pin", "pin 'D3", {"a": 1}, [1], ["hold", "1\n", "on"], None]
)
def test_a_bad_order_is_told_why(panel, order):
    answer = panel.post("order", order)
    assert answer.status_code in (400, 415)
    assert answer.json["error"]


@pytest.mark.parametrize(
    "headers",
    [
        {},
        OURS | {"Origin": "http://other.example"},
        OURS | {"Origin": "http://localhost:81"},
        OURS | {"Origin": "null"},
        OURS | {"Host": "other.example", "Origin": "http://other.example"},
        OURS | {"Host": "localhost.other.example:80"},
    ],
)
def test_another_site_can_neither_read_nor_order(panel, headers):
    for answer in (
        panel.client.post("/page/order", headers=headers, json="fog on"),
        panel.client.get("/page/state", headers=headers),
    ):
        assert answer.status_code == 403
        assert "Access-Control-Allow-Origin" not in answer.headers
    assert panel.daemon.decisions == []


@pytest.mark.parametrize(
    "host", ["localhost", "localhost:8080", "127.0.0.1:80", "[::1]", "[::1]:81"]
)
def test_the_page_is_served_to_loopback_names_and_cannot_be_framed(panel, host):
    answer = panel.client.get("/", headers={"Host": host})
    assert answer.status_code == 200
    assert answer.headers["Content-Security-Policy"] == "frame-ancestors 'none'"
    assert "Alderholt" not in answer.text


def test_each_role_may_do_only_what_its_rpcs_allow(tmp_path):
    def statuses(token):
        given = {"Authorization": f"Bearer {token}"} if token else {}
        looks = [
            panel.client.get(f"/page/{x}", headers=OURS | given) for x in ("schematic", "state")
        ]
        orders = [panel.post(each, "fog on", **given) for each in ("preview", "order")]
        return [each.status_code for each in (*looks, *orders)]

    with opened(tmp_path, USERS) as panel:
        assert statuses(None) == statuses("unknown") == [401] * 4
        assert statuses("feed") == [403] * 4
        assert statuses("viewer") == [200, 200, 200, 403]
        assert panel.daemon.decisions == []
        assert statuses("signaller") == [200] * 4
        assert "a signaller" in {
            each.who for each in panel.daemon.recorder.journal.reader.batches(0)
        }


def test_a_viewer_who_asks_too_often_is_slowed_and_a_signaller_can_still_order(monkeypatch):
    monkeypatch.setattr(users, "RATE", 0.0)
    known = users.Users(USERS)
    for _ in range(int(users.BURST)):
        known.admit("GetState", "Bearer signaller", ())
    with pytest.raises(users.TooOftenError):
        known.admit("GetState", "Bearer signaller", ())
    assert known.admit("GiveOrder", "Bearer signaller", ()).name == "a signaller"
    assert known.admit("GetState", "Bearer viewer", ()).name == "a viewer"
