"""The gRPC adapter, against an interlocking whose reports a test writes."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import grpc

from ars.adapters.remote import GrpcAdapter
from ars.messages.events import Interpose, SectionReport, Snapshot, Step
from ars.v1 import interlocking_pb2, interlocking_pb2_grpc
from ars.wire.channels import Tls
from ars.wire.reports import report_message
from tests.support.files import layout_of
from tests.support.layouts import plain_line
from tests.support.processes import eventually


class Scripted(interlocking_pb2_grpc.InterlockingServiceServicer):
    """Sends these events in one response, and keeps the requests."""

    def __init__(self, *events):
        self.reports, self.requests = [report_message(each) for each in events], []

    def Connect(self, requests, context):
        yield interlocking_pb2.ConnectResponse(reports=self.reports)
        for request in requests:
            self.requests.append(request)


@contextmanager
def adapter_for(interlocking):
    server = grpc.server(ThreadPoolExecutor(2))
    interlocking_pb2_grpc.add_InterlockingServiceServicer_to_server(interlocking, server)
    address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
    server.start()
    try:
        with closing(GrpcAdapter(address, layout_of(plain_line()), 1, Tls())) as adapter:
            yield adapter
    finally:
        server.stop(None)


def test_a_bad_describer_event_costs_neither_the_link_nor_the_events_with_it():
    good = [Snapshot(()), Interpose("S1", "1A01"), Step("S1", "S2", "")]
    with adapter_for(Scripted(good[0], Interpose("S3", " "), *good[1:])) as adapter:
        adapter.open(lambda _: None)
        assert eventually(lambda: adapter.poll(0)) == good


def test_sections_fed_while_the_link_was_down_are_passed_on_with_the_occupied_first():
    far = Scripted(Snapshot((SectionReport("T0", True), SectionReport("T4", True))))
    with adapter_for(far) as adapter:
        for section, occupied in {"T0": False, "T1": True, "T4": True, "T5": False}.items():
            adapter.observe(0, SectionReport(section, occupied))
        adapter.open(lambda _: None)
        eventually(lambda: adapter.poll(0))
        eventually(lambda: len(far.requests) > 1)
    sent = [(each.section.section, each.section.occupied) for each in far.requests]
    assert sent == [("T1", True), ("T0", False)]
