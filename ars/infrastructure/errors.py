"""Faults in what a user described."""

from collections.abc import Sequence

# The keys that lead to a part of a file.
Where = tuple[str | int, ...]


class InputError(ValueError):
    """Bad input. The message names the file, the place in it and the cause."""


class RailwayError(ValueError):
    """A description that makes no railway. `where` is the path of keys to the faulty part."""

    def __init__(self, where: Where, cause: str) -> None:
        super().__init__(cause)
        self.where = where
        self.cause = cause

    @property
    def keys(self) -> str:
        return key_path(self.where)


def key_path(where: Sequence[str | int]) -> str:
    """As `signals[2].at`."""
    keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in where)
    return keys.removeprefix(".")
