"""Matching of names to the layout's own, where a person or a spreadsheet has changed them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import Generic, TypeVar, cast

Id = TypeVar("Id", bound=str)


def _folded(name: str) -> str:
    """Return the form of a name that all of its accepted spellings share."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", text)
    return number[1] if number else text


class Spelling(Generic[Id]):
    """A function that corrects a name to its spelling among the known names.

    It ignores letter case, full-width letters, leading zeros and a spreadsheet's `.0`.
    """

    def __init__(self, names: Iterable[Id | None]) -> None:
        self._names: dict[str, set[Id]] = defaultdict(set)
        for name in filter(None, names):
            self._names[_folded(name)].add(name)

    def __call__(self, given: str) -> Id:
        """Return the one known name that matches. With none or several, return `given`."""
        near = self._names.get(_folded(given), set())
        return next(iter(near)) if len(near) == 1 else cast(Id, given)
