"""A replay's result on the wire, which is also its JSON."""

from dataclasses import fields

from ars.replay.result import ReplayResult
from ars.v1 import ars_pb2


def result_message(result: ReplayResult) -> ars_pb2.ReplayResult:
    figures = (each.name for each in fields(result) if each.name != "runs")
    return ars_pb2.ReplayResult(**{name: getattr(result, name) for name in figures})
