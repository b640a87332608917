"""Identification of callers, and the roles that may call each method.

A method that is not listed in `ROLES` is refused to every user.
"""

import hashlib
import threading
import time
from collections.abc import Container, Sequence

from ars.formats.service import Role, User

_READERS = (Role.VIEWER, Role.SIGNALLER)
ROLES = {
    "Feed": (Role.FEED,),
    "Plan": _READERS,
    "Forecast": _READERS,
    "Replay": _READERS,
    "GetState": _READERS,
    "WatchDecisions": _READERS,
    "Explain": _READERS,
    "PreviewOrder": _READERS,
    "GiveOrder": (Role.SIGNALLER,),
    "LoadTimetable": (Role.SIGNALLER,),
    "ServerReflectionInfo": tuple(Role),
}
# The limit on each caller's read-only calls: so many a second, and so many at once after a lull.
RATE, BURST = 200.0, 1000.0


class DeniedError(Exception):
    """The call is not allowed."""


class UnknownCallerError(DeniedError):
    """The caller gave no known token or certificate."""


class WrongRoleError(DeniedError):
    """The caller has no role that allows this method."""


class TooOftenError(DeniedError):
    """The caller is over the limit on read-only calls."""


def is_read_only(method: str) -> bool:
    """Return whether the method is read-only, which means that a viewer may call it."""
    return Role.VIEWER in ROLES.get(method, ())


def may(user: User | None, method: str) -> bool:
    """Return whether the user may call the method. `user` is None if the daemon has no users."""
    return user is None or not set(user.roles).isdisjoint(ROLES.get(method, ()))


class Users:
    """The daemon's users.

    With none, anyone may call anything, but read-only calls are still limited.
    """

    def __init__(self, users: Sequence[User] = ()) -> None:
        self._users = users
        self._allowance: dict[str | None, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def __bool__(self) -> bool:
        return bool(self._users)

    def admit(
        self, method: str, authorization: str | None, common_names: Container[str]
    ) -> User | None:
        """Return the calling user, or None if there are no users, or raise a `DeniedError`.

        `common_names` are those in the caller's verified certificate.
        """
        if authorization is not None:
            token = hashlib.sha256(authorization.removeprefix("Bearer ").encode()).hexdigest()
            found = (each for each in self._users if each.token_sha256 == token)
        else:
            found = (x for x in self._users if x.certificate and x.certificate in common_names)
        user = next(found, None)
        if self._users and user is None:
            raise UnknownCallerError("give a known token or certificate")
        if user and not may(user, method):
            raise WrongRoleError(f"{user.name} may not call {method}")
        if is_read_only(method):
            self._limit_rate(user.name if user else None)
        return user

    def _limit_rate(self, name: str | None) -> None:
        """Take one call from the user's token bucket, or raise TooOftenError if it is empty."""
        with self._lock:
            now = time.monotonic()
            left, when = self._allowance.get(name, (BURST, now))
            left = min(left + (now - when) * RATE, BURST)
            self._allowance[name] = (left - (left >= 1), now)
        if left < 1:
            raise TooOftenError(f"over {RATE:g} calls a second")
