"""Real servers, scripted ones and a relay, each on a thread and a loopback port."""

import queue
import select
import socket
import threading
import time
from contextlib import ExitStack, suppress

import msgpack
import zmq

import opinf_nonint as oi
from tests.support.wire_tools import PATIENCE, RawClient


class Stage(ExitStack):
    def serve(self, simulator, endpoint="tcp://127.0.0.1:*"):
        ready = queue.SimpleQueue()
        self._spawn(lambda: oi.serve(simulator, endpoint, on_ready=ready.put))
        endpoint = ready.get(timeout=PATIENCE)
        self.callback(_stop, endpoint)
        return endpoint

    def connect(self, endpoint, timeout=PATIENCE):
        return self.enter_context(oi.connect(endpoint, timeout))

    def script(self, answer):
        """A server that sends the messages in ``answer(header, body)``, right or wrong."""
        router = self.enter_context(self.enter_context(zmq.Context()).socket(zmq.ROUTER))
        router.linger = 0
        port = router.bind_to_random_port("tcp://127.0.0.1")

        def turn():
            if router.poll(20):
                client, _, header, *body = router.recv_multipart()
                for fields, *frames in answer(msgpack.unpackb(header), body):
                    packed = fields if isinstance(fields, bytes) else msgpack.packb(fields)
                    router.send_multipart([client, b"", packed, *frames])

        self._repeat(turn)
        return f"tcp://127.0.0.1:{port}"

    def relay(self, endpoint, bytes_per_second=None):
        relay = Relay(int(endpoint.rpartition(":")[2]), bytes_per_second)
        self.enter_context(relay.listener)
        self.callback(relay.cut)
        self._repeat(relay.turn)
        return relay

    def _repeat(self, turn):
        done = threading.Event()

        def loop():
            while not done.is_set():
                turn()

        self._spawn(loop)
        self.callback(done.set)

    def _spawn(self, work):
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        self.callback(thread.join, PATIENCE)


class Relay:
    """A network between a client and a server, which can be slow or be cut."""

    def __init__(self, port, bytes_per_second):
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self.listener.getsockname()[1]}"
        self._port, self._rate, self._peers = port, bytes_per_second, {}

    def cut(self):
        peers, self._peers = self._peers, {}
        for end in peers:
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)

    def turn(self):
        with suppress(OSError, ValueError, KeyError):  # cut from another thread
            for end in select.select([self.listener, *self._peers], [], [], 0.02)[0]:
                if end is self.listener:
                    self.cut()
                    near, far = end.accept()[0], socket.create_connection(("127.0.0.1", self._port))
                    self._peers = {near: far, far: near}
                else:
                    self._forward(end, self._peers[end])

    def _forward(self, source, target):
        with suppress(OSError):
            if data := source.recv(2**16):
                time.sleep(len(data) / self._rate if self._rate else 0)
                return target.sendall(data)
        return self.cut()


def _stop(endpoint):
    with RawClient(endpoint) as client:
        client.take_lease()
        client.ask(op="stop")
