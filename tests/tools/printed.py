"""Control tables, read back from their CSV. Nothing here knows the layout that they came from."""

import csv
import re
from typing import NamedTuple

from ars.infrastructure.track import Lie


def names(cell, between=", "):
    return cell.split(between) if cell else []


def lie(term):
    """Read "20R" as ("20", reverse)."""
    return term[:-1], {"N": Lie.NORMAL, "R": Lie.REVERSE}[term[-1]]


def lies(cell):
    return dict(map(lie, cell.split()))


def terms(cell):
    """Split "A, (B, C or 20R)" into its plain names and its brackets."""
    return re.findall(r"\((?:[^()]|\([SC]\))*\)|[^,\s][^,]*", cell)


def needed(cell, lying):
    """Return the names in "A, (B, C or 20R)" that the points, lying so, do not excuse."""
    found = set()
    for term in terms(cell):
        listed, *excuses = term.strip("()").split(" or ")
        if not any(lying.get(points) is way for points, way in map(lie, excuses)):
            found.update(names(listed))
    return found


def timer(cell):
    """Read "A or B occupied for 5 s" as (["A", "B"], 5.0)."""
    sections, seconds = re.fullmatch(r"(.+) occupied for ([\d.]+) s", cell).groups()
    return names(sections, " or "), float(seconds)


def held(cell, word):
    """Read "R holding A or B: x; ..." as {(R, A): x, (R, B): x}."""
    found = {}
    for term in names(cell, "; "):
        subject, _, remedy = term.partition(": ")
        route, overlaps = subject.split(f" {word} ")
        found.update({(route, each): remedy for each in names(overlaps, " or ")})
    return found


class Setting(NamedTuple):
    """A route with one of its overlaps, or with "" if it has none."""

    route: str
    overlap: str

    def __str__(self):
        return f"{self.route} {self.overlap}".strip()


class Printed:
    """The rows of each table, as dicts by column heading."""

    def __init__(self, text):
        self.tables = {}
        for block in text.strip().split("\n\n"):
            title, *lines = block.splitlines()
            self.tables[title] = list(csv.DictReader(lines))
        self.routes = self._by("Routes", "route")
        self.points = self._by("Points", "points")
        self.locking = self._by("Locking", "function")
        self.approach = self._by("Approach locking", "signal")
        self.overlaps, self.signals = (
            {Setting(row["route"], row["overlap"]): row for row in self.tables[title]}
            for title in ("Overlaps", "Signal controls")
        )
        self.swings = self.tables["Overlap swinging and maintenance"]
        self.controlled = [each for each in self.signals if not self.automatic(each.route)]

    def _by(self, title, key):
        return {row[key]: row for row in self.tables[title]}

    def automatic(self, route):
        return self.routes[route]["class"] == "automatic"

    def entry(self, route):
        return self.routes[route]["entry"]

    def settings(self, route):
        return [each for each in self.signals if each.route == route]

    def beyond(self, setting, column):
        """Return a cell of the overlaps table, which is empty for a route with no overlap."""
        return self.overlaps[setting][column] if setting.overlap else ""

    def sections(self, route):
        return names(self.locking[route]["backlocked by"])

    def berth(self, route):
        """Return a section just in rear of the route's signal, if there is one."""
        return terms(self.approach[self.entry(route)]["locked by sections"])[:1]

    def lies(self, setting):
        own = self.routes[setting.route]["sets and locks points"]
        return lies(own) | lies(self.beyond(setting, "points"))

    def clear(self, setting, lying):
        """Return the sections that must be clear, with the points detected as in `lying`."""
        row = self.signals[setting]
        return set(names(row["sections clear"])) | needed(row["foul sections"], lying)

    def in_the_way(self, setting):
        """Return the other settings that must swing or be waited for, each with which."""
        own = held(self.routes[setting.route]["overlaps in the way"], "holding")
        return own, held(self.beyond(setting, "overlaps in the way"), "holding")

    def locks_out(self, other, setting):
        normal = names(self.routes[setting.route]["routes normal"])
        normal += names(self.beyond(setting, "routes normal"))
        return other.route in normal or any(other in each for each in self.in_the_way(setting))

    def diversions(self, route, other):
        """Return the points that the route detects while the other setting holds its overlap."""
        found = {}
        for term in names(self.routes[route]["diversions detected"], "; "):
            points, holder = term.split(" W ")
            if other in held(holder, "holding"):
                found |= lies(points)
        return found

    def facing(self, setting, when):
        """Return the points detected for what lies the other way, each with those sections."""
        found = {}
        for term in names(self.signals[setting]["facing points detected"], "; "):
            points, sections, words = re.fullmatch(
                r"(\S+) W (.+?) (occupied or locked|locked, to clear at first)", term
            ).groups()
            if when in words:
                found[lie(points)[0]] = set(names(sections, " or "))
        return found

    def swing(self, old, new):
        """Return the row for changing from one setting to the other, if there is one."""
        rows = (x for x in self.swings if (x["route"], x["to"]) == new)
        return next((row for row in rows if old.overlap in names(row["from"])), None)

    def approach_locked(self, signal, section, is_set, is_off, passed=0):
        row = self.approach[signal]
        for term in terms(row["locked by sections"]):
            found = re.fullmatch(r"\((.+) W (.+) set\)", term)
            if section in names(found[1]) and is_set(found[2]) if found else section == term:
                return True
        for term in terms(row["looks back past"]):
            rear, route = re.fullmatch(r"\((.+) W (.+) off\)", term).groups()
            further = passed < int(row["unless signals passed"]) and is_off(route)
            if further and self.approach_locked(rear, section, is_set, is_off, passed + 1):
                return True
        return False
