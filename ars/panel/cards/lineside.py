"""What the panel says about a signal, points or a section."""

from ars.engine.engine import Engine
from ars.engine.overlaps import availability
from ars.engine.state import Allocation, Claim, RailwayState
from ars.infrastructure.aspects import DANGER, Display
from ars.infrastructure.ids import PointsId, SectionId
from ars.infrastructure.routes import Overlap, Route, Working
from ars.infrastructure.track import Lie, Signal
from ars.infrastructure.units import KMH
from ars.messages.events import RoutePhase
from ars.panel.cards.berths import berth_controls
from ars.panel.cards.card import Button, Card, Link, Row, Table, switch
from ars.panel.cards.choices import described
from ars.panel.cards.trains import key_of
from ars.panel.scene import Painter


def shown(display: Display) -> str:
    parts = [display.aspect.replace("_", " ")]
    parts += [f"{display.speed} speed"] * bool(display.speed)
    parts += [f"at {display.limit / KMH:.0f} km/h"] if display.limit else []
    return ", ".join(parts + [f"{display.next_speed} at the next"] * bool(display.next_speed))


def signal_card(painter: Painter, engine: Engine, signal: Signal, choice: Table | None) -> Card:
    """Return a signal's card. `choice` is the last choice of overlap beyond it, if any."""
    railway, layout = engine.railway, engine.railway.layout
    facts = [("Aspect", shown(railway.displays.get(signal.id, DANGER)))]
    reminded = signal.id in railway.reminders
    controls = [switch("reminder", signal.id, reminded, "Apply a reminder", "Remove the reminder")]
    if signal.area:
        automatic = signal.area not in railway.manual_areas
        facts.append(("Area", f"{signal.area}, {'automatic' if automatic else 'manual'}"))
        controls.append(
            switch("area", signal.area, automatic, "Area to automatic", "Area to manual")
        )
    described_here = railway.berths.get(signal.berth)
    facts.append((f"Berth {signal.berth}", described_here.headcode if described_here else "empty"))
    controls += berth_controls(engine, signal.berth)
    leading = layout.routes_to[signal.id]
    held = [x for route in leading if (x := railway.allocations.get(route.id)) and x.claimed]
    for allocation in held:
        route, text = allocation.route.id, " and ".join(map(str, allocation.claimed))
        text += (
            f", for {railway.name(allocation.train)} on {route}" + "; pinned" * allocation.pinned
        )
        facts.append(("Overlap", text))
        controls.append(
            switch("pin", route, allocation.pinned, "Pin the overlap", "Unpin the overlap")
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
    now = [_overlap(painter, railway, each, holder) for each in overlaps.values()]
    routes = [_route(painter, railway, each, holder) for each in layout.routes_from[signal.id]]
    tables = [
        *filter(None, [choice]),
        Table("Its overlaps now", ("Overlap", "State"), now),
        Table("Routes from it", ("Route", "State"), routes),
    ]
    return Card(f"Signal {signal.id}", facts, links, controls, tables)


def _overlap(
    painter: Painter, railway: RailwayState, overlap: Overlap, held: Allocation | None
) -> Row:
    controls = []
    if held and overlap in held.claimed:
        state = "held"
    else:
        obstacle = availability.obstacle(
            railway, availability.Need(held.train if held else None, overlap), held
        )
        state = obstacle.text if obstacle else "free"
        if held:
            controls.append(Button("Swing to it", ("overlap", held.route.id, overlap.id)))
    state += "; it crosses an opposing road" * overlap.crosses
    return Row((described(overlap), state), painter.dots(overlap), controls)


def _route(painter: Painter, railway: RailwayState, route: Route, rear: Allocation | None) -> Row:
    """Return a route's row. `rear` leads up to its signal, and would hand over its overlap."""
    allocation, controls = railway.allocations.get(route.id), []
    if route.working is Working.AUTOMATIC:
        state = "automatic"
    elif allocation:
        phase = allocation.phase.replace("_", " ")
        state = f"{phase}, for {railway.name(allocation.train)}"
        controls += [Button("Cancel", ("cancel", route.id))] * (allocation.phase is RoutePhase.SET)
    else:
        obstacle = availability.obstacle(
            railway, availability.Need(rear.train if rear else None, route), rear
        )
        state = obstacle.text if obstacle else "free"
        controls.append(Button("Set", ("set", route.id)))
        for overlap in route.overlaps if len(route.overlaps) > 1 else ():
            controls.append(Button(f"Set, over {overlap}", ("set", route.id, overlap.id)))
    return Row((route.id, state), painter.dots(route), controls)


def points_card(painter: Painter, railway: RailwayState, name: PointsId) -> Card:
    state, network = railway.points[name], railway.layout.network
    lie = "moving to" if state.moving else "not detected; last called"
    facts = [("Lie", str(state.lie) if state.detected else f"{lie} {state.lie}")]
    facts += [("Keyed", "yes")] * state.keyed + _holders(
        railway, railway.points_claims.get(name, [])
    )
    keys = [*Lie, *["free"] * state.keyed]
    controls = [Button(f"Key {each}", ("key", name, each)) for each in keys]
    points = network.points[name]
    legs = (*(f"{end}.{state.lie}" for end in points.ends), *points.derails_at)
    parts = painter.ids("n", (network.leaving[each][0].track for each in legs))
    if points.derails_at:
        facts.append(("Derailer", "on the rail when normal, and off when reverse"))
    return Card(f"Points {name}", facts, (), controls, (), parts)


def section_card(
    painter: Painter, railway: RailwayState, name: SectionId, restriction: float | None
) -> Card:
    blocked = name in railway.blocked
    state = ("occupied" if name in railway.occupied else "clear") + ", and blocked" * blocked
    facts = [("State", state), *_holders(railway, railway.section_claims.get(name, []))]
    parts = painter.ids("n", railway.layout.network.sections[name])
    controls = [switch("block", name, blocked, "Block", "Lift the block")]
    controls += [Button(f"Restrict to {x} km/h", ("restrict", name, x)) for x in ("20", "40")]
    if restriction:
        facts.append(("Restricted to", f"{restriction / KMH:g} km/h"))
        controls.append(Button("Lift the restriction", ("restrict", name, "off")))
    return Card(f"Section {name}", facts, (), controls, (), parts)


def _holders(railway: RailwayState, claims: list[Claim]) -> list[tuple[str, str]]:
    return [
        ("Held by", f"{'the overlap of ' * bool(overlap)}{x.route.id}, for {railway.name(x.train)}")
        for x, overlap in claims
    ]
