"""The gRPC server that hosts a service, with health and reflection, until it is told to stop."""

import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import grpc
import structlog
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from ars.infrastructure.errors import InputError
from ars.wire.channels import LARGEST_MESSAGE, NO_TLS, Tls, is_loopback, split_address

MOST_CALLS = 64
GRACE = 1.0

log = structlog.get_logger()


def log_to_stderr(as_json: bool = False) -> None:
    plain = structlog.dev.ConsoleRenderer(
        colors=sys.stderr.isatty(), exception_formatter=structlog.dev.plain_traceback
    )
    json: list[structlog.typing.Processor] = [
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(),
    ]
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            *(json if as_json else [plain]),
        ],
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )


def until_stopped() -> threading.Event:
    """Return an event that SIGTERM or SIGINT sets.

    Wait on it with a timeout, as another thread may get the signal.
    """
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    return stop


def check_exposure(option: str, address: str, tls: Tls, knows_callers: bool, how: str) -> None:
    """Refuse to listen beyond loopback without both TLS and a way to identify callers.

    `how` names that way, for the message.
    """
    if not is_loopback(split_address(option, address)[0]) and not (tls and knows_callers):
        raise InputError(f"{option} {address}: beyond loopback, it needs TLS and {how}")


def _bind(server: grpc.Server, option: str, address: str, tls: Tls) -> str:
    """Make the server listen at `address`, and return it with the port that was taken."""
    host, port = split_address(option, address)
    ca, cert, key = tls.read()
    if tls and not (cert and key):
        raise InputError("--tls-ca needs --tls-cert and --tls-key")
    try:
        if cert and key:
            credentials = grpc.ssl_server_credentials([(key, cert)], ca, ca is not None)
            return f"{host}:{server.add_secure_port(f'{host}:{port}', credentials)}"
        return f"{host}:{server.add_insecure_port(f'{host}:{port}')}"
    except RuntimeError:
        raise InputError(f"{option} {address}: cannot listen there; is it in use?") from None


class Host:
    """A gRPC server for one service. It reports that service as not ready until `set_ready`."""

    def __init__(
        self,
        service: str,
        listen: str,
        tls: Tls,
        access: grpc.ServerInterceptor | None = None,
        has_users: bool = False,
    ) -> None:
        """Bind the port. With no `access`, callers are identified only by their certificates."""
        if access:
            check_exposure("--listen", listen, tls, has_users, "users in --settings")
        else:
            check_exposure("--listen", listen, tls, tls.ca is not None, "--tls-ca")
        self._probes: grpc.Server | None = None
        self._service = service
        self.server = grpc.server(
            ThreadPoolExecutor(MOST_CALLS),
            interceptors=[access] if access else None,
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
        self.address = _bind(self.server, "--listen", listen, tls)
        self.set_ready(False)

    def answer_probes(self, address: str) -> None:
        """Serve health on a port of its own, without TLS, which Kubernetes probes cannot use."""
        self._probes = grpc.server(ThreadPoolExecutor(2), options=[("grpc.so_reuseport", 0)])
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._probes)
        log.info("probes", address=_bind(self._probes, "--probes", address, NO_TLS))
        self._probes.start()

    def set_ready(self, ready: bool) -> None:
        """Report whether the service can command. The server as a whole is always serving."""
        answers = health_pb2.HealthCheckResponse
        self._health.set(self._service, answers.SERVING if ready else answers.NOT_SERVING)

    def run(self, stopping: Callable[[], None], reload: Callable[[], None] = lambda: None) -> None:
        """Serve until SIGTERM or SIGINT, and call `reload` on SIGHUP.

        The address is printed on standard output, for scripts.
        """
        stop, hung_up = until_stopped(), threading.Event()
        signal.signal(signal.SIGHUP, lambda *_: hung_up.set())
        self.server.start()
        print(f"listening on {self.address}", flush=True)
        while not stop.wait(0.2):
            if hung_up.is_set():
                hung_up.clear()
                reload()
        log.info("stopping")
        self._health.enter_graceful_shutdown()
        stopped = self.server.stop(GRACE)
        stopped.wait(0.2)
        stopping()
        stopped.wait()
