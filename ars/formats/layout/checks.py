"""Checks that every name in a layout file is defined, and that its track joins up."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

from ars.formats.layout.keys import (
    DerailerPart,
    LayoutFile,
    LevelCrossingPart,
    OverlapPart,
    SignalPart,
)
from ars.infrastructure.errors import RailwayError, Where
from ars.infrastructure.standards import STANDARDS
from ars.infrastructure.track import LEGS


def check(file: LayoutFile) -> None:
    """Raise RailwayError at the first fault in the file."""
    _unique("points", "points", ((i, each.id) for i, each in enumerate(file.points)))
    ends = [(i, end) for i, each in enumerate(file.points) for end in each.ends or (each.id,)]
    _unique("points", "the points end", ends)
    _unique("signals", "signal", ((i, each.id) for i, each in enumerate(file.signals)))
    _unique("signals", "berth", ((i, x.berth or x.id) for i, x in enumerate(file.signals)))
    _unique("places", "place", ((i, each.id) for i, each in enumerate(file.places)))
    legs = {f"{end}.{leg}": index for index, end in ends for leg in LEGS}
    neighbours = _check_tracks(file, legs)
    _check_signals(file, neighbours)
    _check_names(file)
    _check_on_plain_track(file, "derailers", file.derailers, neighbours, legs)
    _check_on_plain_track(file, "level_crossings", file.level_crossings, neighbours, legs)
    _check_protection(file)
    for index, node in enumerate(file.buffers):
        if len(neighbours.get(node, ())) != 1 or node in legs:
            raise RailwayError(("buffers", index), f"{node} is not a node where one track ends")
    drawn = {*neighbours, *(end for _, end in ends)}
    for node in file.positions:
        _known(("positions", node), "node or points end", node, drawn)
    signals = {each.id for each in file.signals}
    for index, route in enumerate(file.routes):
        _known(("routes", index, "entry"), "signal", route.entry, signals)
        _known(("routes", index, "exit"), "signal or node", route.exit, {*signals, *neighbours})
    for index, pair in enumerate(file.shared_overlaps):
        for name in pair:
            _known(("shared_overlaps", index), "signal", name, signals)
    points = {each.id for each in file.points} | {each.id for each in file.derailers}
    for where, pattern in _patterns(file):
        for name in pattern:
            _known((*where, name), "points", name, points)
    sections = {track.section for track in file.tracks}
    names = set()
    for where, overlap in _overlaps(file):
        if overlap.id and (where[:2], overlap.id) in names:
            raise RailwayError(where, f"overlap {overlap.id} is declared twice")
        names.add((where[:2], overlap.id))
        for index, section in enumerate(overlap.sections):
            _known((*where, "sections", index), "section", section, sections)


def _unique(key: str, kind: str, names: Iterable[tuple[int, str]]) -> None:
    seen = set()
    for index, name in names:
        if name in seen:
            raise RailwayError((key, index), f"{kind} {name} is declared twice")
        seen.add(name)


def _known(where: Where, kind: str, name: str, known: Container[str]) -> None:
    if name not in known:
        raise RailwayError(where, f"the layout has no {kind} {name}")


def _check_tracks(file: LayoutFile, legs: Mapping[str, int]) -> dict[str, list[str]]:
    """Check that the tracks join properly, and return each node's neighbours."""
    neighbours: dict[str, list[str]] = defaultdict(list)
    for index, track in enumerate(file.tracks):
        if track.start == track.end:
            raise RailwayError(("tracks", index), f"the track starts and ends at {track.start}")
        if not track.place and (track.platform or track.line):
            raise RailwayError(("tracks", index), "a track with a platform or line needs a place")
        if track.cut and len(track.bends) != 2:
            cause = "a cut track needs two bends: where the drawing stops, and where it goes on"
            raise RailwayError(("tracks", index), cause)
        for key, node, other in (("from", track.start, track.end), ("to", track.end, track.start)):
            where = ("tracks", index, key)
            end, _, leg = node.rpartition(".")
            if end and leg in LEGS and node not in legs:
                raise RailwayError(where, f"the layout has no points end {end}")
            neighbours[node].append(other)
            if node in legs and len(neighbours[node]) > 1:
                raise RailwayError(where, f"a second track joins {node}, which takes one")
            if len(neighbours[node]) > 2:
                raise RailwayError(where, f"a third track joins {node}; only points can divide")
    for leg, index in legs.items():
        if leg not in neighbours:
            raise RailwayError(("points", index), f"no track joins {leg}")
    return dict(neighbours)


def _check_signals(file: LayoutFile, neighbours: Mapping[str, list[str]]) -> None:
    """Check that each signal faces along a track, and that no two stand in one place."""
    standing: dict[tuple[str, str], str] = {}
    for index, signal in enumerate(file.signals):
        _known(("signals", index, "at"), "node", signal.at, neighbours)
        if signal.towards not in neighbours[signal.at]:
            choices = " or ".join(neighbours[signal.at])
            raise RailwayError(
                ("signals", index, "towards"),
                f"no track joins {signal.at} to {signal.towards}; it leads to {choices}",
            )
        _check_reduced(("signals", index), signal, signal.standard or file.standard)
        other = standing.setdefault((signal.at, signal.towards), signal.id)
        if other != signal.id:
            raise RailwayError(("signals", index), f"{other} already stands there, facing that way")


def _check_names(file: LayoutFile) -> None:
    """Check that no derailer or level crossing has a name that a command could mistake."""
    names = {each.id for each in file.points}
    for index, derailer in enumerate(file.derailers):
        if derailer.id in names:
            raise RailwayError(("derailers", index), f"there are already points {derailer.id}")
    names |= {each.id for each in file.derailers} | {each.section for each in file.tracks}
    for index, each in enumerate(file.level_crossings):
        if each.id in names:
            cause = f"{each.id} is already the name of a section, points or a derailer"
            raise RailwayError(("level_crossings", index, "id"), cause)


def _check_on_plain_track(
    file: LayoutFile,
    key: str,
    parts: Sequence[DerailerPart | LevelCrossingPart],
    neighbours: Mapping[str, list[str]],
    legs: Container[str],
) -> None:
    """Check that each derailer or level crossing has its own name and nodes, on plain track."""
    kind = key.removesuffix("s").replace("_", " ")
    signals = {each.at: each.id for each in file.signals}
    _unique(key, kind, ((i, each.id) for i, each in enumerate(parts)))
    nodes = [(index, node) for index, each in enumerate(parts) for node in each.nodes]
    _unique(key, f"a {kind} at", nodes)
    for index, node in nodes:
        where = (key, index, "at")
        _known(where, "node", node, neighbours)
        if node in legs or len(neighbours[node]) != 2:
            raise RailwayError(where, f"{node} is not a node between two tracks")
        if node in signals:
            cause = f"{signals[node]} stands at {node}; give the {kind} a node on one side of it"
            raise RailwayError(where, cause)


def _check_protection(file: LayoutFile) -> None:
    """Check the legs, sections and signals that are named to protect each set of points."""
    signals, sections = {x.id: x for x in file.signals}, {x.section for x in file.tracks}
    for index, points in enumerate(file.points):
        legs = [f"{end}.{leg}" for end in points.ends or (points.id,) for leg in LEGS[1:]]
        for leg in points.clearance if isinstance(points.clearance, dict) else ():
            if leg not in legs:
                cause = f"{leg} is not a leg with a clearance point; give {' or '.join(legs)}"
                raise RailwayError(("points", index, "clearance", leg), cause)
        for lie, names in points.foul.items():
            for name in names:
                _known(("points", index, "foul", lie), "section", name, sections)
        for lie, names in points.flank_signals.items():
            where = ("points", index, "flank_signals", lie)
            for name in names:
                _known(where, "signal", name, signals)
                if signals[name].automatic:
                    raise RailwayError(where, f"{name} is automatic, so cannot be held at danger")


def _check_reduced(where: Where, signal: SignalPart, standard: str | None) -> None:
    """Check that a signal's short overlap is valid, and that an automatic one has no extras."""
    if signal.overlap_lengths and signal.overlap_length is not None:
        raise RailwayError(where, "a signal has overlap_length or overlap_lengths, not both")
    if signal.restricted_overlap and signal.conditional_overlap:
        raise RailwayError(
            where, "a signal has a restricted overlap or a conditional one, not both"
        )
    if signal.restricted_overlap == "standard" and not (
        standard and STANDARDS[standard].restricted
    ):
        raise RailwayError(
            (*where, "restricted_overlap"), "its standard has no restricted overlap; give a length"
        )
    if signal.automatic and (signal.ground or signal.subsidiary or signal.ready_to_start):
        raise RailwayError(where, "an automatic signal has only its main aspects and controls")


def _patterns(file: LayoutFile) -> Iterator[tuple[Where, Mapping[str, object]]]:
    """Yield every `{points: lie}` mapping in the file, with its path of keys."""
    for index, points in enumerate(file.points):
        for lie, pattern in points.flank.items():
            yield ("points", index, "flank", lie), pattern
    for name, parts in (("signals", file.signals), ("routes", file.routes)):
        for index, part in enumerate(parts):
            for key in ("prefer", "last_resort", "forbid"):
                for entry, pattern in enumerate(getattr(part, key)):
                    yield (name, index, key, entry), pattern
    for index, route in enumerate(file.routes):
        yield ("routes", index, "points"), route.points
    for where, overlap in _overlaps(file):
        yield (*where, "points"), overlap.points


def _overlaps(file: LayoutFile) -> Iterator[tuple[Where, OverlapPart]]:
    """Yield every overlap listed in the file, with its path of keys."""
    listed = {
        "signals": [each.overlaps for each in file.signals],
        "routes": [each.overlaps for each in file.routes],
    }
    for key, lists in listed.items():
        for index, overlaps in enumerate(lists):
            for entry, overlap in enumerate(overlaps):
                yield (key, index, "overlaps", entry), overlap
