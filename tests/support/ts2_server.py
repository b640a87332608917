"""A stand-in for a TS2 server. Trains run at one speed, call nowhere and obey the signals."""

import json
import threading
from contextlib import contextmanager, suppress

from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

from ars.formats.text.fields import parse_time
from ars.infrastructure.units import clock

TICK, SPEED = 4, 12


class StandIn:
    def __init__(self, simulation):
        self.simulation, self.items = simulation, simulation["trackItems"]
        self.time, self.started = parse_time(simulation["options"]["currentTime"]), False
        self.routes, self.trains = simulation["routes"], simulation["trains"]
        self.refusals = []
        # For each train, the lines that it has run over.
        self.trails = {}
        for item in self.items.values():
            item["reversed"] = False
        for route in self.routes.values():
            route["state"] = route["initialState"]
        for number, train in enumerate(self.trains):
            train.update(id=str(number), status=0)

    def serve(self, socket):
        self.socket = socket
        with suppress(ConnectionClosed):
            while True:
                try:
                    request = json.loads(socket.recv(timeout=0.004))
                except TimeoutError:
                    self.tick()
                else:
                    data = self.answer(request["action"], request["params"])
                    socket.send(
                        json.dumps({"msgType": "response", "id": request["id"], "data": data})
                    )

    def notify(self, name, subject):
        data = {"name": name, "object": subject}
        self.socket.send(json.dumps({"msgType": "notification", "data": data}))

    def answer(self, action, params):
        self.started = self.started or action == "start"
        if action == "dump":
            return self.simulation | {"options": {"currentTime": clock(self.time)}}
        if action == "register" and params["token"] != "secret":
            return {"status": "FAIL", "message": "invalid token"}
        if action in ("activate", "deactivate"):
            route = self.routes[params["id"]]
            taken = {x for r in self.routes.values() if r["state"] for x in r["directions"]}
            if action == "activate" and taken & route["directions"].keys():
                self.refusals.append(params["id"])
                return {"status": "FAIL", "message": "a conflicting route is active"}
            route["state"] = (action == "activate") + params.get("persistent", False)
            for points, reverse in route["directions"].items() if route["state"] else ():
                self.items[points]["reversed"] = bool(reverse)
            self.notify(f"route{action.title()}d", {"id": params["id"]})
        return {"status": "OK", "message": ""}

    def tick(self):
        if self.started:
            self.time += TICK
            self.notify("clock", clock(self.time))
            for train in self.trains:
                if train["status"] != 40 and parse_time(train["appearTime"]) <= self.time:
                    self.move(train)
                    self.notify("trainChanged", train)

    def move(self, train):
        head, train["status"] = train["trainHead"], 10
        head["positionOnTI"] += TICK * SPEED
        while (item := self.items[head["trackItem"]])["__type__"] != "EndItem":
            length, onward = item.get("realLength", 0), self.onward(head)
            if head["positionOnTI"] <= length:
                return
            if not self.may_pass(onward, head["trackItem"]):
                head["positionOnTI"] = length
                return
            self.trails.setdefault(train["serviceCode"], []).append(item.get("trackCode"))
            head.update(previousTI=head["trackItem"], trackItem=onward)
            head["positionOnTI"] -= length
        train["status"] = 40 if head["positionOnTI"] > 250 else 10

    def onward(self, head):
        item = self.items[head["trackItem"]]
        if head["previousTI"] != item["previousTiId"]:
            return item["previousTiId"]
        return item["reverseTiId" if item["reversed"] else "nextTiId"]

    def may_pass(self, name, behind):
        routes = [each for each in self.routes.values() if each["beginSignal"] == name]
        if not routes or self.items[name]["previousTiId"] != behind:
            return True
        route = next((each for each in routes if each["state"]), None)
        if route and route["state"] == 1:
            route["state"] = 0
        return route is not None


@contextmanager
def ts2_server(simulation):
    stand_in = StandIn(json.loads(json.dumps(simulation)))
    with serve(stand_in.serve, "127.0.0.1", 0) as server:
        stand_in.address = f"127.0.0.1:{server.socket.getsockname()[1]}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield stand_in
