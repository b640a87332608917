"""The daemon drives the simulator as an interlocking service."""

import pytest

from ars.messages.events import Interpose
from ars.v1 import ars_pb2, plan_pb2
from tests.support.files import CASES, EXAMPLE
from tests.support.processes import eventually, running


def daemon_for(interlocking, *arguments):
    return running("serve", *arguments, "--adapter", "grpc", "--interlocking", interlocking.address)


@pytest.mark.slow
def test_the_simulators_trains_are_signalled_through_a_swing(tmp_path):
    header, *rows = (EXAMPLE / "timetable.csv").read_text().splitlines()
    timetable = tmp_path / "two.csv"
    timetable.write_text("\n".join([header, *(x for x in rows if x[:4] in ("2D15", "2B17"))]))
    files = (EXAMPLE / "layout.yaml", "--timetable", timetable)
    with (
        running("interlocking", *files, "--trains", "--speed", 15) as interlocking,
        daemon_for(interlocking, *files, "--clock", "inputs") as daemon,
    ):
        commands = []
        for response in daemon.stub.WatchDecisions(ars_pb2.WatchDecisionsRequest(), timeout=60):
            commands += [response.decision.text] * response.decision.HasField("command")
            if response.decision.command.set_route.route == "D7-D9":
                break
        assert commands[-4:] == [
            "hold overlap D5/RB for D3-D5",
            "move 101 reverse",
            "release overlap D5/DJ of D3-D5",
            "set D7-D9 with overlap D9/DL for 2B17",
        ]
        eventually(
            lambda: any(x.headcode == "2B17" and x.berth == "D9" for x in daemon.state().trains)
        )
        assert "violation" not in interlocking.log()


@pytest.mark.slow
def test_the_daemon_waits_while_the_interlocking_is_away_and_then_carries_on():
    with running("interlocking") as first, daemon_for(first, "--start", "07:31") as daemon:
        eventually(lambda: not daemon.state().HasField("suspended"))
        first.process.kill()
        eventually(lambda: daemon.state().suspended.code == plan_pb2.REASON_CODE_STATE_UNKNOWN)
        assert not any(
            x.HasField("command") for x in daemon.feed(Interpose("D7", "2B17")).decisions
        )
        with running("interlocking", listen=first.address):
            eventually(
                lambda: any(x.signal == "D7" and x.aspect > 1 for x in daemon.state().signals)
            )


@pytest.mark.slow
def test_an_interlocking_with_another_layout_is_not_commanded():
    with (
        running("interlocking", CASES / "layouts" / "junction.yaml") as interlocking,
        daemon_for(interlocking) as daemon,
    ):
        eventually(lambda: "does not fit the layout" in daemon.state().suspended.text)
        assert "the layout has no points '20'" in daemon.state().suspended.text
