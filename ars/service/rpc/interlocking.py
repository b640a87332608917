"""The simulator as an `ars.v1.InterlockingService`, with or without trains of its own."""

import threading
from collections.abc import Iterator

import grpc
import structlog

from ars.adapters.simulated import SimulatedAdapter
from ars.infrastructure.errors import InputError
from ars.messages.commands import AuthoriseTrain, HoldOverlap, SetRoute
from ars.messages.events import Answer, Event, SectionReport
from ars.messages.orders import Authorise, CallRoute, ChooseOverlap
from ars.pathfinding.pathfinder import Pathfinder
from ars.replay.watch import watch
from ars.service.clock import WallClock, origin_of
from ars.service.subscription import Subscription
from ars.simulator.trains.traffic import Traffic
from ars.v1 import interlocking_pb2, interlocking_pb2_grpc
from ars.wire import railway as wire
from ars.wire.reports import descriptions_of, report_message

# The time is sent at least this often, in railway seconds and in real ones.
HEARTBEAT = 1.0
LEAD_IN = 5.0

log = structlog.get_logger()
Response = interlocking_pb2.ConnectResponse


class SimulatorServicer(interlocking_pb2_grpc.InterlockingServiceServicer):
    """One daemon drives it at a time. Its clock starts when the first one connects."""

    def __init__(
        self, paths: Pathfinder, speed: float, has_trains: bool, infer_occupancy: bool
    ) -> None:
        self._layout, self._speed = paths.layout, speed
        self._adapter = SimulatedAdapter(paths, infer_occupancy and not has_trains)
        self._interlocking = self._adapter.interlocking
        self._monitor = watch(self._interlocking)
        self._traffic = Traffic(paths, self._interlocking, None, self._monitor)
        if has_trains:
            self._monitor.ask(self._traffic)
            self._traffic.book_trains()
        self._clock: WallClock | None = None
        self._lock = threading.Condition()
        self._client: Subscription[Response] | None = None
        self._stopping = False
        self._has_trains, self._day_over = has_trains, not has_trains
        # The epoch and id of the last command.
        self._last = (0, 0)

    def Connect(
        self,
        request_iterator: Iterator[interlocking_pb2.ConnectRequest],
        context: grpc.ServicerContext,
    ) -> Iterator[Response]:
        """Serve one daemon, unless a newer one has connected. It displaces any older one."""
        client: Subscription[Response] = Subscription()
        given = dict(context.invocation_metadata()).get("ars-epoch", "0")
        epoch = int(given) if isinstance(given, str) and given.isdecimal() else 0
        with self._lock:
            if epoch < self._last[0]:
                context.abort(grpc.StatusCode.FAILED_PRECONDITION, "a newer daemon has taken over")
            self._last = max(self._last, (epoch, 0))
            if self._clock is None:
                first = self._traffic.event_queue.next_due()
                start = None if first is None else max(first - LEAD_IN, 0.0)
                self._clock = WallClock(origin_of(start), self._speed)
                threading.Thread(target=self._tick, daemon=True).start()
            now = self._catch_up()
            if self._client:
                self._client.close()
            self._client = client
            described = self._traffic.descriptions() if self._has_trains else []
            self._send(now, [self._interlocking.snapshot(), *described])
        if not context.add_callback(client.close):
            client.close()
        threading.Thread(target=self._listen, args=(request_iterator, client), daemon=True).start()
        yield from client
        if self._client is not client:
            context.abort(grpc.StatusCode.ABORTED, "another daemon has connected")

    def _listen(
        self, requests: Iterator[interlocking_pb2.ConnectRequest], client: Subscription[Response]
    ) -> None:
        try:
            for request in requests:
                with self._lock:
                    if client is self._client:
                        self._take(request, self._catch_up())
                        self._lock.notify()
        except grpc.RpcError:
            log.info("the daemon has gone")
        client.close()

    def _take(self, request: interlocking_pb2.ConnectRequest, now: float) -> None:
        kind = request.WhichOneof("kind")
        try:
            if kind == "command":
                self._execute(request.command, now)
            elif kind == "describer":
                self._adapter.observe(now, wire.describer_of(request.describer))
            elif kind == "descriptions":
                self._adapter.observe(now, descriptions_of(request.descriptions))
            elif kind == "section":
                self._adapter.observe(now, wire.section_of(request.section, self._layout))
        except InputError as error:
            log.warning("bad request", cause=str(error))
            if kind == "command":
                self._send(now, [Answer(request.command.id, str(error))])
        self._send(now, self._adapter.poll(now))

    def _execute(self, numbered: interlocking_pb2.NumberedCommand, now: float) -> None:
        if numbered.epoch < self._last[0]:
            raise InputError("its epoch is stale")
        # A daemon that gives no epoch numbers its commands afresh each time.
        if numbered.epoch and (numbered.epoch, numbered.id) <= self._last:
            self._send(now, [Answer(numbered.id, "it is a repeat, and did nothing")])
            return
        command = wire.command_of(numbered.command)
        self._last = (numbered.epoch, numbered.id)
        log.info(str(command), epoch=numbered.epoch, id=numbered.id)
        # The signaller is at the daemon, so here the monitor has only its word for an order.
        if isinstance(command, HoldOverlap) and command.ordered:
            self._monitor(now, ChooseOverlap(command.route, command.overlap))
        elif isinstance(command, AuthoriseTrain):
            self._monitor(now, Authorise(command.train))
        elif isinstance(command, SetRoute):
            self._monitor(now, CallRoute(command.route, command.overlap))
        self._adapter.send(now, numbered.id, command)

    def _next_due(self) -> float | None:
        times = (self._adapter.next_due(), self._traffic.event_queue.next_due())
        return min((each for each in times if each is not None), default=None)

    def _catch_up(self) -> float:
        """Run the interlocking and the trains up to the present, and return the time."""
        assert self._clock is not None
        now = self._clock.now()
        while (due := self._next_due()) is not None and due <= now:
            described: list[Event] = []
            for event in () if due == self._adapter.next_due() else self._traffic.step():
                if isinstance(event, SectionReport):
                    self._adapter.observe(due, event)
                else:
                    described.append(event)
            if news := described + self._adapter.poll(due):
                self._send(due, news)
        runs = self._traffic.runs.values()
        if not self._day_over and not self._traffic.running and all(x.finished for x in runs):
            self._day_over = True
            log.info("every train has finished", services=len(runs))
        while self._monitor.violations:
            log.error("safety violation", detail=str(self._monitor.violations.pop(0)))
        return now

    def _tick(self) -> None:
        assert self._clock is not None
        with self._lock:
            while not self._stopping:
                now = self._catch_up()
                self._send(now, [])
                due = min(self._next_due() or 1e18, now + HEARTBEAT)
                self._lock.wait(min(self._clock.until(due), HEARTBEAT))

    def _send(self, now: float, events: list[Event]) -> None:
        if self._client:
            self._client.put(Response(time=now, reports=map(report_message, events)))

    def stop(self) -> None:
        with self._lock:
            self._stopping = True
            self._lock.notify()
            if self._client:
                self._client.close()
