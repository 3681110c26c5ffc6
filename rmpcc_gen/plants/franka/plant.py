"""A real Franka as a plant. The robot's clock sets the periods."""

from __future__ import annotations

import json
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.link import Message, reap, spawn
from rmpcc_gen.plants.base import PlantFault, Reading
from rmpcc_gen.plants.franka.arms import advice, driver_of, limits_of, thresholds_of, title
from rmpcc_gen.plants.franka.pacer import AT_REST, NOT_SEEN_AT_REST
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.model import Robot

LONGEST_PERIOD = 10  # milliseconds; a longer one leaves no room for a late step before the servo brakes
LAG = 0.006  # seconds: a packet each way, and the arm's own servo
SETTLING = 0.04  # seconds: the time constant with which the joints settle
HOLD = 0.02  # seconds by which the servo lets a command outlast its period: enough for two late steps
CONNECTING, SILENCE = 20.0, 5.0  # seconds of the wall clock; libfranka itself gives up on a silent robot after 1

_MODES = {
    "Reflex": "a reflex has stopped it ({errors}). Find out why, then give --recover to clear it",
    "UserStopped": "its user stop is pressed, or it is in programming mode. Release it",
    "Guiding": "it is being guided by hand",
}


class FrankaPlant:
    """Connects, and moves nothing until `start`."""

    def __init__(
        self, robot: Robot, host: str, period: float, delay: float | None = None, lag: float | None = None
    ) -> None:
        self.name, self.host = driver_of(robot), host
        self.title = title(robot, host)
        thresholds = thresholds_of(robot)
        self.settings: dict[str, Any] = {"host": host, "collision_thresholds": thresholds and thresholds._asdict()}
        self._limits = limits_of(robot)
        self._period, self._milliseconds = period, round(1e3 * period)
        if not 1 <= self._milliseconds <= LONGEST_PERIOD or abs(1e3 * period - self._milliseconds) > 1e-9:
            raise InputError(f"period: a Franka needs a whole 1 to {LONGEST_PERIOD} ms, not {1e3 * period:g} ms")
        self.delay = period / 2 + LAG if delay is None else delay  # the servo ramps to each command over a period
        self.lag = SETTLING if lag is None else lag
        self.hold = HOLD
        self.overruns = 0  # periods in which no command reached the servo
        self.behind = False  # the last reading was not the newest
        self.report: dict[str, Any] = {}  # the servo's, once it has ended
        self._inbox: deque[Message] = deque()
        self._reading = self._origin = -1
        self._driving = False
        self._fault = ""
        self._servo, self._link = spawn("rmpcc_gen.plants.franka.servo", self.name, host, json.dumps(thresholds))

    def posture(self, recover: bool = False) -> np.ndarray:
        """Where the arm stands, before `start`. Refuses a robot that cannot move; `recover` clears a reflex."""
        state = self._ask()
        if recover and state["mode"] == "Reflex":
            state = self._ask(recover=True)
        if state["mode"] != "Idle":
            cause = _MODES.get(
                state["mode"], f"its mode is {state['mode']}. Unlock its joints and activate FCI in Desk"
            )
            raise SetupError(f"{self.host}: the robot cannot move: {cause.format(errors=', '.join(state['errors']))}")
        return np.array(state["q"])

    def _ask(self, recover: bool = False) -> Message:
        self._link.send(recover=recover)
        silence = "its client has crashed"
        with progress(f"waiting for the robot at {self.host}"):
            answers = self._link.receive(CONNECTING)
        if not self._link.closed:
            silence = f"no answer in {CONNECTING:g} s"
        answer = answers[0] if answers else {"error": silence}
        if "error" in answer:
            raise SetupError(advice(self.name, self.host, **answer))
        return answer

    def start(self, folder: Path | None = None) -> None:
        """Begin the motion, at rest. The servo leaves its account of the end in `folder`."""
        self._driving = True
        timing = {"period": self._milliseconds, "hold": round(1e3 * self.hold)}
        self._link.send(drive=True, limits=self._limits, folder=folder and str(folder), **timing)

    def read(self) -> Reading:
        self._collect(0.0 if self._inbox else SILENCE)
        if not self._inbox:
            gone = "servo: its process has died" if self._link.closed else "connection: the robot has fallen silent"
            self._fault = self._fault or gone + NOT_SEEN_AT_REST
            raise PlantFault(self._fault)
        message = self._inbox.popleft()
        self._reading = message["reading"]
        if self._origin < 0:
            self._origin = self._reading
        elif not message["cause"]:
            self.overruns += message["missed"]
        self.behind = bool(self._inbox or message["cause"] or self._fault)
        q = np.array(message["q"])
        braked = None if message["braked"] is None else np.array(message["braked"])
        # Braking that has begun runs its course, so that the job resumes from rest, without a jolt.
        late = self.behind or (braked is not None and bool(np.abs(braked).max() > AT_REST))
        return Reading((self._reading - self._origin) * self._period, q, q, late, braked, message["cause"])

    def write(self, dq: np.ndarray) -> None:
        self.write_with_stop(dq, 0.0)

    def write_with_stop(self, dq: np.ndarray, braking_time: float) -> None:
        self._link.send(reading=self._reading, dq=dq.tolist(), braking_time=braking_time)

    def close(self) -> None:
        if self._driving:
            self._driving = False
            self._link.send(finish=True)
            while self._collect(SILENCE):
                pass
        self._link.close()
        # One that has not reported is not driving, or is past help. The robot stops when its client goes.
        reap(self._servo, SILENCE if self.report else 0)

    def facts(self) -> dict[str, Any]:
        return {"overruns": self.overruns, "servo": self.report}

    def _collect(self, wait: float) -> bool:
        messages = [] if self._fault else self._link.receive(wait)
        for message in messages:
            if "reading" in message:
                self._inbox.append(message)
            else:
                self.report = message.get("ended", {})
                self._fault = self.report.get("cause") or message.get("error") or "servo: the motion has ended"
        return bool(messages)
