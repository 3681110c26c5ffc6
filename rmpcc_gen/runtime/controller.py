"""The controller: give it a path, then call `step` once a period."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from rmpcc_gen.codegen import build
from rmpcc_gen.errors import InputError
from rmpcc_gen.header import number as number_in_c
from rmpcc_gen.inputs.arrays import masked_as_nan
from rmpcc_gen.inputs.config import merge, validate
from rmpcc_gen.inputs.uncopyable import Uncopyable
from rmpcc_gen.locations import PACKAGE
from rmpcc_gen.obstacles import Obstacle
from rmpcc_gen.obstacles.shape import listed
from rmpcc_gen.ocp.settings import ControllerConfig, load_controller
from rmpcc_gen.path.tolerance import Tolerance
from rmpcc_gen.robot.config import RobotConfig, load_robot
from rmpcc_gen.robot.grip import Grip, Held
from rmpcc_gen.robot.maker_frame import in_base_frame
from rmpcc_gen.runtime import acados
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.equipment import Equipment
from rmpcc_gen.runtime.job import Job, make_job, number
from rmpcc_gen.runtime.planner import move_for, plan_for
from rmpcc_gen.runtime.solver import Solver
from rmpcc_gen.runtime.step import Horizon, Step
from rmpcc_gen.runtime.streams import Streams
from rmpcc_gen.runtime.variables import Variables
from rmpcc_gen.scenario.envelope import Envelope

if TYPE_CHECKING:
    from rmpcc_gen.ocp.stage import Stage
    from rmpcc_gen.path.tool_path import ToolPath
    from rmpcc_gen.planning.move import Move
    from rmpcc_gen.planning.plan import Plan

MOST_OVERRIDE = 2.0
MOST_COURSES = int(number_in_c("MOST_COURSES", PACKAGE / "core/guard/envelope.h"))


class Controller(Uncopyable):
    """Until it has a path, it holds the tool where it is, and still avoids."""

    _INSTEAD = "make another with Controller.load(controller.robot, controller.config), which can both be pickled"

    def __init__(self, robot: RobotConfig, config: ControllerConfig) -> None:
        self._solver = Solver(build.ensure(robot, config, any_tool=True))
        self._robot, self._config = robot, config.sized(self._solver.manifest["singularity_scale"])
        self._solver.configure(self._config.live())
        self._equipment = Equipment(self._solver, robot)
        self._held = self._equipment.places  # the same dictionary throughout
        self._variables = Variables(self._solver)
        self._variables.update(config.terms.variables)
        self._q = self._solver.q
        self._given: list[tuple[Job, Course]] = []  # the last ones, whose tables the solver reads in place
        self._override, self._paused = 1.0, False
        self._streams = Streams(self._solver)

    @classmethod
    def load(
        cls,
        robot: str | Path | RobotConfig,
        controller: str | Path | ControllerConfig = "default",
        *,
        barriers: Iterable[Callable[[Stage], Any]] = (),
        costs: Iterable[Callable[[Stage], Any]] = (),
    ) -> Controller:
        """The first two are shipped names or YAML files. The solver is generated first if it is missing or stale.

        `barriers` and `costs` are the user's own terms, which are added to those of the controller's file.
        """
        config = controller if isinstance(controller, ControllerConfig) else load_controller(controller)
        return cls(load_robot(robot), config.model_copy(update={"terms": config.terms.extended(barriers, costs)}))

    @property
    def robot(self) -> RobotConfig:
        return self._robot

    @property
    def config(self) -> ControllerConfig:
        return self._config

    @property
    def period(self) -> float:
        """The seconds from one `step` to the next."""
        return self._config.period

    @property
    def n(self) -> int:
        """The number of joints."""
        return len(self._q)

    @property
    def variables(self) -> Variables:
        """Of the user's own terms, as in `controller.variables["height"] = 0.5`."""
        return self._variables

    @property
    def horizon(self) -> Horizon:
        """The last solution. It has no rows before the first step, and after a step that braked for a fault."""
        return self._solver.horizon()

    def follow(
        self,
        path: ToolPath | Plan,
        speed: float,
        tolerance: Tolerance | Mapping[str, float] | None = None,
        free_axis: bool = False,
        envelope: Envelope | Mapping[str, float] | None = None,
        turn_speed: float | None = None,
    ) -> None:
        """Follow `path` from its start at `speed` m/s. The arm may be moving, and may be away from the path.

        With a plan, the arm must be at rest where it was for `plan`, or in the plan's first posture.
        """
        course = Course(in_base_frame(path, self._robot), speed, tolerance, free_axis, envelope, turn_speed)
        job = self._job_of(course)
        self._streams.end()
        self._solver.call("follow", job.packed())
        self._given = [(job, course)]

    def queue(
        self,
        path: ToolPath | Plan,
        speed: float,
        tolerance: Tolerance | Mapping[str, float] | None = None,
        free_axis: bool = False,
        envelope: Envelope | Mapping[str, float] | None = None,
        turn_speed: float | None = None,
    ) -> None:
        """As `follow`, but after all that has been given. At most two may wait, and `Step.queued` counts them.

        The tool keeps its speed where one path begins as the other ends. Otherwise it goes on once it is at the end.
        """
        course = Course(in_base_frame(path, self._robot), speed, tolerance, free_axis, envelope, turn_speed)
        job = self._job_of(course)
        if self._streams.last:
            raise InputError("queue: a stream has no end to wait for; `follow` takes its place")
        if self._solver.call("queue", job.packed()):
            raise InputError("queue: two paths wait already; give the next once `step.queued` has fallen")
        self._given = [*self._given[1 - MOST_COURSES :], (job, course)]

    def track(
        self,
        position: ArrayLike,
        orientation: ArrayLike | None = None,
        speed: float = 0.25,
        *,
        age: float = 0.0,
        tolerance: Tolerance | Mapping[str, float] | None = None,
        envelope: Envelope | Mapping[str, float] | None = None,
        turn_speed: float | None = None,
    ) -> None:
        """Head for the newest target, which was measured `age` seconds ago. Any thread may call this, at any rate.

        `speed` is the most that the tool may have. An `envelope` holds until the stream is given another.
        """
        self._streams.track(position, orientation, age, (speed, turn_speed, tolerance, envelope))

    def stream(
        self,
        positions: ArrayLike | None = None,
        orientations: ArrayLike | None = None,
        times: ArrayLike | None = None,
        speed: float = 0.25,
        *,
        gripper: ArrayLike | None = None,
        joints: ArrayLike | None = None,
        tolerance: Tolerance | Mapping[str, float] | None = None,
        envelope: Envelope | Mapping[str, float] | None = None,
        turn_speed: float | None = None,
    ) -> None:
        """Follow a chunk of poses, or of `joints`, in place of what is left of the last. Any thread may call this.

        `times` are seconds from this call, and may begin in the past. The other arguments are as for `track`.
        """
        self._streams.stream(times, positions, orientations, joints, gripper, (speed, turn_speed, tolerance, envelope))

    def _job_of(self, course: Course) -> Job:
        job = make_job(self._config, *course)
        job.check_joints(self.n)
        return job

    @property
    def _course(self) -> Course | None:
        """The one in force. It is a new object whenever one begins, by which the loop knows to log it."""
        if self._streams.last:
            return None
        waiting = self._solver.call("queued") if len(self._given) > 1 else 0
        return self._given[-1 - waiting][1] if self._given else None

    def plan(
        self,
        path: ToolPath,
        q: ArrayLike,
        obstacles: Iterable[Obstacle] = (),
        *,
        tolerance: Tolerance | Mapping[str, float] | None = None,
        free_axis: bool = False,
        seed: int = 0,
        time_limit: float = 60.0,
    ) -> Plan:
        """Choose the joints along the whole path, and a way there from `q`, among fixed obstacles. Not in real time.

        Raises NoPlan, which says where the path cannot be followed, why, and what would help.
        """
        return plan_for(
            self, in_base_frame(path, self._robot), masked_as_nan(q), obstacles, tolerance, free_axis, seed, time_limit
        )

    def plan_move(
        self,
        q: ArrayLike,
        *,
        position: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
        joints: ArrayLike | None = None,
        obstacles: Iterable[Obstacle] = (),
        free_axis: bool = False,
        seed: int = 0,
        time_limit: float = 60.0,
    ) -> Move:
        """A free move from `q` to a pose of the tool, or to `joints`, round fixed obstacles. Give it to `follow`.

        `orientation` is a quaternion. What is left out of the pose stays as it is at `q`.
        Raises NoPlan, which says why there is no such move.
        """
        q, position, orientation, joints = map(masked_as_nan, (q, position, orientation, joints))
        return move_for(self, q, position, orientation, joints, obstacles, free_axis, seed, time_limit)

    def step(self, q: ArrayLike, obstacles: Iterable[Obstacle] = ()) -> Step:
        """One period, from the measured joint positions. Obstacles are those given in this call, and no others."""
        if self._held:
            obstacles = self._equipment.without_held(obstacles)
        quick_step = self._solver.quick_step  # called as a method, it would be searched for each time
        if (step := quick_step(q, obstacles)) is not None:
            return step
        self._measure(q)
        obstacles = listed(obstacles)
        return quick_step(self._q, obstacles) or self._solver.step(obstacles)

    def brake(self, q: ArrayLike | None = None) -> Step:
        """In place of `step`: one period of braking within the limits. A later `step` goes on with the path."""
        if q is not None:
            self._measure(q)
        return self._solver.brake(q is not None)

    def coast(self, periods: int = 1) -> None:
        """Say that the last command was held for this many periods more, because a step was missed."""
        self._solver.call("coast", int(number("periods", periods, 1e6, "", zero=True)))

    def reset(self, dq: ArrayLike | None = None) -> None:
        """Start the same path again from rest, or drop a stream. With `dq`, only say how the arm now moves."""
        if dq is None:
            self._override, self._paused = 1.0, False
            last = [] if self._streams.last else self._given[-1:]
            self._given = [(job, Course(*course)) for job, course in last]
            self._streams.last = None
        else:
            self._measure(dq, "dq")
        self._solver.call("reset", None if dq is None else self._q.ctypes.data)

    @property
    def override(self) -> float:
        """A factor from 0 to 2 on the path's speed."""
        return self._override

    @override.setter
    def override(self, factor: float) -> None:
        self._override = number("override", factor, MOST_OVERRIDE, "", zero=True)
        self._pace(self._paused)

    def pause(self) -> None:
        """Come to rest on the path. The arm still avoids."""
        self._pace(True)

    def resume(self) -> None:
        self._pace(False)

    def configure(self, **settings: Any) -> None:
        """Change keys of the config between two steps, as in `configure(delay=0.02, margins={"obstacle": 0.05})`."""
        config = validate(ControllerConfig, merge(self._config.model_dump(), settings), "configure")
        if config.terms != self._config.terms:
            raise InputError("configure: terms cannot change once a controller is loaded, but its `variables` can")
        fixed = [name for name, value in config.shape().items() if value != self._config.shape()[name]]
        if fixed or config.period != self.period:
            raise InputError(f"configure: {(fixed or ['period'])[0]} cannot change once a controller is loaded")
        self._solver.configure(config.live())
        self._config = config

    def attach(self, obstacle: Obstacle, q: ArrayLike, mass: float = 0.0) -> None:
        """From now on the obstacle moves with the tool, from where it is with the arm at `q`. Call this at rest.

        It needs a name, and may be any shape but a plane. While it is held, an obstacle of that name is passed over.
        """
        self._measure(q)
        self._equipment.attach(Held(obstacle, self._q, mass))

    def detach(self, name: str) -> None:
        """Let go of a held part. To keep clear of it, give it as an obstacle again."""
        self._equipment.detach(name)

    @property
    def finger_width(self) -> float | None:
        """The distance between the fingers, or None for a robot that has none. Set it whenever they move."""
        return self._equipment.finger_width

    @finger_width.setter
    def finger_width(self, width: float) -> None:
        self._equipment.set_finger_width(width)

    @property
    def grip(self) -> Grip:
        """The fingers' width and the held parts, as a value that may be set again later, or on another controller."""
        return self._equipment.grip

    @grip.setter
    def grip(self, grip: Grip) -> None:
        self._equipment.set_grip(grip)

    def estimate(self, q: ArrayLike, obstacles: Iterable[Obstacle] = ()) -> tuple[float, float]:
        """The networks' opinion of the least distance to the arm itself and to an obstacle. It is not exact."""
        self._measure(q)
        return self._solver.estimate(self._equipment.without_held(obstacles))

    def acados_ocp(self) -> Any:
        """This controller's problem as an `AcadosOcp`. It imports acados: the user's own, or else the toolchain's."""
        return acados.ocp_of(self._robot, self._config)

    def acados_step(self) -> acados.AcadosStep:
        """The parameters, first guess, weights and bounds of the last step's iteration."""
        return acados.last_step(self._solver)

    def _pace(self, paused: bool) -> None:
        self._paused = paused
        self._solver.call("set_override", 0.0 if paused else self._override)

    def _measure(self, values: Any, name: str = "q") -> None:
        try:
            if len(values) != len(self._q):
                raise ValueError
            self._q[:] = masked_as_nan(values)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be {self.n} numbers for robot {self._robot.name}, not {values!r}") from None
