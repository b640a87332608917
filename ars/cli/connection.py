"""The client commands' connection to a daemon."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import grpc
import typer

from ars.cli.output import warn
from ars.infrastructure.errors import InputError
from ars.v1.ars_pb2_grpc import ArsServiceStub
from ars.wire.channels import Tls, open_channel

TIMEOUT = 30.0
_USER_FAULTS = (
    grpc.StatusCode.INVALID_ARGUMENT,
    grpc.StatusCode.NOT_FOUND,
    grpc.StatusCode.FAILED_PRECONDITION,
)


@contextmanager
def connect(address: str) -> Iterator[ArsServiceStub]:
    """Yield a stub for the daemon, and turn its errors into messages and exit codes.

    The token and the TLS files come from the environment.
    """
    files = (os.environ.get(f"ARS_CLIENT_{each}") for each in ("CA", "CERT", "KEY"))
    tls = Tls(*(Path(each) if each else None for each in files))
    with open_channel(address, tls, os.environ.get("ARS_TOKEN")) as channel:
        try:
            yield ArsServiceStub(channel)
        except grpc.RpcError as error:
            if error.code() in _USER_FAULTS:
                raise InputError(error.details()) from None
            details = error.details() or ""
            if "failed to connect" in details:
                details = "no daemon answers there; start one with `ars serve`"
            warn(f"{address}: {error.code().name}: {details}", "error")
            raise typer.Exit(1) from None
