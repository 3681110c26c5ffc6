"""An arm behind a joint trajectory controller, as a plant. The stamps of its joint states set the periods.

Each trajectory is stamped with the time of the reading that it answers. That time is past when it arrives, so the
controller joins it part of the way along, and does not start again from the measured posture. For its first `lead`
seconds it repeats the one before. So a message may take any time within the lead, and the motion is the same.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rmpcc_gen.errors import InputError
from rmpcc_gen.plants.base import Connection, PlantFault, Reading
from rmpcc_gen.plants.ros2 import readiness
from rmpcc_gen.plants.ros2.clock import Clock, jump
from rmpcc_gen.plants.ros2.discovery import Discovery
from rmpcc_gen.plants.ros2.setpoints import Point, Setpoints
from rmpcc_gen.plants.ros2.states import AT_REST, JointStates
from rmpcc_gen.progress import progress
from rmpcc_gen.robot.warning import warn
from rmpcc_gen.ros import SECOND, SPIN

if TYPE_CHECKING:
    from rmpcc_gen.plants.ros2.link import Link
    from rmpcc_gen.plants.ros2.naming import Naming
    from rmpcc_gen.plants.ros2.parameters import ArmParameters
    from rmpcc_gen.robot.model import Robot

CYCLE = 0.004  # seconds from a setpoint until the drives have it
LAG = 0.05  # seconds: assumed of the joints' servos, since ROS does not say
RESERVE = 0.003  # seconds of the lead that a step and its message need
STALE = 0.5  # seconds without a joint state that end the run; the arm has begun to brake after the lead
MOST_LATE = 1.0  # seconds at rest for want of a command in time that end the run
PAUSED = 5.0  # seconds of the wall clock for a simulator to go on
ASTRAY = 0.02  # radians from its setpoints at which the arm counts as not following
SETTLING_LAGS, SETTLING = 3, 0.05  # an arm has obeyed a setpoint after this many lags, and these seconds
BRAKING = 0.5  # the share of the acceleration limits, for a command that brings no stop of its own
NOT_SEEN_AT_REST = "; the arm was not seen at rest"


class RosPlant:
    """Sends nothing until `start`."""

    name = "ros2"

    def __init__(
        self, robot: Robot, period: float, link: Link, parameters: ArmParameters, connection: Connection
    ) -> None:
        self._link, self._graph = link, link.graph
        self._period, self._lead = period, parameters.lead
        self._acceleration = robot.acceleration
        self._discovery = Discovery(robot, link, parameters, self._lead - RESERVE)
        least = self._lead + period / 2  # the ramp to each command lags by half its length
        self.delay = least + CYCLE if connection.delay is None else connection.delay
        if self.delay < least - 1e-9:
            raise InputError(f"--delay: the parameter lead and half a period already take {least:g} s")
        self.lag = LAG if connection.lag is None else connection.lag
        self._settling = self.delay - least + SETTLING_LAGS * self.lag + SETTLING
        self.title = ""
        self.settings: dict[str, Any] = {}
        self._describe()
        self.behind = False
        self.overruns = 0  # periods in which no command was sent in time
        self.stamp, self.q = 0, np.zeros(robot.n)  # of the last reading, by ROS's time
        self._clock = Clock(self._graph)
        self._setpoints = Setpoints(np.zeros(robot.n), period)
        self._origin = 0  # ROS's time at which the setpoints' is 0
        self._readings = 0
        self._t = 0.0  # the setpoints' time of the last reading
        self._trailing = np.zeros(2)  # the sums that give the arm's true lag
        self._dropped = False  # a command was too late to send, and the controller does not know
        self._cause = ""
        self._resting = True
        self._slowed = False  # the speed scaling has fallen
        self._held: Point | None = None  # the measured posture that has replaced the controller's setpoint
        self._stopped_anew = self._closed = False

    @property
    def naming(self) -> Naming:
        """It is settled once `posture` has returned."""
        return self._discovery.naming

    @property
    def _states(self) -> JointStates:
        return self._discovery.states

    @property
    def _names(self) -> list[str]:
        return self.naming.joints

    def posture(self, recover: bool = False) -> np.ndarray:
        if recover:
            raise InputError("--recover is for a Franka; clear the arm's fault with its own ROS driver")
        with progress(f"waiting for the arm on {self._link.states_topic}"):
            self._discovery.find()
        self._describe()
        return self._states.samples[-1].q

    def start(self, folder: Path | None = None) -> None:
        self._discovery.await_readiness()
        self._origin, self.q, _ = self._states.samples[-1]
        self._setpoints = Setpoints(self.q, self._period)
        self._clock = Clock(self._graph)

    def read(self) -> Reading:
        self._t = t = self._readings * self._period
        self.stamp = self._origin + round(t * SECOND)
        self._await_state()
        before, self.q = self.q, self._states.at(self.stamp)
        self._resting = bool(np.abs(self.q - before).max() < AT_REST * self._period)
        self._readings += 1
        self._check_following()
        age = self._age()
        self.behind = age > self._lead - RESERVE or (self._dropped and t + self._lead < self._setpoints.end.t)
        if t - self._setpoints.end.t > MOST_LATE:
            self._fail(
                f"joint states: stale: for {MOST_LATE:g} s none could be answered within the lead of "
                f"{1e3 * self._lead:g} ms; the last was {1e3 * age:.0f} ms old"
            )
        if self._cause:
            self._see_to_rest()
        if self.behind or self._cause:
            self.overruns += not self._cause
            braked = self._setpoints.at(t + self._lead + self._period).dq
            return Reading(t, self.q, self.q, True, braked, self._cause)
        dropped, self._dropped = self._dropped, False
        return Reading(t, self.q, self.q, braked=np.zeros_like(self.q) if dropped else None)

    def write(self, dq: np.ndarray) -> None:
        self.write_with_stop(dq, float(np.abs(dq / (BRAKING * self._acceleration)).max()))

    def write_with_stop(self, dq: np.ndarray, braking_time: float) -> None:
        if not (np.isfinite(dq).all() and np.isfinite(braking_time)):
            self._fail("command: a joint velocity or its stop is not finite")
        # Past the lead the arm is already on its last stop, from which this message would make it leap.
        self._dropped = self._age() > self._lead
        self.overruns += self._dropped
        self._notice_faults()
        if not (self._dropped or self._cause):
            self._setpoints.splice(self._t + self._lead, np.array(dq), braking_time)
            self._link.send(self._names, self.stamp, self._setpoints.since(self._t))

    def close(self) -> None:
        """Waits while the last trajectory brings the arm to rest."""
        if self._closed:
            return
        self._closed = True
        try:
            if self._readings and not self._cause:
                deadline = self._graph.wall() + MOST_LATE + self._setpoints.end.t - self._t
                while self._newest() < self._setpoints.end.t and self._graph.wall() < deadline:
                    self._graph.spin(SPIN)
                    self._notice_faults()
                if self._resting and self._newest() >= self._setpoints.end.t:
                    self.q = self._states.samples[-1].q
                    if not self._hold(self.q) and (astray := self._left_astray()):
                        warn(astray.removeprefix("; "))
        finally:
            self._link.close()

    def facts(self) -> dict[str, Any]:
        trailed, travelled = self._trailing.tolist()
        began = self._origin / SECOND
        lag = trailed / travelled if travelled > 1e-3 else None
        return {"overruns": self.overruns, "ros2": {"time_at_start": began, "measured_lag": lag}}

    def _describe(self) -> None:
        link, mismatch = self._link, self._discovery.mismatch
        self.title = f"ROS 2, by {link.states_topic} and {link.trajectory_topic}"
        if mismatch:
            self.title += f"; its description agrees within {1e3 * mismatch.distance:.1f} mm"
        self.settings = {
            "joint_states": link.states_topic,
            "joint_trajectory": link.trajectory_topic,
            "joints": self._names,
            "lead": self._lead,
            "use_sim_time": self._graph.simulated,
            "description_mismatch": mismatch and mismatch.distance,
        }

    def _see_to_rest(self) -> None:
        """After a fault. Raises it once the arm has had time to obey its last setpoint."""
        overdue = self._t - self._setpoints.end.t - self._settling
        settled = overdue > self._period and (self._resting or overdue > MOST_LATE)
        if self._held is not None:
            if self._slowed:  # the arm may still be braking by itself
                self._held = self._held._replace(q=self.q)
            self._link.send(self._names, 0, [self._held])  # again, since a best-effort controller may miss one
        elif (settled or (self._slowed and self._resting)) and self._hold(self.q):
            return
        if settled:
            raise PlantFault(self._cause + NOT_SEEN_AT_REST * (not self._resting) + self._left_astray())

    def _hold(self, q: np.ndarray) -> bool:
        """An arm that has stopped short of its setpoint would go there on resuming, so `q` becomes the setpoint.

        Readings that may be frozen are not trusted with that: the arm would leap back to where they froze.
        """
        short = np.abs(q - self._setpoints.end.q).max() > readiness.STILL
        if not (self._slowed or (short and not self._states.frozen)):
            return False
        self._held = Point(0.0, q, np.zeros_like(q))
        self._setpoints = Setpoints(q, self._period, self._t)
        self._link.send(self._names, 0, [self._held])  # at its time 0, which needs no clock that runs
        return True

    def _left_astray(self) -> str:
        gap = np.abs(self.q - self._setpoints.end.q).max()
        if self._held is not None or gap <= readiness.STILL:
            return ""
        return (
            f"; the joint states may be frozen, so the controller's setpoint was left {gap:.3f} rad from them. "
            "Deactivate the controller before the arm is resumed"
        )

    def _await_state(self) -> None:
        """Until there is a joint state from the time of this reading or later."""
        graph = self._graph
        began, began_on_wall = self._clock.now(), graph.wall()
        early = min((self.stamp - began) / SECOND, self._period)
        if early > 0 and not graph.simulated:
            self._link.idle(early)
        else:
            graph.spin(0.0)  # so that other topics are heard, even when the joint states are ahead
        while True:
            waited = (self._clock.now() - began) / SECOND
            self._notice_faults()
            if self._states.samples[-1].stamp >= self.stamp:
                return
            waited_on_wall = graph.wall() - began_on_wall
            if not graph.simulated:
                waited = waited_on_wall
            elif self._clock.fault:
                waited = 0.0
            if waited > STALE or waited_on_wall > PAUSED:
                stale = f"joint states: stale: no new one for {STALE:g} s"
                self._fail(stale if waited > STALE else f"clock: it has stood still for {PAUSED:g} s")
                raise PlantFault(self._cause + NOT_SEEN_AT_REST)
            graph.spin(SPIN)

    def _newest(self) -> float:
        """The setpoints' time of the newest joint state."""
        return (self._states.samples[-1].stamp - self._origin) / SECOND

    def _age(self) -> float:
        """Of the last reading."""
        return max((self._clock.now() - self._origin) / SECOND, self._newest()) - self._t

    def _notice_faults(self) -> None:
        ahead = 0.0 if self._graph.simulated else (self._states.samples[-1].stamp - self._clock.now()) / SECOND
        leap = jump("the joint states' stamps", ahead) if ahead > readiness.AHEAD else ""
        self._fail(self._clock.fault or self._states.fault or leap)
        if readiness.slowed(self._link) and not self._slowed:
            self._slowed = True
            self._fail(
                f"speed scaling: it has fallen to {self._link.scaling:.0f}%, by a protective stop, a pause, "
                "the speed slider or a safety limit"
            )
        if (self._clock.fault or self._states.jumped) and not self._stopped_anew:
            # A controller that samples by the clock has lost its place. A trajectory with no stamp begins on arrival.
            self._stopped_anew = True
            end = self._setpoints.end
            self._link.send(self._names, 0, [end._replace(t=max(end.t - self._newest(), self._period) + self.lag)])

    def _check_following(self) -> None:
        """An inactive controller or a protective stop must not let the setpoints run away from the arm."""
        since = self._t - self._settling
        self._setpoints.forget(since)
        outside = self._setpoints.outside(self.q, since, self._t + self._period)
        if outside.max() > ASTRAY:
            self._fail(
                f"astray: {self._names[outside.argmax()]} does not follow its trajectory. "
                "Is the controller active, and the arm enabled and at full speed?"
            )
        if not self._cause:
            wanted = self._setpoints.at(self._t)
            self._trailing += (wanted.q - self.q) @ wanted.dq, wanted.dq @ wanted.dq

    def _fail(self, cause: str) -> None:
        """Send no more commands. The first cause is the one that is kept."""
        self._cause = self._cause or cause
