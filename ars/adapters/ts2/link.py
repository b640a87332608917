"""The websocket connection to a TS2 server."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any

from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect

RETRY = 1.0
LARGEST_MESSAGE = 64 * 2**20

Json = dict[str, Any]


class Link:
    """A connection to a TS2 server, which reconnects until it is closed."""

    def __init__(self, address: str, token: str) -> None:
        self._address, self._token = address, token
        self._socket: ClientConnection | None = None
        self._numbers = count(1)
        self._closed = threading.Event()

    def follow(
        self, up: Callable[[], None], hear: Callable[[Json], None], down: Callable[[str], None]
    ) -> None:
        """Pass messages to `hear` until closed. Every callback runs on the caller's thread."""
        while not self._closed.is_set():
            try:
                down(self._connect(up, hear))
            except (OSError, WebSocketException, ValueError, LookupError, TypeError) as error:
                if not self._closed.is_set():
                    down(f"TS2 at {self._address}: {error!s:.200}")
            finally:
                self._socket = None
            self._closed.wait(RETRY)

    def _connect(self, up: Callable[[], None], hear: Callable[[Json], None]) -> str:
        """Register and pass on messages. It returns, with the cause, only if TS2 refuses."""
        with connect(f"ws://{self._address}/ws", max_size=LARGEST_MESSAGE, proxy=None) as socket:
            self._socket = socket
            self.ask("server", "register", type="client", token=self._token)
            if json.loads(socket.recv(timeout=10))["data"]["status"] != "OK":
                return f"TS2 at {self._address} refused the simulation's clientToken"
            up()
            while True:
                hear(json.loads(socket.recv()))

    def ask(self, subject: str, action: str, **params: object) -> int:
        """Send a request, and return the id that its reply will have.

        If the link is down, no reply comes.
        """
        number = next(self._numbers)
        request = {"id": number, "object": subject, "action": action, "params": params}
        if socket := self._socket:
            with suppress(OSError, WebSocketException):
                socket.send(json.dumps(request))
        return number

    def drop(self) -> None:
        """Close the present connection, so that `follow` makes a new one."""
        if socket := self._socket:
            threading.Thread(target=socket.close, daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self.drop()
