"""The RPCs of `ars.v1.ArsService`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import grpc

from ars.adapters.base import FieldEvent
from ars.engine.decisions import Kind
from ars.engine.engine import Engine
from ars.engine.routesetting.dry_run import plan_situation
from ars.infrastructure.errors import InputError, RailwayError
from ars.messages.events import Step
from ars.messages.orders import Order, unknown_name
from ars.replay.messages import preview_message
from ars.replay.whatif.preview import preview
from ars.service.daemon import Daemon, HaltedError
from ars.service.rpc import jobs
from ars.service.rpc.access import caller
from ars.v1 import ars_pb2, ars_pb2_grpc, orders_pb2
from ars.wire import railway as wire
from ars.wire.orders import order_of
from ars.wire.plans import decision_message, plan_message, situation_of
from ars.wire.state import explanation_message, state_message

MOST_REQUESTS = 200
MOST_EVENTS = 10_000
LONGEST_ID = 100

Context = grpc.ServicerContext


@contextmanager
def refusing_bad_input(context: Context) -> Iterator[None]:
    try:
        yield
    except RailwayError as error:
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"{error.keys}: {error.cause}"[:2000])
    except InputError as error:
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error)[:2000])
    except HaltedError as error:
        context.abort(grpc.StatusCode.UNAVAILABLE, str(error))


class ArsServicer(ars_pb2_grpc.ArsServiceServicer):
    """Checks each request, and passes it to the daemon."""

    def __init__(self, daemon: Daemon, takes_occupancy: bool) -> None:
        self._daemon, self._recorder, self._jobs = daemon, daemon.recorder, jobs.Jobs()
        self._layout = daemon.recorder.files.loaded.layout
        self._takes_occupancy = takes_occupancy
        # Previews take turns, so that they leave the engine its share of the processor.
        self._previewing = threading.Lock()

    def Feed(
        self, request_iterator: Iterator[ars_pb2.FeedRequest], context: Context
    ) -> Iterator[ars_pb2.FeedResponse]:
        who = caller()
        for request in request_iterator:
            if len(request.events) > MOST_EVENTS or len(request.id) > LONGEST_ID:
                text = f"a request has at most {MOST_EVENTS:,} events, and an id of {LONGEST_ID}"
                context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, text)
            ignored: list[str] = []
            with refusing_bad_input(context), self._daemon.metrics.feed_seconds.time():
                time = wire.time_of(request.time) if request.HasField("time") else None
                events = [
                    x for each in request.events if (x := self._event(each, ignored, context))
                ]
                now, decisions = self._daemon.feed(time, events, who, request.id or None)
            messages = (decision_message(each, self._layout) for each in decisions)
            yield ars_pb2.FeedResponse(time=now, decisions=messages, ignored=ignored)

    def _event(
        self, message: ars_pb2.FeedEvent, ignored: list[str], context: Context
    ) -> FieldEvent | None:
        """Return the event or, for one that is of no use, None with a line in `ignored`."""
        if message.HasField("section") and not self._takes_occupancy:
            text = "this daemon infers occupancy; start it with --occupancy feed to report it"
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, text)
        try:
            if message.HasField("section"):
                return wire.section_of(message.section, self._layout)
            event = wire.describer_of(message.describer)
        except InputError as error:
            kind = message.describer.WhichOneof("kind")
            ignored.append(f"{kind}: {error}" if kind else str(error))
            return None
        berths = (event.from_berth, event.to_berth) if isinstance(event, Step) else (event.berth,)
        if self._layout.berths.isdisjoint(berths):
            ignored.append(f"the layout has no berth {' or '.join(berths)}")
            return None
        return event

    def Plan(self, request: ars_pb2.PlanRequest, context: Context) -> ars_pb2.PlanResponse:
        if max(len(request.requests), len(request.situation.set)) > MOST_REQUESTS:
            text = f"a plan takes at most {MOST_REQUESTS} requests, and as many set routes"
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, text)
        with refusing_bad_input(context):
            situation = situation_of(request.situation, request.requests)
            situation.check(self._layout)
        if request.HasField("situation"):
            plan = plan_situation(self._layout, situation)
        else:
            with self._live(context) as engine:
                solve = engine.dry_run(situation.requests)
            plan = solve()
        return ars_pb2.PlanResponse(plan=plan_message(plan, self._layout))

    def Replay(
        self, request: ars_pb2.ReplayRequest, context: Context
    ) -> Iterator[ars_pb2.ReplayResponse]:
        files = self._recorder.files
        sources = (files.layout, files.timetable)
        return self._jobs.run(context, jobs.replay, request, sources, self._recorder.day.settings)

    def Forecast(
        self, request: ars_pb2.ForecastRequest, context: Context
    ) -> ars_pb2.ForecastResponse:
        files, state = self._recorder.files, self._recorder.day
        if not request.HasField("situation"):
            with self._live(context) as engine:
                files, state = self._recorder.files, self._recorder.state_of(engine)
        sources = (files.layout, files.timetable)
        responses: list[ars_pb2.ForecastResponse] = list(
            self._jobs.run(context, jobs.forecast, request, sources, state)
        )
        return responses[0]

    def LoadTimetable(
        self, request: ars_pb2.LoadTimetableRequest, context: Context
    ) -> ars_pb2.LoadTimetableResponse:
        with refusing_bad_input(context):
            source = jobs.source_of(request.timetable, "timetable")
            loaded = self._daemon.change_timetable(source, caller())
        services = len(loaded.require_timetable().services)
        return ars_pb2.LoadTimetableResponse(services=services, warnings=loaded.warnings)

    @contextmanager
    def _live(self, context: Context) -> Iterator[Engine]:
        with self._daemon.engine() as engine:
            if engine.unsure:
                context.abort(grpc.StatusCode.UNAVAILABLE, engine.unsure.text)
            yield engine

    def GiveOrder(
        self, request: ars_pb2.GiveOrderRequest, context: Context
    ) -> ars_pb2.GiveOrderResponse:
        with refusing_bad_input(context):
            _, decisions = self._daemon.feed(None, [self._order(request.order)], caller())
        for refusal in (each for each in decisions if each.kind is Kind.ORDER_REFUSED):
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, refusal.text[:2000])
        return ars_pb2.GiveOrderResponse(
            decisions=(decision_message(x, self._layout) for x in decisions)
        )

    def PreviewOrder(
        self, request: ars_pb2.PreviewOrderRequest, context: Context
    ) -> ars_pb2.PreviewOrderResponse:
        with refusing_bad_input(context):
            order = self._order(request.order)
        with self._previewing:
            with self._daemon.engine() as engine:
                paths, checkpoint = engine.paths, engine.state.copy()
            tried = preview(paths, engine.settings, checkpoint, order)
        return preview_message(tried, self._layout)

    def _order(self, message: orders_pb2.Order) -> Order:
        order = order_of(message)
        if cause := unknown_name(order, self._layout):
            raise InputError(cause)
        return order

    def GetState(
        self, request: ars_pb2.GetStateRequest, context: Context
    ) -> ars_pb2.GetStateResponse:
        with self._daemon.engine() as engine:
            return state_message(engine)

    def WatchDecisions(
        self, request: ars_pb2.WatchDecisionsRequest, context: Context
    ) -> Iterator[ars_pb2.WatchDecisionsResponse]:
        subscription = self._daemon.subscribe()
        if not context.add_callback(subscription.close):
            subscription.close()
        context.send_initial_metadata(())
        for decision in subscription:
            yield ars_pb2.WatchDecisionsResponse(decision=decision_message(decision, self._layout))
        if subscription.fell_behind:
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "the watcher fell too far behind")

    def Explain(self, request: ars_pb2.ExplainRequest, context: Context) -> ars_pb2.ExplainResponse:
        with refusing_bad_input(context):
            name = wire.name_of(request.train, "train")
        with self._daemon.engine() as engine:
            found = [
                explanation_message(engine, train)
                for train in engine.trains.values()
                if name in (train.headcode, train.service and train.service.id)
            ]
        if not found:
            context.abort(grpc.StatusCode.NOT_FOUND, f"no train {name} is described")
        return ars_pb2.ExplainResponse(trains=found)
