"""The state of the panel through a day, stored as the changes from each second to the next."""

from collections import defaultdict
from collections.abc import Hashable, Mapping


class Film:
    """A sequence of frames that stores only their changes. Each frame maps keys to values."""

    def __init__(self) -> None:
        self._last: Mapping[str, Hashable] = {}
        # Each value once, with its number. 0 is for a key that is absent.
        self._values: dict[Hashable, int] = {None: 0}
        self._changes: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def take(self, second: int, frame: Mapping[str, Hashable]) -> None:
        """Record how this frame differs from the last."""
        last, self._last = self._last, frame
        for key, value in frame.items():
            if last.get(key) != value:
                self.set(second, key, value)
        for key in last.keys() - frame.keys():
            self.set(second, key, None)

    def set(self, second: int, key: str, value: Hashable) -> None:
        """Record one change. A key that is in no frame keeps this value until it is set again."""
        self._changes[key].append((second, self._values.setdefault(value, len(self._values))))

    def as_data(self) -> dict[str, object]:
        """Return the values and, for each key, the seconds between changes and each new value.

        A new value is given as its index in the list of values.
        """
        keys = {}
        for key, changes in sorted(self._changes.items()):
            times = [second for second, _ in changes]
            steps = [after - before for before, after in zip([0, *times], times, strict=False)]
            keys[key] = (steps, [value for _, value in changes])
        return {"values": list(self._values), "keys": keys}
