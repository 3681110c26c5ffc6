"""`rmpcc_gen.connect`: the loop, faults, log and report of `rmpcc run`, for a user's own script."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rmpcc_gen.errors import InputError, RunFault
from rmpcc_gen.inputs.config import validate
from rmpcc_gen.obstacles import Obstacle, pack
from rmpcc_gen.obstacles.shape import listed
from rmpcc_gen.obstacles.view import View
from rmpcc_gen.planning.check import MOST_PAST_LIMIT, check_posture
from rmpcc_gen.plants import drivers
from rmpcc_gen.plants.base import Connection, Driver, Plant, PlantFault, timing_of
from rmpcc_gen.plants.gripper import GripperState
from rmpcc_gen.report.summary import conclude
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot
from rmpcc_gen.run.beside import beside
from rmpcc_gen.run.connection import connection_of
from rmpcc_gen.run.folder import check_folder, new_folder
from rmpcc_gen.run.hand import real_gripper, simulated_gripper
from rmpcc_gen.run.log import RunLog
from rmpcc_gen.run.loop import Ended, Ending, Loop, caught_signals, ending_of
from rmpcc_gen.run.real_time import undisturbed, warm
from rmpcc_gen.run.record import run_settings
from rmpcc_gen.run.simulate import PLANTS, simulated_plant
from rmpcc_gen.runtime.controller import Controller
from rmpcc_gen.runtime.step import Status, Step
from rmpcc_gen.signals import Callbacks, Signals, Wiring

Result = TypeVar("Result")

CLOSED = 0.5  # the value of `Step.gripper` above which the fingers close


class Hand:
    """`arm.gripper`. No call waits: step the arm for as long as it is `busy`."""

    def __init__(self, loop: Loop) -> None:
        assert loop.gripper
        self._loop, self._gripper = loop, loop.gripper

    def move(self, width: float) -> None:
        """Bring the fingers to this width, which lets go of a part."""
        self._gripper.move(width)
        self._loop.fingers = self._state._replace(busy=True)

    def grasp(self, width: float, force: float | None = None, tolerance: float | None = None) -> None:
        """Close on a part of this width. If there is none, the run ends with the fault `grasp`."""
        self._gripper.grasp(width, force, tolerance)
        self._loop.fingers = self._state._replace(busy=True)

    def pinch(self) -> None:
        """Close on whatever is there. It is no fault if that is nothing, or if it slips out."""
        self._gripper.pinch()
        self._loop.fingers = self._state._replace(busy=True)

    @property
    def width(self) -> float:
        return self._state.width

    @property
    def busy(self) -> bool:
        return self._state.busy

    @property
    def holding(self) -> bool:
        return self._state.holding

    @property
    def _state(self) -> GripperState:
        assert self._loop.fingers
        return self._loop.fingers


class StreamedGripper:
    """Applies `Step.gripper`, once for each change. With no function of the user's, it closes or opens the fingers."""

    def __init__(self, controller: Controller, loop: Loop, apply: Callable[[float], object] | None) -> None:
        self._streams, self._loop, self._apply = controller._streams, loop, apply
        self._value: float | None = None
        self._closed: bool | None = None

    def period(self) -> Step:
        given = self._streams.has_gripper  # a chunk that comes during the step may be too late for it
        step = self._loop.period()
        if given and step.status != Status.STOPPING and step.gripper != self._value:
            self._value = step.gripper
            (self._apply or self._move_fingers)(step.gripper)
        return step

    def _move_fingers(self, value: float) -> None:
        gripper, closed = self._loop.gripper, value > CLOSED
        if gripper is None:
            raise InputError("a chunk has `gripper` values, but this arm has no fingers; give `connect` a `gripper`")
        if closed == self._closed:
            return
        self._closed = closed
        if closed:
            Hand(self._loop).pinch()
        else:
            Hand(self._loop).move(gripper.max_width)


class Arm:
    """What `connect` gives. A real arm is not commanded until the first `step`."""

    def __init__(self, plant: Plant, driver: Driver | None, q: np.ndarray, out: Path, signals: Signals) -> None:
        self.out = out
        self.signals = signals
        self.summary: dict[str, Any] = {}  # `summary.json`, once the block is left
        self._plant, self._driver, self._q = plant, driver, q
        self._view = View(())
        self._idle = False  # the script's own code is running, and may be interrupted at once
        self._started = False
        self._ending: Ending | None = None
        self._loop: Loop
        self._streamed: StreamedGripper

    @property
    def gripper(self) -> Hand:
        """Raises InputError if the arm has no fingers, or its driver cannot move them."""
        if not self._loop.gripper:
            raise InputError("this arm has no gripper that can be moved; switch yours with an output of `signals`")
        return Hand(self._loop)

    @property
    def q(self) -> np.ndarray:
        """The joint positions as they were last measured."""
        return np.array(self._loop.reading.measured if self._loop.reading else self._q)

    @property
    def t(self) -> float:
        """The time of the last period, by the arm's own clock. The first is at 0."""
        return self._loop.reading.t if self._loop.reading else 0.0

    def step(self, obstacles: Iterable[Obstacle] = ()) -> Step:
        """Wait for the next period, read the joints, step the controller, send its command and log it.

        A fault stops the arm and raises RunFault. Ctrl-C, SIGTERM and SIGHUP stop it and raise KeyboardInterrupt.
        """
        if self._ending:
            raise RunFault(self._ending.cause or "closed: the run has ended")
        given = listed(obstacles)
        pack(given)  # what the log could not hold is refused before the period begins
        self._view = View(given)
        self._idle = False
        try:
            if self._driver and not self._started:
                self._driver.start(self.out.absolute())
            self._started = True
            return self._streamed.period()
        except (Ended, PlantFault) as error:
            ending = self._close(ending_of(error))
            if ending.outcome == "interrupted":
                raise KeyboardInterrupt(ending.cause) from None
            raise RunFault(ending.cause) from None
        finally:
            self._idle = self._ending is None

    def meanwhile(self, work: Callable[[], Result], obstacles: Callable[[], Iterable[Obstacle]] = tuple) -> Result:
        """The result of slow work, such as planning. The arm is stepped until it is done, among `obstacles()`."""
        future = beside(work, self._driver is not None)
        while not future.done():
            self.step(obstacles())
        return future.result()

    def _close(self, ending: Ending) -> Ending:
        self._idle = False
        if self._ending is None:
            self._ending = self._loop.close(ending) if self._started else ending
        return self._ending

    def _left(self) -> Ending:
        """How a run ends whose script has simply left the block."""
        step = self._loop.step
        if not self._started or step.status == Status.ARRIVED:
            return Ending("arrived") if self._started else Ending("interrupted", "interrupted: no step was made")
        if step.status == Status.FOLLOWING:
            return Ending("interrupted", "interrupted: the script left the arm on its way")
        return Ending("blocked" if step.status == Status.BLOCKED else "fault", step.cause)


@contextmanager
def connect(
    controller: Controller,
    host: str | None = None,
    *,
    plant: str | None = None,
    driver: str | None = None,
    out: str | Path | None = None,
    start: ArrayLike | None = None,
    signals: Callbacks | None = None,
    io: Mapping[str, Any] | None = None,
    gripper: Callable[[float], object] | None = None,
    delay: float | None = None,
    lag: float | None = None,
    ros_args: Sequence[str] = (),
    recover: bool = False,
    overwrite: bool = False,
    report: bool = True,
) -> Iterator[Arm]:
    """Drive a Franka at `host`, an arm through `driver="ros2"`, or a simulated `plant`. See docs/python.md.

    Leaving the block in any way turns the process off, brakes the arm, and writes the summary and the report.
    """
    _check_choice(controller, host, plant, driver, start, lag)
    connection = connection_of(host, delay, lag, ros_args)
    if not isinstance(signals, Callbacks | None):
        raise InputError(f"connect: signals must be Callbacks, not {type(signals).__name__}")
    if not (gripper is None or callable(gripper)):
        raise InputError(f"connect: gripper must be a function of the value, not {type(gripper).__name__}")
    wiring = validate(Wiring, dict(io or {}), "connect: io")
    folder = Path(out).expanduser() if out else new_folder("script")
    check_folder(folder, overwrite)
    config = controller.robot.model_copy(update={"driver": driver}) if driver else controller.robot
    geometry = Geometry(Robot(config))
    robot = geometry.robot
    with ExitStack() as stack:
        if plant:
            q = _start(start, geometry)
            real, options = None, {} if delay is None else {"delay": delay}
            moved = simulated_plant(plant, robot, q, controller.period, **options)
        else:
            moved = real = stack.enter_context(closing(_connected(robot, controller.period, connection)))
            q = real.posture(recover)
            warm(controller, None, q, ())
        fingers = (
            real_gripper(geometry, connection, needed=False) if real else simulated_gripper(geometry, controller.grip)
        )
        if fingers:
            stack.callback(fingers.close)
        live = real or wiring.outputs or wiring.inputs
        devices = Signals.open(wiring, signals, connection.ros_args) if live else Signals.simulated({}, signals)
        arm = Arm(moved, real, q, folder, stack.enter_context(closing(devices)))
        controller.configure(**timing_of(moved, controller.config.shield.hold))
        controller.reset(np.zeros(robot.n))
        if real:
            stack.enter_context(undisturbed())
        interrupts = stack.enter_context(caught_signals(lambda: arm._idle))
        settings = run_settings("script", {"start": q.tolist()}, robot, controller, moved)
        log = stack.enter_context(closing(RunLog(folder, robot.n, None, settings, overwrite)))
        arm._loop = Loop(
            controller,
            moved,
            lambda _: arm._view,
            log,
            robot.acceleration,
            interrupts=interrupts,
            signals=devices,
            gripper=fingers,
        )
        arm._streamed = StreamedGripper(controller, arm._loop, gripper)
        raised: BaseException | None = None
        try:
            arm._idle = True
            yield arm
            arm._idle = False
        except BaseException as error:
            arm._idle, raised = False, error
        known = arm._ending is not None
        expected = _ending_by(raised, interrupts) or arm._left()
        ending = arm._close(expected)
    facts = {**ending.facts, **(real.facts() if real else {})}
    arm.summary = conclude(folder, ending._replace(facts=facts), report, geometry, announce=False)
    if raised:
        raise raised
    if not known and arm.summary["outcome"] == "fault" and expected.outcome != "fault":
        raise RunFault(arm.summary["cause"])


def _ending_by(error: BaseException | None, interrupts: Sequence[str]) -> Ending | None:
    """None if the script left in order, which `sys.exit` is too."""
    if error is None or isinstance(error, SystemExit | GeneratorExit):
        return None
    if isinstance(error, KeyboardInterrupt) and interrupts:
        return Ending("interrupted", f"interrupted: {interrupts[-1]}")
    return ending_of(error)


def _check_choice(controller: Any, host: Any, plant: Any, driver: Any, start: Any, lag: Any) -> None:
    if not isinstance(controller, Controller):
        raise InputError(f"connect: needs a Controller, not {type(controller).__name__}")
    if not (host or driver or plant):
        raise InputError("connect: give a Franka's `host`, a `driver` such as ros2, or a simulated `plant`")
    if plant and (host or driver):
        raise InputError("connect: `plant` is a simulation, so it takes no `host` or `driver`")
    if plant and plant not in PLANTS:
        raise InputError(f"connect: plant must be {' or '.join(PLANTS)}, not {plant!r}")
    if plant and lag is not None:
        raise InputError("connect: a simulated plant has a `lag` of its own")
    if not plant and start is not None:
        raise InputError("connect: `start` is for a simulation. A real arm starts where it is; `plan_move` moves it")


def _start(given: ArrayLike | None, geometry: Geometry) -> np.ndarray:
    try:
        q = np.array(geometry.robot.home if given is None else given, dtype=float).ravel()
    except (TypeError, ValueError):
        q = np.full(1, np.nan)
    if not np.isfinite(q).all():
        raise InputError(f"connect: start must be finite joint positions, not {given!r}")
    check_posture("connect: start", q, geometry, MOST_PAST_LIMIT)
    return q


def _connected(robot: Robot, period: float, connection: Connection) -> Driver:
    package = drivers.find(robot.config)
    package.check(robot, connection)
    return package.connect(robot, period, connection)
