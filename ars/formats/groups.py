"""A union-find structure."""


class Groups:
    """Disjoint groups of keys. Each key is alone until it is joined to another."""

    def __init__(self) -> None:
        self._parent: dict[object, object] = {}

    def root(self, key: object) -> object:
        """Return the key that stands for the whole of this key's group."""
        while key in self._parent:
            key = self._parent[key]
        return key

    def join(self, one: object, other: object) -> None:
        """Merge the groups of the two keys."""
        if self.root(one) != self.root(other):
            self._parent[self.root(other)] = self.root(one)
