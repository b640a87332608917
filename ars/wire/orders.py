"""Conversion of the signaller's orders to and from protobuf, field for field."""

from dataclasses import fields
from typing import Any

from ars.infrastructure.errors import InputError
from ars.infrastructure.track import Lie
from ars.messages.orders import VERBS, CallRoute, EraseDescription, Order
from ars.v1 import orders_pb2
from ars.wire.railway import lie_of, lie_value, name_of


def order_message(order: Order) -> orders_pb2.Order:
    verb = next(verb for verb, (kind, _) in VERBS.items() if kind is type(order))
    values = {each.name: getattr(order, each.name) for each in fields(order)}
    given = {
        k: lie_value(v) if isinstance(v, Lie) else v for k, v in values.items() if v is not None
    }
    parts: dict[str, Any] = {verb: given}
    return orders_pb2.Order(**parts)


def order_of(message: orders_pb2.Order) -> Order:
    """Return the order in a message, or raise InputError."""
    verb = message.WhichOneof("kind")
    if verb is None:
        raise InputError("the order is of no known kind")
    kind, part = VERBS[verb][0], getattr(message, verb)
    values: dict[str, object] = {}
    for name in (each.name for each in fields(kind)):
        value = getattr(part, name)
        if name == "lie":
            value = lie_of(value, part.points) if value else None
        elif name in ("kmh", "time") and not part.HasField(name):
            if name == "time":
                raise InputError("the service to add needs a time")
            value = None
        elif name == "via":
            value = tuple(name_of(each, name) for each in value or [""])
        elif isinstance(value, str):
            optional = (kind, name) in ((CallRoute, "overlap"), (EraseDescription, "train"))
            value = None if optional and not value else name_of(value, name)
        values[name] = value
    try:
        order: Order = kind(**values)
    except ValueError as error:
        raise InputError(str(error)) from None
    return order
