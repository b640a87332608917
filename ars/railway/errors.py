"""Faults in what a user described."""


class InputError(ValueError):
    """Bad input. The message names the file, the place in it and the cause."""


class RailwayError(ValueError):
    """A description that makes no railway. `where` is the path of keys to the faulty part."""

    def __init__(self, where: tuple[str | int, ...], cause: str) -> None:
        super().__init__(cause)
        self.where = where
        self.cause = cause
