"""Placement of each signal, berth and label, clear of the track and of each other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, count, product
from unicodedata import east_asian_width

from ars.infrastructure.ids import BerthId, SignalId
from ars.infrastructure.layout import Layout
from ars.infrastructure.track import Position, Run, Track
from ars.panel.schematic.arranging import arranged
from ars.panel.schematic.geometry import Box, Line, Page, along, length
from ars.panel.schematic.positions import positioned
from ars.panel.schematic.roads import roads_of

# Each kind of label's font size. A letter of the fixed-width font is this share of it wide.
SIZES = {
    "signal": 14,
    "points": 11,
    "section": 10,
    "platform": 12,
    "edge": 12,
    "place": 15,
    "road": 11,
}
LETTER = 0.61
LONGEST_LABEL = 24
# Half the width of an overlap's sleeve.
CLEARANCE = 7.0
BERTH = (48.0, 19.0)
# A signal's head is this far from the track, this long and this thick.
POST, HEAD, LAMP = 16.0, 34.0, 13.0
# Where a signal may go, best first: on the left (1) or the right, and how far short of its node.
POST_PLACES = ((1, 0), (1, 8), (-1, 0), (1, 16), (-1, 8), (-1, 16), (1, 24), (-1, 24))
# The drawing is stretched across by the first of these that leaves room for everything.
STRETCHES = (1.0, 1.3, 1.7, 2.2, 3.0)
# One that is wider than a screen is first tried narrower.
SCREEN, SQUEEZE = 2000.0, 0.7


@dataclass(frozen=True, slots=True)
class Label:
    """A piece of text, and the box that it is drawn in."""

    kind: str
    # The id of the thing that it labels, and the text that is shown.
    name: str
    text: str
    box: Box


@dataclass(frozen=True, slots=True)
class Post:
    """A signal's symbol: a post from `foot` on the track to `elbow`, and a head along `heading`."""

    foot: Position
    elbow: Position
    heading: Position

    @property
    def box(self) -> Box:
        (x, y), (dx, dy) = self.elbow, self.heading
        centre = (x + dx * HEAD / 2, y + dy * HEAD / 2)
        return Box.around(centre, *((HEAD, LAMP) if dx else (LAMP, HEAD)))


def drawing_of(layout: Layout) -> "Drawing":
    """Return the layout's drawing, stretched sideways until nearly everything has room."""
    lines, stretches = positioned(layout), list(STRETCHES)
    if lines is None:
        lines = arranged(layout.network)
    elif Box.holding([each[0] for each in lines.values()]).width > SCREEN:
        stretches.insert(0, SQUEEZE)
    tried = []
    for stretch in stretches:
        wider = {run: [(x * stretch, y) for x, y in line] for run, line in lines.items()}
        tried.append(Drawing(layout, wider))
        # More may be a little out of place, so long as every berth is on its track.
        if tried[-1].misplaced <= len(layout.network.signals) // (12 if tried[-1].leaders else 7):
            break
    return min(tried, key=lambda each: each.misplaced)


class Drawing:
    """A layout's track as lines, with a place found for every signal, berth and label."""

    def __init__(self, layout: Layout, lines: Mapping[Run, Line]) -> None:
        self.layout, self.lines, self._network = layout, lines, layout.network
        self._page = Page(CLEARANCE)
        # How many things had to go away from their usual place.
        self.misplaced = 0
        self.labels: list[Label] = []
        for run, line in lines.items():
            self._page.add_line(run.track, line)
        # The place of each points end and derailer, by its node.
        self.points = {
            node: lines[self._network.leaving[node][0]][0]
            for each in self._network.points.values()
            for node in each.nodes
        }
        for centre in self.points.values():
            self._page.add_box(Box.around(centre, 19, 19))
        self.roads = {
            name: roads_of(self._network, lines, each)
            for name, each in self._network.level_crossings.items()
        }
        for road in chain.from_iterable(self.roads.values()):
            self._page.add_box(road.box.grown(2))
        self.posts = {name: self._post(name) for name in self._network.signals}
        self.berths: dict[BerthId, Box] = {}
        # For a berth that has no room on its track, the place on that which it belongs to.
        self.leaders: dict[BerthId, Position] = {}
        self._place_berths()
        self._name_signals()
        self._name_platforms()
        self._name_ends()
        self._name_points()
        self._name_places()
        self._name_roads()
        self._name_sections()
        self.extent = self._page.extent.grown(16)

    def is_cut(self, run: Run) -> bool:
        """Return whether the run's track is drawn as two halves that do not meet."""
        return self.lines[run][-1] != self.lines[self._network.back[run]][0]

    def _post(self, name: SignalId) -> Post:
        """Place a signal, on the driver's left if there is room."""
        line = self._line_of(self._runs_on(self._network.beyond[name], False))
        (x, y), ahead = line[0], along(line, 12)
        dx, dy = ahead[0] - x, ahead[1] - y
        upright = abs(dy) > 3 * abs(dx)
        dx, dy = (0, 1 if dy > 0 else -1) if upright else (1 if dx >= 0 else -1, 0)
        for tries in count():
            for side, back in POST_PLACES:
                reach, foot = side * (POST + tries * 6), (x - dx * back, y - dy * back)
                post = Post(foot, (foot[0] + dy * reach, foot[1] - dx * reach), (dx, dy))
                if self._page.is_free(post.box):
                    self.misplaced += tries > 1
                    self._page.add_box(post.box)
                    self._page.add_box(Box.holding([foot, post.elbow]).grown(1))
                    return post
        raise AssertionError

    def _runs_on(self, first: Run, through_points: bool) -> list[Run]:
        """Return `first` and a few runs after it, taking the normal leg of any points."""
        network, runs = self._network, [first]
        while len(runs) < 12 and not self.is_cut(runs[-1]) and network.onward[runs[-1]]:
            leg = network.legs.get(runs[-1].end)
            if leg and (not through_points or leg[2] == "reverse"):
                break
            runs.append(network.onward[runs[-1]][0])
        return runs

    def _line_of(self, runs: Iterable[Run]) -> Line:
        return [point for run in runs for point in self.lines[run]]

    def _berth_runs(self) -> dict[BerthId, Run]:
        """Return the run that leads back from each berth's signal, or from its end of line."""
        network, runs = self._network, {}
        for berth, signal in self.layout.berth_signals.items():
            beyond = network.beyond[signal.id]
            runs[berth] = next(iter(network.onward[network.back[beyond]]), beyond)
        for route in self.layout.routes.values():
            runs.setdefault(route.berth, network.back[route.path.runs[-1]])
        return runs

    def _place_berths(self) -> None:
        """Place each berth on the track behind its signal, or past points, or else beside it."""
        wanted = self._berth_runs()
        for through_points, (name, run) in product((False, True), wanted.items()):
            if name not in self.berths and (
                box := self._berth_box_on(self._runs_on(run, through_points))
            ):
                self.berths[name] = self._page.add_box(box)
                self.misplaced += through_points
        for name, run in wanted.items():
            if name not in self.berths:
                line = self._line_of(self._runs_on(run, False))
                self.leaders[name] = along(line, min(BERTH[0], length(line)) / 2)
                boxes = (Box.around(each, *BERTH) for each in _outwards(self.leaders[name]))
                self.berths[name] = self._page.add_box(next(filter(self._page.is_free, boxes)))
                self.misplaced += 1

    def _berth_box_on(self, runs: list[Run]) -> Box | None:
        """Return the first free box for a berth along these runs, or None."""
        line, own = self._line_of(runs), {each.track for each in runs}
        reach = min(length(line) - BERTH[0] / 2, 2.5 * BERTH[0])
        distances = range(int(BERTH[0] / 2) + 4, int(reach) + 1, 4)
        boxes = (Box.around(along(line, each), *BERTH) for each in distances)
        return next((each for each in boxes if self._page.is_free(each, own)), None)

    def _label(self, kind: str, name: str, text: str, centres: Iterable[Position]) -> bool:
        """Put a label at the first of `centres` that is free, and return whether any was."""
        size = size_of(kind, text)
        for centre in centres:
            if self._page.is_free(box := Box.around(centre, *size)):
                self.labels.append(Label(kind, name, shortened(text), self._page.add_box(box)))
                return True
        return False

    def _name_signals(self) -> None:
        for name, post in self.posts.items():
            width, height = size_of("signal", name)
            box, (dx, _) = post.box, post.heading
            x, y = box.centre
            out = 1 if y > post.foot[1] else -1
            beside, level = (box.width + width) / 2 + 2, y + out * 2
            usual = [
                (x - (dx or 1) * beside, level),
                (x + (dx or 1) * beside, level),
                (x, y + out * ((box.height + height) / 2 + 1)),
            ]
            if not self._label("signal", name, name, usual):
                self.misplaced += 1
                self._label("signal", name, name, _outwards((x, y)))

    def _beside(self, kind: str, text: str, tracks: Iterable[Track]) -> Iterator[Position]:
        """Yield places on each side of the tracks: longest track first, from its middle out."""
        width, height = size_of(kind, text)
        runs = (run for x in tracks for run in self._network.leaving[x.start] if run.track is x)
        for line in sorted((self.lines[run] for run in runs), key=length, reverse=True):
            for share, side in product((0.5, 0.35, 0.65, 0.2, 0.8), (1, -1)):
                x, y = along(line, length(line) * share)
                if line[0][0] == line[-1][0]:
                    yield x + side * (CLEARANCE + width / 2 + 1.5), y
                else:
                    yield x, y + side * (BERTH[1] / 2 + height / 2 + 1.5)

    def _name_platforms(self) -> None:
        platforms = defaultdict(list)
        for track in self._network.tracks:
            if track.platform:
                platforms[track.place, track.platform].append(track)
        for (_, name), tracks in platforms.items():
            # Between two roads it could be taken for the other's, so an open side comes first.
            places = sorted(
                self._beside("platform", name, tracks),
                key=lambda each: not self._page.is_free(Box.around(each, 1, 40), tracks),
            )
            self._label("platform", name, name, places)

    def _name_ends(self) -> None:
        """Label the edges of the layout, and the two ends of each cut track."""
        network = self._network
        ends = [
            (network.back[run], run.track.line or node)
            for node in network.edges
            for run in network.leaving[node]
        ]
        cuts = dict.fromkeys(run.track for run in self.lines if self.is_cut(run))
        letters = {track: f"({number})" for number, track in enumerate(cuts, start=1)}
        ends += [(run, letters[run.track]) for run in self.lines if run.track in cuts]
        for run, text in ends:
            (x, y), before = self.lines[run][-1], self.lines[run][-2]
            off = (size_of("edge", text)[0] / 2 + CLEARANCE + 2) * (1 if x >= before[0] else -1)
            self._label("edge", text, text, [(x + off, y), (x, y - 18), (x, y + 18)])

    def _name_points(self) -> None:
        for points in self._network.points.values():
            for node in points.nodes:
                (x, y), end = (
                    self.points[node],
                    self._network.legs[node][1] if points.ends else points.id,
                )
                width = size_of("points", end)[0]
                shifts = (0, width / 3, -width / 3, width * 0.7, -width * 0.7)
                near = ((x + dx, y + dy) for dx in shifts for dy in (17.5, -17.5))
                sides = ((x + side * (width / 2 + 11), y) for side in (1, -1))
                self._label("points", points.id, end, chain(near, sides))

    def _name_places(self) -> None:
        """Label each place above or below its middle.

        If there is no room, the label goes farther out, unless the place is only an edge of the
        layout. One that its edge already names needs no second label.
        """
        network, drawn = self._network, defaultdict(list)
        for run, line in self.lines.items():
            if run.track.place:
                drawn[run.track.place].append((run.track, line))
        for place, tracks in drawn.items():
            platforms = [line for track, line in tracks if track.platform]
            box = Box.holding([x for line in platforms or [x for _, x in tracks] for x in line])
            at_edge = all({x.start, x.end} & set(network.edges) for x, _ in tracks)
            above = ((box.centre[0], box.top - off) for off in range(20, 48, 3))
            below = ((box.centre[0], box.bottom + off) for off in range(20, 48, 3))
            name = self.layout.places[place]
            if at_edge and name in network.edges:
                continue
            if not self._label("place", place, name, (*above, *below)) and not at_edge:
                self._label("place", place, name, _outwards((box.centre[0], box.top)))

    def _name_roads(self) -> None:
        for name, roads in self.roads.items():
            text = self._network.level_crossings[name].name or name
            for box, _ in roads:
                ends = (y for off in (10, 18, 26) for y in (box.top - off, box.bottom + off))
                (x, level), off = box.centre, (box.width + size_of("road", text)[0]) / 2 + 6
                sides = ((x + side * off, level) for side in (1, -1))
                self._label("road", name, text, chain(((x, y) for y in ends), sides))

    def _name_sections(self) -> None:
        for name, tracks in self._network.sections.items():
            self._label("section", name, name, self._beside("section", name, tracks))


def shortened(text: str, most: int = LONGEST_LABEL) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def size_of(kind: str, text: str) -> tuple[float, float]:
    """Return the width and height of a label. East Asian wide letters count for more."""
    letters = sum(1.7 if east_asian_width(each) in "WF" else 1 for each in shortened(text))
    width = letters * LETTER * SIZES[kind] + 4
    return max(width, 44.0 * (kind == "platform")), SIZES[kind] * 1.2


def _outwards(centre: Position) -> Iterator[Position]:
    """Yield positions ever farther from the centre, without end."""
    x, y = centre
    for ring in count(1):
        for dx in sorted(range(-ring, ring + 1), key=abs):
            for side in (-1, 1):
                yield x + dx * 8, y + side * (ring - abs(dx)) * 4
