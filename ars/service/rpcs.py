"""The RPCs of `ars.v1.ArsService`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import grpc

from ars.adapters.base import FieldEvent
from ars.control import pathfinder
from ars.engine.decisions import Kind
from ars.engine.dry_run import plan_situation
from ars.engine.engine import Engine
from ars.engine.moments import live_moment, written_moment
from ars.engine.settings import Overlaps, Regulation, Settings
from ars.formats.document import load
from ars.formats.load import Loaded, load_railway, load_timetable
from ars.formats.scenario import read_scenario
from ars.formats.text import Source, decode
from ars.railway.errors import InputError, RailwayError
from ars.railway.events import Step
from ars.railway.layout import Layout
from ars.railway.scenario import unknown_name
from ars.replay.day import Day
from ars.replay.messages import outlook_message, result_message
from ars.replay.outlook import look_ahead
from ars.service.daemon import Daemon
from ars.v1 import ars_pb2, ars_pb2_grpc
from ars.wire import railway as wire
from ars.wire.orders import order_of
from ars.wire.plans import decision_message, plan_message, situation_of
from ars.wire.state import explanation_message, state_message

MOST_REQUESTS = 200
MOST_REPLAYS = 2

Context = grpc.ServicerContext
_OVERLAPS = {ars_pb2.OverlapPolicy.Value(f"OVERLAP_POLICY_{x.name}"): x for x in Overlaps}
_REGULATIONS = {ars_pb2.Regulation.Value(f"REGULATION_{x.name}"): x for x in Regulation}


@contextmanager
def refusing_bad_input(context: Context) -> Iterator[None]:
    try:
        yield
    except RailwayError as error:
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"{error.keys}: {error.cause}"[:2000])
    except InputError as error:
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(error)[:2000])


class ArsServicer(ars_pb2_grpc.ArsServiceServicer):
    def __init__(
        self, daemon: Daemon, loaded: Loaded, settings: Settings, takes_occupancy: bool
    ) -> None:
        self._daemon, self._loaded, self._settings = daemon, loaded, settings
        self._layout = loaded.layout
        self._takes_occupancy = takes_occupancy
        self._replays = threading.Semaphore(MOST_REPLAYS)

    def Feed(
        self, request_iterator: Iterator[ars_pb2.FeedRequest], context: Context
    ) -> Iterator[ars_pb2.FeedResponse]:
        for request in request_iterator:
            ignored: list[str] = []
            with refusing_bad_input(context):
                time = wire.time_of(request.time) if request.HasField("time") else None
                events = [self._event(each, ignored, context) for each in request.events]
            now, decisions = self._daemon.feed(time, list(filter(None, events)))
            messages = (decision_message(each, self._layout) for each in decisions)
            yield ars_pb2.FeedResponse(time=now, decisions=messages, ignored=ignored)

    def _event(
        self, message: ars_pb2.FeedEvent, ignored: list[str], context: Context
    ) -> FieldEvent | None:
        if message.HasField("section"):
            if not self._takes_occupancy:
                text = "this daemon infers occupancy; start it with --occupancy feed to report it"
                context.abort(grpc.StatusCode.FAILED_PRECONDITION, text)
            try:
                return wire.section_of(message.section, self._layout)
            except InputError as error:
                ignored.append(str(error))
                return None
        event = wire.describer_of(message.describer)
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
                plan = engine.dry_run(situation.requests)
        return ars_pb2.PlanResponse(plan=plan_message(plan, self._layout))

    def Replay(
        self, request: ars_pb2.ReplayRequest, context: Context
    ) -> Iterator[ars_pb2.ReplayResponse]:
        with self._simulating(context):
            with refusing_bad_input(context):
                day = self._day(request)
            services = len(day.traffic.runs)
            for time in day.run():
                progress = ars_pb2.ReplayProgress(
                    time=time, services=services, completed=day.completed
                )
                yield ars_pb2.ReplayResponse(progress=progress)
            yield ars_pb2.ReplayResponse(result=result_message(day.result()))

    @contextmanager
    def _simulating(self, context: Context) -> Iterator[None]:
        if not self._replays.acquire(blocking=False):
            text = f"{MOST_REPLAYS} replays or forecasts are already running"
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, text)
        try:
            yield
        finally:
            self._replays.release()

    def Forecast(
        self, request: ars_pb2.ForecastRequest, context: Context
    ) -> ars_pb2.ForecastResponse:
        with self._simulating(context), refusing_bad_input(context):
            paths = pathfinder(self._layout, self._loaded.require_timetable(), self._settings)
            if request.HasField("situation"):
                situation = situation_of(request.situation)
                situation.check(paths.layout)
                moment = written_moment(paths, situation)
            else:
                with self._live(context) as engine:
                    moment = live_moment(engine)
            minutes = request.minutes if request.HasField("minutes") else 30.0
            what_if = (request.failed_points, dict(sorted(request.minutes_late.items())))
            outlook = look_ahead(
                self._layout, paths.timetable, self._settings, moment, minutes, *what_if
            )
        return outlook_message(outlook, self._layout)

    @contextmanager
    def _live(self, context: Context) -> Iterator[Engine]:
        with self._daemon.engine() as engine:
            if engine.unsure:
                context.abort(grpc.StatusCode.UNAVAILABLE, engine.unsure.text)
            yield engine

    def _day(self, request: ars_pb2.ReplayRequest) -> Day:
        loaded = self._loaded
        given = _source(request.timetable, "timetable") if request.HasField("timetable") else None
        if request.HasField("layout"):
            loaded, given = load_railway(_source(request.layout, "layout"), given), None
        layout: Layout = loaded.layout
        timetable = load_timetable(given, layout) if given else loaded.require_timetable()
        if request.overlaps not in (0, *_OVERLAPS) or request.regulation not in (0, *_REGULATIONS):
            raise InputError("this daemon does not know that overlap policy or regulation")
        settings = Settings(
            _OVERLAPS.get(request.overlaps, self._settings.overlaps),
            _REGULATIONS.get(request.regulation, self._settings.regulation),
        )
        seed = request.disturb_seed if request.HasField("disturb_seed") else None
        scenario = None
        if request.HasField("scenario"):
            scenario = read_scenario(load(_source(request.scenario, "scenario")), layout, timetable)
        return Day(layout, timetable, settings, seed, scenario=scenario)

    def GiveOrder(
        self, request: ars_pb2.GiveOrderRequest, context: Context
    ) -> ars_pb2.GiveOrderResponse:
        with refusing_bad_input(context):
            order = order_of(request.order)
            if cause := unknown_name(order, self._layout):
                raise InputError(cause)
        _, decisions = self._daemon.feed(None, [order])
        for refusal in (each for each in decisions if each.kind is Kind.ORDER_REFUSED):
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, refusal.text[:2000])
        return ars_pb2.GiveOrderResponse(
            decisions=(decision_message(x, self._layout) for x in decisions)
        )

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


def _source(file: ars_pb2.File, otherwise: str) -> Source:
    return decode(file.name or otherwise, file.content)
