"""Replays and forecasts, each in a process of its own that yields to route setting."""

import threading
from collections.abc import Callable, Iterator
from multiprocessing import get_context
from multiprocessing.connection import Connection
from typing import Any

import grpc

from ars.control.loop import pathfinder
from ars.control.regulator_runner import run_at_low_priority
from ars.control.starting_point import starting_point
from ars.engine.settings import Overlaps, Regulation, Settings
from ars.formats.load import load_railway
from ars.formats.scenario import read_scenario
from ars.formats.text.document import load
from ars.formats.text.source import Source, decode
from ars.infrastructure.errors import InputError, RailwayError
from ars.journal.codec import State
from ars.journal.history import engine_from
from ars.replay.day import Day
from ars.replay.messages import outlook_message, result_message
from ars.replay.whatif.outlook import look_ahead
from ars.replay.whatif.written_state import written_state
from ars.v1 import ars_pb2
from ars.wire.plans import situation_of

MOST_JOBS = 2
_OVERLAPS = {ars_pb2.OverlapPolicy.Value(f"OVERLAP_POLICY_{x.name}"): x for x in Overlaps}
_REGULATIONS = {ars_pb2.Regulation.Value(f"REGULATION_{x.name}"): x for x in Regulation}

Sources = tuple[Source, Source | None]


class Jobs:
    """Runs a few jobs at a time."""

    def __init__(self) -> None:
        self._room = threading.Semaphore(MOST_JOBS)

    def run(
        self, context: grpc.ServicerContext, job: Callable[..., Iterator[Any]], *arguments: object
    ) -> Iterator[Any]:
        """Yield what the job yields. It is killed if its caller goes."""
        if not self._room.acquire(blocking=False):
            text = f"{MOST_JOBS} replays or forecasts are already running"
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, text)
        spawn = get_context("spawn")
        ours, theirs = spawn.Pipe()
        process = spawn.Process(target=_work, args=(theirs,), daemon=True)
        try:
            process.start()
            theirs.close()
            context.add_callback(process.kill)
            ours.send((job, arguments))
            while (item := ours.recv()) is not None:
                if isinstance(item, str):
                    context.abort(grpc.StatusCode.INVALID_ARGUMENT, item[:2000])
                yield item
        except (EOFError, OSError):
            context.abort(grpc.StatusCode.INTERNAL, "the job's process ended before its time")
        finally:
            self._room.release()
            ours.close()
            if process.pid:
                process.kill()
                process.join()


def _work(pipe: Connection) -> None:
    run_at_low_priority()
    job, arguments = pipe.recv()
    try:
        for item in job(*arguments):
            pipe.send(item)
    except RailwayError as error:
        pipe.send(f"{error.keys}: {error.cause}")
    except InputError as error:
        pipe.send(str(error))
    pipe.send(None)


def source_of(file: ars_pb2.File, otherwise: str) -> Source:
    return decode(file.name or otherwise, file.content)


def replay(
    request: ars_pb2.ReplayRequest, sources: Sources, usual: Settings
) -> Iterator[ars_pb2.ReplayResponse]:
    """Yield a replay's progress, and then its result."""
    layout, timetable = sources
    if request.HasField("layout"):
        layout, timetable = source_of(request.layout, "layout"), None
    if request.HasField("timetable"):
        timetable = source_of(request.timetable, "timetable")
    if request.overlaps not in (0, *_OVERLAPS) or request.regulation not in (0, *_REGULATIONS):
        raise InputError("this daemon does not know that overlap policy or regulation")
    settings = Settings(
        _OVERLAPS.get(request.overlaps, usual.overlaps),
        _REGULATIONS.get(request.regulation, usual.regulation),
    )
    loaded = load_railway(layout, timetable)
    services, scenario = loaded.require_timetable(), None
    if request.HasField("scenario"):
        given = load(source_of(request.scenario, "scenario"))
        scenario = read_scenario(given, loaded.layout, services)
    seed = request.disturb_seed if request.HasField("disturb_seed") else None
    day = Day(loaded.layout, services, settings, seed, scenario=scenario)
    for time in day.run():
        progress = ars_pb2.ReplayProgress(
            time=time, services=len(day.traffic.runs), completed=day.completed
        )
        yield ars_pb2.ReplayResponse(progress=progress)
    yield ars_pb2.ReplayResponse(result=result_message(day.result()))


def forecast(
    request: ars_pb2.ForecastRequest, sources: Sources, state: State
) -> Iterator[ars_pb2.ForecastResponse]:
    """Yield the forecast from the request's situation or, with none, from `state`."""
    loaded = load_railway(*sources)
    paths = pathfinder(loaded.layout, loaded.require_timetable(), state.settings)
    if request.HasField("situation"):
        situation = situation_of(request.situation)
        situation.check(paths.layout)
        resumed = written_state(paths, state.settings, situation)
    else:
        engine = engine_from(loaded, state)
        paths, resumed = engine.paths, (engine.state, starting_point(engine.state))
    minutes = request.minutes if request.HasField("minutes") else 30.0
    what_if = (request.failed_points, dict(sorted(request.minutes_late.items())))
    outlook = look_ahead(loaded.layout, paths.timetable, state.settings, resumed, minutes, *what_if)
    yield outlook_message(outlook, loaded.layout)
