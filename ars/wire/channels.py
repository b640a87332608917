"""The opening of gRPC channels, shared by the adapter and the client commands."""

import ipaddress
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc

from ars.infrastructure.errors import InputError

LARGEST_MESSAGE = 80 * 2**20


@dataclass(frozen=True, slots=True)
class Tls:
    """The PEM files for TLS: the authority that signs the far end, and this end's own identity.

    It is false if none is given.
    """

    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None

    def __bool__(self) -> bool:
        return bool(self.ca or self.cert or self.key)

    def read(self) -> tuple[bytes | None, bytes | None, bytes | None]:
        """Return the contents of the authority, certificate and key files.

        They are first loaded with `ssl`, because gRPC says little about a bad file.
        """
        if bool(self.cert) != bool(self.key):
            raise InputError(f"{self.cert or self.key}: a certificate and its key go together")
        trial, at = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), self.ca
        try:
            if self.ca:
                trial.load_verify_locations(self.ca)
            if at := self.cert:
                trial.load_cert_chain(at, self.key, password=lambda: "")
        except OSError as error:
            raise InputError(f"{at or self.ca}: cannot be used for TLS: {error.strerror}") from None
        ca, cert, key = (
            each.read_bytes() if each else None for each in (self.ca, self.cert, self.key)
        )
        return ca, cert, key


NO_TLS = Tls()


def split_address(option: str, address: str) -> tuple[str, int]:
    """Return the host and port of HOST:PORT. A port alone means 127.0.0.1."""
    host, _, port = address.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise InputError(f"{option} {address}: should be HOST:PORT, or a port")
    return host or "127.0.0.1", int(port)


def is_loopback(host: str) -> bool:
    host = host.strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class _Bearer(
    grpc.UnaryUnaryClientInterceptor,
    grpc.UnaryStreamClientInterceptor,
    grpc.StreamStreamClientInterceptor,
):
    """An interceptor that adds a bearer token to every call."""

    def __init__(self, token: str) -> None:
        self._metadata = (("authorization", f"Bearer {token}"),)

    def intercept_unary_unary(self, continuation: Any, details: Any, request: Any) -> Any:
        return continuation(details._replace(metadata=self._metadata), request)

    intercept_unary_stream: Any = intercept_unary_unary
    intercept_stream_stream: Any = intercept_unary_unary


def open_channel(address: str, tls: Tls = NO_TLS, token: str | None = None) -> grpc.Channel:
    """Return a channel to `address`. A token is refused beyond loopback unless there is TLS."""
    options = [
        # Signalling traffic never goes by way of a web proxy that the environment names.
        ("grpc.enable_http_proxy", 0),
        ("grpc.max_receive_message_length", LARGEST_MESSAGE),
        ("grpc.initial_reconnect_backoff_ms", 200),
        ("grpc.min_reconnect_backoff_ms", 1000),
        ("grpc.max_reconnect_backoff_ms", 2000),
    ]
    if token and not (token.isascii() and token.isprintable()):
        raise InputError("a token should be printable ASCII")
    if token and not tls and not is_loopback(address.rpartition(":")[0]):
        raise InputError(f"{address}: a token is not sent beyond loopback without TLS")
    if tls:
        ca, cert, key = tls.read()
        channel = grpc.secure_channel(address, grpc.ssl_channel_credentials(ca, key, cert), options)
    else:
        channel = grpc.insecure_channel(address, options)
    return grpc.intercept_channel(channel, _Bearer(token)) if token else channel
