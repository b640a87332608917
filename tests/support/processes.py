"""The `ars` command and its servers, as separate processes on loopback."""

import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from ars.v1 import ars_pb2, ars_pb2_grpc
from ars.wire.channels import open_channel
from ars.wire.railway import describer_message


def ars(*arguments, **options):
    command = [sys.executable, "-m", "ars", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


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

    def feed(self, *events, time=None):
        described = [ars_pb2.FeedEvent(describer=describer_message(each)) for each in events]
        (response,) = self.stub.Feed(iter([ars_pb2.FeedRequest(time=time, events=described)]))
        return response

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
        finally:
            process.kill()


def eventually(condition, patience=30):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
