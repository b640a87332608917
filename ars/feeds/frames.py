"""Parsing of the frames of Network Rail's train describer feed."""

import json
import zlib
from collections.abc import Container
from typing import NamedTuple

LARGEST_FRAME = 2**20
# The last second of the year 2199.
LATEST_TIME = 7_258_118_399
_KEYS = {
    "CA": ("from", "to", "descr"),
    "CB": ("from",),
    "CC": ("to", "descr"),
    "CT": (),
    "SF": ("address", "data"),
    "SG": ("address", "data"),
    "SH": ("address", "data"),
}


class Message(NamedTuple):
    """One message of the feed: a berth change or heartbeat (C class), or signalling data (S)."""

    kind: str
    area: str
    # Seconds since 1970.
    time: float
    # As in `_KEYS`.
    fields: tuple[str, ...]


def unpack(body: bytes) -> bytes:
    """Return the body, decompressed if gzipped. Raises ValueError if damaged or too large."""
    if body.startswith(b"\x1f\x8b"):
        try:
            body = zlib.decompressobj(31).decompress(body, LARGEST_FRAME + 1)
        except zlib.error:
            raise ValueError("its gzip is damaged") from None
    if len(body) > LARGEST_FRAME:
        raise ValueError("it is larger than the limit of 1 MiB")
    return body


def parse(body: bytes, areas: Container[str]) -> tuple[list[Message], int]:
    """Return the frame's messages for those areas, and the number that could not be read.

    Raises ValueError if the frame as a whole cannot be read.
    """
    try:
        items = json.loads(unpack(body))
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError):
        raise ValueError("it is not JSON") from None
    if not isinstance(items, list):
        raise ValueError("it is not a list of messages")
    messages, faulty = [], 0
    for item in items:
        try:
            (given,) = item.values()
            if given["area_id"] in areas:
                messages.append(_message(given))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            faulty += 1
    return messages, faulty


def _message(given: dict[str, str]) -> Message:
    kind, time = given["msg_type"], int(given["time"]) / 1000
    fields = tuple(given[key].strip() for key in _KEYS[kind])
    if not 0 <= time <= LATEST_TIME or not all(map(str.isprintable, fields)):
        raise ValueError
    if kind[0] == "S":
        bytes.fromhex(fields[0] + fields[1])
        if (len(fields[0]), len(fields[1])) != (2, 2 if kind == "SF" else 8):
            raise ValueError
    return Message(kind, given["area_id"], time, fields)
