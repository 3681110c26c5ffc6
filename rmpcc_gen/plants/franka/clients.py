"""The two client libraries behind one face. Each is imported only in the servo's process."""

from __future__ import annotations

import queue
from typing import Any, NamedTuple

from rmpcc_gen.plants.franka.pacer import JERK, TRACKING, Pacer
from rmpcc_gen.plants.priority import highest_priority

UNFILTERED = 1000.0  # libfranka's kMaxCutoffFrequency, which turns its low-pass filter off


class Thresholds(NamedTuple):
    """The contact that raises a reflex."""

    torque: list[float]  # at each joint
    force: list[float]  # along x, y and z, and then the torques about them


class Panda:
    """panda-python calls back at 1 kHz. libfranka's own rate limiter stays on, behind the pacer's."""

    def __init__(self, host: str, thresholds: Thresholds | None) -> None:
        from panda_py import libfranka

        self._thresholds = thresholds
        self._library = libfranka
        self._robot = libfranka.Robot(host, libfranka.RealtimeConfig.kIgnore)

    def state(self) -> Any:
        return self._robot.read_once()

    def recover(self) -> None:
        self._robot.automatic_error_recovery()

    def drive(self, pacer: Pacer) -> None:
        def answer(state: Any, _: Any) -> Any:
            dq_d = state.dq_d
            pacer.tick(state.time.to_msec(), state.q, state.dq, dq_d)
            command = self._library.JointVelocities(pacer.velocity(dq_d, state.ddq_d))
            command.motion_finished = pacer.finished
            return command

        if self._thresholds:
            torque, force = self._thresholds
            self._robot.set_collision_behavior(torque, torque, force, force)
        self._robot.control_joint_velocity(answer, limit_rate=True, cutoff_frequency=UNFILTERED)


class Fr3:
    """franky's 1 kHz loop is C++. Each command is a motion that ends at rest by itself unless another replaces it."""

    def __init__(self, host: str, thresholds: Thresholds | None) -> None:
        import franky

        assert thresholds, "franky cannot connect without setting them"
        self._library: Any = franky
        self._robot = franky.Robot(
            host,
            default_torque_threshold=min(thresholds.torque),
            default_force_threshold=min(thresholds.force),
            realtime_config=franky.RealtimeConfig.Ignore,
        )
        self._thresholds = thresholds
        self._states: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def state(self) -> Any:
        return self._robot.state

    def recover(self) -> None:
        self._robot.recover_from_errors()

    def drive(self, pacer: Pacer) -> None:
        self._robot.joint_acceleration_limit.set(pacer.limits.acceleration)
        self._robot.joint_jerk_limit.set(pacer.limits.jerk)
        self._robot.set_collision_behavior(*self._thresholds)
        target = None
        standstill = self._motion(target, pacer)
        with highest_priority():  # this starts the 1 kHz thread, whose priority libfranka 0.21 does not raise
            self._move(standstill)
        while not pacer.finished:
            try:
                state = self._states.get(timeout=0.02)
            except queue.Empty:
                if self._robot.poll_motion():  # raises what ended the motion
                    raise RuntimeError("the motion ended by itself") from None
                continue
            pacer.tick(state.time.to_msec(), state.q.tolist(), state.dq.tolist(), state.dq_d.tolist())
            if pacer.target is not target and self._states.empty():
                target = pacer.target
                self._move(self._motion(target, pacer))
        self._move(self._motion(None, pacer, stay=0))
        self._robot.join_motion()

    def _motion(self, target: list[float] | None, pacer: Pacer, stay: int = 10**9) -> Any:
        franky = self._library
        waypoint, milliseconds = franky.JointVelocityWaypoint, franky.Duration
        gently = franky.RelativeDynamicsFactor(1.0, pacer.braking, JERK)
        waypoints = [waypoint([0.0] * 7, gently, hold_target_duration=milliseconds(stay))]
        if target is not None:
            share, hold = franky.RelativeDynamicsFactor(1.0, TRACKING, JERK), milliseconds(pacer.stale)
            waypoints.insert(0, waypoint(target, share, milliseconds(pacer.period + 1), hold, hold))
        motion = franky.JointVelocityWaypointMotion(waypoints)
        motion.register_callback(lambda state, *_: self._states.put(state))
        return motion

    def _move(self, motion: Any) -> None:
        self._robot.move(motion, asynchronous=True, limit_rate=True, cutoff_frequency=UNFILTERED)


CLIENTS: dict[str, type[Panda | Fr3]] = {"panda": Panda, "fr3": Fr3}
