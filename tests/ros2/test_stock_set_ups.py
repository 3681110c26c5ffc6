"""Meeting the makers' own set-ups, with no ROS: descriptions, names, controllers and speed scaling."""

import os
import subprocess
import sys

import numpy as np
import pytest
from command import rmpcc
from ros2 import descriptions
from ros2.stand_in import SECOND, listed
from ros2.world import World

from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.node.parameters import NodeParameters
from rmpcc_gen.plants.base import Connection, PlantFault
from rmpcc_gen.plants.ros2 import robot_file
from rmpcc_gen.plants.ros2.controllers import Listed
from rmpcc_gen.plants.ros2.parameters import ArmParameters
from rmpcc_gen.plants.ros2.plant import RosPlant
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.model import Robot

FR3_JOINTS = [f"fr3_joint{number}" for number in range(1, 8)]
SCALED, PLAIN = "scaled_joint_trajectory_controller", "joint_trajectory_controller"


@pytest.fixture
def world(ur5):
    world = World(ur5.joint_names, ur5.home)
    world.urdf = descriptions.ur()
    return world


def found(robot, world, **parameters):
    plant = RosPlant(robot, 0.01, world, ArmParameters(**parameters), Connection())
    plant.posture()
    return plant


def changed(rows, index, change):
    return [np.add(row, change) if number == index else row for number, row in enumerate(rows)]


def test_the_same_arm_passes_whatever_its_frames_and_its_mount(ur5, world):
    assert found(ur5, world).settings["description_mismatch"] < 1e-6


def test_another_arm_is_refused_with_the_size_of_the_mismatch(ur5, world):
    world.urdf = descriptions.ur(descriptions.UR5E)
    with pytest.raises(SetupError, match=r"_description: .* 61\.2 mm apart now, and up to 9\d\.\d mm.*--from-ros"):
        found(ur5, world)
    assert not world.sent and found(ur5, world, check_description=False).settings["description_mismatch"] is None


@pytest.mark.parametrize("index", range(6))
def test_a_calibration_of_any_joint_is_measured(ur5, world, index):
    world.urdf = descriptions.ur(changed(descriptions.UR5, index, (0.003, 0, 0)))
    with pytest.raises(SetupError, match=r"up to 3\.0 mm"):
        found(ur5, world)
    assert found(ur5, world, description_tolerance=0.004).settings["description_mismatch"] == pytest.approx(0.003)
    world.urdf = descriptions.ur(turns=changed(descriptions.UR_TURNS, index, (0, 0, 0.02)))
    with pytest.raises(SetupError, match=r"and 1\.15°"):
        found(ur5, world)


def test_an_arm_with_other_names_is_compared_by_its_motion(ur5):
    names = [f"a_{name}" for name in ur5.joint_names]
    world = World(names, ur5.home)
    world.urdf = descriptions.ur(prefix="a_").replace("a_base_link", "base_link")
    assert found(ur5, world, joints=names).settings["description_mismatch"] < 1e-6
    world.urdf = descriptions.ur(descriptions.UR5E, "a_").replace("a_base_link", "base_link")
    with pytest.raises(SetupError, match="is not the arm of"):
        found(ur5, world, joints=names)
    with pytest.raises(InputError, match="joints: has 5 names for the 6 joints"):
        found(ur5, world, joints=names[1:])


@pytest.mark.parametrize(
    ("urdf", "words"),
    [("<robot", "not a valid URDF"), (descriptions.fr3(), "has no shoulder_pan_joint"), (None, "no description comes")],
    ids=["cut", "another", "none"],
)
def test_a_description_that_cannot_be_compared_is_refused(ur5, world, urdf, words):
    world.urdf, world.listed = urdf, controllers(ur5, "active", "inactive")
    with pytest.raises(SetupError, match=words):
        found(ur5, world)


def test_an_fr3_is_met_by_its_own_names_and_is_no_panda():
    fr3 = Robot(load_robot("fr3"))
    world = World(FR3_JOINTS, fr3.home)
    world.urdf = descriptions.fr3()
    plant = found(fr3, world)
    assert plant.settings["joints"] == FR3_JOINTS and NodeParameters().base_of(fr3, plant.naming) == "fr3_link0"
    with pytest.raises(SetupError, match=r"fr3_joint1 goes from -2\.7437 to 2\.7437, but the robot's file has -2\.897"):
        found(Robot(load_robot("panda")), world)


def controllers(robot, scaled, plain):
    rows = [
        listed("passthrough", "active", robot.joint_names, "ur_controllers/PassthroughTrajectoryController"),
        listed("gripper_controller", "active", ["finger"]),
        listed(SCALED, scaled, robot.joint_names, "ur_controllers/ScaledJointTrajectoryController"),
        listed(PLAIN, plain, robot.joint_names),
    ]
    return [Listed(row["name"], row["state"], row["type"], row["required_command_interfaces"]) for row in rows]


def test_the_active_controller_is_found_and_an_inactive_one_is_named(ur5, world):
    world.listed = controllers(ur5, "active", "inactive")
    plant = found(ur5, world)
    assert world.used == SCALED
    world.listed = controllers(ur5, "inactive", "inactive")  # while the user is asked
    with pytest.raises(SetupError, match=f"{SCALED} is inactive and {PLAIN} is inactive"):
        plant.posture()
    world.listed = controllers(ur5, "active", "inactive")
    with pytest.raises(SetupError, match=f"the controller {PLAIN} is inactive, and {SCALED} is active"):
        found(ur5, world, trajectory_controller=PLAIN)
    world.listed = world.listed[:2]
    with pytest.raises(SetupError, match="is loaded; there are: passthrough, gripper_controller"):
        found(ur5, world)


@pytest.mark.parametrize("scaling", [0.0, 50.0])
def test_an_arm_that_is_scaled_down_is_refused(ur5, world, scaling):
    world.scaling = scaling
    with pytest.raises(SetupError, match=f"the speed scaling is {scaling:.0f}%"):
        found(ur5, world)


def driven_into(mishap, robot, world):
    """The cause of the fault."""
    plant = found(robot, world)
    plant.start()
    world.events[world.wall() + 0.8] = mishap
    with pytest.raises(PlantFault) as fault:
        for period in range(500):
            if not plant.read().late:
                plant.write(np.full(6, min(0.01 * period, 0.4)))
    plant.close()
    world.advance(0.1)
    return str(fault.value)


@pytest.mark.parametrize(
    ("before", "after", "engaged", "cause"),
    [
        (100.0, 0.0, True, "speed scaling: it has fallen to 0%"),
        (100.0, 50.0, False, "speed scaling: it has fallen to 50%"),
        (100.0, 5.0, False, "speed scaling: it has fallen to 5%"),
        (None, None, True, "astray: "),
    ],
    ids=["protective stop", "slider", "slider near 0", "stop with no scaling"],
)
def test_nothing_moves_when_a_stopped_arm_is_resumed(ur5, world, before, after, engaged, cause):
    def stop():
        world.scaling, world.stop.engaged = after, engaged

    world.scaling = before
    assert driven_into(stop, ur5, world).startswith(cause) and not world.controller.refusals
    stopped = world.arm.q
    world.scaling, world.stop.engaged = before, False
    world.advance(3.0)
    assert world.arm.q == pytest.approx(stopped, abs=2e-4) and (stopped - ur5.home).min() > 0.2


def test_a_stop_too_short_to_be_a_fault_is_held_at_the_end(ur5, world):
    plant = found(ur5, world)
    plant.start()
    world.stop.engaged = True
    for period in range(60):
        assert not plant.read().late
        plant.write(np.full(6, 0.05 * (period < 20)))
    plant.close()
    world.advance(0.1)
    world.stop.engaged = False
    world.advance(1.0)
    assert world.arm.q == pytest.approx(ur5.home, abs=1e-5)


@pytest.mark.parametrize(("velocities", "cause"), [(False, "may be frozen"), (True, "joint states: stale")])
def test_a_frozen_reading_with_new_stamps_is_never_made_the_setpoint(ur5, world, velocities, cause):
    def freeze():
        q, dq = list(world.arm.q), list(world.arm.dq) * velocities
        world.edit = lambda message: vars(message).update(position=q, velocity=dq) or [message]

    assert cause in driven_into(freeze, ur5, world)
    assert np.diff(world.setpoints, axis=0).min() > -1e-9


def test_a_robots_file_is_written_from_a_description(tmp_path, monkeypatch, capsys):
    fr3 = Robot(load_robot("fr3"))
    positions = dict(zip(FR3_JOINTS, fr3.home, strict=True)) | {"fr3_finger_joint1": 0.0401}
    urdf = robot_file.Urdf(descriptions.fr3(), "/robot_description")
    monkeypatch.setattr(robot_file, "from_ros", lambda _, tool: robot_file.robot_files(urdf, positions, tool))
    assert not rmpcc("init", tmp_path / "job", "--from-ros")
    robot = Robot(load_robot(tmp_path / "job/robot.yaml"))
    assert robot.joint_names == FR3_JOINTS and robot.tool_pose(robot.home).isApprox(fr3.tool_pose(fr3.home), 1e-3)
    assert (robot.config.locked, robot.config.without) == ({"fr3_finger_joint1": 0.04}, ("fr3_link1_sc",))
    assert rmpcc("init", tmp_path / "other", "--from-ros", "--tool", "fr3_hand_tpc") == 2
    positions |= dict.fromkeys(FR3_JOINTS[:3], 0.0) | {"fr3_joint4": -0.467}
    assert rmpcc("init", tmp_path / "other", "--from-ros") == 2 and not (tmp_path / "other").exists()
    errors = capsys.readouterr().err
    assert "has no link 'fr3_hand_tpc'" in errors and "stands at a singularity" in errors


def test_a_clash_with_ross_own_pinocchio_is_explained_and_the_remedy_works(tmp_path):
    packages = tmp_path / "ros/lib/site-packages"
    (packages / "pinocchio").mkdir(parents=True)
    (packages / "pinocchio/__init__.py").write_text("import os; os.abort()")
    environment = os.environ | {"AMENT_PREFIX_PATH": str(tmp_path / "ros"), "PYTHONPATH": str(packages)}
    program = "from rmpcc_gen import Sphere; import pinocchio"
    for arguments in (["-c", program], ["-m", "rmpcc_gen", "check", "ur5"]):
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode > 0 and "ROS's own pinocchio" in done.stderr
    remedy = done.stderr[done.stderr.index("export") :]
    subprocess.run(["sh", "-c", f'{remedy}exec "$@"', "sh", sys.executable, "-c", program], env=environment, check=True)


class SlowlyNamed(World):
    """As DDS may have it: a restamped copy of the states is heard before its publisher's name is known."""

    def restamper(self):
        named = self.elapsed > 0.05 * SECOND
        return "joint_state_publisher" if named and self.states_topic == "/joint_states" else ""

    def find_states(self):
        if not self.restamper():
            return False
        self.states_topic = "/franka/joint_states"
        return True


def test_the_arms_own_states_are_found_when_the_copy_is_recognised_late(ur5):
    world = SlowlyNamed(ur5.joint_names, ur5.home)
    world.urdf = descriptions.ur()
    found(ur5, world)
    assert world.states_topic == "/franka/joint_states"
