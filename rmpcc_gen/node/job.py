"""What the node has been told to do: the path or the target, the override and the pause."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from rmpcc_gen.errors import InputError, RmpccError
from rmpcc_gen.node.parameters import NodeParameters
from rmpcc_gen.path.tool_path import ToolPath
from rmpcc_gen.runtime.step import Status, Step

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller


class Job:
    """An order that is refused brings the arm to rest on its path, since the one before it is no longer wanted."""

    def __init__(self, controller: Controller, parameters: NodeParameters, warn: Callable[[str], None]) -> None:
        self._controller, self._parameters, self._warn = controller, parameters, warn
        self._limits = parameters.limits()
        self.path: ToolPath | None = None
        self.tracking = False  # a target has taken the place of a path
        self.accepted = 0  # paths
        self._coming: Future[ToolPath | None] | None = None
        self._paused = False
        self._bad_path = self._bad_override = ""
        self._pace()

    def expect(self, path: Future[ToolPath | None]) -> None:
        """The arm goes on with the path that it has until this one is made."""
        self._forget_coming()
        self._coming, self.tracking = path, False
        self._pace()

    def track(self, position: ArrayLike, orientation: ArrayLike | None, age: float = 0.0) -> None:
        tolerance, envelope = self._limits
        self._controller.track(
            position, orientation, self._parameters.speed, age=age, tolerance=tolerance, envelope=envelope
        )
        self._forget_coming()
        self.path, self.tracking, self._bad_path = None, True, ""
        self._pace()

    def cancel(self, refusal: str = "") -> None:
        self._forget_coming()
        self.path, self.tracking, self._bad_path = None, False, refusal
        self._pace()

    def set_paused(self, paused: bool) -> None:
        self._paused = paused
        self._pace()

    def set_override(self, factor: float) -> None:
        try:
            self._controller.override = factor
        except InputError as error:
            self._bad_override = str(error)
        else:
            self._bad_override = ""
        self._pace()

    def update(self) -> None:
        """Before each step: take up a path that has been made."""
        if self._coming is None or not self._coming.done():
            return
        try:
            path = self._coming.result()
            if path is None:
                self.cancel()
                return
            tolerance, envelope = self._limits
            self._controller.follow(path, self._parameters.speed, tolerance, envelope=envelope)
        except RmpccError as error:
            self.cancel(f"path: {error}")
            return
        self.path, self._coming, self._bad_path = path, None, ""
        self.accepted += 1
        self._pace()
        for warning in path.warnings:
            self._warn(warning)

    def state(self, step: Step) -> tuple[str, str]:
        """A word for programs, and its cause. The controller's four statuses keep their meaning."""
        if self._coming is not None:
            return "preparing", step.cause if step.status == Status.STOPPING else ""
        if self._bad_path or self._bad_override:
            return "refused", self._bad_path or self._bad_override
        if step.status == Status.STOPPING:
            return step.status.value, step.cause
        if self._idle:
            return "idle", ""
        if step.status != Status.ARRIVED and (self._paused or not self._controller.override):
            return "paused", ""
        return step.status.value, step.cause

    @property
    def _idle(self) -> bool:
        return self.path is None and not self.tracking

    def _forget_coming(self) -> None:
        if self._coming is not None:
            self._coming.cancel()
        self._coming = None

    def _pace(self) -> None:
        if self._paused or self._bad_override or self._idle:
            self._controller.pause()
        else:
            self._controller.resume()
