"""A fake robot of the test's own, and what it saw. Waiting goes by the robot's clock; the wall's only ends a hang."""

import json
import os
import platform
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from filelock import FileLock

from rmpcc_gen.plants import fake

HOST = "127.0.0.1"
HANG = 180  # seconds
RUN_HW = Path(__file__).parents[1] / "scripts/run_hw.py"
REFLEX = 4  # the robot's mode


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def until(condition):
    deadline = time.monotonic() + HANG
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def last_row(file):
    """The numbers that begin the last whole line of a growing CSV file; empty if it has no row yet."""
    if not file.exists():
        return []
    with file.open("rb") as stream:
        stream.seek(max(file.stat().st_size - 2000, 0))
        lines = stream.read().split(b"\n")[1:-1]
    return [float(cell) for cell in lines[-1].split(b",")[:17]] if lines else []


def freeze(pid):
    """A child of this process."""
    os.kill(pid, signal.SIGSTOP)
    os.waitid(os.P_PID, pid, os.WSTOPPED)


class Trace(NamedTuple):
    ms: np.ndarray
    mode: np.ndarray
    lost: np.ndarray
    q: np.ndarray
    dq: np.ndarray
    commanded: np.ndarray

    def braking_after(self, ms):
        """Milliseconds from then until the commanded speed falls faster than a gentle path ever makes it."""
        speed = np.abs(self.commanded).max(axis=1)
        braking = (np.diff(speed) < -2e-3) | (speed[1:] < 1e-3)  # on a busy machine it may have braked already
        return self.ms[1:][braking & (self.ms[1:] > ms)][0] - ms

    def stopped_by_commands(self):
        """The robot raised no reflex, and never had to stop a moving arm itself."""
        steps = np.abs(np.diff(self.commanded, axis=0))
        return REFLEX not in self.mode and steps.max() < 0.02 and np.abs(self.dq[-1]).max() < 0.005


class FakeRobot:
    def __init__(self, process, file):
        self.process, self._file = process, file

    def clock(self):
        return (last_row(self._file) or [0])[0]

    def speed(self):
        return max(map(abs, last_row(self._file)[10:] or [0]))

    def wait(self, milliseconds):
        end = self.clock() + milliseconds
        until(lambda: self.clock() >= end)

    @contextmanager
    def instant(self):
        """Its clock stands still meanwhile, at the time yielded."""
        freeze(self.process.pid)
        try:
            yield self.clock()
        finally:
            self.process.send_signal(signal.SIGCONT)

    def bump(self):
        self.process.send_signal(signal.SIGUSR1)

    def trace(self):
        rows = np.loadtxt(self._file.read_text().split("\n")[1:-1], delimiter=",")
        return Trace(*rows[:, :3].T, *np.split(rows[:, 3:], 3, axis=1))


@contextmanager
def one_core():
    """For this thread and all that it starts. What holds up the control loop then holds up the robot's clock too."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def fake_robot(arm, folder, strict=False, hand=True, part=None):
    """Franka's port is fixed, so test runs take turns. If another server has the port, nothing connects to it."""
    if platform.machine() != "x86_64" and not (find_spec("panda_py") and find_spec("franky")):
        pytest.skip(f"the Franka clients have no wheels for {platform.machine()}")
    if sys.version_info[:2] > fake.NEWEST_PYTHON:
        pytest.skip(f"the fake robot's MuJoCo has no wheel for Python {platform.python_version()}")
    command = fake.command(arm, strict, folder / "trace.csv", hand, part)
    with (
        FileLock(Path(tempfile.gettempdir(), f"rmpcc-fake-robot-{os.getuid()}.lock")),
        nullcontext() if strict else one_core(),
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process,
    ):
        try:
            assert process.stdout.readline().startswith("ready"), "the fake robot did not start"
            yield FakeRobot(process, folder / "trace.csv")
        finally:
            process.kill()


@contextmanager
def run_hw(scenario, out, *options, script=RUN_HW):
    """`run_hw.py` on the fake robot, with a process group of its own, as a terminal gives it."""
    command = [sys.executable, script, scenario, "--host", HOST, "--out", out, "--yes", "--no-report", *options]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            yield process
        finally:
            process.kill()


def run_time(out):
    """The last time in a growing log; -1 before it has rows."""
    return (last_row(out / "log.csv") or [-1])[0]


@contextmanager
def camera(robot, see, **keys):
    """Sends the obstacles `see(ms)` at 30 Hz of the robot's clock, or nothing for None. Yields the feed's address."""
    port, done = free_port(), threading.Event()

    def send():
        last, changed, frame = -1, time.monotonic(), -1
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            while not done.wait(0.002):
                if (now := robot.clock()) != last:
                    last, changed = now, time.monotonic()
                if (
                    now * 30 // 1000 > frame or time.monotonic() - changed > 0.1
                ):  # the clock stands until a client comes
                    frame, changed = now * 30 // 1000, time.monotonic()
                    if (obstacles := see(now)) is not None:
                        sender.sendto(json.dumps({"obstacles": obstacles, **keys}).encode(), (HOST, port))

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield f"udp://{HOST}:{port}"
    finally:
        done.set()
        thread.join()
