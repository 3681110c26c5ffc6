"""`Controller.track`, on an arm that lags."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from stream_loop import PERIOD, hand, home_pose, panda, streamed

from rmpcc_gen import Envelope, Sphere, ToolPath


@pytest.mark.parametrize(("rate", "age", "most"), [(10, 0, 0.014), (30, 0, 0.009), (30, 0.08, 0.017), (1000, 0, 0.009)])
def test_the_tool_keeps_up_with_a_hand_that_trembles_and_sends_unevenly(rate, age, most):
    random = np.random.default_rng(rate)
    times = np.cumsum(random.uniform(0.6, 1.4, 5 * rate) / rate)
    positions, turns = hand(np.maximum(times - age, 0))
    positions += random.normal(0, 0.0005, positions.shape)

    def send(controller, row):
        for call in np.flatnonzero(np.ceil(times / PERIOD) == row):
            controller.track(positions[call], turns[call], speed=0.8, age=age)

    motion = streamed(send, 4)
    wanted, turned = hand(motion.t)
    assert np.sqrt(np.mean(np.linalg.norm(motion.positions - wanted, axis=1) ** 2)) < most
    assert np.sqrt(np.mean((motion.turns.inv() * Rotation.from_quat(turned)).magnitude() ** 2)) < 0.025
    assert np.sqrt(np.mean(motion.accelerations**2)) < 1  # the hand's own is 0.43
    assert not motion.of("guarded").any()


def test_a_delay_that_is_declared_too_long_does_not_make_the_guard_slow_a_turn():
    position, turn = home_pose()
    wave = 1 - np.cos(2.5 * PERIOD * np.arange(300))
    positions = position + np.outer(wave, [0, 0.18, 0])
    turns = (Rotation.from_rotvec(np.outer(wave, [0, 0, 0.2])) * turn).as_quat()

    def send(controller, row):
        if row % 3 == 0:
            controller.track(positions[row], turns[row], speed=0.8)

    motion = streamed(send, 3, declared_delay=3.5 * PERIOD)
    assert not motion.of("guarded").any()
    assert np.sqrt(np.mean(np.linalg.norm(motion.positions - positions, axis=1) ** 2)) < 0.018


@pytest.mark.parametrize("every", [3, 1000])
@pytest.mark.parametrize("way", [0.03, 0.3])
def test_a_target_that_jumps_is_approached_gently_and_not_passed(way, every):
    position, turn = home_pose()
    turned = Rotation.from_rotvec([0, 0, 4 * way]) * turn

    def send(controller, row):
        if row < 30:
            controller.track(position, turn.as_quat(), speed=1)
        elif (row - 30) % every == 0:
            controller.track(position + np.array([0, way, 0]), turned.as_quat(), speed=1)

    motion = streamed(send, 3)
    assert motion.speeds.max() < 0.27
    assert motion.accelerations.max() < 1.5
    assert motion.positions[:, 1].max() - position[1] < way + 0.002
    assert motion.steps[-1].status == "arrived"
    assert motion.positions[-1] == pytest.approx(position + np.array([0, way, 0]), abs=5e-4)


def test_when_targets_cease_the_tool_rests_on_the_last():
    positions, turns = hand(np.arange(70) * PERIOD)
    motion = streamed(lambda c, row: row < 70 and row % 3 == 0 and c.track(positions[row], turns[row], 0.8), 2)
    assert motion.positions[:, 1].max() - positions[69, 1] < 0.03
    assert motion.positions[-1] == pytest.approx(positions[69], abs=5e-4)
    assert motion.steps[-1].status == "arrived"


@pytest.mark.parametrize(
    ("way", "cause"), [((0, 0, -0.2), "obstacle: table"), ((0.6, 0, 0), "singularity"), ((0.25, 0.1, 0.5), "")]
)
def test_a_target_that_cannot_be_reached_holds_the_tool_still_until_it_returns(way, cause):
    position, turn = home_pose()
    table = [Sphere(position - (0, 0, 0.42), 0.3, name="table")] * cause.startswith("obstacle")
    random = np.random.default_rng(0)

    def send(controller, row):
        share = np.interp(row * PERIOD, [0, 1.5, 7, 8.5], [0, 1, 1, 0])
        tremor = random.normal(0, 0.0005, 3) * (row < 850)
        if row % 3 == 0:
            controller.track(position + share * np.array(way) + tremor, turn.as_quat(), speed=0.8)

    motion = streamed(send, 11, lambda t: table)
    assert motion.steps[695].status == "blocked"
    assert motion.steps[695].cause.startswith(cause) and motion.steps[695].cause
    assert np.abs(motion.of("dq")[450:695]).max() < 0.03
    assert np.linalg.norm(motion.positions[695] - position) > 0.09
    assert not table or panda().clearance(motion.q[::5], lambda t: table) > 0.01
    assert panda().within_limits(motion.q)
    assert motion.steps[-1].status == "arrived"
    assert motion.positions[-1] == pytest.approx(position, abs=0.001)


def test_speed_is_the_most_that_the_tool_has_whatever_the_override():
    positions, turns = hand(np.arange(300) * 3 * PERIOD)

    def send(controller, row):
        controller.override = 2
        controller.track(positions[row], turns[row], speed=0.15)

    assert 0.13 < streamed(send, 3).speeds.max() <= 0.15


def test_the_envelopes_acceleration_is_kept():
    positions, turns = hand(np.arange(300) * 0.6 * PERIOD)
    gentle = Envelope(acceleration=0.5)
    motion = streamed(lambda c, row: c.track(positions[row], turns[row], speed=0.5, envelope=gentle), 3)
    assert motion.accelerations.max() < 0.5
    assert motion.speeds.max() > 0.1


def test_a_target_that_is_older_than_the_last_is_ignored():
    position = home_pose()[0]
    calls = {0: (position + (0, 0.05, 0), 0), 5: (position - (0, 0.05, 0), 0.2)}
    motion = streamed(lambda c, row: row in calls and c.track(calls[row][0], age=calls[row][1]), 1.5)
    assert motion.positions[-1] == pytest.approx(calls[0][0], abs=0.001)


def test_paths_targets_and_chunks_take_over_from_one_another_on_the_move():
    position, turn = home_pose()

    def send(controller, row):
        if row in (0, 180):
            controller.follow(ToolPath([[0, 0, 0], [0, 0.2 - row / 450, 0]], relative=True), speed=0.2)
        elif row == 60:
            controller.track(position + (-0.1, 0.3, 0), speed=0.2)
        elif row == 120:
            controller.stream(position + [[-0.1, 0.2, -0.05], [-0.1, 0.2, -0.2]], None, [0.5, 1.5], speed=0.2)

    motion = streamed(send, 5)
    assert motion.accelerations.max() < 3
    assert motion.speeds[55:185].min() > 0.02
    assert (motion.turns * turn.inv()).magnitude().max() < 0.01
    assert motion.steps[-1].status == "arrived"
