"""The one loop, for simulation, hardware and users' scripts: read, step, command, log. It always ends at rest."""

from __future__ import annotations

import math
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, Protocol

import numpy as np

from rmpcc_gen.obstacles.view import View
from rmpcc_gen.plants.base import Plant, PlantFault, Reading, Stopping
from rmpcc_gen.plants.gripper import Gripper, GripperFault, GripperState
from rmpcc_gen.robot.grip import Grip
from rmpcc_gen.run.events import is_move
from rmpcc_gen.runtime.course import Course
from rmpcc_gen.runtime.step import Mode, Status, Step
from rmpcc_gen.signals import SignalFault, Signals

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller
    from rmpcc_gen.runtime.streams import Pace, Sent

SETTLE = 0.1  # seconds logged after the last command of an arm that lags
BRAKING = 0.5  # the share of the acceleration limits used when the controller itself cannot brake
FINGER_DIGITS = 4  # of a width in metres, which keeps a sensor's noise out of the model
DEAD_READING = "stands still although it is told to move"  # in the one cause of `stopping` that does not pass by itself
MOST_BRAKING = 5.0  # seconds after which the controller's braking is not believed


class Ending(NamedTuple):
    outcome: str  # arrived, blocked, timeout, fault or interrupted
    cause: str = ""
    traceback: str = ""
    facts: Mapping[str, Any] = MappingProxyType({})  # more for the summary, from the plant and the sensors


class Ended(Exception):
    """The run cannot go on."""

    def __init__(self, outcome: str, cause: str) -> None:
        self.ending = Ending(outcome, cause)


class Log(Protocol):
    """`RunLog` writes a folder. A rehearsal keeps a little in memory."""

    estimates: bool  # whether it wants the networks' distances, which take time

    @property
    def fault(self) -> str: ...

    def begin_step(self, number: int, name: str, kind: str) -> None: ...

    def begin_course(self, course: Course) -> None: ...

    def begin_stream(self, pace: Pace) -> None: ...

    def add_targets(self, sent: Sent) -> None: ...

    def begin_grip(self, grip: Grip) -> None: ...

    def add(
        self, t: float, q: np.ndarray, step: Step, seconds: float, estimate: tuple[float, float], late: bool, view: View
    ) -> None: ...

    def close(self) -> None: ...


class Row(NamedTuple):
    """What a watcher is shown of each period."""

    t: float
    step: Step
    seconds: float
    clearance: float
    name: str = ""  # of the program's step


@contextmanager
def caught_signals(idle: Callable[[], bool] = bool) -> Iterator[list[str]]:
    """Ctrl-C and its kin are added to the list, so that they land between two periods and never inside a stop.

    While `idle` says that no period is under way, they also raise KeyboardInterrupt.
    """
    caught: list[str] = []

    def catch(number: int, _: object) -> None:
        caught.append(signal.Signals(number).name)
        if idle():
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, catch) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class Loop:
    """`look(t)` gives the surroundings at the plant's time `t`. `interrupts` is from `caught_signals`.

    Whoever has it calls `period` again and again, and then `close`.
    """

    def __init__(
        self,
        controller: Controller,
        plant: Plant,
        look: Callable[[float], View],
        log: Log,
        acceleration: np.ndarray,
        watch: Callable[[Row], None] | None = None,
        *,
        interrupts: Sequence[str] = (),
        signals: Signals | None = None,
        gripper: Gripper | None = None,
    ) -> None:
        self._controller, self._plant, self._look, self._log, self._watch = controller, plant, look, log, watch
        self._acceleration, self._interrupts = acceleration, interrupts
        self._stopping = plant if isinstance(plant, Stopping) else None
        self.signals, self.gripper = signals or Signals.simulated({}), gripper
        blank: dict[str, Any] = dict.fromkeys(Step._fields, 0)
        at_rest = np.zeros(controller.n)
        # These four are of the last period.
        self.step = Step(**blank)._replace(dq=at_rest, status=Status.STOPPING, cause="", mode=Mode.HOLDING)
        self.reading: Reading | None = None
        self.view = View(())
        self.fingers: GripperState | None = None
        self._seconds = 0.0
        self._estimate = (math.inf, math.inf)
        self._unanswered: Reading | None = None
        self._course: Course | None = None
        self._sent: Sent | None = None  # the last call of a stream that was logged
        self._courses = 0
        self._grip = Grip()
        self._name = ""
        self.queued_step: tuple[int, str, str] | None = None  # for `begin_step`, when the next course comes in force
        self._device_fault = ""
        if gripper:
            self.fingers = gripper.read(0.0)
            self._follow_fingers(self.fingers.width)

    def begin_step(self, number: int, name: str, kind: str) -> None:
        """The periods that follow belong to it. If nobody names steps, each course is one."""
        self._name = name
        self._log.begin_step(number, name, kind)

    def period(self, at_end: Status = Status.ARRIVED, waiting: str = "") -> Step:
        """Wait for the next period that can be commanded, and do it. Returns the controller's own step.

        A job that goes on after its present course is logged as `at_end` there, with the cause `waiting`.
        """
        while True:
            reading = self._read()
            self.view = self._view_at(reading.t)
            if self._interrupts:
                raise Ended("interrupted", f"interrupted: {self._interrupts[0]}")
            if not reading.late:
                break
            self._miss(reading)
            self._record(reading)
        if reading.braked is not None:
            self._controller.reset(reading.braked)
        began = time.perf_counter()
        if self.view.doubt:
            step = self._controller.brake(reading.measured)._replace(cause=self.view.doubt)
        else:
            step = self._controller.step(reading.measured, self.view.obstacles)
        self._seconds = time.perf_counter() - began
        goes_on = step.status == Status.ARRIVED and at_end != Status.ARRIVED
        self._command(step._replace(status=at_end, cause=waiting or step.cause) if goes_on else step)
        try:
            if self._log.estimates:
                self._estimate = self._controller.estimate(reading.measured, self.view.obstacles)
        finally:
            self._record(reading)
        if self._watch:
            self._watch(Row(reading.t, self.step, self._seconds, self._estimate[1], self._name))
        if fault := self._fault():
            raise Ended("fault", fault)
        if step.status == Status.STOPPING and DEAD_READING in step.cause:
            raise Ended("fault", step.cause.partition(";")[0])
        return step

    def run(self, work: Callable[[], Ending]) -> Ending:
        """`work` calls `period`. However it ends, the loop is then closed."""
        ending = Ending("fault", "exception: the program is exiting")
        try:
            ending = work()
        except (Exception, KeyboardInterrupt) as error:
            ending = ending_of(error)
        finally:
            ending = self.close(ending)
        return ending

    def serve(self, interrupts: Sequence[str]) -> Ending:
        """Follow whatever the controller is given, and wait out any doubt. Only an interrupt or a fault ends it."""

        def for_ever() -> NoReturn:
            while True:
                self.period()

        self._interrupts = interrupts
        return self.run(for_ever)

    def close(self, ending: Ending) -> Ending:
        """Turn the process off, bring the arm to rest, and close the plant, the log and the devices."""
        with ExitStack() as stack:
            stack.callback(self._log.close)
            if self.gripper:
                stack.callback(self.gripper.close)
            stack.callback(self.signals.close)
            stack.callback(self._plant.close)
            try:
                self.signals.make_safe()
                self._stop(ending)
            except Exception as error:
                ending = ending if ending.outcome == "fault" else ending_of(error)
        if self._log.fault or (self._device_fault and ending.outcome != "fault"):
            ending = Ending("fault", self._fault())
        return ending._replace(facts={"signals": self.signals.facts()}) if self.signals.outputs else ending

    def _view_at(self, t: float) -> View:
        """A part that is in the hand is no longer where it lay, whatever the caller says."""
        view, held = self._look(t), [each.name for each in self._controller.grip.held]
        return view._replace(obstacles=[each for each in view.obstacles if each.name not in held]) if held else view

    def _miss(self, reading: Reading) -> None:
        """Tell the controller what the arm does in a period that has no command."""
        if reading.braked is None:
            self._controller.coast(1)
        else:  # the path's progress must stop with the arm, or the arm would lunge after it
            self.step = self.step._replace(dq=reading.braked)
            self._controller.brake(reading.measured)

    def _stop(self, ending: Ending) -> None:
        """Brake until the command is zero, and log until the arm has obeyed it."""
        period = self._controller.period
        status = Status(ending.outcome) if ending.outcome in ("arrived", "blocked") else Status.STOPPING
        self.step = self.step._replace(status=status, cause=ending.cause, output=0.0)
        waits = 2 + (round((SETTLE + self._plant.delay) / period) if self._plant.delay else 0)
        trusted = round(MOST_BRAKING / period)
        while waits:
            reading = self._read()
            with suppress(Exception):  # this may be the very fault that ended the run
                self.view = self._view_at(reading.t)
            if reading.late:
                with suppress(Exception):
                    self._miss(reading)
            else:
                trusted -= 1
                step = self._brake(reading, trusted > 0)
                mode = step.mode if status == Status.STOPPING else self.step.mode
                self._command(step._replace(status=status, cause=ending.cause, mode=mode))
                waits -= not self.step.dq.any()
            self._record(reading)

    def _brake(self, reading: Reading, trusted: bool) -> Step:
        dq = self.step.dq if reading.braked is None else reading.braked
        change = self._acceleration * self._controller.period
        if trusted:
            with suppress(Exception):
                if reading.braked is not None:
                    self._controller.reset(dq)
                step = self._controller.brake(reading.measured)
                if (np.abs(step.dq - dq) <= change * (1 + 1e-6)).all():
                    return step
        dq = dq - np.clip(dq, -BRAKING * change, BRAKING * change)
        braking_time = float(np.abs(dq / (BRAKING * self._acceleration)).max())
        return self.step._replace(dq=dq, v_s=0.0, a_s=0.0, mode=Mode.BRAKING, braking_time=braking_time, output=0.0)

    def _read(self) -> Reading:
        """A period that an exception cut short is taken up again, so that the log has no gap."""
        self.reading = self._unanswered = self._unanswered or self._plant.read()
        return self.reading

    def _command(self, step: Step) -> None:
        if not np.isfinite(step.dq).all():
            raise FloatingPointError("the controller's command is not finite")
        if self._stopping:
            self._stopping.write_with_stop(step.dq, step.braking_time)
        else:
            self._plant.write(step.dq)
        self.step = step._replace(dq=np.array(step.dq))

    def _record(self, reading: Reading) -> None:
        self._unanswered = None
        step = self.step
        if reading.late and reading.braked is not None:
            cause = reading.cause or "overrun: the plant brakes for want of commands"
            step = step._replace(dq=reading.braked, status=Status.STOPPING, cause=cause, mode=Mode.BRAKING, output=0.0)
        self._serve_devices(reading.t, step.output)
        self._note_course()
        self._note_stream()
        if self._controller.grip != self._grip:
            self._grip = self._controller.grip
            self._log.begin_grip(self._grip)
        self._log.add(reading.t, reading.q, step, self._seconds, self._estimate, reading.late, self.view)

    def _serve_devices(self, t: float, output: float) -> None:
        """A device that fails must not keep the arm from braking, so its fault is only noted here."""
        try:
            self.signals.update(t, output)
            if self.gripper:
                self.fingers = self.gripper.read(t)
                self._follow_fingers(self.fingers.width)
        except (SignalFault, GripperFault) as fault:
            self._device_fault = self._device_fault or str(fault)

    def _follow_fingers(self, width: float) -> None:
        assert self.gripper
        width = round(min(max(width, 0.0), self.gripper.max_width), FINGER_DIGITS)
        if width != self._controller.finger_width:
            self._controller.finger_width = width

    def _note_course(self) -> None:
        course = self._controller._course
        if course is None or course is self._course:
            return
        self._course = course
        self._courses += 1
        if self.queued_step:
            self.begin_step(*self.queued_step)
            self.queued_step = None
        elif not self._name:
            kind = "move" if is_move(course) else "path"
            self._log.begin_step(self._courses, f"{kind} {self._courses}", kind)
        self._log.begin_course(course)

    def _note_stream(self) -> None:
        before, sent = self._sent, self._controller._streams.last
        self._sent = sent
        if sent is None or sent is before:
            return
        if before is None:
            self._courses += 1
            self._log.begin_step(self._courses, f"stream {self._courses}", "stream")
        if before is None or sent.pace != before.pace:
            self._log.begin_stream(sent.pace)
        self._log.add_targets(sent)

    def _fault(self) -> str:
        return self._log.fault or self._device_fault


def ending_of(error: BaseException) -> Ending:
    if isinstance(error, Ended):
        return error.ending
    if isinstance(error, KeyboardInterrupt):
        return Ending("interrupted", "interrupted: SIGINT")
    if isinstance(error, PlantFault):
        return Ending("interrupted" if str(error).startswith("interrupted") else "fault", str(error))
    return Ending("fault", f"exception: {type(error).__name__}: {error}", "".join(traceback.format_exception(error)))
