"""Enforcement of the users' roles and limits on each gRPC call."""

import threading
from collections.abc import Callable
from typing import Any

import grpc

from ars.service import users

# The most read-only calls at once. It leaves some of the server's threads free for the feed.
MAX_READ_ONLY_CALLS = 48
CODES = {
    users.UnknownCallerError: grpc.StatusCode.UNAUTHENTICATED,
    users.WrongRoleError: grpc.StatusCode.PERMISSION_DENIED,
    users.TooOftenError: grpc.StatusCode.RESOURCE_EXHAUSTED,
}

Context = grpc.ServicerContext
_caller = threading.local()


def caller() -> str | None:
    """Return the name of the user whose call this thread is serving, or None with no users."""
    return getattr(_caller, "name", None)


class Access(grpc.ServerInterceptor):
    """An interceptor that checks the caller of everything but the health service."""

    def __init__(self, known: users.Users) -> None:
        self._users = known
        self._read_only_slots = threading.Semaphore(MAX_READ_ONLY_CALLS)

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
        """Abort the call unless its user may make it, and is within the limits."""
        given = dict(context.invocation_metadata()).get("authorization")
        signed: Any = context.auth_context().get("x509_common_name", ())
        names = [each.decode(errors="replace") for each in signed]
        try:
            user = self._users.admit(method, given if isinstance(given, str) else None, names)
        except users.DeniedError as error:
            context.abort(CODES[type(error)], str(error))
        _caller.name = user.name if user else None
        if users.is_read_only(method):
            if not self._read_only_slots.acquire(blocking=False):
                text = f"over {MAX_READ_ONLY_CALLS} calls at once"
                context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, text)
            if not context.add_callback(self._read_only_slots.release):
                self._read_only_slots.release()
