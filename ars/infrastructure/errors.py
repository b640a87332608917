"""The errors raised for faults in a user's input."""

from collections.abc import Sequence

# The keys that lead to a part of a file.
Where = tuple[str | int, ...]


class InputError(ValueError):
    """An error in a user's input. The message names the file, the place in it and the cause."""


class RailwayError(ValueError):
    """An error in the description of a railway, raised by code that does not know the file.

    `where` is the path of keys to the faulty part.
    """

    def __init__(self, where: Where, cause: str) -> None:
        super().__init__(cause)
        self.where = where
        self.cause = cause

    @property
    def keys(self) -> str:
        return key_path(self.where)


def key_path(where: Sequence[str | int]) -> str:
    """Return a path of keys as text, such as `signals[2].at`."""
    keys = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in where)
    return keys.removeprefix(".")
