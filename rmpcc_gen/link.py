"""Messages between the control process and those that serve a device: lines of JSON on a socket pair.

Sending never blocks.
"""

from __future__ import annotations

import json
import select
import socket
import subprocess
import sys
from typing import Any

Message = dict[str, Any]


class Link:
    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self._socket = end
        self._poll = select.poll()
        self._poll.register(end, select.POLLIN)
        self._unsent = bytearray()
        self._partial = b""
        self.closed = False  # the other process has gone, or has no more to say

    def send(self, **message: Any) -> None:
        """What the other side is not ready for is kept, and goes with a later message."""
        self._unsent += json.dumps(message).encode() + b"\n"
        try:
            del self._unsent[: self._socket.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent.clear()

    def receive(self, wait: float | None = 0.0) -> list[Message]:
        """All that has come, after waiting up to `wait` seconds for something to come."""
        while not self.closed and self._poll.poll(None if wait is None else 1e3 * wait):
            try:
                data = self._socket.recv(1 << 16)
            except OSError:
                data = b""
            self.closed = not data
            self._partial += data
            if b"\n" in data:
                wait = 0.0
        *lines, self._partial = self._partial.split(b"\n")
        return [json.loads(line) for line in lines]

    def close(self, linger: bool = False) -> None:
        """With `linger`, wait until the other side has taken everything, or has gone."""
        try:
            if linger:
                self._socket.setblocking(True)
                self._socket.sendall(self._unsent)
        except OSError:
            pass
        self._socket.close()
        self.closed = True


def spawn(module: str, *arguments: str) -> tuple[subprocess.Popen[bytes], Link]:
    """Run a module in a process of its own. Its first argument is the descriptor of its end of the link."""
    ours, theirs = socket.socketpair()
    with theirs:
        # In a session of its own, the terminal's Ctrl-C and Ctrl-Z do not reach it.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(theirs.fileno()), *arguments],
            pass_fds=[theirs.fileno()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
    return process, Link(ours)


def inherited() -> Link:
    """In a process that `spawn` has started, its end of the link."""
    return Link(socket.socket(fileno=int(sys.argv[1])))


def reap(process: subprocess.Popen[bytes], seconds: float) -> None:
    """Wait for the process to end, and kill it if it has not after this long."""
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
