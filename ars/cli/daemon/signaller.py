"""`ars signaller`: the signaller's orders, for a running daemon."""

from typing import Annotated

import typer

from ars.cli.options import DAEMON, AddressOption
from ars.infrastructure.errors import InputError
from ars.messages.orders import VERBS

HELP = "Give a running daemon one of the signaller's orders.\n\n\b\n" + "\n".join(
    f"{verb} {form}".replace("[", "\\[") for verb, (_, form) in VERBS.items()
)


def signaller(
    words: Annotated[list[str], typer.Argument(metavar="ORDER...")],
    address: AddressOption = DAEMON,
    preview: Annotated[
        bool, typer.Option("--preview", help="Show what it would do, and change nothing.")
    ] = False,
) -> None:
    from ars.cli import connection, views
    from ars.formats.orders import parse_order
    from ars.v1 import ars_pb2
    from ars.wire.orders import order_message

    try:
        order = order_message(parse_order(words))
    except ValueError as error:
        raise InputError(str(error)) from None
    with connection.connect(address) as daemon:
        if preview:
            trial = ars_pb2.PreviewOrderRequest(order=order)
            views.show_preview(daemon.PreviewOrder(trial, timeout=connection.TIMEOUT))
            return
        request = ars_pb2.GiveOrderRequest(order=order)
        for decision in daemon.GiveOrder(request, timeout=connection.TIMEOUT).decisions:
            views.show_decision(decision)
