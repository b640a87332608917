"""Who is calling, and whether they may. A method that is not listed is refused."""

import hashlib
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import grpc

from ars.formats.service import Role, User

_LOOKS = (Role.VIEWER, Role.SIGNALLER)
ROLES = {
    "Feed": (Role.FEED,),
    "Plan": _LOOKS,
    "Forecast": _LOOKS,
    "Replay": _LOOKS,
    "GetState": _LOOKS,
    "WatchDecisions": _LOOKS,
    "Explain": _LOOKS,
    "GiveOrder": (Role.SIGNALLER,),
    "LoadTimetable": (Role.SIGNALLER,),
    "ServerReflectionInfo": tuple(Role),
}
# For each caller: calls a second, and how many may come at once after a lull.
RATE, BURST = 200.0, 1000.0
# Of the server's threads, these callers may not take the last, which a feed or an order needs.
MOST_LOOKING = 48

Context = grpc.ServicerContext
_caller = threading.local()


def caller() -> str | None:
    """The user whose call this thread is serving. None where there are no users."""
    return getattr(_caller, "name", None)


class Access(grpc.ServerInterceptor):
    """With no users, anyone may do anything. The limits still hold."""

    def __init__(self, users: Sequence[User]) -> None:
        self._users = users
        self._allowance: dict[str | None, tuple[float, float]] = {}
        self._lock = threading.Lock()
        self._looking = threading.Semaphore(MOST_LOOKING)

    def intercept_service(self, continuation: Any, handler_call_details: Any) -> Any:
        handler, path = continuation(handler_call_details), handler_call_details.method
        if handler is None or path.startswith("/grpc.health.v1.Health/"):
            return handler
        shape = "_".join(
            "stream" if each else "unary"
            for each in (handler.request_streaming, handler.response_streaming)
        )
        behaviour: Callable[[Any, Context], Any] = getattr(handler, shape)

        def guarded(request: Any, context: Context) -> Any:
            self._admit(path.rpartition("/")[2], context)
            return behaviour(request, context)

        return handler._replace(**{shape: guarded})

    def _admit(self, method: str, context: Context) -> None:
        user = self._user(context)
        if self._users and user is None:
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "give a known token or certificate")
        if user and not set(user.roles).intersection(ROLES.get(method, ())):
            context.abort(grpc.StatusCode.PERMISSION_DENIED, f"{user.name} may not call {method}")
        _caller.name = user.name if user else None
        if ROLES.get(method) in (_LOOKS, tuple(Role)):
            self._ration(context)

    def _user(self, context: Context) -> User | None:
        given = dict(context.invocation_metadata()).get("authorization")
        if isinstance(given, str):
            token = hashlib.sha256(given.removeprefix("Bearer ").encode()).hexdigest()
            return next((each for each in self._users if each.token_sha256 == token), None)
        names = context.auth_context().get("x509_common_name", ())
        return next((x for x in self._users if (x.certificate or "\0").encode() in names), None)

    def _ration(self, context: Context) -> None:
        with self._lock:
            now = time.monotonic()
            left, when = self._allowance.get(caller(), (BURST, now))
            left = min(left + (now - when) * RATE, BURST)
            self._allowance[caller()] = (left - (left >= 1), now)
        if left < 1:
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, f"over {RATE:g} calls a second")
        if not self._looking.acquire(blocking=False):
            context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, f"over {MOST_LOOKING} calls at once")
        if not context.add_callback(self._looking.release):
            self._looking.release()
