"""Plays the train describer for the tutorial's layout, and prints what ARS decides."""

import time

import grpc

from ars.v1 import ars_pb2, ars_pb2_grpc

SEVEN = 7 * 3600
# Seconds after 07:00, and what the describer says then.
STEPS = [
    (0, {"interpose": {"berth": "S1", "headcode": "1A01"}}),
    (30, {"interpose": {"berth": "S5", "headcode": "6B02"}}),
    (40, {"step": {"from_berth": "S1", "to_berth": "S3", "headcode": "1A01"}}),
    (70, {"step": {"from_berth": "S5", "to_berth": "S7", "headcode": "6B02"}}),
]


def requests():
    """One for each second. A request with no events only moves the daemon's clock."""
    for second in range(STEPS[-1][0] + 1):
        events = [{"describer": event} for at, event in STEPS if at == second]
        yield ars_pb2.FeedRequest(time=SEVEN + second, events=events)
        # Ten times real time. An interlocking in another process needs a moment to answer.
        time.sleep(0.1)


with grpc.insecure_channel("127.0.0.1:50551") as channel:
    daemon = ars_pb2_grpc.ArsServiceStub(channel)
    # Until the daemon has heard from its interlocking, it commands nothing.
    while daemon.GetState(ars_pb2.GetStateRequest(), wait_for_ready=True).HasField("suspended"):
        time.sleep(0.1)
    for response in daemon.Feed(requests()):
        for decision in response.decisions:
            print(f"{decision.time - SEVEN:3.0f} s  {decision.text}")
    (answer,) = daemon.Explain(ars_pb2.ExplainRequest(train="1A01")).trains
    print(f"1A01 is in berth {answer.train.berth}: {answer.train.reason.text}")
