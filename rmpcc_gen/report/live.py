"""The arm as it moves, in the browser, with a handle to drag its tool by."""

from __future__ import annotations

import contextlib
import io
from html import escape
from typing import TYPE_CHECKING, Self

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from rmpcc_gen.report import scene
from rmpcc_gen.report.viewer import HOST, add_arm, block, move, serve
from rmpcc_gen.robot.geometry import Geometry
from rmpcc_gen.robot.model import Robot

if TYPE_CHECKING:
    from rmpcc_gen.runtime.controller import Controller

HANDLE_SIZE = 0.15  # metres
EYE = np.array([1.1, -0.9, 0.5])  # from the tool
FIELD_OF_VIEW = 0.7  # radians


class LiveViewer:
    """Serves on the loopback address until its block is left. The handle starts at the tool's pose at `q`.

    If `port` is taken it uses the next that is free.
    """

    def __init__(self, controller: Controller, q: ArrayLike, port: int = 8080) -> None:
        self._geometry = Geometry(Robot(controller.robot))
        self._server = serve(port)
        self.url = f"http://{HOST}:{self._server.get_port()}"
        pose = pin.SE3ToXYZQUAT(self._geometry.robot.tool_pose(np.array(q, dtype=float)))
        world, camera = self._server.scene, self._server.initial_camera
        self._joints = add_arm(world, scene.arm_meshes(self._geometry), controller.n)
        self._handle = world.add_transform_controls("/handle", HANDLE_SIZE, depth_test=False)
        move(self._handle, pose[:3], pose[3:])
        camera.look_at, camera.position = pose[:3], pose[:3] + EYE
        camera.fov = FIELD_OF_VIEW
        self._server.gui.configure_theme(show_share_button=False, show_logo=False)
        self._readout = self._server.gui.add_html("")
        self.show(q)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            self._server.stop()

    @property
    def target(self) -> tuple[np.ndarray, np.ndarray]:
        """The handle's position, and its quaternion x, y, z, w."""
        return np.array(self._handle.position), np.roll(self._handle.wxyz, -1)

    def show(self, q: ArrayLike, words: str = "") -> None:
        """Draw the arm at `q`, with a line of text in the panel."""
        with self._server.atomic():
            for handle, frame in zip(self._joints, self._geometry.placements(np.array(q, dtype=float)), strict=True):
                move(handle, *np.split(pin.SE3ToXYZQUAT(frame), [3]))
            self._readout.content = block(escape(words), "", "readout")
