"""franka-sim's server with one clock: each state that it sends is one millisecond of physics.

A patient server stops that clock while it waits for the client's answer, so a busy machine slows the robot down and
loses no packets. A strict one keeps real time, as the robot does.
"""

import json
import logging
import os
import signal
import socket
import struct
import sys
import tempfile
from pathlib import Path
from typing import Any

import body
import hand
import panda
from capsules import Capsules
from franka_sim.franka_protocol import Command, ConnectStatus, MessageHeader, RobotMode, SetCollisionBehaviorCommand
from franka_sim.franka_sim_server import FrankaSimServer
from franka_sim.mujoco_franka_sim import MujocoFrankaSim

HOST = "127.0.0.1"
PROTOCOLS = {"panda": 5, "fr3": 10}
PATIENCE = 0.8  # seconds; libfranka gives up on a robot that is silent for 1 s
JOINT_LIMIT, SELF_COLLISION, CARTESIAN_REFLEX = 0, 2, 7  # among the robot's errors
MANUAL_RECOVERY_REQUIRED = 3  # among the answers to a recovery
SETTLING = 1000  # milliseconds simulated after a client has gone


class Server(FrankaSimServer):
    def __init__(self, arm: str, patient: bool, trace: str, geometry: dict[str, Any]) -> None:
        self.protocol, self.patient = PROTOCOLS[arm], patient
        self.milliseconds = 0
        self.injected: int | None = None  # an error to be raised
        self._reflex: list[bool] = []  # the errors of a reflex that the robot holds
        with tempfile.NamedTemporaryFile("w", suffix=".xml") as model:
            model.write(body.mjcf(self.DEFAULT_ARM_URDF, geometry["capsules"]))
            model.flush()
            physics = MujocoFrankaSim(model_path=model.name)
            physics.initialize_simulation()
        self._capsules = Capsules(physics.model, physics.data, geometry["pairs"])
        super().__init__(
            host=HOST,
            physics_sim=physics,
            protocol_version=self.protocol,
            enable_gripper=False,
            enforce_motion_limits=True,
            enforce_comm_constraints=True,
        )
        if patient:
            self._DRAIN_GATE_TIMEOUT = PATIENCE
        self._bind_listener()
        self._trace = Path(trace).open("w", buffering=1) if trace else None  # noqa: SIM115 (open for life)
        if self._trace:
            joints = [f"{kind}{joint}" for kind in ("q", "dq", "dq_d") for joint in range(1, 8)]
            print("ms", "mode", "lost", *joints, sep=",", file=self._trace)

    def receive_message(self, client: socket.socket) -> tuple[MessageHeader, bytes | None]:
        number, identity, size = struct.unpack("<III", self._receive(client, 12))
        payload = self._receive(client, size - 12) if size > 12 else None
        if number == Command.kConnect and payload and struct.unpack_from("<H", payload)[0] != self.protocol:
            self.send_response(client, Command.kConnect, identity, ConnectStatus.kIncompatibleLibraryVersion, 0)
            raise ConnectionError("the client speaks another version of the protocol")
        return MessageHeader(panda.command(number) if self.protocol == 5 else Command(number), identity, size), payload

    def _receive(self, client: socket.socket, size: int) -> bytes:
        if not (data := self.receive_exact(client, size)):
            raise ConnectionError("the client has gone")
        return data

    def send_response(self, client: socket.socket, command: int, command_id: int, status: Any, version: int) -> None:
        super().send_response(client, command, command_id, status, self.protocol)

    def _send_tcp(self, client: socket.socket, message: bytes) -> None:
        super()._send_tcp(client, panda.reply(message) if self.protocol == 5 else message)

    def start_command_receiver(self) -> None:
        self.udp_socket: socket.socket
        self.udp_socket.close()
        self.udp_socket = (panda.Datagrams if self.protocol == 5 else socket.socket)(type=socket.SOCK_DGRAM)
        self.udp_socket.bind((HOST, 0))
        super().start_command_receiver()

    def start_robot_state_transmission(self, address: str, port: int) -> None:
        """One client's visit. As on the robot, a reflex outlasts it, and its cause is then no current error."""
        state = self.robot_state.state
        if any(self._reflex):
            state.update(
                errors=[False] * len(self._reflex), reflex_reason=list(self._reflex), robot_mode=RobotMode.kReflex
            )
        super().start_robot_state_transmission(address, port)
        if any(state["errors"]):
            self._reflex = list(state["errors"])
        self._engage_idle_hold("the client has gone")
        state["robot_mode"] = RobotMode.kReflex if any(self._reflex) else RobotMode.kIdle
        for _ in range(SETTLING):
            self._advance()

    def handle_automatic_error_recovery_command(self, client: socket.socket, header: Any, payload: bytes) -> None:
        if self._reflex and self._reflex[JOINT_LIMIT]:
            answer = struct.pack("<IIIB3x", header.command, header.command_id, 16, MANUAL_RECOVERY_REQUIRED)
            self._send_tcp(client, answer)
            return
        self._reflex = []
        super().handle_automatic_error_recovery_command(client, header, payload)

    def handle_set_collision_behavior_command(self, client: socket.socket, header: Any, payload: bytes) -> None:
        """There are no contacts, so the thresholds are only shown."""
        asked = SetCollisionBehaviorCommand.from_bytes(payload)
        torque, force = list(asked.upper_torque_thresholds_nominal), list(asked.upper_force_thresholds_nominal)
        logging.warning("collision thresholds set: torque %s, force %s", torque, force)
        super().handle_set_collision_behavior_command(client, header, payload)

    def _drain_gate(self, answer_deadline: float = 0.0) -> float:
        if self.patient and not self.comm.consecutive_lost:
            answer_deadline += PATIENCE
        return super()._drain_gate(answer_deadline)

    def _account_for_communication_cycle(self) -> None:
        super()._account_for_communication_cycle()
        if self.injected is not None:
            self._abort_with_error(self.injected, "a reflex was asked for by a signal")
            self.injected = None
        if self._capsules.violated(driven=self.robot_state.state["robot_mode"] == RobotMode.kMove):
            self._abort_with_error(SELF_COLLISION, "self_collision_avoidance_violation: two capsules overlap")
        self._advance()

    def _advance(self) -> None:
        self.physics_sim.step()
        self.milliseconds += 1
        if self._trace:
            state, arm = self.robot_state.state, self.physics_sim.get_robot_state()
            head = f"{self.milliseconds},{state['robot_mode']:d},{self.comm.consecutive_lost}"
            self._trace.write(head + ",%.9f" * 21 % (*arm["q"].tolist(), *arm["dq"].tolist(), *state["dq_d"]) + "\n")


def _without_traceback(record: logging.LogRecord) -> bool:
    """A client that is turned away is no fault of the server's."""
    if record.exc_info and isinstance(record.exc_info[1], ConnectionError):
        record.exc_info = None
    return True


def main(arm: str, clock: str, trace: str, geometry: str, gripper: str) -> None:
    logging.disable(logging.ERROR)  # franka-sim's notes on the meshes that the model lacks
    if arm == "panda":
        panda.install()
    try:
        server = Server(arm, clock == "patient", trace, json.loads(geometry))
        if (settings := json.loads(gripper)) is not None:
            fingers = hand.Hand(**settings)
            hand.serve(HOST, fingers)
            signal.signal(signal.SIGALRM, lambda *_: fingers.drop())
    except OSError as error:
        place = error.filename or f"{HOST}:1337 (is another fake robot running?)"
        print(f"error: {place}: {error.strerror}", file=sys.stderr)
        sys.exit(2)
    logging.disable(logging.NOTSET)
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(message)s", force=True)
    logging.root.handlers[0].addFilter(_without_traceback)
    if clock == "strict":
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(90))
        except PermissionError:
            print("no real-time priority: lost packets may be this server's own doing", file=sys.stderr)
    signal.signal(signal.SIGUSR1, lambda *_: setattr(server, "injected", CARTESIAN_REFLEX))
    signal.signal(signal.SIGUSR2, lambda *_: setattr(server, "injected", JOINT_LIMIT))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    print(f"ready: a simulated {arm} on {HOST} (process {os.getpid()})", flush=True)
    server.run_server()
