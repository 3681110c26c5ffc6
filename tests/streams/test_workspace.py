"""`Envelope(workspace=)`, under streams and on a path."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from stream_loop import CHUNK, PERIOD, hand, home_pose, streamed

from rmpcc_gen import Box, Envelope, InputError, Sphere, ToolPath

TURN = Rotation.from_rotvec([0, 0, 0.4])


def workspace(shift=(0, 0, 0)):
    return Box(home_pose()[0] + shift, (0.1, 0.2, 0.12), TURN.as_quat())


def room(motion, box):
    return (np.array(box.size) / 2 - np.abs(TURN.inv().apply(motion.positions - box.centre))).min(axis=1)


@pytest.mark.parametrize("kind", ["track", "stream"])
def test_the_tool_slides_along_the_walls_and_the_envelope_holds_for_later_calls(kind):
    box = workspace()

    def send(controller, row):
        t, envelope = row * PERIOD, None if row else Envelope(workspace=box)
        if kind == "track":
            controller.track(*(each[0] for each in hand([1.5 * t])), speed=0.8, envelope=envelope)
        elif row % 30 == 0:
            controller.stream(*hand(1.5 * (t + CHUNK)), CHUNK, speed=0.8, envelope=envelope)

    motion = streamed(send, 4)
    assert 0 < room(motion, box).min() < 0.005
    assert "envelope: the tool is at its limit of workspace" in motion.of("cause")
    assert motion.speeds[room(motion, box)[1:] < 0.01].max() > 0.05
    assert motion.accelerations.max() < 4


def test_a_path_that_leaves_it_is_blocked_at_the_wall():
    box, path = workspace(), ToolPath([[0, 0, 0], [0, 0.3, 0]], relative=True)
    motion = streamed(lambda c, row: row == 0 and c.follow(path, 0.25, envelope={"workspace": box}), 6.5)
    assert 0 < room(motion, box).min() < 0.01
    assert (motion.steps[-1].status, motion.steps[-1].cause[-9:]) == ("blocked", "workspace")
    assert not motion.of("guarded").any()


def test_an_obstacle_cannot_push_the_tool_out():
    box, position = workspace(), home_pose()[0]
    motion = streamed(
        lambda c, row: c.track(position, envelope=Envelope(workspace=box)),
        3,
        lambda t: [Sphere(position + (0.25 - 0.08 * t, 0, 0), 0.05, velocity=(-0.08, 0, 0))],
    )
    assert 0 < room(motion, box).min() < 0.02


def test_a_tool_that_starts_outside_comes_in():
    box = workspace((0, 0, -0.2))
    motion = streamed(lambda c, row: c.track(box.centre, envelope=Envelope(workspace=box)), 2.5)
    assert room(motion, box).min() == pytest.approx(-0.14)
    assert motion.steps[-1].status == "arrived"


def test_it_is_written_in_a_scenarios_words_and_read_back():
    envelope = Envelope(speed=0.3, workspace={"box": [1, 2, 3], "position": [0.5, 0, 0], "rpy": [0, 0, 0.4]})
    assert envelope.workspace.orientation == pytest.approx(TURN.as_quat())
    assert Envelope(**envelope._words())._numbers() == pytest.approx(envelope._numbers())


@pytest.mark.parametrize(
    "given",
    [Sphere((0, 0, 0), 1), Box((0, 0, np.nan), (1, 1, 1)), Box((0, 0, 0), (1, 0, 1)), {"box": [1, 1, 1]}, [0, 1]],
)
def test_anything_but_a_proper_box_is_refused(given):
    with pytest.raises(InputError, match="workspace"):
        Envelope(workspace=given)
