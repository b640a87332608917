"""A type for each kind of id, so that a section is never passed where a signal is expected."""

from typing import NewType

BerthId = NewType("BerthId", str)
LevelCrossingId = NewType("LevelCrossingId", str)
OverlapId = NewType("OverlapId", str)
PointsId = NewType("PointsId", str)
RouteId = NewType("RouteId", str)
SectionId = NewType("SectionId", str)
SignalId = NewType("SignalId", str)
TrainId = NewType("TrainId", str)
