"""A STOMP 1.1 connection that reconnects until it is closed or its login is refused."""

import logging
import re
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, Protocol

import stomp
from stomp.exception import StompException

FIRST_WAIT, LONGEST_WAIT = 1.0, 60.0
CONNECT_TIMEOUT = 15.0
IDLE_INTERVAL = 0.5
_BAD_LOGIN = re.compile(r"user|password|passcode|login|auth|credential|security|denied", re.I)

# The library logs whole frames, and a broker's errors quote the login.
logging.getLogger("stomp.py").disabled = True


@dataclass(frozen=True, slots=True)
class Broker:
    """A STOMP broker's address, with the login and the topics to subscribe to."""

    host: str
    port: int
    topics: tuple[str, ...]
    user: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    # With one, the subscription is durable and each frame is acknowledged once it is dealt with.
    client_id: str | None = field(default=None, repr=False)
    # Seconds, or 0 for none.
    heartbeat: float = 0.0


class Listener(Protocol):
    """The receiver of a link's frames, and of news that it has come up or gone down."""

    def up(self) -> None: ...

    def frame(self, body: bytes) -> None: ...

    def idle(self) -> None:
        """Handle a period of `IDLE_INTERVAL` seconds in which no frame came."""

    def down(self, cause: str) -> None: ...


class _Relay(stomp.ConnectionListener):  # type: ignore[misc]
    """A listener that only queues what the STOMP library reports.

    The library's thread also sends the heartbeats, so it must never be made to wait.
    """

    def __init__(self) -> None:
        self.queue: SimpleQueue[tuple[str, Any]] = SimpleQueue()

    def on_connected(self, frame: Any) -> None:
        self.queue.put(("up", frame))

    def on_message(self, frame: Any) -> None:
        self.queue.put(("frame", frame))

    def on_error(self, frame: Any) -> None:
        self.queue.put(("error", frame))

    def on_heartbeat_timeout(self) -> None:
        self.queue.put(("down", "its heartbeats stopped"))

    def on_disconnected(self) -> None:
        self.queue.put(("down", "the connection closed"))


class _RefusedError(Exception):
    """The broker refused the login."""


class StompLink:
    """A connection to one broker, which waits longer after each failure before it retries."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._connection: Any = None
        self._closed = threading.Event()
        self._wait = FIRST_WAIT

    def follow(self, listener: Listener) -> None:
        """Pass frames to the listener, on this thread, until closed or the login is refused."""
        where = f"{self._broker.host}:{self._broker.port}"
        while not self._closed.is_set():
            try:
                cause = self._connect(listener)
            except (OSError, StompException):
                cause = "it cannot be reached"
            except _RefusedError:
                listener.down(f"{where} refused the login, which will not be tried again")
                return
            finally:
                self._disconnect()
            if not self._closed.is_set():
                listener.down(f"{where}: {cause}")
            self._closed.wait(self._wait)
            self._wait = min(self._wait * 2, LONGEST_WAIT)

    def _connect(self, listener: Listener) -> str:
        """Connect, pass on frames until the connection ends, and return why it ended."""
        broker, relay = self._broker, _Relay()
        connection = self._connection = stomp.Connection11(
            [(broker.host, broker.port)],
            prefer_localhost=False,
            try_loopback_connect=False,
            reconnect_attempts_max=1,
            reconnect_sleep_initial=0.0,
            timeout=None,
            heartbeats=(round(broker.heartbeat * 1000),) * 2,
            auto_decode=False,
        )
        connection.set_listener("ars", relay)
        headers = {"client-id": broker.client_id} if broker.client_id else {}
        connection.connect(broker.user, broker.password, headers=headers)
        waited, is_up = 0.0, False
        while not self._closed.is_set() and (is_up or waited < CONNECT_TIMEOUT):
            try:
                kind, frame = relay.queue.get(timeout=IDLE_INTERVAL)
            except Empty:
                waited += IDLE_INTERVAL
                listener.idle()
                continue
            if kind == "up":
                is_up = True
                self._subscribe()
                listener.up()
            elif kind == "frame":
                self._wait = FIRST_WAIT
                listener.frame(frame.body)
                if broker.client_id:
                    connection.ack(frame.headers["message-id"], frame.headers["subscription"])
            else:
                return self._error_text(frame) if kind == "error" else str(frame)
        return "it does not answer"

    def _subscribe(self) -> None:
        durable = self._broker.client_id
        for number, topic in enumerate(self._broker.topics):
            name = {"activemq.subscriptionName": f"{durable}-{topic.rpartition('/')[2]}"}
            ack = "client-individual" if durable else "auto"
            self._connection.subscribe(topic, str(number), ack, name if durable else {})

    def _error_text(self, frame: Any) -> str:
        """Return an ERROR frame's text with the login hidden. Raise if it refuses the login."""
        body = frame.body.decode(errors="replace") if frame.body else ""
        text = str(frame.headers.get("message") or body.partition("\n")[0])
        for secret in (self._broker.client_id, self._broker.password, self._broker.user):
            text = text.replace(secret, "***") if secret else text
        if "already connected" not in text and _BAD_LOGIN.search(text):
            raise _RefusedError
        return f"it said {text[:200]!r}"

    def send(self, topic: str, body: str) -> None:
        """Send a message. If the link is down, the message is dropped."""
        if connection := self._connection:
            with suppress(OSError, StompException):
                connection.send(topic, body)

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with suppress(OSError, StompException, AttributeError):
                connection.transport.disconnect_socket()

    def close(self) -> None:
        self._closed.set()
