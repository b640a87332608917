"""Runs a gRPC service with health and reflection, until it is told to stop."""

import ipaddress
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import grpc
import structlog
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from ars.railway.errors import InputError
from ars.wire.channels import LARGEST_MESSAGE

MOST_CALLS = 64
GRACE = 1.0

log = structlog.get_logger()


def log_to_stderr() -> None:
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty()),
        ],
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )


class Host:
    def __init__(self, service: str, listen: str) -> None:
        self._service = service
        self.server = grpc.server(
            ThreadPoolExecutor(MOST_CALLS),
            maximum_concurrent_rpcs=MOST_CALLS,
            # With port reuse, a second daemon would silently take half of the first one's calls.
            options=[
                ("grpc.so_reuseport", 0),
                ("grpc.max_receive_message_length", LARGEST_MESSAGE),
            ],
        )
        self._health = health.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self.server)
        names = (service, health.SERVICE_NAME, reflection.SERVICE_NAME)
        reflection.enable_server_reflection(names, self.server)
        self.address = self._bind(listen)
        self.set_ready(False)

    def _bind(self, listen: str) -> str:
        host, _, port = listen.rpartition(":")
        if not port.isdecimal() or int(port) > 65535:
            raise InputError(f"--listen {listen}: should be HOST:PORT, or a port")
        host = host or "127.0.0.1"
        try:
            bound = self.server.add_insecure_port(f"{host}:{port}")
        except RuntimeError:
            raise InputError(f"--listen {listen}: cannot listen there; is it in use?") from None
        if not _is_loopback(host):
            log.warning("listening beyond loopback, with no authentication", host=host)
        return f"{host}:{bound}"

    def set_ready(self, ready: bool) -> None:
        """The server as a whole is always serving. Its service is, while it can command."""
        answers = health_pb2.HealthCheckResponse
        self._health.set(self._service, answers.SERVING if ready else answers.NOT_SERVING)

    def run(self, stopping: Callable[[], None]) -> None:
        """Serve until SIGTERM or SIGINT. The address goes to standard output, for scripts."""
        stop = threading.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: stop.set())
        self.server.start()
        print(f"listening on {self.address}", flush=True)
        # A timed wait, since the signal may be delivered to one of gRPC's threads.
        while not stop.wait(0.2):
            pass
        log.info("stopping")
        self._health.enter_graceful_shutdown()
        stopped = self.server.stop(GRACE)
        stopped.wait(0.2)
        stopping()
        stopped.wait()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"
