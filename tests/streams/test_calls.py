"""What the two calls refuse, and calls from another thread."""

import threading

import numpy as np
import pytest
from stream_loop import CHUNK, hand, home_pose, panda, streamed

from rmpcc_gen import Envelope, InputError, ToolPath

HERE = [0.5, 0, 0.5]
TWO = {"positions": [HERE, HERE], "times": [0.1, 0.2]}
REFUSED = [
    ("track", {"position": [np.nan, 0, 0]}, "position is not finite"),
    ("track", {"position": [500, 0, 400]}, "over 100 m"),
    ("track", {"position": [0, 0]}, r"shape \(3,\)"),
    ("track", {"position": "here"}, "must be numbers"),
    ("track", {"position": HERE, "orientation": [0, 0, 0, 0]}, "no length"),
    ("track", {"position": HERE, "age": -1}, "age"),
    ("track", {"position": HERE, "speed": np.inf}, "speed"),
    ("track", {"position": [np.inf, 0, 0], "envelope": Envelope(speed=0.01)}, "position"),
    ("stream", TWO | {"times": [0.2, 0.1]}, "do not increase .*row 1"),
    ("stream", TWO | {"times": [0.1, 0.1]}, "do not increase"),
    ("stream", TWO | {"times": [0.1, np.nan]}, "time is not finite"),
    ("stream", TWO | {"times": None}, "times must be"),
    ("stream", TWO | {"times": [0.1]}, r"shape \(1, 3\)"),
    ("stream", TWO | {"gripper": [0, np.nan]}, "gripper .*row 1"),
    ("stream", TWO | {"orientations": [[0, 0, 0, 1], [np.nan] * 4]}, "orientation .*row 1"),
    ("stream", TWO | {"positions": np.ma.masked_equal([HERE, HERE], 0)}, "position is not finite"),
    ("stream", TWO | {"joints": np.zeros((2, 7))}, "either"),
    ("stream", {"joints": np.full((2, 7), 90), "times": [0.1, 0.2]}, "far outside its range"),
    ("stream", {"positions": np.zeros((0, 3)), "times": []}, "from 1 to 1,000 poses"),
    ("stream", {"positions": np.zeros((1001, 3)), "times": np.arange(1001)}, "from 1 to 1,000 poses"),
    ("queue", {"path": ToolPath([HERE, [0.5, 0.1, 0.5]]), "speed": 0.1}, "a stream has no end"),
]


def test_a_call_that_is_refused_changes_nothing():
    def send(controller, row):
        if row % 30 == 0:
            controller.stream(*hand(row / 100 + CHUNK), CHUNK, speed=0.8, gripper=CHUNK > 0.2)

    def send_bad_too(controller, row):
        send(controller, row)
        for call, arguments, words in REFUSED if row % 15 == 0 else ():
            with pytest.raises(InputError, match=words):
                getattr(controller, call)(**arguments)

    plain, pestered = streamed(send, 0.7), streamed(send_bad_too, 0.7)
    assert plain.speeds.max() > 0.1
    assert np.array_equal(plain.q, pestered.q)
    assert np.array_equal(plain.of("gripper"), pestered.of("gripper"))


@pytest.mark.parametrize("span", [0.001, 0.5])
def test_the_longest_chunk_is_followed(span):
    times = span * np.arange(1, 1001)
    motion = streamed(lambda c, row: row == 0 and c.stream(*hand(times), times, speed=0.8), 1.01)
    assert motion.positions[-1] == pytest.approx(hand([1])[0][0], abs=0.02)


def test_other_threads_may_send_while_the_loop_steps():
    goal, done = home_pose()[0] + (0, 0.1, 0), threading.Event()

    def keep_sending(call):
        while not done.wait(1e-4):
            call()

    threads = []

    def send(controller, row):
        if row == 0:
            calls = lambda: controller.track(goal), lambda: controller.stream([goal], None, [0.05])
            calls[0]()
            threads.extend(threading.Thread(target=keep_sending, args=[call]) for call in calls)
            for thread in threads:
                thread.start()
        if row == 300:
            done.set()

    try:
        motion = streamed(send, 4.5)
    finally:
        done.set()
        for thread in threads:
            thread.join()
    assert panda().within_limits(motion.q)
    assert "stopping" not in motion.of("status")
    assert motion.positions[-1] == pytest.approx(goal, abs=0.001)
