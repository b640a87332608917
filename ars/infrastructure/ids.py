"""One type for each kind of name, so that a section is never passed for a signal."""

from typing import NewType

BerthId = NewType("BerthId", str)
OverlapId = NewType("OverlapId", str)
PointsId = NewType("PointsId", str)
RouteId = NewType("RouteId", str)
SectionId = NewType("SectionId", str)
SignalId = NewType("SignalId", str)
TrainId = NewType("TrainId", str)
