"""What the panel says about a signal, points or a section."""

from ars.engine.engine import Engine
from ars.engine.overlaps import rules
from ars.engine.state.railway_state import Claim, Holding, Picture, Status
from ars.infrastructure.aspects import DANGER, Display
from ars.infrastructure.ids import PointsId, SectionId
from ars.infrastructure.routes import Overlap, Route, Working
from ars.infrastructure.track import Lie, Signal
from ars.panel.cards.card import Card, Control, Link, Row, Table, switch
from ars.panel.cards.choices import described
from ars.panel.cards.trains import key_of
from ars.panel.scene import Painter


def shown(display: Display) -> str:
    parts = [display.aspect.replace("_", " ")]
    parts += [f"{display.speed} speed"] * bool(display.speed)
    return ", ".join(parts + [f"{display.next_speed} at the next"] * bool(display.next_speed))


def signal_card(painter: Painter, engine: Engine, signal: Signal, choice: Table | None) -> Card:
    picture, layout = engine.picture, engine.picture.layout
    facts = [("Aspect", shown(picture.displays.get(signal.id, DANGER)))]
    reminded = signal.id in picture.reminders
    controls = [switch("reminder", signal.id, reminded, "Apply a reminder", "Remove the reminder")]
    if signal.area:
        automatic = signal.area not in picture.manual_areas
        facts.append(("Area", f"{signal.area}, {'automatic' if automatic else 'manual'}"))
        controls.append(
            switch("area", signal.area, automatic, "Area to automatic", "Area to manual")
        )
    leading = layout.routes_to[signal.id]
    held = [x for route in leading if (x := picture.holdings.get(route.id)) and x.claimed]
    for holding in held:
        route, text = holding.route.id, " and ".join(map(str, holding.claimed))
        text += f", for {picture.name(holding.train)} on {route}" + "; pinned" * holding.pinned
        facts.append(("Overlap", text))
        controls.append(
            switch("pin", route, holding.pinned, "Pin the overlap", "Unpin the overlap")
        )
    links = []
    for train in engine.trains.values():
        index = train.next_to_call()
        if train.wait and index and train.legs[index].route.exit is signal:
            facts.append((f"{train.headcode} waits", train.wait.text))
            links.append(Link(train.headcode, "train", key_of(train)))
    holder = held[0] if held else None
    overlaps = {
        x.id: x for route in ([holder.route] if holder else leading) for x in route.overlaps
    }
    now = [_overlap(painter, picture, each, holder) for each in overlaps.values()]
    routes = [_route(painter, picture, each, holder) for each in layout.routes_from[signal.id]]
    tables = [
        *filter(None, [choice]),
        Table("Its overlaps now", ("Overlap", "State"), now),
        Table("Routes from it", ("Route", "State"), routes),
    ]
    return Card(f"Signal {signal.id}", facts, links, controls, tables)


def _overlap(painter: Painter, picture: Picture, overlap: Overlap, held: Holding | None) -> Row:
    controls = []
    if held and overlap in held.claimed:
        state = "held"
    else:
        obstacle = rules.obstacle(picture, rules.Need(held.train if held else None, overlap), held)
        state = obstacle.text if obstacle else "free"
        if held:
            controls.append(Control("Swing to it", ("overlap", held.route.id, overlap.id)))
    state += "; it crosses an opposing road" * overlap.crosses
    return Row((described(overlap), state), painter.dots(overlap), controls)


def _route(painter: Painter, picture: Picture, route: Route, rear: Holding | None) -> Row:
    """`rear` is the route up to its signal, whose overlap it would take over."""
    holding, controls = picture.holdings.get(route.id), []
    if route.working is Working.AUTOMATIC:
        state = "automatic"
    elif holding:
        state = (
            f"{holding.status.name.lower().replace('_', ' ')}, for {picture.name(holding.train)}"
        )
        controls += [Control("Cancel", ("cancel", route.id))] * (holding.status is Status.SET)
    else:
        obstacle = rules.obstacle(picture, rules.Need(rear.train if rear else None, route), rear)
        state = obstacle.text if obstacle else "free"
        controls.append(Control("Set", ("set", route.id)))
        for overlap in route.overlaps if len(route.overlaps) > 1 else ():
            controls.append(Control(f"Set, over {overlap}", ("set", route.id, overlap.id)))
    return Row((route.id, state), painter.dots(route), controls)


def points_card(painter: Painter, picture: Picture, name: PointsId) -> Card:
    state, network = picture.points[name], picture.layout.network
    lie = "moving to" if state.moving else "not detected; last called"
    facts = [("Lie", str(state.lie) if state.detected else f"{lie} {state.lie}")]
    facts += [("Keyed", "yes")] * state.keyed + _holders(
        picture, picture.points_claims.get(name, [])
    )
    keys = [*Lie, *["free"] * state.keyed]
    controls = [Control(f"Key {each}", ("key", name, each)) for each in keys]
    legs = (f"{end}.{state.lie}" for end in network.points[name].ends)
    parts = painter.ids("n", (network.leaving[each][0].track for each in legs))
    return Card(f"Points {name}", facts, (), controls, (), parts)


def section_card(painter: Painter, picture: Picture, name: SectionId) -> Card:
    blocked = name in picture.blocked
    state = ("occupied" if name in picture.occupied else "clear") + ", and blocked" * blocked
    facts = [("State", state), *_holders(picture, picture.section_claims.get(name, []))]
    parts = painter.ids("n", picture.layout.network.sections[name])
    control = switch("block", name, blocked, "Block", "Lift the block")
    return Card(f"Section {name}", facts, (), [control], (), parts)


def _holders(picture: Picture, claims: list[Claim]) -> list[tuple[str, str]]:
    return [
        ("Held by", f"{'the overlap of ' * bool(overlap)}{x.route.id}, for {picture.name(x.train)}")
        for x, overlap in claims
    ]
