"""Things that have been joined, directly or through others."""


class Groups:
    def __init__(self) -> None:
        self._parent: dict[object, object] = {}

    def root(self, key: object) -> object:
        while key in self._parent:
            key = self._parent[key]
        return key

    def join(self, one: object, other: object) -> None:
        if self.root(one) != self.root(other):
            self._parent[self.root(other)] = self.root(one)
