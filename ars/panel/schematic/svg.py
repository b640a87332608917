"""The drawing as SVG.

Each part that can change has an id, by which a scene sets its class and text.
"""

from collections import defaultdict
from collections.abc import Mapping
from math import atan2, degrees
from xml.etree.ElementTree import Element, SubElement

from ars.formats.text.source import plain
from ars.infrastructure.ids import PointsId
from ars.infrastructure.track import Lie, Run, Track
from ars.panel.schematic.drawing import BERTH, SIZES, Drawing, Label, Post
from ars.panel.schematic.geometry import Box, Line, along, length, split
from ars.panel.schematic.roads import Road

# The length of a points blade, and the gap at a joint between sections.
BLADE, JOINT = 14.0, 1.0
# Beyond this many sections, their names are shown only when asked for.
FEW_SECTIONS = 80
LAYERS = ("sleeves", "tracks", "dots", "buffers", "roads", "marks", "labels", "signals", "berths")
# Each aspect has a shape as well as a colour.
LAMPS = {
    "unlit": "M9,-5h10v10h-10z",
    "stop": "M8,-6h12v12h-12z",
    "caution": "M7,0l7,-7l7,7l-7,7z",
    "second-caution": "M20,0l7,-7l7,7l-7,7z",
    "clear": "M8,0a6,6 0 1 0 12,0a6,6 0 1 0 -12,0",
    "second-clear": "M21,0a6,6 0 1 0 12,0a6,6 0 1 0 -12,0",
    "flash": "M22,-5l4,-2M23,0h5M22,5l4,2",
    "subsidiary": "M23,2h4v4h-4zM28,-5h4v4h-4z",
    "collar": "M4,-8h31v16h-31z",
}

Scene = dict[str, tuple[str, str]]


def add(parent: Element, tag: str, text: str | None = None, **attributes: object) -> Element:
    """Add a child element, and return it.

    All text from users goes in through here, with control characters removed. In attribute names,
    `class_` becomes `class`, and any other `_` becomes `-`.
    """
    named = {
        name.rstrip("_").replace("_", "-"): f"{round(x, 1):g}"
        if isinstance(x, float)
        else plain(str(x))
        for name, x in attributes.items()
    }
    element = SubElement(parent, tag, named)
    element.text = text and plain(text)
    return element


def path_of(*lines: Line) -> str:
    """Return the lines as the `d` attribute of an SVG path."""
    return "".join("M" + "L".join(f"{x:.1f},{y:.1f}" for x, y in line) for line in lines)


def add_post(parent: Element, post: Post) -> None:
    add(parent, "path", d=path_of([post.foot, post.elbow]), class_="post")
    turn = degrees(atan2(post.heading[1], post.heading[0]))
    place = "translate({:.1f} {:.1f}) rotate({:g})".format(*post.elbow, turn)
    head = add(parent, "g", transform=place)
    add(head, "path", d="M0,-9h34v18h-34z", class_="target")
    add(head, "path", d="M0,0h8", class_="post")
    for name, shape in LAMPS.items():
        add(head, "path", d=shape, class_=f"lamp {name}")
    (x, y), (dx, dy) = post.elbow, post.heading
    add(parent, "text", x=x + dx * 27.0, y=y + dy * 27.0 + 3.5, class_="value")


def add_berth(parent: Element, box: Box) -> None:
    add(parent, "rect", x=box.left, y=box.top, width=BERTH[0], height=BERTH[1])
    add(parent, "text", x=box.centre[0], y=box.centre[1] + 5, class_="value")


def add_mark(parent: Element, x: float, y: float, derailer: bool = False) -> None:
    """Add the marks that show points as moving, keyed or failed, and a derailer as on or off."""
    if derailer:
        add(parent, "path", d=f"M{x - 6:.1f},{y + 5:.1f}h12l-6,-12z", class_="derailer")
    add(parent, "circle", cx=x, cy=y, r=9.0)
    add(parent, "path", d=f"M{x - 8:.1f},{y - 8:.1f}h16v16h-16z", class_="key")
    add(parent, "path", d=_cross(x, y), class_="cross")


def add_road(parent: Element, road: Road) -> None:
    """Add a road's kerbs and barriers, and the mark that shows those as failed."""
    (left, top, right, bottom), (x, y) = road.box, road.box.centre
    sides = [(left, top), (left, bottom)], [(right, top), (right, bottom)]
    ends = [(left, top), (right, top)], [(left, bottom), (right, bottom)]
    kerbs, barriers = (sides, ends) if road.upright else (ends, sides)
    add(parent, "path", d=path_of(*kerbs), class_="kerbs")
    add(parent, "path", d=path_of(*barriers), class_="barriers")
    add(parent, "path", d=_cross(x, y), class_="cross")


def _cross(x: float, y: float) -> str:
    return f"M{x - 7:.1f},{y - 7:.1f}l14,14m0,-14l-14,14"


def add_sleeve(parent: Element, shape: str) -> None:
    """Add a sleeve, which is the outline around a track that shows an overlap or a block."""
    add(parent, "path", d=shape, class_="outer")
    add(parent, "path", d=shape, class_="inner")


def paint(root: Element, scene: Mapping[str, tuple[str, str]]) -> None:
    """Apply a scene to the SVG as the page's script would, for a picture that stands alone."""
    for element in root.iter():
        if (name := element.get("id")) in scene:
            classes, text = scene[name or ""]
            element.set("class", classes)
            for value in element.iterfind("text[@class='value']"):
                value.text = plain(text)


class Schematic:
    """A drawing, with an SVG id for each of its parts.

    Track number 7 has the id `t7`, its sleeve `o7` and its dots `n7`.
    """

    def __init__(self, drawing: Drawing) -> None:
        self.drawing, self.layout = drawing, drawing.layout
        network = self._network = drawing.layout.network
        self.tracks = {track: number for number, track in enumerate(network.tracks)}
        self.signals = {name: f"s{number}" for number, name in enumerate(network.signals)}
        self.berths = {name: f"h{number}" for number, name in enumerate(sorted(drawing.berths))}
        self.marks = {name: f"p{number}" for number, name in enumerate(drawing.points)}
        self.roads = {name: f"r{number}" for number, name in enumerate(drawing.roads)}
        self.blades: dict[tuple[PointsId, Lie], list[str]] = defaultdict(list)
        # For each run, the blade that it starts with, and how long that is.
        self._bladed: dict[Run, tuple[str, float]] = {}
        for node, (points, _, leg) in network.legs.items():
            if leg != "toe":
                self._cut_blade(network.leaving[node][0], self.blades[points.id, Lie(leg)])

    def _cut_blade(self, first: Run, ids: list[str]) -> None:
        """Mark the start of a points leg as its blade, which may span several short tracks."""
        runs = [(run, length(self.drawing.lines[run])) for run in self._network.plain(first)]
        left = min(BLADE, 0.35 * sum(drawn for _, drawn in runs))
        for run, drawn in runs:
            if left > 0:
                ids.append(f"b{len(self._bladed)}")
                self._bladed[run] = (ids[-1], min(left, drawn))
            left -= drawn

    def svg(self) -> Element:
        drawing, box = self.drawing, self.drawing.extent
        root = Element("svg", xmlns="http://www.w3.org/2000/svg")
        root.set("viewBox", f"{box.left:.0f} {box.top:.0f} {box.width:.0f} {box.height:.0f}")
        root.set("class", "schematic" + " named" * (len(self._network.sections) <= FEW_SECTIONS))
        layer = {name: add(root, "g", class_=name) for name in LAYERS}
        for track, number in self.tracks.items():
            self._add_track(layer, track, number)
        for node in sorted(self._network.buffers):
            line = drawing.lines[self._network.leaving[node][0]]
            (x, y), ahead = line[0], along(line, 1.0)
            dx, dy = 8 * (ahead[1] - y), 8 * (x - ahead[0])
            add(layer["buffers"], "path", d=path_of([(x - dx, y - dy), (x + dx, y + dy)]))
        for points in self._network.points.values():
            for node in points.nodes:
                mark = _pickable(layer["marks"], "points", points.id, id=self.marks[node])
                add_mark(mark, *drawing.points[node], derailer=bool(points.derails_at))
        for each in self._network.level_crossings.values():
            group = add(layer["roads"], "g", id=self.roads[each.id])
            add(group, "title", f"Level crossing {each.id} {each.name}".rstrip())
            for road in drawing.roads[each.id]:
                add_road(group, road)
        signals = {}
        for name, post in drawing.posts.items():
            signals[str(name)] = _pickable(layer["signals"], "signal", name, id=self.signals[name])
            add_post(signals[name], post)
        for label in drawing.labels:
            _add_label(signals[label.name] if label.kind == "signal" else layer["labels"], label)
        for berth, part in self.berths.items():
            group, place = (
                _pickable(layer["berths"], "berth", berth, id=part),
                drawing.berths[berth],
            )
            if berth in drawing.leaders:
                add(group, "path", d=path_of([drawing.leaders[berth], place.centre]))
            add_berth(group, place)
        return root

    def _add_track(self, layer: Mapping[str, Element], track: Track, number: int) -> None:
        lines, back = self.drawing.lines, self._network.back
        run = next(each for each in self._network.leaving[track.start] if each.track is track)
        group = _pickable(layer["tracks"], "section", track.section, id=f"t{number}")
        cut = self.drawing.is_cut(run)
        shape = path_of(lines[run], *[lines[back[run]]] * cut)
        add(group, "path", d=shape, class_="target")
        rest = self._trimmed(group, run, lines[run])
        far = self._trimmed(group, back[run], lines[back[run]] if cut else rest[::-1])
        add(group, "path", d=path_of(far, *[rest] * cut))
        add_sleeve(add(layer["sleeves"], "g", id=f"o{number}"), shape)
        add(layer["dots"], "path", id=f"n{number}", d=shape)

    def _trimmed(self, group: Element, run: Run, line: Line) -> Line:
        """Return the line without its leading blade, or without the gap at a joint.

        The blade is added to `group`.
        """
        if run in self._bladed:
            name, long = self._bladed[run]
            blade, rest = split(line, long)
            add(group, "path", id=name, d=path_of(blade))
            return rest
        behind = self._network.onward[self._network.back[run]]
        joint = len(behind) == 1 and behind[0].track.section != run.track.section
        return split(line, JOINT)[1] if joint else line


def _pickable(parent: Element, kind: str, name: str, **attributes: object) -> Element:
    """Add a group that the user can click to see its card, and return it."""
    group = add(parent, "g", None, data_kind=kind, data_name=name, **attributes)
    add(group, "title", f"{kind.capitalize()} {name}")
    return group


def _add_label(parent: Element, label: Label) -> None:
    box, size = label.box, SIZES[label.kind]
    group = add(parent, "g", class_=f"{label.kind}-name")
    if label.kind in ("points", "section"):
        group.attrib |= {"data-kind": label.kind, "data-name": plain(label.name)}
    if label.kind == "platform":
        add(group, "rect", x=box.left, y=box.top, width=box.width, height=box.height)
    add(group, "text", label.text, x=box.centre[0], y=box.centre[1] + size * 0.35, font_size=size)
