"""The entries of the log that the simulator keeps for the safety monitor."""

from collections.abc import Callable
from typing import NamedTuple

from ars.infrastructure.ids import RouteId, SectionId
from ars.messages.commands import Command
from ars.messages.events import Indication


class Movement(NamedTuple):
    """A record that a train's head has entered a section, or its tail has left one."""

    train: str
    section: SectionId
    entering: bool
    # The signalled route along which it entered, if there is one.
    route: RouteId | None = None
    # The trains that it may share the section with: those that it joins, or was split from.
    beside: tuple[str, ...] = ()


class Passing(NamedTuple):
    """A record that a train has passed the entry signal of a route."""

    train: str
    route: RouteId
    # Whether the signal went back to danger too late for the train to stop.
    put_back: bool = False


# A command is logged once accepted, ahead of its effects.
Entry = Command | Indication | Movement | Passing
Log = Callable[[float, Entry], None]
