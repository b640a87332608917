"""The key to the schematic, drawn by the same code as the schematic."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ars.panel.schematic.drawing import Post
from ars.panel.schematic.geometry import Box
from ars.panel.schematic.roads import Road
from ars.panel.schematic.svg import add, add_berth, add_mark, add_post, add_road, add_sleeve

RAIL = "M4,13h52"
# The layer, the class, and what it means.
ENTRIES = (
    ("tracks", "", "Track"),
    ("tracks", "set", "Route set"),
    ("tracks", "called", "Route called, not yet set"),
    ("dots", "next", "Route that ARS wants next"),
    ("tracks", "occupied", "Occupied"),
    ("sleeves", "held", "Overlap"),
    ("sleeves", "new", "Overlap being taken"),
    ("sleeves", "old", "Overlap being given up"),
    ("sleeves", "pinned", "Overlap pinned"),
    ("sleeves", "blocked", "Blocked"),
    ("marks", "moving", "Points moving"),
    ("marks", "keyed", "Points keyed"),
    ("marks", "failed", "Points not detected"),
    ("marks", "on", "Derailer on the rail"),
    ("roads", "barriers-up", "Level crossing open to the road"),
    ("roads", "barriers-lowering", "Barriers moving"),
    ("roads", "barriers-down", "Barriers down"),
    ("roads", "barriers-failed", "Barriers failed"),
    ("signals", "red", "Red"),
    ("signals", "yellow", "Yellow"),
    ("signals", "double_yellow", "Double yellow"),
    ("signals", "flashing_yellow", "Flashing yellow"),
    ("signals", "green", "Green"),
    ("signals", "calling_on", "Subsidiary aspect"),
    ("signals", "red reminder", "Reminder"),
    ("berths", "train", "Train"),
    ("berths", "train waiting", "Train kept waiting"),
    ("berths", "train manual", "Train left to the signaller"),
    ("berths", "train outside", "Train outside"),
)


def key() -> Iterator[tuple[Element, str]]:
    """Yield a small SVG sample, and its meaning, for each entry of the key."""
    for layer, classes, text in ENTRIES:
        root = Element("svg", {"class": "schematic", "viewBox": "0 0 60 26", "aria-hidden": "true"})
        add_sample(root, layer, classes)
        yield root, text


def add_sample(parent: Element, layer: str, classes: str) -> None:
    """Add a sample of one layer with these classes, in a box 60 by 26."""
    if layer in ("dots", "marks", "roads"):
        add_sample(parent, "tracks", "")
    part = add(add(parent, "g", class_=layer), "path" if layer == "dots" else "g", class_=classes)
    match layer:
        case "dots":
            part.set("d", RAIL)
        case "tracks":
            add(part, "path", d=RAIL)
        case "sleeves":
            add_sleeve(part, RAIL)
            add_sample(parent, "tracks", "")
        case "marks":
            add_mark(part, 30.0, 13.0, derailer=classes == "on")
        case "roads":
            add_road(part, Road(Box(23.0, 2.0, 37.0, 24.0), upright=True))
        case "signals":
            add_post(part, Post((12.0, 24.0), (12.0, 11.0), (1, 0)))
        case _:
            add_berth(part, Box(6.0, 3.5, 54.0, 22.5))
            part[-1].text = "1A01"
