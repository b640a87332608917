"""The SimSig adapter, against a stand-in that speaks as the gateway is documented to."""

import json

import pytest

from ars.adapters.simsig import TOPICS, SimSigAdapter
from ars.engine.settings import Overlaps, Regulation, Settings
from ars.feeds.stomp_link import Broker
from ars.formats.orders import parse_order
from ars.infrastructure.track import Lie
from ars.messages.commands import KeyPoints, MovePoints
from ars.messages.events import Answer
from tests.support.daemons import files_of, started
from tests.support.files import public
from tests.support.layouts import junction_data
from tests.support.processes import eventually
from tests.support.stomp_server import stomp_server

T = 7 * 3600
TIMETABLE = "headcode,place,pass\n2B02,LOOP,07:00\n2B02,EAST,07:02\n"


class Gateway:
    def __init__(self, server, layout):
        self.server, self.time, self.requests = server, T, []
        network = layout.network
        self.state = {f"T{each}": {"clear": True} for each in network.sections}
        self.state |= {f"P{each}": self.lying("n") for each in network.points}
        self.state |= {x: {"aspect": 0, "rset": False, "appr_lock": False} for x in network.signals}
        server.on_send = self.hear

    def lying(self, way, keyed=False):
        return {f"{k}{x}": x == way and (keyed or k != "k") for k in "dck" for x in "nr"}

    def pair(self, kind, fields):
        values = {key: str(value) for key, value in (fields | {"time": self.time}).items()}
        return f'"{kind}": {json.dumps(values)}'

    def say(self, kind, **fields):
        self.server.publish(f"{{{self.pair(kind, fields)}}}".encode())

    def change(self, name, **fields):
        self.state[name].update(fields)
        self.say("SG_MSG", obj_id=name, **self.state[name])

    def tick(self, seconds):
        self.time += seconds
        clock = {"clock_msg": {"clock": self.time, "interval": 500, "paused": True}}
        self.server.publish(json.dumps(clock).encode())

    def hear(self, request):
        if "snapshot" in request:
            pairs = (self.pair("SG_MSG", {"obj_id": k, **v}) for k, v in self.state.items())
            self.server.publish(f"{{{', '.join(pairs)}}}".encode())
        elif "idrequest" not in request:
            self.requests.append(request)


@pytest.fixture
def rig(tmp_path):
    settings = Settings(Overlaps.FIXED, Regulation.FIRST_COME)
    texts = (json.dumps(junction_data()), TIMETABLE)
    layout = files_of(*texts).loaded.layout
    with stomp_server() as server:
        rig = Gateway(server, layout)
        adapter = SimSigAdapter(Broker("127.0.0.1", server.port, TOPICS), layout)
        with started(tmp_path, *texts, settings, adapter=adapter) as daemon:
            with daemon.engine() as engine:
                rig.daemon, rig.engine, rig.alarms = daemon, engine, daemon.alarms
            eventually(lambda: engine.unsure is None)
            yield rig


def status(rig):
    allocation = rig.engine.railway.allocations.get("S5-S7")
    return allocation and (allocation.phase.name, allocation.sections)


def approach(rig):
    rig.change("TCA", clear=False)
    rig.say("CC_MSG", to="S5", descr="2B02")
    eventually(lambda: rig.requests)
    assert rig.requests[0] == {"routerequest": {"fromSignal": "S5", "toSignal": "S7"}}


def test_a_route_is_proved_by_its_indications_and_released_behind_the_train(rig):
    approach(rig)
    route = rig.engine.railway.layout.routes["S5-S7"]
    rig.change("S5", rset=True)
    rig.tick(1)
    eventually(lambda: rig.engine.now == T + 1)
    assert status(rig)[0] == "CALLED"
    rig.change("P22", **rig.lying("r"))
    eventually(lambda: status(rig)[0] == "SET")
    for section in route.sections:
        rig.change(f"T{section}", clear=False)
    rig.say("CA_MSG", **{"from": "S5", "to": "S7", "descr": "2B02"})
    rig.change("S5", rset=False)
    rig.change(f"T{route.sections[0]}", clear=True)
    eventually(lambda: list(status(rig)[1]) == list(route.sections[1:]))
    assert status(rig)[0] == "ENTERED"


def test_a_route_that_is_never_indicated_times_out(rig):
    approach(rig)
    rig.tick(12)
    eventually(lambda: "S5-S7" in rig.alarms())
    assert not status(rig)


def test_keying_and_cancelling(rig):
    rig.daemon.feed(None, [parse_order(["key", "20", "reverse"])])
    eventually(lambda: rig.requests)
    assert rig.requests[0] == {"sigobjstate": {"object": "P20", "keyR": "1"}}
    rig.change("P20", **rig.lying("r", keyed=True))
    eventually(lambda: rig.engine.railway.points["20"].keyed)
    rig.change("P22", **rig.lying("r"))
    rig.change("S5", rset=True)
    eventually(lambda: status(rig))
    rig.daemon.feed(None, [parse_order(["cancel", "S5-S7"])])
    eventually(lambda: rig.requests[-1] == {"bpull": {"signal": "S5"}})
    rig.change("S5", rset=False, appr_lock=True)
    eventually(lambda: status(rig)[0] == "APPROACH_LOCKED")


def test_nothing_is_commanded_for_a_simulation_that_does_not_fit(rig):
    del rig.state["TAB"]
    rig.server.cut()
    eventually(lambda: "it has no track TAB" in rig.alarms())
    assert rig.engine.unsure


def test_real_messages_load(rig):
    for line in public("simsig/waterloo-21-bodies.ndjson").read_bytes().splitlines():
        rig.server.publish(line)
    rig.tick(1)
    eventually(lambda: rig.engine.now == T + 1)
    assert rig.alarms() == ""


@pytest.mark.parametrize(
    "command", [KeyPoints("20", True), KeyPoints("20", False), MovePoints("20", Lie.REVERSE)]
)
def test_a_command_for_points_that_were_never_reported_is_refused(command):
    layout = files_of(json.dumps(junction_data()), TIMETABLE).loaded.layout
    with stomp_server() as server:
        adapter = SimSigAdapter(Broker("127.0.0.1", server.port, TOPICS), layout)
        adapter.send(T, 1, command)
        assert adapter.poll(T) == [Answer(1, "SimSig has not reported points 20")]
