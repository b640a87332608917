"""Conversion of replay and forecast results to protobuf, which also gives their JSON."""

from dataclasses import fields

from ars.infrastructure.layout import Layout
from ars.replay.result import ReplayResult
from ars.replay.whatif.outlook import Outlook
from ars.v1 import ars_pb2
from ars.wire.plans import decision_message


def result_message(result: ReplayResult) -> ars_pb2.ReplayResult:
    figures = (each.name for each in fields(result) if each.name != "runs")
    return ars_pb2.ReplayResult(**{name: getattr(result, name) for name in figures})


def outlook_message(outlook: Outlook, layout: Layout) -> ars_pb2.ForecastResponse:
    return ars_pb2.ForecastResponse(
        start=outlook.start,
        end=outlook.end,
        commands=(decision_message(each, layout) for each in outlook.commands),
        trains=(
            ars_pb2.TrainForecast(
                service=x.service,
                headcode=x.headcode,
                delay_s=x.delay,
                finished=x.finished,
                waiting=x.waiting,
            )
            for x in outlook.trains
        ),
    )
