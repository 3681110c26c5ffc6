"""`Controller.stream` and `Step.gripper`, on an arm that lags."""

import numpy as np
import pytest
from stream_loop import CHUNK, PERIOD, from_polyline, hand, home_pose, panda, streamed

from rmpcc_gen import Sphere


def policy(every, latency=0.0, times=CHUNK, jitter=0.0, until=np.inf, closes_at=lambda random: 1.5):
    """It sends the hand's motion by the clock, with each chunk about 2 mm off in a direction of its own."""
    random = np.random.default_rng(every)

    def send(controller, row):
        if row % every == 0 and row * PERIOD < until:
            due = np.maximum(row * PERIOD - latency + times, 0)
            positions, turns = hand(due)
            positions += random.normal(0, 0.0012, 3) + random.normal(0, jitter, positions.shape)
            controller.stream(positions, turns, times - latency, speed=0.8, gripper=due > closes_at(random))

    return send


def changes(motion):
    return np.flatnonzero(np.diff(motion.of("gripper"))) + 1


@pytest.mark.parametrize(
    "send",
    [policy(40), policy(20, latency=0.2), policy(7), policy(50, times=np.arange(100) / 50, jitter=0.0005)],
    ids=["plain", "late", "after every pose", "dense with jitter"],
)
def test_chunks_are_joined_without_a_stop_or_a_jolt_and_keep_their_schedule(send):
    motion = streamed(send, 4)
    assert np.linalg.norm(motion.positions - hand(motion.t)[0], axis=1).max() < 0.012
    assert motion.speeds[30:].min() > 0.02
    assert motion.accelerations.max() < 2
    assert motion.of("behind")[50:].max() < 0.06
    assert set(motion.of("status")) == {"following"}
    assert motion.t[changes(motion)] == pytest.approx([1.55], abs=0.06)


def test_when_the_sender_dies_the_tool_rests_on_the_last_pose():
    positions, turns = hand(CHUNK)
    motion = streamed(lambda c, row: row == 0 and c.stream(positions, turns, CHUNK, speed=0.8), 2)
    assert from_polyline(motion.positions, np.vstack([home_pose()[0], positions])).max() < 0.001
    assert motion.positions[-1] == pytest.approx(positions[-1], abs=2e-4)
    assert motion.steps[140].status == "arrived"
    assert motion.steps[-1].behind == 0


def test_late_poses_are_dropped():
    position = home_pose()[0]
    positions = position + [[0.3, 0.3, 0], [-0.2, 0, 0.2], [0, 0.02, 0], [0, 0.04, 0]]
    motion = streamed(lambda c, row: row == 0 and c.stream(positions, None, [-0.2, -0.1, 0.3, 0.6]), 1.2)
    assert from_polyline(motion.positions, np.array([position, positions[-1]])).max() < 0.001
    assert motion.steps[-1].status == "arrived"


def test_a_chunk_may_stand_still_and_still_change_the_gripper_on_time():
    times = np.arange(1, 61) / 15
    positions = np.tile(home_pose()[0], (60, 1))
    motion = streamed(lambda c, row: row == 0 and c.stream(positions, None, times, gripper=7.0 * (times >= 3)), 4.3)
    assert motion.speeds.max() < 1e-4
    assert motion.t[changes(motion)] == pytest.approx([3], abs=0.03)
    assert motion.steps[-1].gripper == 7
    assert list(dict.fromkeys(motion.of("status"))) == ["following", "arrived"]


@pytest.mark.parametrize(("speed", "duration"), [(0.1, 0.4), (1, 0.01), (1, 0.5)])
def test_a_schedule_that_is_too_fast_is_fallen_behind_on_the_path(speed, duration):
    corners = home_pose()[0] + np.array([[0, 0, 0], [0, 0.1, 0], [-0.1, 0.1, 0], [-0.1, 0.1, -0.1], [-0.1, 0, -0.1]])
    times = duration * np.arange(5) / 2
    motion = streamed(lambda c, row: row == 0 and c.stream(corners, None, times, speed, gripper=[0, 0, 1, 1, 0]), 5.5)
    assert from_polyline(motion.positions, corners).max() < 0.008
    assert from_polyline(corners, motion.positions).max() < 0.003
    assert motion.speeds.max() <= speed
    arrival = motion.t[np.linalg.norm(motion.positions - corners[-1], axis=1) < 0.001][0]
    assert motion.of("behind").max() == pytest.approx(arrival - times[-1], abs=0.12)
    assert motion.positions[changes(motion)] == pytest.approx(corners[[2, 4]], abs=0.004)


def test_an_obstacle_holds_the_tool_on_its_path_and_the_gripper_with_it():
    position = home_pose()[0]
    positions = position + np.outer(CHUNK, [0, 0.3, 0])
    ball = Sphere(position + (0, 0.3, 0.05), 0.05, name="ball")

    def send(controller, row):
        if row == 0:
            controller.stream(positions, None, CHUNK, speed=0.5, gripper=CHUNK > 0.9)

    motion = streamed(send, 8, lambda t: [ball] * (t < 6))
    held = motion.steps[595]
    assert (held.status, held.gripper) == ("blocked", 0)
    assert held.cause.startswith("obstacle: ball")
    assert held.behind > 5
    assert from_polyline(motion.positions, np.array([position, positions[-1]])).max() < 0.005
    assert motion.positions[changes(motion), 1] - position[1] == pytest.approx([0.28], abs=0.004)
    assert motion.steps[-1].status == "arrived"


def test_the_same_chunk_again_does_not_restart_the_clock_of_blocked():
    position = home_pose()[0]
    ball = Sphere(position + (0, 0.2, 0.05), 0.05)
    positions = position + np.outer(CHUNK, [0, 0.1, 0]) + (0, 0.04, 0)
    motion = streamed(lambda c, row: row % 10 == 0 and c.stream(positions[-2:], None, CHUNK[-2:]), 7, lambda t: [ball])
    assert set(motion.of("status")[-50:]) == {"blocked"}


@pytest.mark.parametrize("stop", ["pause", "fault", "reset", "target"])
def test_the_gripper_holds_through_any_stop(stop):
    positions, turns = hand(CHUNK)

    def send(controller, row):
        if row == 0:
            controller.stream(positions, turns, CHUNK, speed=0.8, gripper=(CHUNK > 0.1) & (CHUNK < 0.8))
        elif row == 30 and stop != "fault":
            {"pause": controller.pause, "reset": controller.reset, "target": lambda: controller.track(positions[0])}[
                stop
            ]()

    motion = streamed(send, 1.5, lambda t: [Sphere((np.nan, 0, 0), 0.1)] * (stop == "fault" and t >= 0.3))
    assert motion.of("gripper")[20:].all()


def test_chunks_that_disagree_on_the_moment_change_the_gripper_once():
    motion = streamed(policy(5, closes_at=lambda random: random.uniform(1.4, 1.65)), 2.5)
    assert len(changes(motion)) == 1


def test_a_chunk_that_turns_back_or_starts_far_away_is_joined_gently():
    position = home_pose()[0]
    onward, back = np.outer(CHUNK, [0, 0.3, 0]), np.outer(CHUNK, [0, -0.2, 0])
    chunks = {0: position + onward, 60: position + (0, 0.18, 0) + back, 220: position + (-0.2, 0, 0) + back / 4}
    motion = streamed(lambda c, row: row in chunks and c.stream(chunks[row], None, CHUNK, speed=1), 5)
    assert motion.accelerations.max() < 4.5
    assert motion.speeds.max() < 0.39
    assert motion.positions[:, 1].max() - position[1] < 0.21
    assert motion.positions[-1] == pytest.approx(chunks[220][-1], abs=0.001)


def test_a_chunk_of_joint_positions_moves_the_elbow_too():
    def joints(t):
        return panda().home + np.outer(1 - np.cos(1.5 * t), [0.3, 0.1, -0.35, -0.1, 0.1, 0.1, 0.2])

    motion = streamed(lambda c, row: row % 40 == 0 and c.stream(joints=joints(row * PERIOD + CHUNK), times=CHUNK), 3)
    assert np.abs(motion.q - joints(motion.t)).max() < 0.06
    assert np.linalg.norm(motion.positions - panda().tool(joints(motion.t))[0], axis=1).max() < 0.005


def test_a_person_stops_the_arm_on_its_path_and_it_goes_on():
    times = np.arange(1, 46) / 15
    positions, turns = hand(times)

    def person(t):
        away = np.interp(t, [0.3, 1.5, 2.5, 3.7], [1.4, 0.12, 0.12, 1.4])
        return [Sphere(home_pose()[0] + (away, 0.15, 0), 0.05, max_speed=3)]

    motion = streamed(lambda c, row: row == 0 and c.stream(positions, turns, times, speed=0.8), 7, person)
    assert motion.speeds[170:240].max() < 0.005
    assert from_polyline(motion.positions, np.vstack([home_pose()[0], positions])).max() < 0.006
    assert motion.steps[-1].status == "arrived"


def arc(t):
    """Half a circle of 4 cm radius in 2 s, from the tool's place at home."""
    angles = np.pi / 2 * np.clip(t, 0, 2)
    return home_pose()[0] + 0.04 * np.column_stack([np.sin(angles), 1 - np.cos(angles), 0 * angles])


def sent_while_paused(rows, points_at):
    def send(controller, row):
        if row in rows:
            controller.pause() if row == rows[0] else controller.resume()
        if row % 40 == 0:
            due = row * PERIOD + CHUNK
            controller.stream(points_at(due), None, CHUNK, speed=0.5, gripper=due > 0.98)

    return streamed(send, 5)


def test_an_arm_that_was_held_follows_the_poses_that_the_sender_has_passed_and_grips_among_them():
    motion = sent_while_paused((20, 170), arc)
    assert from_polyline(motion.positions, arc(np.linspace(0, 2, 200))).max() < 0.004  # the chord is 40 mm from it
    (change,) = changes(motion)
    assert np.linalg.norm(motion.positions[change] - arc(np.array([1.0]))[0]) < 0.003
    assert motion.of("behind")[180] > 1
    assert np.linalg.norm(motion.positions[-1] - arc(np.array([2.0]))[0]) < 0.001


def test_poses_that_were_passed_are_followed_no_further_than_the_envelope():
    def wide_arc(t):
        return home_pose()[0] + (arc(t) - home_pose()[0]) * [-3, 3, 0]

    motion = sent_while_paused((1, 260), wide_arc)
    assert from_polyline(motion.positions, wide_arc(np.array([0, 2.0]))).max() < 0.1  # the arc is 0.12 m from it
    assert np.linalg.norm(motion.positions[-1] - wide_arc(np.array([2.0]))[0]) < 0.001


def test_a_grip_and_release_that_the_sender_passed_while_the_arm_was_held_are_both_made():
    def send(controller, row):
        if row in (20, 250):
            controller.pause() if row == 20 else controller.resume()
        if row % 40 == 0:
            due = row * PERIOD + CHUNK
            controller.stream(arc(due), None, CHUNK, speed=0.5, gripper=(due > 0.58) & (due < 1.38))

    motion = streamed(send, 6)
    assert np.linalg.norm(motion.positions[changes(motion)] - arc(np.array([0.6, 1.4])), axis=1).max() < 0.004
