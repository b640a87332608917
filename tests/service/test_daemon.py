import json
import signal
from functools import partial

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import ars as library
from ars.engine.decisions import Kind
from ars.engine.reasons import Code
from ars.engine.settings import Settings
from ars.formats.load import load_railway
from ars.formats.text.source import read
from ars.messages.events import Interpose, Step
from ars.replay.recording import record_feed
from ars.v1 import ars_pb2, plan_pb2, railway_pb2
from tests.support.files import EXAMPLE, public
from tests.support.processes import ars, eventually, running

SEVEN = 7 * 3600


@pytest.fixture(scope="module")
def daemon():
    """The example, with 2D15 holding D3-D5."""
    with running("serve", "--clock", "inputs") as server:
        server.feed(Interpose("D3", "2D15"), time=SEVEN + 1800)
        server.feed(time=SEVEN + 1860)
        yield server


def status(call):
    with pytest.raises(grpc.RpcError) as caught:
        call()
    return caught.value.code(), caught.value.details()


def test_steps_alone_get_routes_set(daemon):
    (route,) = daemon.state().routes
    assert (route.route, route.train, list(route.overlaps)) == ("D3-D5", "2D15", ["D5/DJ"])


def test_a_live_dry_run_has_no_side_effect(daemon):
    before = daemon.state()
    request = ars_pb2.PlanRequest(requests=[plan_pb2.RouteRequest(route="D7-D9", train="2B17")])
    plan = daemon.stub.Plan(request).plan
    assert [(each.route, each.overlap.id) for each in plan.swings] == [("D3-D5", "D5/RB")]
    assert daemon.state() == before


def test_a_dry_run_of_a_situation_is_that_of_the_library(daemon):
    request = ars_pb2.PlanRequest(
        requests=[plan_pb2.RouteRequest(route="D3-D5", train="1A01")],
        situation=plan_pb2.Situation(occupied=["DH"], points={"104": railway_pb2.LIE_REVERSE}),
    )
    same = {
        "occupied": ["DH"],
        "points": {104: "reverse"},
        "requests": [{"route": "D3-D5", "train": "1A01"}],
    }
    plan = daemon.stub.Plan(request).plan
    assert plan == library.load(EXAMPLE / "layout.yaml").plan(same)
    assert plan.granted[0].diverted


def test_explain_gives_the_wait_the_path_and_the_losing_overlaps(daemon):
    (train,) = daemon.stub.Explain(ars_pb2.ExplainRequest(train="2D15")).trains
    assert train.train.reason.text == "D5-D9 is not due until 07:33:30"
    assert list(train.path) == ["D3-D5", "D5-D9", "D9-down-east"]
    assert [each.overlap.id for each in train.last_grant.rejected] == ["D5/RB"]


def test_replay_streams_progress_and_then_the_result(daemon):
    *progress, last = daemon.stub.Replay(ars_pb2.ReplayRequest(disturb_seed=3))
    assert len(progress) > 5
    assert [x.progress.completed for x in progress] == sorted(
        x.progress.completed for x in progress
    )
    railway = library.load(EXAMPLE / "layout.yaml", EXAMPLE / "timetable.csv")
    assert last.result.digest == railway.replay(disturb=3).digest


def test_bad_requests_get_proper_status_codes(daemon):
    stub, codes = daemon.stub, grpc.StatusCode
    wrong = ars_pb2.PlanRequest(requests=[plan_pb2.RouteRequest(route="X", train="1A01")])
    assert status(lambda: stub.Plan(wrong)) == (
        codes.INVALID_ARGUMENT,
        "requests[0].route: the layout has no route X",
    )
    assert status(lambda: stub.Explain(ars_pb2.ExplainRequest(train="9Z99")))[0] == codes.NOT_FOUND
    assert status(lambda: daemon.feed(time=float("nan")))[0] == codes.INVALID_ARGUMENT
    section = ars_pb2.FeedEvent(section=railway_pb2.SectionState(section="DA", occupied=True))
    feed = iter([ars_pb2.FeedRequest(events=[section])])
    assert status(lambda: list(stub.Feed(feed)))[0] == codes.FAILED_PRECONDITION
    replay = ars_pb2.ReplayRequest(layout=ars_pb2.File(name="mine.yaml", content=b"format: 9"))
    code, details = status(lambda: list(stub.Replay(replay)))
    assert (code, details[:17]) == (codes.INVALID_ARGUMENT, "mine.yaml, line 1")


def test_a_bad_event_costs_neither_the_stream_nor_the_good_events_with_it():
    def request(*events):
        return ars_pb2.FeedRequest(time=SEVEN, events=[{"describer": each} for each in events])

    requests = [
        request(
            {"interpose": {"berth": "U2", "headcode": " "}},
            {},
            {"interpose": {"berth": "D1", "headcode": "9Z01"}},
        ),
        request({"step": {"from_berth": "D1", "to_berth": "D3", "headcode": "    "}}),
    ]
    with running("serve", "--clock", "inputs") as daemon:
        first, second = daemon.stub.Feed(iter(requests))
        assert [(x.headcode, x.berth) for x in daemon.state().trains] == [("9Z01", "D3")]
    assert [each[:19] for each in first.ignored] == ["interpose: headcode", "the describer event"]
    assert not second.ignored


def test_a_berth_outside_the_layout_is_ignored_and_reported(daemon):
    assert list(daemon.feed(Step("X", "Y", "1A01")).ignored) == ["the layout has no berth X or Y"]


def test_health_and_reflection(daemon):
    check = health_pb2.HealthCheckRequest(service="ars.v1.ArsService")
    answer = health_pb2_grpc.HealthStub(daemon.channel).Check(check)
    assert answer.status == health_pb2.HealthCheckResponse.SERVING
    assert "ars.v1.ArsService" in ProtoReflectionDescriptorDatabase(daemon.channel).get_services()


def test_a_port_in_use_is_an_error(daemon):
    result = ars("serve", "--listen", daemon.address)
    assert result.returncode == 2
    assert "is it in use?" in result.stderr


def test_the_client_commands(daemon):
    def client(*arguments):
        return ars("client", *arguments, "--address", daemon.address)

    assert "D3-D5  2D15  set  overlap D5/DJ" in client("state").stdout
    assert "not due until 07:33:30" in client("explain", "2D15").stdout
    assert (
        json.loads(client("plan", "D7-D9=2B17", "--json").stdout)["swings"][0]["route"] == "D3-D5"
    )
    unknown = client("step", "X", "Y", "1A01")
    assert (unknown.returncode, unknown.stderr) == (2, "error: the layout has no berth X or Y\n")


@pytest.mark.slow
def test_the_wall_clock_calls_routes_and_sigterm_ends_the_streams_cleanly():
    with running("serve", "--start", "07:31") as server:
        watch = server.stub.WatchDecisions(ars_pb2.WatchDecisionsRequest())
        watch.initial_metadata()
        server.feed(Interpose("D7", "2B17"))
        eventually(
            lambda: any(
                x.points == "102" and x.detected and x.lie == 2 for x in server.state().points
            )
        )
        server.process.send_signal(signal.SIGTERM)
        assert "set D7-D9 with overlap D9/DL for 2B17" in [each.decision.text for each in watch]
        assert server.process.wait(10) == 0


@pytest.mark.slow
def test_the_signallers_orders_over_grpc_and_the_command_line():
    with running("serve", "--clock", "inputs") as server:

        def order(text):
            return ars("signaller", *text.split(), "--address", server.address)

        assert "> set D3-D5 with overlap D5/RB" in order("set D3-D5 D5/RB").stdout
        order("block UE on")
        refused = order("set U4-U6")
        assert refused.returncode == 2
        assert "refused, as UE is blocked" in refused.stderr
        assert list(server.state().blocked) == ["UE"]
        before = server.state()
        assert "restrict DH to 30 km/h" in order("--preview restrict DH 30").stdout
        assert "refused, as UE is blocked" in order("--preview set U4-U6").stdout
        assert server.state() == before
        order("restrict DH 30")
        assert dict(server.state().restrictions_kmh) == {"DH": 30}
        for bad in (
            {"restrict": {"section": "DH", "kmh": 0}},
            {"add": {"headcode": "A", "service": "B"}},
        ):
            request = ars_pb2.PreviewOrderRequest(order=bad)
            code, _ = status(partial(server.stub.PreviewOrder, request))
            assert code == grpc.StatusCode.INVALID_ARGUMENT
        unknown = ars_pb2.GiveOrderRequest(order={"key": {"points": "9"}})
        assert status(lambda: server.stub.GiveOrder(unknown))[0] == grpc.StatusCode.INVALID_ARGUMENT


def test_the_shadow_adapter_records_each_command(tmp_path):
    record = tmp_path / "shadow.jsonl"
    with running("serve", "--clock", "inputs", "--adapter", "shadow", "--record", record) as server:
        server.feed(Interpose("D7", "2B17"), time=SEVEN + 1860)
        server.feed(time=SEVEN + 1900)
    (line,) = map(json.loads, record.read_text().splitlines())
    assert (line["command"], line["route"], line["overlap"]) == ("SetRoute", "D7-D9", "D9/DL")


@pytest.mark.slow
@pytest.mark.outside_ci
def test_an_hour_at_liverpool_street_gives_the_commands_of_the_replay():
    path = public("ts2/liverpool-st.json")
    loaded = load_railway(read(path))
    # From the start of the day, so that the hour from 06:00 begins in the same state.
    recording = record_feed(loaded.layout, loaded.timetable, Settings(), until=SEVEN)
    with running(
        "serve", path, "--clock", "inputs", "--occupancy", "feed", "--repeatable"
    ) as server:
        decisions = [x for each in server.stub.Feed(iter(recording.feed)) for x in each.decisions]
    assert [(x.time, x.text) for x in decisions if x.HasField("command")] == recording.commands
    assert sum(time >= SEVEN - 3600 for time, _ in recording.commands) > 300


def test_every_reason_and_kind_of_decision_is_in_the_api():
    assert {f"REASON_CODE_{x.name}" for x in Code} == set(plan_pb2.ReasonCode.keys()[1:])
    assert {f"DECISION_KIND_{x.name}" for x in Kind} == set(ars_pb2.DecisionKind.keys()[1:])
