"""Finding the arm among ROS's topics, and refusing one that is not the robot's or cannot be driven."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from rmpcc_gen.errors import SetupError
from rmpcc_gen.plants.ros2 import controllers, description, readiness
from rmpcc_gen.plants.ros2.naming import namings
from rmpcc_gen.plants.ros2.states import JointStates
from rmpcc_gen.robot.warning import warn
from rmpcc_gen.ros import SPIN

if TYPE_CHECKING:
    from rmpcc_gen.plants.ros2.link import Link
    from rmpcc_gen.plants.ros2.parameters import ArmParameters
    from rmpcc_gen.robot.model import Robot

DISCOVERY = 10.0  # seconds of the wall clock for which what is wrong may be only that the arm's driver is starting
GLANCE = 2.0  # seconds to wait for a description that need not exist
LOOKING, ASKING_AGAIN = 0.02, 0.5  # seconds between two looks at the joint states, and at the controllers


class Discovery:
    """It takes the link's joint states from now on. Each must come within `allowed_age` seconds."""

    def __init__(self, robot: Robot, link: Link, parameters: ArmParameters, allowed_age: float) -> None:
        self._robot, self._link, self._parameters, self._allowed_age = robot, link, parameters, allowed_age
        self._namings = namings(robot, parameters)
        self.naming = self._namings[0]
        self.states = JointStates(self.naming.joints)
        self.mismatch: description.Mismatch | None = None  # None unless a description was compared
        self._managed: bool | None = None  # whether a controller manager answers
        self._vetted = ""  # the topic of the controller whose parameters suit
        self._compared = not parameters.check_description
        link.on_state = self._take

    def find(self) -> None:
        """Every check. Those of things that cannot change are made once."""
        self._forget_states()
        self._wait(self._unheard, LOOKING)
        if self._managed is not False:
            self._wait(self._choose_controller, ASKING_AGAIN)
        if not self._compared:
            self._compare_description()
        self.await_readiness()
        if self._vetted != self._link.trajectory_topic:
            self._vet_controller()

    def await_readiness(self) -> None:
        self._forget_states()
        self._wait(self._unready, LOOKING)

    def _take(self, message: Any) -> None:
        if len(self._namings) > 1:
            for naming in self._namings:
                if not set(naming.joints).isdisjoint(message.name):
                    self.naming, self._namings = naming, [naming]
                    self._forget_states()
                    break
        self.states.take(message, self._link.graph.wall())

    def _forget_states(self) -> None:
        self.states = JointStates(self.naming.joints)

    def _wait(self, lacking: Callable[[], str], interval: float) -> None:
        graph = self._link.graph
        deadline = graph.wall() + DISCOVERY
        while cause := lacking():
            if self.states.fault or graph.wall() > deadline:
                raise SetupError(cause)
            next_look = graph.wall() + interval
            while graph.wall() < next_look:
                graph.spin(SPIN)

    def _find_states(self) -> None:
        """In every look, since DDS may deliver a message before it tells who published it."""
        if self._link.find_states():
            self._forget_states()

    def _unheard(self) -> str:
        self._find_states()
        return readiness.unheard(self._link, self.states)

    def _unready(self) -> str:
        self._find_states()
        return readiness.unready(self._link, self.states, self._allowed_age)

    def _choose_controller(self) -> str:
        given, listed = self._parameters.trajectory_controller, self._link.controllers()
        self._managed = listed is not None
        if listed is None:
            warn("controller_manager cannot be asked, so check that the trajectory controller is active")
        try:
            self._link.use(controllers.choose(given, listed, self.naming.joints))
        except SetupError as error:
            return str(error)
        return ""

    def _compare_description(self) -> None:
        """ros2_control reads the description from its topic, so where there is a manager there is one."""
        topic, q = self._link.description_topic, self.states.samples[-1].q
        text = self._link.description(DISCOVERY if self._managed else GLANCE)
        if text is None and self._managed:
            raise SetupError(
                f"{topic}: no description comes, so the arm cannot be compared with {self._robot.config.where}. "
                "Remap it: --ros-args -r robot_description:=TOPIC"
            )
        if text is None:
            warn(f"{topic}: no description comes, so check that the arm is that of {self._robot.config.where}")
        else:
            try:
                tolerance = self._parameters.description_tolerance
                self.mismatch = description.check(text, self._robot, self.naming, q, tolerance)
            except SetupError as error:
                raise SetupError(f"{topic}: {error}") from None
        self._compared = True

    def _vet_controller(self) -> None:
        topic = self._link.trajectory_topic
        parameters = self._link.controller_parameters(controllers.ASKED)
        if parameters is None:
            warn(f"{topic}: its controller does not tell its parameters, so check them against docs/ros2.md")
        elif cause := controllers.unsuitable(parameters, self.naming.joints):
            raise SetupError(f"{topic}: its controller cannot be used: {cause}")
        self._vetted = topic
