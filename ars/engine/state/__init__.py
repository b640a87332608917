"""What the engine knows: the track's indications, the trains, and whose each route is."""

from ars.engine.state.railway_state import PointsState, RailwayState
from ars.engine.state.route_allocation import UNPROVED, Allocation, Claim
from ars.engine.state.train import Train

__all__ = ["UNPROVED", "Allocation", "Claim", "PointsState", "RailwayState", "Train"]
