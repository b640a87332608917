"""Where the road of a level crossing is drawn."""

from collections.abc import Mapping
from typing import NamedTuple

from ars.infrastructure.track import LevelCrossing, Network, Run
from ars.panel.schematic.geometry import Box, Line, along

# A road is this wide, and runs this far beyond its outer tracks.
WIDTH, VERGE = 14.0, 15.0


class Road(NamedTuple):
    """A stretch of road, with a barrier at each end."""

    box: Box
    # Whether it runs up the page, across level track.
    upright: bool


def roads_of(
    network: Network, lines: Mapping[Run, Line], level_crossing: LevelCrossing
) -> list[Road]:
    """Return one road over all its tracks or, where its nodes are not in line, one over each."""
    beyond = [lines[network.leaving[node][0]] for node in level_crossing.at]
    nodes = [line[0] for line in beyond]
    (x, y), ahead = nodes[0], along(beyond[0], 12)
    upright = abs(ahead[1] - y) <= 3 * abs(ahead[0] - x)
    spread = Box.holding(nodes)
    in_line = (spread.width if upright else spread.height) <= WIDTH
    roads = []
    for box in [spread] if in_line else [Box.holding([each]) for each in nodes]:
        size = (WIDTH, box.height + 2 * VERGE) if upright else (box.width + 2 * VERGE, WIDTH)
        roads.append(Road(Box.around(box.centre, *size), upright))
    return roads
