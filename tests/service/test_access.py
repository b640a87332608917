"""TLS, roles, limits, settings and metrics."""

import hashlib
import json
import re
import ssl
from http.client import HTTPConnection, HTTPSConnection

import grpc
import pytest
import trustme
from grpc_health.v1 import health_pb2, health_pb2_grpc

from ars.v1 import ars_pb2, ars_pb2_grpc, interlocking_pb2, interlocking_pb2_grpc, railway_pb2
from ars.wire.channels import Tls, open_channel
from tests.support.processes import ars, eventually, running

Code = grpc.StatusCode
METHODS = ars_pb2.DESCRIPTOR.services_by_name["ArsService"].methods_by_name
LOOKING = {"Plan", "Forecast", "PreviewOrder", "Replay", "GetState", "WatchDecisions", "Explain"}
MAY = {"viewer": LOOKING, "feed": {"Feed"}, "signaller": LOOKING | {"GiveOrder", "LoadTimetable"}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, ca = tmp_path_factory.mktemp("tls"), trustme.CA()
    ca.cert_pem.write_to_path(folder / "ca.pem")
    for name, signer in (("server", ca), ("desk", ca), ("nobody", ca), ("forged", trustme.CA())):
        issued = signer.issue_cert("127.0.0.1", common_name="desk" if name == "forged" else name)
        issued.private_key_and_cert_chain_pem.write_to_path(folder / f"{name}.pem")
    return folder


def tls(folder, name="nobody"):
    return Tls(folder / "ca.pem", *[folder / f"{name}.pem"] * 2 * bool(name))


@pytest.fixture(scope="module")
def daemon(folder):
    users = [
        {"name": f"a {x}", "roles": [x], "token_sha256": hashlib.sha256(x.encode()).hexdigest()}
        for x in MAY
    ]
    settings = {"format": 1, "clock": "wall", "journal": "ars.journal", "json_logs": True}
    settings |= {"tls_cert": "server.pem", "tls_key": "server.pem", "tls_ca": "ca.pem"}
    settings |= {"metrics": "0", "probes": "0", "panel": "0"}
    settings["users"] = [*users, {"name": "Desk 1", "roles": ["signaller"], "certificate": "desk"}]
    (folder / "ars.yaml").write_text(json.dumps(settings))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ARS_CLOCK", "inputs")
        with running("serve", "--settings", folder / "ars.yaml") as server:
            patch.undo()
            server.logged = {x["event"]: x for x in map(json.loads, server.log().splitlines())}
            yield server


def outcome(channel, name):
    method, request = METHODS[name], getattr(ars_pb2, f"{name}Request")()
    call = getattr(ars_pb2_grpc.ArsServiceStub(channel), name)
    try:
        answer = call(iter([request]) if method.client_streaming else request, timeout=0.7)
        list(answer) if method.server_streaming else None
    except grpc.RpcError as error:
        return error.code()
    return Code.OK


@pytest.mark.parametrize("role", [*MAY, "unknown", None])
def test_every_rpc_refuses_each_role_that_should_not_have_it(daemon, folder, role):
    refusal = Code.PERMISSION_DENIED if role in MAY else Code.UNAUTHENTICATED
    with open_channel(daemon.address, tls(folder), role) as channel:
        refused = {name for name in METHODS if outcome(channel, name) is refusal}
    assert refused == set(METHODS) - MAY.get(role, set())


@pytest.mark.parametrize("name", ["forged", None, "plain"])
def test_with_mutual_tls_a_token_alone_gets_nowhere(daemon, folder, name):
    with open_channel(
        daemon.address, Tls() if name == "plain" else tls(folder, name), "viewer"
    ) as channel:
        assert outcome(channel, "GetState") in (Code.UNAVAILABLE, Code.DEADLINE_EXCEEDED)


def test_an_order_is_journalled_under_its_givers_certificate(daemon, folder, monkeypatch):
    for key, name in (("CA", "ca"), ("CERT", "desk"), ("KEY", "desk")):
        monkeypatch.setenv(f"ARS_CLIENT_{key}", str(folder / f"{name}.pem"))
    assert ars("signaller", "reminder", "D7", "on", "--address", daemon.address).returncode == 0
    assert "reminder D7 on (from Desk 1)" in ars("journal", "list", folder / "ars.journal").stdout


def test_metrics_probes_and_the_environment_outranking_the_file(daemon, folder):
    step = {"describer": {"interpose": {"berth": "D3", "headcode": "2D15"}}}
    with open_channel(daemon.address, tls(folder), "feed") as channel:
        request = ars_pb2.FeedRequest(time=27_000, events=[step])
        (response,) = ars_pb2_grpc.ArsServiceStub(channel).Feed(iter([request]))
    assert response.time == 27_000
    scraper = HTTPConnection("127.0.0.1", daemon.logged["metrics"]["port"])
    scraper.request("GET", "/metrics")
    text = scraper.getresponse().read().decode()
    assert re.search(r"^ars_commands_total 1\.0$(.|\n)*^ars_feed_age_seconds", text, re.MULTILINE)
    with open_channel(daemon.logged["probes"]["address"]) as channel:
        asked = health_pb2.HealthCheckRequest(service="ars.v1.ArsService")
        assert health_pb2_grpc.HealthStub(channel).Check(asked).status == 1
        assert outcome(channel, "GetState") is Code.UNIMPLEMENTED


def test_the_panel_takes_the_same_tls_and_certificates(daemon, folder):
    def state(name):
        context = ssl.create_default_context(cafile=folder / "ca.pem")
        if name:
            context.load_cert_chain(folder / f"{name}.pem")
        page = HTTPSConnection(daemon.logged["panel"]["url"].split("/")[2], context=context)
        page.request("GET", "/page/state", headers={"X-ARS-Panel": "1"})
        return json.load(page.getresponse())

    assert state("desk")["user"] == "Desk 1"
    assert state("nobody") == {"error": "give a known token or certificate"}
    for name in ("forged", None):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            state(name)


def test_the_panel_is_not_served_beyond_loopback_without_authentication():
    done = ars("serve", "--listen", "0", "--panel", "0.0.0.0:0")
    assert (done.returncode, "--panel 0.0.0.0:0: beyond loopback" in done.stderr) == (2, True)


def test_limits_answer_resource_exhausted(monkeypatch):
    with running("serve", "--clock", "inputs") as daemon:
        with pytest.raises(grpc.RpcError) as caught:
            daemon.feed(id="x" * 101)
        assert caught.value.code() is Code.RESOURCE_EXHAUSTED
        watches = [daemon.stub.WatchDecisions(ars_pb2.WatchDecisionsRequest()) for _ in range(48)]
        for watch in watches:
            watch.initial_metadata()
        assert outcome(daemon.channel, "GetState") is Code.RESOURCE_EXHAUSTED
        assert daemon.feed(time=1).time == 1


@pytest.mark.parametrize("command", ["serve", "interlocking"])
@pytest.mark.slow
def test_it_will_not_listen_beyond_loopback_without_authentication(command, folder):
    own = ("--tls-cert", folder / "server.pem", "--tls-key", folder / "server.pem")
    for options in ((), own):
        done = ars(command, "--listen", "0.0.0.0:0", *options)
        assert (done.returncode, "beyond loopback, it needs TLS and" in done.stderr) == (2, True)


@pytest.mark.slow
def test_the_link_to_the_interlocking_takes_mutual_tls(folder):
    server, ca, desk = (folder / f"{name}.pem" for name in ("server", "ca", "desk"))
    with running("interlocking", "--tls-cert", server, "--tls-key", server, "--tls-ca", ca) as far:
        link = (
            "--interlocking",
            far.address,
            "--link-ca",
            ca,
            "--link-cert",
            desk,
            "--link-key",
            desk,
        )
        with running("serve", "--adapter", "grpc", *link) as daemon:
            eventually(lambda: not daemon.state().HasField("suspended"))


def test_the_interlocking_refuses_a_repeat_and_a_stale_daemon():
    def connect(epoch, *numbers):
        fog = railway_pb2.Command(switch_fog={"on": True})
        commands = ({"command": {"id": n, "epoch": e, "command": fog}} for e, n in numbers)
        requests = (interlocking_pb2.ConnectRequest(**each) for each in commands)
        responses = stub.Connect(requests, metadata=[("ars-epoch", f"{epoch}")], timeout=30)
        return [
            x.answer.refusal for each in responses for x in each.reports if x.HasField("answer")
        ]

    with running("interlocking") as far:
        stub = interlocking_pb2_grpc.InterlockingServiceStub(far.channel)
        assert connect(5, (5, 1), (5, 1), (4, 2)) == [
            "",
            "it is a repeat, and did nothing",
            "its epoch is stale",
        ]
        with pytest.raises(grpc.RpcError, match="a newer daemon has taken over"):
            connect(4)
