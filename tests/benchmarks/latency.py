"""From sending a describer step to its command reaching the adapter, from 07:00 to 10:00.

Where track circuits are fed too, it is they and the clock that free each command, and never a
step. So steps are timed on a feed of nothing else, and track circuits on the whole feed.
"""

import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from statistics import median, quantiles

import grpc

from ars.adapters.simulated import SimulatedAdapter
from ars.engine.settings import Regulation, Settings
from ars.formats.load import load_railway
from ars.formats.text.source import read
from ars.replay.recording import record_feed
from ars.v1 import ars_pb2, ars_pb2_grpc
from ars.wire.channels import open_channel
from tests.benchmarks.measure import Row, data

START, END = 7 * 3600, 10 * 3600


def serve_ars(arguments, pipe, first_command):
    """`ars serve`, with an adapter that notes when its first command since a reset came."""
    from ars.cli import main

    send = SimulatedAdapter.send

    def noted(self, *arguments):
        first_command.value = first_command.value or time.monotonic()
        send(self, *arguments)

    SimulatedAdapter.send = noted
    os.dup2(pipe.fileno(), 1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    sys.argv = ["ars", "serve", *arguments, "--listen", "127.0.0.1:0", "--clock", "inputs"]
    main()


def serve_echo(pipe):
    server = grpc.server(ThreadPoolExecutor(2))
    scratch, name = tempfile.mkstemp()
    Path(name).unlink()

    def echo(requests, _):
        """With one disk sync, as the daemon's journal has."""
        for request in requests:
            os.write(scratch, request)
            os.fdatasync(scratch)
            yield request

    method = grpc.stream_stream_rpc_method_handler(echo)
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("e", {"cho": method})])
    pipe.send(server.add_insecure_port("127.0.0.1:0"))
    server.start()
    server.wait_for_termination()


class Stream:
    def __init__(self, method):
        self._queue = SimpleQueue()
        self._responses = method(iter(self._queue.get, None))

    def call(self, request):
        start = time.monotonic()
        self._queue.put(request)
        next(self._responses)
        return start, time.monotonic()


def run():
    path = data("ts2/liverpool-st.json")
    loaded = load_railway(read(path))
    by_rule = Settings(regulation=Regulation.FIRST_COME)
    steps = [
        ars_pb2.FeedRequest(time=each.time, events=events)
        for each in record_feed(loaded.layout, loaded.timetable, by_rule, END).feed
        if (events := [x for x in each.events if x.HasField("describer")])
    ]
    yield from timed("steps", steps, [str(path), "--regulation", "first-come"])
    whole = record_feed(loaded.layout, loaded.timetable, Settings(), END).feed
    yield from timed("track circuits", whole, [str(path), "--occupancy", "feed", "--repeatable"])


def timed(name, feed, arguments):
    context = multiprocessing.get_context("spawn")
    first_command = context.RawValue("d")
    (ours, theirs), (echo_ours, echo_theirs) = context.Pipe(), context.Pipe()
    servers = [
        context.Process(target=serve_ars, args=(arguments, theirs, first_command)),
        context.Process(target=serve_echo, args=(echo_theirs,)),
    ]
    for server in servers:
        server.start()
    try:
        address = os.read(ours.fileno(), 100).decode().split()[-1]
        with (
            open_channel(address) as channel,
            open_channel(f"127.0.0.1:{echo_ours.recv()}") as bare,
        ):
            daemon = Stream(ars_pb2_grpc.ArsServiceStub(channel).Feed)
            steps, echoes = measure(
                feed, daemon, Stream(bare.stream_stream("/e/cho")), first_command
            )
    finally:
        for server in servers:
            server.kill()
    echo, middle, tail = median(echoes), median(steps), quantiles(steps, n=100)[98]
    yield Row("Echo with one sync, median", f"{echo * 1e3:.2f} ms")
    yield Row(
        f"Median of {len(steps)} {name}",
        f"{middle * 1e3:.2f} ms, {middle / echo:.1f} times",
        "at most 3",
        middle <= 3 * echo,
    )
    yield Row(
        "99th percentile",
        f"{tail * 1e3:.2f} ms, {tail / echo:.1f} times",
        "at most 20",
        tail <= 20 * echo,
    )


def measure(feed, daemon, echo, first_command):
    steps, echoes = [], []
    for request in feed:
        if request.time >= START:
            # What the wall clock would have done before the step came.
            daemon.call(ars_pb2.FeedRequest(time=request.time))
            sent, back = echo.call(request.SerializeToString())
            echoes.append(back - sent)
        first_command.value = 0.0
        sent, _ = daemon.call(request)
        if request.time >= START and first_command.value:
            steps.append(first_command.value - sent)
    return steps, echoes
