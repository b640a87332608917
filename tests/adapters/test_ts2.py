"""The daemon drives a stand-in for a TS2 server."""

import json
from random import Random

import pytest

from tests.support.processes import ars, eventually, running
from tests.support.ts2_lines import Builder, single_line
from tests.support.ts2_server import ts2_server


def crossing_loop(token="secret"):
    """Two trains cross at a loop, and a third follows."""
    builder = Builder(Random(1))
    single_line(builder, 1, terminus=False)
    services, trains = {}, []
    for name, platform, time in (("2E01", "2", "00"), ("2W02", "1", "00"), ("2E03", "1", "20")):
        way = ["WEST", "S0", "EAST"][:: 1 if "E" in name else -1]
        lines = [
            {"placeCode": place, "trackCode": code, "scheduledDepartureTime": f"06:{time}:{n}0"}
            for n, (place, code) in enumerate(zip(way, ("S", platform, "S"), strict=True))
        ]
        services[name] = {"lines": lines}
        head = builder.head(way[0], "S", "E" in name, 0)
        trains.append(
            {
                "serviceCode": name,
                "trainTypeCode": "T",
                "appearTime": f"06:{time}",
                "trainHead": head,
            }
        )
    return {
        "options": {"currentTime": "06:00:00", "clientToken": token},
        "trackItems": builder.items,
        "routes": builder.routes(),
        "services": services,
        "trains": trains,
        "trainTypes": {"T": {"length": 80, "maxSpeed": 12, "stdAccel": 1, "stdBraking": 1}},
    }


def driving(server, simulation, folder):
    path = folder / "line.json"
    path.write_text(json.dumps(simulation))
    options = ("--adapter", "ts2", "--interlocking", server.address, "--regulation", "first-come")
    return running("serve", path, *options)


@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.slow
def test_every_train_goes_its_booked_way(tmp_path, cut):
    with (
        ts2_server(crossing_loop()) as server,
        driving(server, crossing_loop(), tmp_path) as daemon,
    ):
        if cut:
            eventually(lambda: len(server.trails) == 2)
            server.socket.close()
        eventually(lambda: all(each["status"] == 40 for each in server.trains))
        eventually(lambda: not daemon.state().trains)
        assert not daemon.state().occupied
        assert "plans for none" in daemon.log()
        assert ("link to the interlocking is down" in daemon.log()) == cut
    platforms = {name: {"1", "2"} & set(trail) for name, trail in server.trails.items()}
    assert platforms == {"2E01": {"2"}, "2W02": {"1"}, "2E03": {"1"}}
    assert server.refusals == []


@pytest.mark.slow
def test_a_wrong_token_or_simulation_is_an_alarm(tmp_path):
    other = crossing_loop()
    other["trackItems"]["label"] = {"__type__": "TextItem"}
    for ours, cause in ((crossing_loop("x"), "refused the"), (other, "another simulation")):
        with ts2_server(crossing_loop()) as server, driving(server, ours, tmp_path) as daemon:
            eventually(lambda cause=cause: cause in daemon.log())
            assert not server.started


def test_it_needs_the_simulations_own_file():
    done = ars("serve", "--adapter", "ts2", "--listen", "0")
    assert done.returncode == 2
    assert "needs the simulation's own JSON file" in done.stderr
