"""The `ars` command and its servers, as separate processes on loopback."""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from ars.formats.orders import parse_order
from ars.v1 import ars_pb2, ars_pb2_grpc
from ars.wire.channels import open_channel
from ars.wire.orders import order_message
from ars.wire.railway import describer_message


def ars(*arguments, timeout=120, **options):
    command = [sys.executable, "-m", "ars", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


class Server:
    def __init__(self, process, log):
        self.process, self._log = process, log
        line = process.stdout.readline()
        assert line.startswith("listening on 127.0.0.1:"), self.log()
        self.address = line.split()[-1]
        self.channel = open_channel(self.address)
        self.stub = ars_pb2_grpc.ArsServiceStub(self.channel)

    def log(self):
        return Path(self._log.name).read_text()

    def feed(self, *events, time=None, id=""):
        described = [ars_pb2.FeedEvent(describer=describer_message(each)) for each in events]
        (response,) = self.stub.Feed(
            iter([ars_pb2.FeedRequest(time=time, id=id, events=described)])
        )
        return response

    def order(self, text):
        order = order_message(parse_order(text.split()))
        return self.stub.GiveOrder(ars_pb2.GiveOrderRequest(order=order), timeout=30)

    def state(self):
        return self.stub.GetState(ars_pb2.GetStateRequest())


@contextmanager
def running(*arguments, listen="127.0.0.1:0"):
    command = [sys.executable, "-m", "ars", *map(str, arguments), "--listen", listen]
    with (
        tempfile.NamedTemporaryFile("w") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            server = Server(process, log)
            with server.channel:
                yield server
            assert "Traceback" not in server.log()
        except AssertionError:
            print(Path(log.name).read_text()[-3000:])
            raise
        finally:
            process.kill()


def eventually(condition, patience=30):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
