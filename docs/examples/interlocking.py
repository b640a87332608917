"""The least that an interlocking must say to ARS, for the tutorial's layout.

It shows the protocol only. It locks nothing, and its points move at once. Yours would pass each
command to the real one, and report only what that has proved.
"""

import queue
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc

from ars.v1 import interlocking_pb2, interlocking_pb2_grpc

# Each route's sections and points, from `ars layout tables`.
ROUTES = {
    "S1-S3": (["AB", "AC"], {}),
    "S3-S7": (["AD", "AE", "AF"], {"20": "LIE_NORMAL", "22": "LIE_NORMAL"}),
    "S3-S9": (["AD", "BA", "BB"], {"20": "LIE_REVERSE"}),
    "S5-S7": (["AE", "AF"], {"22": "LIE_REVERSE"}),
}


class Interlocking(interlocking_pb2_grpc.InterlockingServiceServicer):
    def __init__(self):
        self.lies = {"20": "LIE_NORMAL", "22": "LIE_NORMAL"}
        # For each route that is set, the ids of its overlaps.
        self.overlaps = {}

    def Connect(self, request_iterator, context):
        responses = queue.SimpleQueue()
        state = [*map(self.points, self.lies), *map(self.route, self.overlaps)]
        responses.put([{"snapshot": {"indications": state}}])
        threading.Thread(target=self.listen, args=(request_iterator, responses)).start()
        while context.is_active():
            try:
                yield interlocking_pb2.ConnectResponse(reports=responses.get(timeout=1))
            except queue.Empty:
                yield interlocking_pb2.ConnectResponse()  # The heartbeat.

    def listen(self, requests, responses):
        try:
            for request in requests:
                if request.HasField("command"):
                    responses.put(self.answer(request.command))
        except grpc.RpcError:
            print("the daemon has gone", flush=True)

    def answer(self, numbered):
        kind = numbered.command.WhichOneof("kind")
        print(f"command {numbered.id}: {kind}", flush=True)
        if not hasattr(self, kind):
            return [{"answer": {"command_id": numbered.id, "refusal": f"it has no {kind}"}}]
        changes = getattr(self, kind)(getattr(numbered.command, kind))
        return [{"answer": {"command_id": numbered.id}}, *({"indication": x} for x in changes)]

    def set_route(self, command):
        lies = {**ROUTES[command.route][1], **command.overlap.points}
        self.lies |= lies
        self.overlaps[command.route] = [command.overlap.id] if command.overlap.id else []
        return [self.route(command.route), *map(self.points, lies)]

    def move_points(self, command):
        self.lies[command.points] = command.lie
        return [self.points(command.points)]

    def hold_overlap(self, command):
        self.overlaps[command.route].append(command.overlap.id)
        return [self.route(command.route)]

    def release_overlap(self, command):
        self.overlaps[command.route].remove(command.overlap.id)
        return [self.route(command.route)]

    def points(self, name):
        return {"points": {"points": name, "lie": self.lies[name], "detected": True}}

    def route(self, name):
        held = {"sections": ROUTES[name][0], "overlaps": self.overlaps[name]}
        return {"route": {"route": name, "phase": "ROUTE_PHASE_SET", **held}}


server = grpc.server(ThreadPoolExecutor(4))
interlocking_pb2_grpc.add_InterlockingServiceServicer_to_server(Interlocking(), server)
server.add_insecure_port("127.0.0.1:50552")
server.start()
server.wait_for_termination()
