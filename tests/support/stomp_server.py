"""Just enough of a STOMP 1.1 server, on loopback."""

import json
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        server, data = self.server, b""
        server.client = self.request
        with suppress(OSError):
            while chunk := self.request.recv(65536):
                *frames, data = (data + chunk).split(b"\0")
                for frame in frames:
                    head, _, body = frame.decode().lstrip("\n").partition("\n\n")
                    command, *lines = head.split("\n")
                    server.hear(command, dict(line.split(":", 1) for line in lines), body)


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port = self.server_address[1]
        self.frames, self.errors, self.heartbeat = [], [], "0,0"
        self.on_send = lambda body: None

    def hear(self, command, headers, body):
        self.frames.append((command, headers, body))
        if command in ("CONNECT", "STOMP") and self.errors:
            self.client.sendall(f"ERROR\nmessage:{self.errors.pop(0)}\n\n\0".encode())
        elif command in ("CONNECT", "STOMP"):
            self.client.sendall(
                f"CONNECTED\nversion:1.1\nheart-beat:{self.heartbeat}\n\n\0".encode()
            )
        elif command == "SEND":
            self.on_send(json.loads(body))

    def heard(self, *commands):
        return [headers for command, headers, _ in self.frames if command in commands]

    def publish(self, body):
        head = (
            f"MESSAGE\nsubscription:0\nmessage-id:m{len(self.frames)}\ncontent-length:{len(body)}"
        )
        self.client.sendall(head.encode() + b"\n\n" + body + b"\0")

    def cut(self):
        self.client.shutdown(socket.SHUT_RDWR)


@contextmanager
def stomp_server():
    with Server() as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
