"""The objects of a plan, and the notes on what becomes of them."""

from collections import Counter, defaultdict
from math import isfinite
from typing import Any
from xml.etree.ElementTree import Element

from ars.formats.text.source import plain
from ars.infrastructure.errors import InputError

Data = dict[str, Any]

# Limits on a coordinate, and on a length, speed or time.
LARGEST_COORDINATE, LARGEST_MEASURE = 1e9, 1e6
NAMES_IN_A_NOTE = 4
# The states that hold objects, best first: as it is to be built, as it stands, and as it stood.
STATES = ("LST_Zustand_Ziel", "LST_Zustand", "LST_Zustand_Start")
# What is left out, though it bears on when a route may be set.
_CONDITIONS = {
    "BUE_Anlage": "level crossings",
    "Block_Anlage": "block systems",
    "Fstr_Abhaengigkeit": "other conditions of routes, such as key locks,",
    "NB_Zone": "local control zones",
}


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
        self._numbers: Counter[str] = Counter()

    def new(self, wanted: str) -> str:
        """Return `wanted`, with -2, -3 and so on added if it is taken."""
        name = wanted
        while name.casefold() in self._taken:
            self._numbers[wanted] += 1
            name = f"{wanted}-{self._numbers[wanted] + 1}"
        self._taken.add(name.casefold())
        return name

    def of(self, item: "Item", kind: str, prefix: str) -> str:
        """Return an object's name or, if it has none, one made from `prefix` and its key."""
        name = self.new(item.name or f"{prefix}{''.join(filter(str.isalnum, item.key))[:4]}")
        if name != item.name:
            item.plan.notes.add(f"{kind} with no name, or another's, are given one", name)
        return name


class Item:
    """An object of the plan, or a part of one. Its values are found by tag, at any depth."""

    def __init__(self, plan: "Plan", element: Element, owner: "Item | None" = None) -> None:
        self.plan = plan
        self.element = element
        self.kind = element.tag
        self.key = plain((element.findtext("Identitaet/Wert") or "").strip().upper())
        self._owner = owner or self

    @property
    def name(self) -> str:
        """The name that the planner's tables show, or else the one on site, or else ""."""
        return self.text("Bezeichnung_Tabelle") or self.text("Bezeichnung_Aussenanlage")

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

    def number(self, tag: str, largest: float = LARGEST_MEASURE) -> float | None:
        """Return the value as a number, with a decimal point or comma, or None if there is none."""
        if not (text := self.text(tag)):
            return None
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            raise self.fault(f"{tag} should be a number, not {text[:40]!r}") from None
        if not isfinite(value) or abs(value) > largest:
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
            item.key = item.key or f"NO KEY {len(self.by_key)}"
            if self.by_key.setdefault(item.key, item) is not item:
                self.notes.add("objects with the key of an earlier one are left out", item.name)
            else:
                self._by_kind[item.kind].append(item)

    def _objects(self, root: Element) -> list[Element]:
        """Return the objects of each part of the file, from the first state of it that has any."""
        parts = [each for each in root.iter() if any(x.tag in STATES for x in each)]
        for states in (STATES, STATES[::-1]):
            held = [[part.findall(f"{state}/Container/*") for state in states] for part in parts]
            taken = [
                next((x for x in zip(states, each, strict=True) if x[1]), None) for each in held
            ]
            found = [element for each in taken if each for element in each[1]]
            if any(each.tag == "TOP_Kante" for each in found):
                for _ in (each for each in taken if each and each[0] == "LST_Zustand_Start"):
                    self.notes.add("parts of the plan lack a target state, so their start is taken")
                return found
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
                what = _CONDITIONS.get(kind, "objects of other kinds, such as equipment,")
                self.notes.add(f"{what} are left out", kind)
