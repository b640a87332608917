"""The objects of a plan, and the notes on what becomes of them."""

from collections import defaultdict
from collections.abc import Iterator
from math import isfinite
from typing import Any
from xml.etree.ElementTree import Element

from ars.formats.text.source import plain
from ars.infrastructure.errors import InputError

Data = dict[str, Any]

LARGEST_NUMBER = 1e9
NAMES_IN_A_NOTE = 4
# The states that hold objects, best first: as it is to be built, as it stands, and as it stood.
STATES = ("LST_Zustand_Ziel", "LST_Zustand", "LST_Zustand_Start")


class Notes:
    """A count of all that is left out or assumed, by kind."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = defaultdict(list)

    def add(self, text: str, name: str = "") -> None:
        """Count one more. `text` reads on from a number, and `name` says which one this is."""
        self._names[text].append(name)

    def sentences(self) -> list[str]:
        found = []
        for text, names in self._names.items():
            shown = list(dict.fromkeys(filter(None, names)))
            listed = ", ".join(shown[:NAMES_IN_A_NOTE]) + ", ..." * (len(shown) > NAMES_IN_A_NOTE)
            found.append(f"{len(names)} {text}" + (f" ({listed})" if listed else ""))
        return found


class Names:
    """A source of names that are all different, in any case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, wanted: str) -> str:
        """Return `wanted`, with -2, -3 and so on added if it is taken."""
        name, number = wanted, 1
        while name.casefold() in self._taken:
            number += 1
            name = f"{wanted}-{number}"
        self._taken.add(name.casefold())
        return name

    def of(self, item: "Item", kind: str, prefix: str) -> str:
        """Return an object's name or, if it has none, one made from `prefix` and its key."""
        name = self.new(item.name or f"{prefix}{item.key[:4]}")
        if name != item.name:
            item.plan.notes.add(f"{kind} with no name, or another's, are given one", name)
        return name


class Item:
    """An object of the plan, or a part of one. Its values are found by tag, at any depth."""

    def __init__(self, plan: "Plan", element: Element, owner: "Item | None" = None) -> None:
        self.plan = plan
        self.element = element
        self.kind = element.tag
        self.key = (element.findtext("Identitaet/Wert") or "").strip().upper()
        self._owner = owner or self

    @property
    def name(self) -> str:
        """The name that the planner's tables show, or "" if it has none."""
        return self.text("Bezeichnung_Tabelle")

    def has(self, tag: str) -> bool:
        return next(self.element.iter(tag), None) is not None

    def text(self, tag: str) -> str:
        """Return the value, on one line, or "" if there is none."""
        found = next(self.element.iter(tag), None)
        value = None if found is None else found.findtext("Wert")
        return plain(" ".join((value or "").split()))

    def word(self, tag: str) -> str:
        return self.text(tag).lower()

    def flag(self, tag: str) -> bool:
        return self.word(tag) in ("true", "1")

    def number(self, tag: str) -> float | None:
        """Return the value as a number, with a decimal point or comma, or None if there is none."""
        if not (text := self.text(tag)):
            return None
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            raise self.fault(f"{tag} should be a number, not {text[:40]!r}") from None
        if not isfinite(value) or abs(value) > LARGEST_NUMBER:
            raise self.fault(f"{tag} is out of range: {text[:40]}")
        return value

    def positive(self, tag: str) -> float | None:
        """Return the number, or None if it is 0, which planning tools write for "not known"."""
        value = self.number(tag)
        return value if value and value > 0 else None

    def key_at(self, tag: str) -> str:
        return self.text(tag).upper()

    def follow(self, *tags: str) -> "Item | None":
        """Return the object that a chain of references leads to, if it leads to one."""
        found = self.plan.by_key.get(self.key_at(tags[0]))
        return found.follow(*tags[1:]) if found and tags[1:] else found

    def parts(self, tag: str) -> list["Item"]:
        return [Item(self.plan, each, self._owner) for each in self.element.iter(tag)]

    def fault(self, cause: str) -> InputError:
        """Return, for the caller to raise, an error about this object."""
        owner = self._owner
        return InputError(f"{self.plan.source}, {owner.kind} {owner.name or owner.key}: {cause}")


class Plan:
    """The objects of one state of a plan, from all of the file's containers."""

    def __init__(self, source: str, root: Element) -> None:
        self.source = source
        self.notes = Notes()
        self.title = Item(self, root).text("Bezeichnung_Unteranlage")
        self.by_key: dict[str, Item] = {}
        self._by_kind: dict[str, list[Item]] = defaultdict(list)
        self._read: set[str] = set()
        for element in self._objects(root):
            item = Item(self, element)
            if item.key and self.by_key.setdefault(item.key, item) is not item:
                self.notes.add("objects with the key of an earlier one are left out", item.name)
            else:
                self._by_kind[item.kind].append(item)
        self.by_key.pop("", None)

    def _objects(self, root: Element) -> Iterator[Element]:
        for state in STATES:
            found = [x for each in root.iter(state) for x in each.iterfind("Container/*")]
            if any(each.tag == "TOP_Kante" for each in found):
                if state == STATES[-1]:
                    self.notes.add("plan has no track in its target state: its start is taken")
                return iter(found)
        raise InputError(f"{self.source}: the plan has no track: there is no TOP_Kante")

    def all(self, kind: str) -> list[Item]:
        self._read.add(kind)
        return self._by_kind.get(kind, [])

    def note_the_rest(self) -> None:
        """Count the references that lead nowhere, and the objects of kinds that nothing read."""
        for item in self.by_key.values():
            for each in item.element.iter():
                key = (each.findtext("Wert") or "").strip().upper()
                if each.tag.startswith("ID_") and key and key not in self.by_key:
                    self.notes.add("references lead to nothing in the plan", each.tag)
        for kind, items in sorted(self._by_kind.items(), key=lambda each: -len(each[1])):
            for _ in () if kind in self._read else items:
                self.notes.add("objects of other kinds, such as equipment, are left out", kind)
