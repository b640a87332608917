"""An interlocking in another process, behind `ars.v1.InterlockingService`."""

import threading
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue

import grpc

from ars.adapters.base import FieldEvent
from ars.railway.commands import Command
from ars.railway.errors import InputError
from ars.railway.events import Event, LinkLost, SectionReport, Snapshot
from ars.railway.layout import Layout
from ars.v1 import interlocking_pb2, interlocking_pb2_grpc
from ars.wire import railway as wire
from ars.wire.channels import open_channel

RETRY = 0.5

Request = interlocking_pb2.ConnectRequest


class GrpcAdapter:
    """Nothing is kept for a link that is down: an old command is a wrong one."""

    def __init__(self, address: str, layout: Layout) -> None:
        self._address, self._layout = address, layout
        self._channel = open_channel(address)
        self._requests: SimpleQueue[Request | None] | None = None
        self._news: deque[Event] = deque()
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def open(self, wake: Callable[[float | None], None]) -> None:
        self._thread = threading.Thread(target=self._keep_connected, args=(wake,), daemon=True)
        self._thread.start()

    def _keep_connected(self, wake: Callable[[float | None], None]) -> None:
        while not self._closed.is_set():
            cause = self._connect(wake)
            if not self._closed.is_set():
                self._news.append(LinkLost(cause))
                wake(None)
            self._closed.wait(RETRY)

    def _connect(self, wake: Callable[[float | None], None]) -> str:
        """Follow one stream to its end, and say what ended it."""
        requests: SimpleQueue[Request | None] = SimpleQueue()
        stub = interlocking_pb2_grpc.InterlockingServiceStub(self._channel)
        try:
            responses = stub.Connect(iter(requests.get, None))
        except ValueError:
            return "the channel is closed"
        try:
            for response in responses:
                reports = [wire.report_of(each, self._layout) for each in response.reports]
                if self._requests is None and not isinstance(next(iter(reports), None), Snapshot):
                    return f"{self._address} did not start with a snapshot"
                self._requests = requests
                self._news.extend(list(filter(None, reports)))
                wake(wire.time_of(response.time) if response.HasField("time") else None)
        except grpc.RpcError as error:
            return f"{self._address} answered {error.code().name}"
        except InputError as error:
            return f"{self._address} does not fit the layout: {error}"
        finally:
            self._requests = None
            requests.put(None)
            responses.cancel()
        return f"{self._address} ended the stream"

    def _put(self, request: Request) -> None:
        if requests := self._requests:
            requests.put(request)

    def send(self, now: float, number: int, command: Command) -> None:
        message = wire.command_message(command, self._layout)
        self._put(Request(command=interlocking_pb2.NumberedCommand(id=number, command=message)))

    def observe(self, now: float, event: FieldEvent) -> None:
        if isinstance(event, SectionReport):
            self._put(Request(section=wire.section_message(event)))
        else:
            self._put(Request(describer=wire.describer_message(event)))

    def poll(self, now: float) -> list[Event]:
        return [self._news.popleft() for _ in range(len(self._news))]

    def next_due(self) -> float | None:
        return None

    def close(self) -> None:
        self._closed.set()
        self._channel.close()
        if self._thread:
            self._thread.join(timeout=2)
