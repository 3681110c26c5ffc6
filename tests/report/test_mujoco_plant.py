import mujoco
import numpy as np
import pinocchio as pin
import pytest

from rmpcc_gen import InputError
from rmpcc_gen.plants.mujoco import ROTOR, MujocoPlant
from rmpcc_gen.robot.config import load_robot
from rmpcc_gen.robot.model import Robot

PERIOD = 0.01


@pytest.fixture(scope="module", params=["panda", "ur5"])
def robot(request):
    return Robot(load_robot(request.param))


def drive(plant, commands):
    readings = []
    for dq in commands:
        readings.append(plant.read())
        plant.write(dq)
    return np.array([reading.q for reading in readings]), np.array([reading.measured for reading in readings])


def waves(robot, period=PERIOD):
    t = np.arange(0, 2, period)
    return 0.3 * np.sin(np.outer(t, np.linspace(2, 3, robot.n))) ** 3


def test_its_dynamics_are_pinocchios(robot):
    plant, data, random = MujocoPlant(robot, robot.home, PERIOD), robot.model.createData(), np.random.default_rng(1)
    for _ in range(5):
        q, dq, ddq = random.uniform(robot.lower, robot.upper), *random.normal(size=(2, robot.n))
        plant.data.qpos[:], plant.data.qvel[:] = q, dq
        mujoco.mj_forward(plant.model, plant.data)
        inertial = np.zeros(robot.n)
        mujoco.mj_mulM(plant.model, plant.data, inertial, ddq)
        expected = pin.rnea(robot.model, data, q, dq, ddq) + ROTOR * ddq
        assert inertial + plant.data.qfrc_bias == pytest.approx(expected, abs=1e-4)


def test_it_holds_still_against_gravity(robot):
    q, _ = drive(MujocoPlant(robot, robot.home, PERIOD), np.zeros((100, robot.n)))
    assert np.abs(q - robot.home).max() < 1e-9


@pytest.mark.parametrize(("period", "delay"), [(0.01, None), (0.01, 0.0), (0.01, 0.033), (0.001, None)])
def test_it_follows_commands_as_late_as_it_says(robot, period, delay):
    plant, commands = MujocoPlant(robot, robot.home, period, delay), waves(robot, period)
    q, _ = drive(plant, commands)
    t = period * np.arange(len(q))
    ideal = robot.home + period * (commands.cumsum(axis=0) - commands)

    def error(lag):
        return q - np.column_stack([np.interp(t - lag, t, joint) for joint in ideal.T])

    lags = np.arange(0, 0.06, 0.0005)
    assert lags[np.argmin([np.square(error(lag)).sum() for lag in lags])] == pytest.approx(plant.delay, abs=0.001)
    assert 1e-5 < np.abs(error(plant.delay)).max() < 3e-3  # it has mass, and a stiff servo
    assert plant.settings["command_delay"] == pytest.approx(period if delay is None else delay)


def test_noise_is_on_the_encoders_alone_and_repeats(robot):
    q, measured = drive(MujocoPlant(robot, robot.home, PERIOD), waves(robot))
    assert np.std(measured - q) == pytest.approx(1e-5, rel=0.1)
    assert (drive(MujocoPlant(robot, robot.home, PERIOD), waves(robot))[1] == measured).all()
    assert (drive(MujocoPlant(robot, robot.home, PERIOD, noise=0), waves(robot))[1] == q).all()


def test_torques_stay_within_the_effort_limits(robot):
    plant = MujocoPlant(robot, robot.home, PERIOD, delay=0)
    plant.write(np.full(robot.n, 20.0))
    assert (np.abs(plant.data.qfrc_actuator) / robot.model.effortLimit).max() == pytest.approx(1)


def test_an_arm_that_it_cannot_simulate_is_refused():
    robot = Robot(load_robot("panda"))
    robot.model.effortLimit = np.ones(7)
    with pytest.raises(InputError, match=r"panda_joint2.*cannot hold"):
        MujocoPlant(robot, robot.home, PERIOD)
    for joint in range(8):
        robot.model.inertias[joint] = pin.Inertia.Zero()
    with pytest.raises(InputError, match="no link has a mass"):
        MujocoPlant(robot, robot.home, PERIOD)
