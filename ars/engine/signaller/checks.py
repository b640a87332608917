"""What the checks on every kind of order share."""

from ars.engine.reasons import Reason
from ars.engine.state import RailwayState, Train
from ars.infrastructure.routes import Working


class RefusedError(Exception):
    """Why an order is not carried out."""


def refuse_for(reason: Reason | None) -> None:
    if reason:
        raise RefusedError(reason.text)


def find_train(railway: RailwayState, name: str) -> Train | None:
    """Return the train with that service or headcode, if one is described. Refuse if two are."""
    trains = railway.trains.values()
    found = [each for each in trains if each.service and each.service.id == name]
    found = found or [each for each in trains if name in (each.headcode, each.described)]
    if len(found) > 1:
        raise RefusedError(f"{len(found)} trains are {name}; name the service")
    return found[0] if found else None


def train_named(railway: RailwayState, name: str) -> Train:
    if train := find_train(railway, name):
        return train
    raise RefusedError(f"no train {name} is described")


def committed(train: Train) -> int:
    """Return the last leg of the train's journey that can no longer be changed."""
    leg = train.authority + train.legs[train.authority].reverses
    while leg + 1 < len(train.legs) and train.legs[leg + 1].route.working is Working.AUTOMATIC:
        leg += 1
    return leg
