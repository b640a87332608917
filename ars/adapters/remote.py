"""The adapter for an interlocking in another process, behind `ars.v1.InterlockingService`."""

import threading
import time
from collections import deque
from collections.abc import Callable
from queue import SimpleQueue

import grpc
import structlog

from ars.adapters.base import FieldEvent
from ars.infrastructure.errors import InputError
from ars.infrastructure.ids import SectionId
from ars.infrastructure.layout import Layout
from ars.messages.commands import Command
from ars.messages.events import Descriptions, Event, LinkLost, SectionReport, Snapshot
from ars.v1 import interlocking_pb2, interlocking_pb2_grpc
from ars.wire import railway as wire
from ars.wire.channels import Tls, open_channel
from ars.wire.reports import descriptions_message, report_of

log = structlog.get_logger()

RETRY = 0.5
# With no response for this long, the indications are stale.
STALE = 10.0

Request = interlocking_pb2.ConnectRequest


class GrpcAdapter:
    """An adapter that keeps one stream open to the interlocking, and reconnects if it breaks.

    Commands sent while the link is down are dropped, because a late command may be a wrong one.
    Fed sections that a snapshot shows wrongly are passed on again.
    """

    def __init__(self, address: str, layout: Layout, epoch: int, tls: Tls) -> None:
        self._address, self._layout, self._epoch = address, layout, epoch
        self._channel = open_channel(address, tls)
        self._heard = time.monotonic()
        self._requests: SimpleQueue[Request | None] | None = None
        self._events: deque[Event] = deque()
        self._fed: dict[SectionId, bool] = {}
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def open(self, wake: Callable[[float | None], None]) -> None:
        self._thread = threading.Thread(target=self._keep_connected, args=(wake,), daemon=True)
        self._thread.start()

    def _keep_connected(self, wake: Callable[[float | None], None]) -> None:
        while not self._closed.is_set():
            cause = self._connect(wake)
            if not self._closed.is_set():
                self._events.append(LinkLost(cause))
                wake(None)
            self._closed.wait(RETRY)

    def _connect(self, wake: Callable[[float | None], None]) -> str:
        """Follow one stream until it ends, and return why it ended."""
        requests: SimpleQueue[Request | None] = SimpleQueue()
        stub = interlocking_pb2_grpc.InterlockingServiceStub(self._channel)
        try:
            responses = stub.Connect(
                iter(requests.get, None), metadata=(("ars-epoch", f"{self._epoch}"),)
            )
        except ValueError:
            return "the channel is closed"
        self._heard, ended = time.monotonic(), threading.Event()
        threading.Thread(target=self._watch, args=(responses.cancel, ended), daemon=True).start()
        try:
            for response in responses:
                self._heard = time.monotonic()
                reports = [self._read(each) for each in response.reports]
                if self._requests is None and not isinstance(next(iter(reports), None), Snapshot):
                    return f"{self._address} did not start with a snapshot"
                self._requests = requests
                self._events.extend(list(filter(None, reports)))
                wake(wire.time_of(response.time) if response.HasField("time") else None)
        except grpc.RpcError as error:
            if time.monotonic() - self._heard > STALE:
                return f"{self._address} has been silent for {STALE:g} s"
            stale = error.code() is grpc.StatusCode.FAILED_PRECONDITION
            return f"{self._address} answered {error.details() if stale else error.code().name}"
        except InputError as error:
            return f"{self._address} does not fit the layout: {error}"
        finally:
            ended.set()
            self._requests = None
            requests.put(None)
            responses.cancel()
        return f"{self._address} ended the stream"

    def _read(self, report: interlocking_pb2.Report) -> Event | None:
        """Return a report's event. A bad describer event is one more lost, and costs no link."""
        try:
            return report_of(report, self._layout)
        except InputError as error:
            if not report.HasField("describer"):
                raise
            log.warning("a describer event is ignored", source=self._address, cause=str(error))
            return None

    def _watch(self, cancel: Callable[[], object], ended: threading.Event) -> None:
        """Cancel the stream if it has been silent for `STALE` seconds."""
        while not ended.wait(STALE / 20):
            if time.monotonic() - self._heard > STALE:
                cancel()

    def _put(self, request: Request) -> None:
        if requests := self._requests:
            requests.put(request)

    def send(self, now: float, number: int, command: Command) -> None:
        message = wire.command_message(command, self._layout)
        self._put(
            Request(
                command=interlocking_pb2.NumberedCommand(
                    id=number, command=message, epoch=self._epoch
                )
            )
        )

    def observe(self, now: float, event: FieldEvent | Descriptions) -> None:
        if isinstance(event, SectionReport):
            self._fed[event.section] = event.occupied
            self._put(Request(section=wire.section_message(event)))
        elif isinstance(event, Descriptions):
            self._put(Request(descriptions=descriptions_message(event)))
        else:
            self._put(Request(describer=wire.describer_message(event)))

    def poll(self, now: float) -> list[Event]:
        news = [self._events.popleft() for _ in range(len(self._events))]
        for snapshot in (each for each in news if isinstance(each, Snapshot)):
            self._feed_again(now, snapshot)
        return news

    def _feed_again(self, now: float, snapshot: Snapshot) -> None:
        """Correct the snapshot's sections, the occupied first so that no train goes unseen."""
        reports = (x for x in snapshot.indications if isinstance(x, SectionReport))
        shown = {each.section for each in reports if each.occupied}
        wrong = [SectionReport(x, on) for x, on in self._fed.items() if on != (x in shown)]
        for report in sorted(wrong, key=lambda each: not each.occupied):
            self.observe(now, report)

    def next_due(self) -> float | None:
        return None

    def close(self) -> None:
        self._closed.set()
        self._channel.close()
        if self._thread:
            self._thread.join(timeout=2)
