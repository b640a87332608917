"""The warnings of an import, each of which counts one kind of change and names its first cases."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from ars.formats.text.source import plain

# How many cases a warning names.
CASES_SHOWN = 6
_FORMS = re.compile(r"\[([^|\]]*)\|([^\]]*)\]")


class Notes:
    """What has been left out, added or lengthened.

    A wording follows its count, and has its singular and plural forms as `[signal is|signals are]`.
    """

    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter()
        self._cases: dict[tuple[str, str], list[str]] = defaultdict(list)

    def add(self, wording: str, case: str) -> None:
        self.add_all(wording, [case])

    def add_all(self, wording: str, cases: Iterable[str], cause: str = "") -> None:
        """Note each case. A `cause` is shown as it is, and so may have a user's text."""
        for case in cases:
            self._counts[wording, cause] += 1
            self._cases[wording, cause].append(case)

    def count(self, wording: str, number: int) -> None:
        """Note things that have no names."""
        self._counts[wording, ""] += number

    def warnings(self) -> list[str]:
        return [self._sentence(*key) for key, count in self._counts.items() if count]

    def _sentence(self, wording: str, cause: str) -> str:
        count, cases = self._counts[wording, cause], self._cases[wording, cause]
        text = _FORMS.sub(r"\1" if count == 1 else r"\2", wording)
        shown = ", ".join(cases[:CASES_SHOWN]) + ", ..." * (len(cases) > CASES_SHOWN)
        return plain(f"{count} {text}{cause and f', as {cause}'}{shown and f': {shown}'}")
