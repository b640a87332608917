"""A dry run, drawn as one SVG file."""

from collections.abc import Iterator, Sequence
from textwrap import wrap
from xml.etree.ElementTree import Element, tostring

from ars.engine.plan import Plan
from ars.engine.routesetting.dry_run import railway_from
from ars.infrastructure.layout import Layout
from ars.messages.commands import MovePoints
from ars.messages.situation import Situation
from ars.panel.key import ENTRIES, add_sample
from ars.panel.pages import static
from ars.panel.scene import Painter
from ars.panel.schematic.drawing import LETTER, drawing_of
from ars.panel.schematic.svg import Scene, Schematic, add, paint

LEAST_WIDTH, MARGIN, LINE, FONT = 900.0, 16.0, 17.0, 12
KEY_WIDTH, KEY_HEIGHT = 280.0, 26.0
# What the key says of these, where a dry run differs from the live panel.
MEANINGS = {
    "called": "Route granted",
    "next": "Route that must wait",
    "moving": "Points to be moved",
}


def draw_plan(layout: Layout, situation: Situation, plan: Plan) -> str:
    """Return the SVG, with the points as they lie before the plan. No aspect is known."""
    schematic = Schematic(drawing_of(layout))
    root, box = schematic.svg(), schematic.drawing.extent
    scene = _scene(Painter(schematic), situation, plan)
    paint(root, scene)
    left, width = box.left + MARGIN, max(box.width, LEAST_WIDTH)
    y = _add_key(root, scene, left, box.bottom, int(width // KEY_WIDTH))
    words = add(root, "g", class_="words")
    for heading, lines in _words(layout, plan):
        y += 1.5 * LINE
        add(words, "text", heading, x=left, y=y, class_="heading")
        for line in lines:
            for part in wrap(
                line, int((width - 3 * MARGIN) / (FONT * LETTER)), subsequent_indent="    "
            ):
                y += LINE
                add(words, "text", part, x=left + MARGIN, y=y)
    frame = {"x": box.left, "y": box.top, "width": width, "height": y + MARGIN - box.top}
    sizes = {name: f"{each:.0f}" for name, each in frame.items()}
    root.attrib |= {
        "viewBox": " ".join(sizes.values()),
        "width": sizes["width"],
        "height": sizes["height"],
    }
    root.insert(0, Element("rect", {"class": "ground", **sizes}))
    add(root, "style", static("schematic.css"))
    return tostring(root, encoding="unicode") + "\n"


def _scene(painter: Painter, situation: Situation, plan: Plan) -> Scene:
    """Return the situation with the plan's routes, swings and points moves marked on it."""
    schematic = painter.schematic
    railway = railway_from(schematic.layout, situation)
    for swing in plan.swings:
        if allocation := railway.allocations.get(swing.route.id):
            railway.allocations.swing_to(allocation, swing.new)
    for grant in plan.granted:
        railway.allocations.reserve(grant.request.route, grant.overlap)
    scene = painter.track(railway, [each.route.id for each in plan.swings])
    scene |= dict.fromkeys(schematic.signals.values(), ("unknown", ""))
    moves = [x.points for _, x in plan.commands() if isinstance(x, MovePoints)]
    for grant in plan.granted:
        for extent in filter(None, (grant.request.route, grant.overlap)):
            moves += [x for x, lie in extent.points.items() if not railway.proved(x, lie)]
    for node in (x for each in moves for x in schematic.layout.network.points[each].nodes):
        scene[schematic.marks[node]] = ("moving", "")
    waiting = {each.request.headcode for each in plan.waiting}
    drawn = set()
    for wanted in (*situation.set, *situation.requests):
        entry = schematic.layout.routes[wanted.route].entry
        if entry and wanted.train not in drawn:
            drawn.add(wanted.train)
            scene |= painter.berth(
                entry.berth, wanted.train, *["waiting"] * (wanted.train in waiting)
            )
    for wait in plan.waiting:
        scene |= painter.intention(wait.request.route)
    return scene


def _add_key(root: Element, scene: Scene, left: float, top: float, columns: int) -> float:
    """Add a key to what the picture has, and return where it ends."""
    used = {classes for classes, _ in scene.values()}
    entries = [each for each in ENTRIES if each[1] in used]
    for number, (layer, classes, text) in enumerate(entries):
        row, column = divmod(number, columns)
        place = f"translate({left + column * KEY_WIDTH:.0f} {top + row * KEY_HEIGHT:.0f})"
        group = add(root, "g", transform=place)
        add_sample(group, layer, classes)
        add(add(group, "g", class_="words"), "text", MEANINGS.get(classes, text), x=68, y=17)
    return top + KEY_HEIGHT * -(-len(entries) // columns)


def _words(layout: Layout, plan: Plan) -> Iterator[tuple[str, Sequence[str]]]:
    """Yield each heading under the picture, with its lines."""
    yield f"Dry run on {layout.name}" if layout.name else "Dry run", ()
    granted = []
    for grant in plan.granted:
        over = f", with its overlap over {grant.overlap}" if grant.overlap else ""
        granted.append(f"{grant.request.route.id} for {grant.request.headcode}{over}")
        granted += [f"  not {overlap}: {reason.text}" for overlap, reason in grant.losers]
    parts = {
        "Granted": granted,
        "Swings": [
            f"the overlap of {x.route.id} for {x.headcode}, from {x.old} to {x.new}, {x.purpose}"
            for x in plan.swings
        ],
        "Waiting": [
            f"{x.request.route.id} for {x.request.headcode}: {x.reason.text}" for x in plan.waiting
        ],
        "Commands": [f"stage {stage}  {command}" for stage, command in plan.commands()],
    }
    yield from ((heading, lines) for heading, lines in parts.items() if lines)
