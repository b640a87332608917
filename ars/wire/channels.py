"""Opens gRPC channels, the same way for the adapter and the client commands."""

import grpc

LARGEST_MESSAGE = 80 * 2**20


def open_channel(address: str) -> grpc.Channel:
    options = [
        # Signalling traffic never goes by way of a web proxy that the environment names.
        ("grpc.enable_http_proxy", 0),
        ("grpc.max_receive_message_length", LARGEST_MESSAGE),
        ("grpc.initial_reconnect_backoff_ms", 200),
        ("grpc.min_reconnect_backoff_ms", 1000),
        ("grpc.max_reconnect_backoff_ms", 2000),
    ]
    return grpc.insecure_channel(address, options)
