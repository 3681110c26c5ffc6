"""A maker's poses land where that maker's controller means them."""

import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rmpcc_gen import InputError, ToolPath
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.maker_frame import in_base_frame
from rmpcc_gen.robot.model import Robot

TAUGHT = Path(__file__).parents[1] / "data/cases/ur_base/taught.csv"
UR5 = load_robot("ur5")
HOME = Robot(UR5).tool_pose(np.array(UR5.home))


def changed_ur5(folder, change):
    urdf = UR5.description().urdf.robot
    joints = {joint.find("child").get("link"): joint for joint in urdf.findall("joint")}
    change(urdf, joints)
    ET.ElementTree(urdf).write(folder / "arm.urdf")
    return UR5.model_copy(update={"urdf": str(folder / "arm.urdf")})


def test_a_urs_own_poses_land_at_home():
    path = ToolPath.from_file(TAUGHT, format="ur")
    for given in (path, ToolPath(path.positions, path.quaternions, **path.options)):
        placed = in_base_frame(given, UR5)
        assert placed.positions[0] == pytest.approx(HOME.translation, abs=1e-5)
        assert Rotation.from_quat(placed.quaternions[0]).as_matrix() == pytest.approx(HOME.rotation, abs=1e-3)
        assert in_base_frame(placed, UR5) is placed


def test_a_frame_or_another_makers_arm_leaves_the_poses_as_they_are():
    path = ToolPath.from_file(TAUGHT, format="ur")
    assert in_base_frame(path, load_robot("panda")) is path
    for other in (
        ToolPath.from_file(TAUGHT, format="ur", frame={"rpy": [0, 0, np.pi]}),
        ToolPath(path.positions, maker="kuka"),
    ):
        assert in_base_frame(other, UR5) is other
    backed = in_base_frame(ToolPath.from_file(TAUGHT, format="ur", frame={"stand_off": 0.01}), UR5)
    assert backed.positions[0] == pytest.approx(HOME.translation + (0, 0, 0.01), abs=1e-4)


@pytest.mark.parametrize("has_base", [True, False])
def test_a_ur_on_a_tilted_stand(tmp_path, has_base):
    def change(urdf, joints):
        joints["base_link"].find("origin").attrib = {"xyz": "1 0 0.5", "rpy": "0.3 0 1"}
        if not has_base:
            urdf.remove(joints["base"])
            urdf.remove(urdf.find("link[@name='base']"))

    robot = changed_ur5(tmp_path, change)
    placed = in_base_frame(ToolPath.from_file(TAUGHT, format="ur"), robot)
    assert placed.positions[0] == pytest.approx(Robot(robot).tool_pose(np.array(UR5.home)).translation, abs=1e-5)


def test_a_fanucs_world_frame_is_at_its_second_joint(tmp_path):
    def change(urdf, joints):
        urdf.set("name", "fanuc_lrmate200id")
        joints["base"].find("origin").attrib = {"xyz": "0 0 0.33"}

    path = ToolPath([(0.4, 0, 0), (0.4, 0.1, 0)], maker="fanuc")
    assert in_base_frame(path, changed_ur5(tmp_path, change)).positions[0] == pytest.approx((0.4, 0, 0.33))


def test_a_base_that_moves_needs_a_frame(tmp_path):
    robot = changed_ur5(tmp_path, lambda urdf, joints: joints["base_link"].set("type", "prismatic"))
    with pytest.raises(InputError, match=r"taught.csv: joint world_joint moves .*`frame`"):
        in_base_frame(ToolPath.from_file(TAUGHT, format="ur"), robot)


@pytest.mark.parametrize("planned", [False, True])
def test_a_ur_follows_its_own_poses_from_python(load, planned):
    controller, q = load("ur5"), np.array(UR5.home)
    path = ToolPath.from_file(TAUGHT, format="ur")
    controller.follow(controller.plan(path, q) if planned else path, 0.1)
    for _ in range(250):
        step = controller.step(q)
        q = q + controller.period * step.dq
    assert step.status == "arrived"
    assert Robot(UR5).tool_pose(q).translation == pytest.approx((0.518565, 0.216555, 0.347672), abs=1e-3)
