"""An hour of trains, while the daemon is killed and its link is cut."""

import json
import re
import signal
import socket
import sqlite3
import threading
import time
from contextlib import ExitStack, closing, suppress
from random import Random

import grpc
import pytest

from ars.adapters.remote import GrpcAdapter
from ars.formats import ts2
from ars.formats.load import example_sources, load_railway
from ars.formats.text import document
from ars.formats.text.source import read
from ars.messages.events import Cancel, Interpose, LinkLost, Snapshot, Step
from ars.wire.channels import Tls
from tests.support.files import EXAMPLE, public
from tests.support.processes import eventually, running


class Cable:
    """Passes bytes to an address on loopback, until it is cut."""

    def __init__(self, address):
        self._far = ("127.0.0.1", int(address.rpartition(":")[2]))
        self.socket, self._ends = socket.create_server(("127.0.0.1", 0)), []
        self.address = f"127.0.0.1:{self.socket.getsockname()[1]}"
        # A connection is kept waiting while this is clear.
        self.plugged_in = threading.Event()
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self.socket.accept()[0]
                self.plugged_in.wait()
                ends = (near, socket.create_connection(self._far))
                self._ends += ends
                for pair in (ends, ends[::-1]):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=pair, daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError), source:
            while data := source.recv(65536):
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def cut(self):
        ends, self._ends = self._ends, []
        for end in ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class Client:
    """Steps a description along a spare line, and turns a reminder on and off."""

    def __init__(self):
        self.steps = self.orders = 0

    def step(self, daemon):
        name = f"P{self.steps // 3}"
        event = (Interpose("X1", name), Step("X1", "X2", name), Cancel("X2"))[self.steps % 3]
        daemon.feed(event, id=f"step {self.steps}")
        self.steps += 1

    def work(self, daemon):
        with suppress(grpc.RpcError, ValueError):
            while True:
                self.step(daemon)
                self.ordering = True
                daemon.order(f"reminder X1 {'off' if self.orders % 2 else 'on'}")
                self.orders, self.ordering = self.orders + 1, False
                time.sleep(0.01)

    def check(self, daemon):
        """What was acknowledged is there. A step that was not is sent again."""
        self.step(daemon)
        state, last = daemon.state(), self.steps - 1
        spare = [(each.berth, each.headcode) for each in state.trains if each.berth[0] == "X"]
        assert spare == [(f"X{last % 3 + 1}", f"P{last // 3}")][: last % 3 < 2]
        if ("X1" in state.reminders) != self.orders % 2:
            assert self.ordering
            self.orders += 1


def with_a_spare_line(folder, layout, timetable):
    for n in range(3):
        layout["tracks"].append(
            {"from": f"spare{n}", "to": f"spare{n + 1}", "length": 500, "section": f"SPARE{n}"}
        )
        signal = {"id": f"X{n}", "at": f"spare{n}", "towards": f"spare{n + 1}", "direction": "down"}
        layout["signals"] += [signal][:n]
    (folder / "layout.json").write_text(json.dumps(layout))
    return (folder / "layout.json", "--timetable", timetable)


def example_hour(folder):
    layout = document.load(example_sources()[0]).data
    return with_a_spare_line(folder, layout, EXAMPLE / "timetable.csv")


def peak_at_liverpool_street(folder):
    """The trains that come in from 07:30 to 08:30, with their next workings."""
    found = ts2.convert(document.load(read(public("ts2/liverpool-st.json"))))
    diagrams = (x for x in found.timetable.diagrams if 7.5 <= x[0].entry.time / 3600 < 8.5)
    kept = {each.id for diagram in diagrams for each in diagram}
    services = [each for each in found.timetable_data["services"] if each["id"] in kept]
    (folder / "peak.json").write_text(json.dumps(found.timetable_data | {"services": services}))
    return with_a_spare_line(folder, found.layout_data, folder / "peak.json")


def suffer(folder, railway, kills, cuts, speed):
    files, random, client = railway(folder), Random(kills), Client()
    cut_in = set(random.sample(range(kills), cuts))
    with ExitStack() as stack:
        far = stack.enter_context(running("interlocking", *files, "--trains", "--speed", speed))
        cable = Cable(far.address)
        stack.callback(cable.socket.close)
        options = ("--adapter", "grpc", "--interlocking", cable.address, "--clock", "inputs")
        options += ("--journal", folder / "ars.journal")
        for life in range(kills + 1):
            # The interlocking's list of berths lacks the spare line's, so the check comes first.
            cable.plugged_in.clear()
            with running("serve", *files, *options) as daemon:
                client.check(daemon)
                cable.plugged_in.set()
                if life == kills:
                    eventually(lambda: "every train has finished" in far.log(), 9000 / speed)
                    break
                worker = threading.Thread(target=client.work, args=(daemon,))
                worker.start()
                if life in cut_in:
                    eventually(lambda: not daemon.state().HasField("suspended"))
                    time.sleep(random.random() * 0.2)
                    cable.cut()
                    eventually(lambda: "link to the interlocking is down" in daemon.log())
                    eventually(lambda: not daemon.state().HasField("suspended"))
                time.sleep(random.random() * 0.8)
                daemon.process.kill()
                worker.join()
        log = far.log()
    assert "violation" not in log
    executed = re.findall(r"\] (.*?) +epoch=(\d+) id=(\d+)", log)
    assert len({each[1:] for each in executed}) == len(executed) > 20
    with closing(sqlite3.connect(folder / "ars.journal")) as db:
        ids = [each for (each,) in db.execute("SELECT step_id FROM batches WHERE step_id NOT NULL")]
        sent = set(db.execute("SELECT text, command_id FROM decisions WHERE command_id"))
    assert ids == [f"step {n}" for n in range(client.steps)]
    assert {(text, int(number)) for text, _, number in executed} <= sent
    print(f"{client.steps} steps, {client.orders} orders, {len(executed)} commands")


@pytest.mark.slow
def test_a_few_kills_and_cuts(tmp_path):
    suffer(tmp_path, example_hour, kills=20, cuts=5, speed=50)


@pytest.mark.slow
def test_many_more_kills_and_cuts(tmp_path):
    suffer(tmp_path, example_hour, kills=200, cuts=50, speed=5)


@pytest.mark.slow
def test_many_more_trains_through_kills_and_cuts(tmp_path):
    suffer(tmp_path, peak_at_liverpool_street, kills=40, cuts=10, speed=15)


@pytest.mark.slow
def test_indications_that_go_stale_end_the_link_until_they_come_again(monkeypatch):
    monkeypatch.setattr("ars.adapters.remote.STALE", 1.5)
    with running("interlocking") as far:
        adapter = GrpcAdapter(far.address, load_railway(*example_sources()).layout, 1, Tls())
        adapter.open(lambda _: None)

        def next_of(kind):
            return eventually(lambda: [x for x in adapter.poll(0) if isinstance(x, kind)])[0]

        with closing(adapter):
            next_of(Snapshot)
            far.process.send_signal(signal.SIGSTOP)
            assert "has been silent" in next_of(LinkLost).cause
            far.process.send_signal(signal.SIGCONT)
            next_of(Snapshot)
