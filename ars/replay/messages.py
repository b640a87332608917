"""Conversion of replay and forecast results to protobuf, which also gives their JSON."""

from dataclasses import asdict, fields

from ars.infrastructure.layout import Layout
from ars.replay.result import RaisedAlarm, ReplayResult
from ars.replay.whatif.outlook import Outlook
from ars.replay.whatif.preview import Preview
from ars.v1 import ars_pb2
from ars.wire.plans import decision_message


def result_message(result: ReplayResult) -> ars_pb2.ReplayResult:
    lists = ("runs", "alarms", "level_crossings")
    figures = (each.name for each in fields(result) if each.name not in lists)
    return ars_pb2.ReplayResult(
        **{name: getattr(result, name) for name in figures},
        alarms=map(_alarm, result.alarms),
        level_crossings=(ars_pb2.RoadClosures(**asdict(x)) for x in result.level_crossings),
    )


def _alarm(alarm: RaisedAlarm) -> ars_pb2.Alarm:
    return ars_pb2.Alarm(
        id=alarm.id,
        cause=ars_pb2.AlarmCause.Value(f"ALARM_CAUSE_{alarm.cause.upper() or 'UNSPECIFIED'}"),
        text=alarm.text,
        train=alarm.train,
        time=alarm.time,
        remedies=(ars_pb2.Remedy(words=x.words, condition=x.condition) for x in alarm.remedies),
    )


def preview_message(tried: Preview, layout: Layout) -> ars_pb2.PreviewOrderResponse:
    return ars_pb2.PreviewOrderResponse(
        refusal=tried.refusal or "",
        follows=(decision_message(each, layout) for each in tried.follows),
        prevented=(decision_message(each, layout) for each in tried.prevented),
        trains=(ars_pb2.AffectedTrain(headcode=x, waiting=why or "") for x, why in tried.trains),
    )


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
