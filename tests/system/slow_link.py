"""A TCP proxy on loopback whose connections share one slow line in each direction."""

import contextlib
import socket
import threading
import time


class _Line:
    def __init__(self, bits_per_second):
        self.rate, self.turn, self.carried = bits_per_second / 8, threading.Lock(), 0

    def carry(self, source, sink):
        with contextlib.suppress(OSError):
            while packet := source.recv(1460):
                with self.turn:
                    time.sleep(len(packet) / self.rate)
                    self.carried += len(packet)
                sink.sendall(packet)
        for end in (source, sink):
            with contextlib.suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class SlowLink:
    """Leads from `endpoint` to the target."""

    def __init__(self, target, bits_per_second):
        self.target = ("127.0.0.1", int(target.rpartition(":")[2]))
        self.up, self.down = _Line(bits_per_second), _Line(bits_per_second)
        self.sockets = [socket.create_server(("127.0.0.1", 0))]
        self.endpoint = f"tcp://127.0.0.1:{self.sockets[0].getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        for one in self.sockets:
            with contextlib.suppress(OSError):
                one.shutdown(socket.SHUT_RDWR)
            one.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                caller = self.sockets[0].accept()[0]
                try:
                    callee = socket.create_connection(self.target)
                except ConnectionError:
                    caller.close()
                    continue
                self.sockets += [caller, callee]
                for line, *ends in ((self.up, caller, callee), (self.down, callee, caller)):
                    ends[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=line.carry, args=ends, daemon=True).start()
