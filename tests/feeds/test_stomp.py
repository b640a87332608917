"""The daemon on a STOMP feed: against a stand-in, and against a real ActiveMQ."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import stomp

from tests.support.describer import example_hour, frame, message, settings_in
from tests.support.processes import ars, eventually, running
from tests.support.stomp_server import stomp_server

STEP = frame(message(7 * 3600, "AA", "CA", "D1", "D3", "2T01"))
ACTIVEMQ = Path("/usr/share/activemq")


@pytest.fixture(autouse=True)
def login(monkeypatch):
    monkeypatch.setenv("ARS_DESCRIBER_USER", "someone-private")
    monkeypatch.setenv("ARS_DESCRIBER_PASSWORD", "very-private")


def following(folder, port, **keys):
    settings_in(folder, host="127.0.0.1", port=port, **keys)
    shadow = ("--adapter", "shadow", "--record", folder / "commands.jsonl", "--clock", "inputs")
    return running("serve", "--describer", folder / "feed.yaml", *shadow, "--repeatable")


@pytest.mark.slow
def test_it_subscribes_durably_acknowledges_and_comes_back(tmp_path):
    with stomp_server() as broker, following(tmp_path, broker.port, client_id="ours") as daemon:
        (subscription,) = eventually(lambda: broker.heard("SUBSCRIBE"))
        assert subscription["activemq.subscriptionName"] == "ours-TD_ALL_SIG_AREA"
        assert broker.heard("CONNECT", "STOMP")[0]["passcode"] == "very-private"
        broker.publish(STEP)
        eventually(lambda: broker.heard("ACK"))
        assert [each.headcode for each in daemon.state().trains] == ["2T01"]
        broker.errors = ["Client ours for user someone-private already connected"]
        broker.cut()
        eventually(lambda: len(broker.heard("SUBSCRIBE")) == 2)
        assert "the describer feed is down" in daemon.log()
        assert "private" not in daemon.log()


@pytest.mark.slow
def test_lost_heartbeats_end_the_connection(tmp_path):
    with stomp_server() as broker:
        broker.heartbeat = "200,200"
        with following(tmp_path, broker.port, heartbeat=0.2) as daemon:
            eventually(lambda: len(broker.heard("SUBSCRIBE")) > 1)
            assert "the describer feed is down" in daemon.log()


def test_a_bad_login_is_not_tried_again(tmp_path):
    with stomp_server() as broker:
        broker.errors = ["User name [someone-private] or password is invalid."]
        settings_in(tmp_path, host="127.0.0.1", port=broker.port)
        done = ars("describer", "record", tmp_path / "feed.yaml", "-o", tmp_path / "feed.jsonl")
        assert (done.returncode, len(broker.heard("CONNECT", "STOMP"))) == (1, 1)
        assert "refused the login" in done.stderr
        assert "private" not in done.stderr


def test_there_is_no_default_host(tmp_path):
    settings_in(tmp_path)
    done = ars("serve", "--describer", tmp_path / "feed.yaml", "--listen", "0")
    assert done.returncode == 2
    assert "host: a live feed needs one" in done.stderr


def test_recording_stops_cleanly(tmp_path):
    path = tmp_path / "feed.jsonl"
    with stomp_server() as broker:
        settings_in(tmp_path, host="127.0.0.1", port=broker.port)
        command = [sys.executable, "-m", "ars", "describer", "record", "feed.yaml", "-o", path]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
            try:
                eventually(lambda: broker.heard("SUBSCRIBE"))
                broker.publish(STEP)
                eventually(lambda: broker.heard("ACK"))
            finally:
                process.terminate()
    assert (process.returncode, path.read_text().count("2T01")) == (0, 1)


BROKER = """<beans xmlns="http://www.springframework.org/schema/beans"
  xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
  xsi:schemaLocation="http://www.springframework.org/schema/beans
    http://www.springframework.org/schema/beans/spring-beans-2.0.xsd
    http://activemq.apache.org/schema/core http://activemq.apache.org/schema/core/activemq-core.xsd">
  <broker xmlns="http://activemq.apache.org/schema/core" useJmx="false" dataDirectory="{folder}">
    <transportConnectors><transportConnector uri="stomp://127.0.0.1:{port}"/></transportConnectors>
  </broker>
</beans>"""


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def activemq(folder, port):
    """Gives a way to publish. The broker is killed outright at the end."""
    (folder / "broker.xml").write_text(BROKER.format(folder=folder, port=port))
    places = {"home": ACTIVEMQ, "base": folder, "conf": folder, "data": folder}
    command = ["java", *(f"-Dactivemq.{key}={path}" for key, path in places.items())]
    command += ["-jar", ACTIVEMQ / "bin/activemq.jar", "start", f"xbean:file:{folder}/broker.xml"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: answers(port), patience=90)
            yield lambda frames: publish(port, frames)
        finally:
            process.kill()


def publish(port, frames):
    connection = stomp.Connection11([("127.0.0.1", port)])
    connection.connect(wait=True)
    for body in frames:
        connection.send("/topic/TD_ALL_SIG_AREA", body, persistent="true")
    # The receipt comes once the broker has stored all that went before.
    connection.disconnect(receipt="stored")
    eventually(lambda: not connection.is_connected())


@pytest.mark.slow
@pytest.mark.skipif(
    not (ACTIVEMQ.exists() and shutil.which("java")) and not os.environ.get("CI"),
    reason="needs Debian's activemq",
)
def test_an_hour_through_a_broker_that_is_killed_half_way(tmp_path):
    frames, events, sop = example_hour()
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    half = len(frames) // 2

    def heard():
        lines = (x for x in daemon.log().split("\n") if "kind=heard" in x and "Shown(" not in x)
        return [line.split("] ", 1)[1].rpartition(" at=")[0].strip() for line in lines]

    with following(tmp_path, port, sop=sop) as daemon:
        with activemq(tmp_path, port) as send:
            # The subscription exists once a frame gets through. Its repeats are passed over.
            eventually(lambda: send(frames[:1]) or heard(), patience=90)
            send(frames[1 : half - 20])
            eventually(lambda: len(heard()) > 10)
            # These are delivered and never acknowledged.
            daemon.process.send_signal(signal.SIGSTOP)
            send(frames[half - 20 : half])
        with activemq(tmp_path, port) as send:
            send(frames[half:])
            daemon.process.send_signal(signal.SIGCONT)
            eventually(lambda: len(heard()) >= len(events), patience=90)
        daemon.process.terminate()
        daemon.process.wait(10)
        assert heard() == list(map(repr, events))
        assert "another for 0" in daemon.log()
    assert (tmp_path / "commands.jsonl").read_text().count("SetRoute") > 15
