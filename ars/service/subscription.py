"""Hands each item to every subscriber, without ever waiting for one."""

from collections.abc import Iterator
from queue import SimpleQueue
from typing import Generic, TypeVar

BACKLOG = 10_000

Item = TypeVar("Item")


class Subscription(Generic[Item]):
    """One subscriber's queue. It is closed if it falls too far behind."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[Item | None] = SimpleQueue()
        self.fell_behind = False
        self.closed = False

    def put(self, item: Item) -> None:
        if self._queue.qsize() >= BACKLOG:
            self.fell_behind = True
            self.close()
        elif not self.closed:
            self._queue.put(item)

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self._queue.put(None)

    def __iter__(self) -> Iterator[Item]:
        while (item := self._queue.get()) is not None:
            yield item
