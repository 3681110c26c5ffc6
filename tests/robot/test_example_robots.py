"""Every URDF of `example-robot-data` with a chain of six joints, against Pinocchio's reading of the untouched file."""

import re
from pathlib import Path

import coal
import numpy as np
import pinocchio as pin
import pytest

from rmpcc_gen.robot.bodies import bodies
from rmpcc_gen.robot.config import RobotConfig, load_robot
from rmpcc_gen.robot.model import Robot

ROBOTS = Robot(load_robot("ur5")).urdf.parents[2]
ARMS = "kinova/* panda/* so_arm/* talos/talos_left_arm ur/*robot ur/*gripper xarm/* z1/*"
WITH_MORE_LIMBS = (
    "alex/* alexander/* anymal_b/*kinova b1/b1-z1 baxter/* centauro/* g1/* human/* icub/* pr2/* romeo/* "
    "talos/talos_[fr]* tiago/*"
)
UNUSABLE = (
    "romeo_laas_small",  # some of its links have only a visual mesh, which is missing
    "simple_humanoid",  # its moving links have no geometry
    "simple_humanoid_classical",
)


def urdfs(patterns):
    files = [file for word in patterns.split() for file in ROBOTS.glob(word.replace("/", "_*/*/") + ".urdf")]
    return sorted(str(file.relative_to(ROBOTS)) for file in files if file.stem not in UNUSABLE)


def arm_of(file, model):
    """The longest chain that may be an arm, with the other joints locked a third of the way through their ranges."""
    text = file.read_text()
    mimics = {
        name for name in model.names if "<mimic" in text.partition(f'<joint name="{name}"')[2].split("</joint")[0]
    }
    mimics |= set(re.findall(r'<mimic[^>]* joint="([^"]*)"', text))
    chains = [list(chain)[1:] for chain in model.supports]
    chain = max((one for one in chains if len(one) <= 12 and not mimics & {model.names[j] for j in one}), key=len)
    tool = next(frame.name for frame in model.frames if frame.type == pin.BODY and frame.parentJoint == chain[-1])
    rest = {}
    for joint, name in zip(list(model.joints)[1:], list(model.names)[1:], strict=True):
        lower, upper = model.lowerPositionLimit[joint.idx_q], model.upperPositionLimit[joint.idx_q]
        rest[name] = lower + (upper - lower) / 3 if joint.nq == 1 else 0.5
    names = [model.names[joint] for joint in chain]
    return RobotConfig(
        urdf=str(file),
        tool={"frame": tool},
        locked={name: value for name, value in rest.items() if name not in names},
        limits={"acceleration": 1, "velocity": {"LHand": 1} if "LHand" in names else None},
        home=[rest[name] for name in names],
    )


def furthest(shape, pose, directions):
    """How far one of Pinocchio's shapes reaches along each direction."""
    local = directions @ pose.rotation
    if isinstance(shape, coal.BVHModelBase):
        reach = (local @ np.array(shape.vertices()).T).max(axis=1)
    elif isinstance(shape, coal.Box):
        reach = np.abs(local) @ shape.halfSide
    else:
        round_ends = not isinstance(shape, coal.Cylinder)
        reach = shape.radius * (1.0 if round_ends else np.hypot(*local[:, :2].T))
        reach = reach + getattr(shape, "halfLength", 0.0) * np.abs(local[:, 2])
    return reach + directions @ pose.translation


@pytest.mark.parametrize(
    "name", [*urdfs(ARMS), *(pytest.param(name, marks=pytest.mark.slow) for name in urdfs(WITH_MORE_LIMBS))]
)
def test_frames_limits_masses_and_solids_are_pinocchios(name):
    file, rng = ROBOTS / name, np.random.default_rng(0)
    model = pin.buildModelFromUrdf(str(file))
    robot = Robot(arm_of(file, model))
    q = rng.uniform(robot.lower, robot.upper)
    values = robot.config.locked | dict(zip(robot.joint_names, q, strict=True))
    full = pin.integrate(model, pin.neutral(model), np.array([values[name] for name in list(model.names)[1:]]))
    data, moving = model.createData(), [model.joints[model.getJointId(name)].idx_v for name in robot.joint_names]

    assert robot.model.velocityLimit == pytest.approx(model.velocityLimit[moving])
    assert np.nan_to_num(robot.effort, posinf=0) == pytest.approx(model.effortLimit[moving])
    masses = pin.crba(model, data, full)[np.ix_(moving, moving)]
    assert pin.crba(robot.model, robot.data, q) == pytest.approx(masses, abs=1e-9)
    pin.framesForwardKinematics(model, data, full)
    pin.forwardKinematics(robot.model, robot.data, q)
    for frame, pose in zip(model.frames, data.oMf, strict=True):
        if frame.type == pin.BODY:
            joint, placement = robot.link(frame.name)
            assert (robot.data.oMi[joint] * placement).homogeneous == pytest.approx(pose.homogeneous, abs=1e-9)

    directions = rng.normal(size=(40, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    found = bodies(robot)
    theirs = {}
    for kind in (pin.COLLISION, pin.VISUAL)[: 1 + any(body.visual for body in found)]:
        for item in pin.buildGeomFromUrdf(
            model, str(file), kind, package_dirs=[str(ROBOTS.parents[1])]
        ).geometryObjects:
            theirs.setdefault((model.frames[item.parentFrame].name, kind == pin.VISUAL), []).append(item.clone())
    assert {body.name for body in found if not body.visual} == {link for link, visual in theirs if not visual}
    for body in found:
        items = theirs[body.name, body.visual]
        expected = np.max([furthest(i.geometry, data.oMi[i.parentJoint] * i.placement, directions) for i in items], 0)
        pose = robot.data.oMi[body.joint]
        points = np.concatenate([solid.hull for solid in body.solids]) @ pose.rotation.T + pose.translation
        beyond = (directions @ points.T).max(axis=1) - expected
        radius = max(getattr(item.geometry, "radius", 0.0) for item in items)
        assert -1e-6 < beyond.min() <= beyond.max() < 2e-4 + 0.021 * radius, body.name


def test_no_such_robot_is_left_out():
    def long_enough(file):
        return file.name != "ur3.urdf" and max(map(len, pin.buildModelFromUrdf(str(file)).supports)) > 6  # it is empty

    found = {str(file.relative_to(ROBOTS)) for file in ROBOTS.rglob("*.urdf") if long_enough(file)}
    assert {Path(name).stem for name in found ^ {*urdfs(ARMS), *urdfs(WITH_MORE_LIMBS)}} == set(UNUSABLE)
