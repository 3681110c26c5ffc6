"""The UDP feed, through a real socket on loopback. The tests own the clock."""

import json
import math
import select
import socket
from contextlib import closing

import numpy as np
import pytest
from franka import free_port
from hypothesis import given, settings
from hypothesis import strategies as st

from rmpcc_gen import Box, Capsule, InputError, Plane, Sphere
from rmpcc_gen.sensing.datagram import MAX_BYTES, parse
from rmpcc_gen.sensing.feed import MAX_TRACKS, Feed

BALL = {"id": "ball", "centre": [0.5, 0, 0.4], "radius": 0.1}


class Wire:
    def __init__(self, feed, sender):
        self.feed, self._sender = feed, sender

    def put(self, message):
        self._sender.send(message if isinstance(message, bytes) else json.dumps(message).encode())
        select.select([self.feed._socket], [], [], 5)

    def send(self, t, message):
        """The view just after `message` has come at `t`."""
        self.feed.look(t)
        self.put(message)
        return self.feed.look(t)


@pytest.fixture
def wire():
    port = free_port()
    with closing(Feed(f"udp://:{port}")) as feed, socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.connect(("127.0.0.1", port))
        yield Wire(feed, sender)


def test_it_listens_on_loopback_unless_told_otherwise(wire):
    host, port = wire.feed._socket.getsockname()
    assert host == "127.0.0.1"
    with pytest.raises(InputError, match="cannot listen there"):
        Feed(f"udp://127.0.0.1:{port}")


@pytest.mark.parametrize("url", ["5005", "tcp://127.0.0.1:5005", "udp://127.0.0.1", "udp://:70000", "udp://:0"])
def test_a_bad_address_is_refused(url):
    with pytest.raises(InputError, match="write it as udp://"):
        Feed(url)


def test_every_shape_comes_through(wire):
    cell = [
        BALL | {"velocity": [0, 0.1, 0], "uncertainty": 0.002},
        {"id": 2, "shape": "box", "center": [1, 0, 0], "size": [1, 2, 3], "orientation": [1, 0, 0, 0], "fixed": True},
        {"id": 3, "shape": "capsule", "start": [0, 1, 0], "end": [0, 1, 2], "radius": 0.25, "uncertainty": 0.01},
        {"id": 4, "shape": "plane", "point": [0, 0, -1], "normal": [0, 0, 2], "fixed": True},
    ]
    view = wire.send(0, {"version": 1, "age": 0.03, "obstacles": cell})
    assert not view.doubt
    assert view.obstacles == [
        Sphere((0.5, 0, 0.4), 0.1, (0, 0.1, 0), uncertainty=0.002, age=0.03),
        Box((1, 0, 0), (1, 2, 3), (1, 0, 0, 0)),
        Capsule((0, 1, 0), (0, 1, 2), 0.25, uncertainty=0.01, age=0.03),
        Plane((0, 0, -1), (0, 0, 1)),
    ]
    assert wire.send(9, {"remove": ["ball", "3", "never seen"]}).obstacles == view.obstacles[1::2]


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (b"", "not JSON"),
        (b"\xff\xfe", "not JSON"),
        (b"[" * 4000, "not JSON"),
        (json.dumps(BALL).encode()[:-3], "not JSON"),
        (json.dumps(BALL).encode() + b" " * MAX_BYTES, "longer than"),
        (3, "datagram"),
        ({"version": 2}, "version"),
        (BALL | {"centre": [math.nan, 0, 0]}, "centre"),
        (BALL | {"centre": [500, 0, 400]}, "centre"),
        (BALL | {"centre": [0, 0]}, "centre"),
        (BALL | {"radius": -1}, "radius"),
        (BALL | {"radius": True}, "radius"),
        (BALL | {"size": [1, 1, 1]}, "a sphere has no `size`"),
        (BALL | {"shape": "box"}, "a box needs `size`"),
        (BALL | {"\x1b[2Jspeed": 1}, "?[2Jspeed"),
        ([BALL, BALL], "same `id`"),
        ({"id": 1, "shape": "plane", "point": [0, 0, 0], "normal": [0, 0, 0]}, "all zeros"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_datagram_is_counted_and_is_no_sign_of_life(wire, message, cause):
    view = wire.send(0, message)
    assert (view.obstacles, wire.feed.received, wire.feed.dropped) == ([], 0, 1)
    assert view.doubt.startswith("feed: silent")
    assert cause in wire.feed.last_dropped


VALUES = st.recursive(st.none() | st.booleans() | st.floats() | st.integers() | st.text(), st.lists, max_leaves=5)
KEYS = st.sampled_from([*BALL, "shape", "size", "start", "end", "velocity", "uncertainty", "fixed", "age", "remove"])


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_whatever_is_accepted_is_a_finite_obstacle(changes):
    try:
        (seen,) = parse(json.dumps(BALL | changes).encode()).obstacles
    except ValueError:
        return
    assert np.isfinite(np.frombuffer(seen.placed(seen.position)._record)).all()


def test_silence_is_a_doubt_until_the_feed_speaks_again(wire):
    wire.send(0, BALL)
    assert not wire.feed.look(0.19).doubt
    assert wire.feed.look(0.21).doubt.startswith("feed: silent")
    assert len(wire.feed.look(0.21).obstacles) == 1
    assert not wire.send(0.3, {"obstacles": []}).doubt


def test_an_unseen_obstacle_ages_and_then_stays(wire):
    wire.send(0, BALL | {"velocity": [0, 0.2, 0]})
    (coasting,) = wire.send(0.3, {}).obstacles
    assert (coasting.centre, coasting.velocity, coasting.age) == ((0.5, 0, 0.4), (0, 0.2, 0), 0.3)
    (left,) = wire.send(60, {}).obstacles
    assert (left.centre, left.velocity, left.age) == ((0.5, 0.1, 0.4), (0, 0, 0), 0.5)
    assert wire.feed.summary()["went_unseen"] == ["ball"]
    (back,) = wire.send(61, BALL | {"centre": [0, 1, 1]}).obstacles
    assert (back.centre, back.velocity, back.age) == ((0, 1, 1), (0, 0, 0), 0)


def test_too_many_obstacles_are_a_doubt_and_not_left_out_silently(wire):
    for first in range(0, MAX_TRACKS, 64):
        view = wire.send(0, [BALL | {"id": number} for number in range(first, first + 64)])
    assert (len(view.obstacles), view.doubt) == (MAX_TRACKS, "")
    assert wire.send(0, BALL).doubt == f"feed: more than {MAX_TRACKS} obstacles"


def test_one_look_reads_a_bounded_amount(wire):
    for _ in range(8):
        wire.put(b" " * MAX_BYTES)
    wire.feed.look(0)
    assert 0 < wire.feed.dropped < 8
    wire.feed.look(0.01)
    assert wire.feed.dropped == 8


def followed(wire, place, seconds):
    """Times, errors of position, velocities and uncertainties, at 30 Hz with 3 mm of noise."""
    rng, times = np.random.default_rng(0), np.arange(0, seconds, 1 / 30)
    sent = [BALL | {"centre": rng.normal(place(t), 0.003).tolist(), "uncertainty": 0.003} for t in times]
    seen = [wire.send(t, message).obstacles[0] for t, message in zip(times, sent, strict=True)]
    errors = np.array([ball.centre + np.multiply(ball.age, ball.velocity) for ball in seen]) - list(map(place, times))
    return times, errors, np.array([ball.velocity for ball in seen]), np.array([ball.uncertainty for ball in seen])


def test_the_filter_finds_the_velocity_and_is_honest_about_the_position(wire):
    velocity = np.array([0.2, -0.1, 0])
    times, errors, velocities, uncertainties = followed(wire, lambda t: t * velocity, 20)
    settled = times > 0.5
    noise = np.sqrt(np.mean((velocities[settled] - velocity) ** 2))
    print(f"velocity {noise:.4f} m/s, position {1e3 * errors[settled].std():.2f} mm, stated {uncertainties[-1]:.4f}")
    assert noise < 0.003 * math.sqrt(2) * 30 / 5  # a fifth of what raw differences give
    assert 0.7 < errors[settled].std() / uncertainties[settled].mean() < 1.1


def test_the_filter_catches_up_with_a_sudden_start(wire):
    times, errors, velocities, _ = followed(wire, lambda t: [max(t - 1, 0), 0, 0], 2)
    assert np.abs(errors).max() < 0.015
    assert np.abs(velocities[times > 1.15, 0] - 1).max() < 0.2


def test_the_age_is_steady_while_the_feed_is(wire):
    followed(wire, lambda t: [0, 0, 0], 2.01)
    ages = [wire.feed.look(2 + since).obstacles[0].age for since in (0, 0.01, 0.03, 0.1)]
    assert ages == pytest.approx([1 / 30, 1 / 30, 1 / 30, 0.1], abs=1e-3)


def test_a_leap_is_a_new_place_and_not_a_speed(wire):
    wire.send(0, BALL)
    (ball,) = wire.send(0.03, BALL | {"centre": [0.5, 1, 0.4]}).obstacles
    assert (ball.centre, ball.velocity) == ((0.5, 1, 0.4), (0, 0, 0))
