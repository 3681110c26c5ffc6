"""The Franka Hand through both real clients, against the fake robot."""

import select
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest
from franka import HANG, HOST, fake_robot

from rmpcc_gen.errors import InputError, SetupError
from rmpcc_gen.plants.franka.hand import FrankaHand
from rmpcc_gen.plants.gripper import GripperFault, SimulatedGripper

BOTH = pytest.mark.parametrize("arm", ["panda", "fr3"])
SCRIPT = """
import os, signal, sys
from rmpcc_gen.plants.franka.hand import FrankaHand
hand = FrankaHand(*sys.argv[1:])
hand.move(0.03)
hand.grasp(0.02)
while hand.read(0).busy:
    os.sched_yield()
os.kill(os.getpid(), signal.SIGKILL)
"""


def states(hand, until=lambda state: not state.busy):
    deadline = time.monotonic() + HANG
    seen = [hand.read(0.0)]
    while not until(seen[-1]):
        assert time.monotonic() < deadline, "it never happened"
        select.select([hand._link._socket], [], [], 1)
        seen.append(hand.read(0.0))
    return seen


@BOTH
def test_it_grips_and_releases_and_notices_a_lost_part(arm, tmp_path):
    with fake_robot(arm, tmp_path, part=0.022) as robot, closing(FrankaHand(arm, HOST)) as hand:
        assert hand.max_width == 0.08 and hand.read(0.0) == (0, False, False)
        with pytest.raises(InputError, match=r"from 0 to 0\.08 m, not 60"):
            hand.move(60)
        hand.move(0.06)
        opening = states(hand)
        assert opening[-1] == (0.06, False, False) and any(0 < state.width < 0.06 for state in opening)
        hand.grasp(0.02)
        assert states(hand)[-1] == (0.022, False, True)
        hand.move(0.03)
        assert states(hand)[-1] == (0.03, False, False)
        hand.grasp(0.02)
        states(hand)
        robot.process.send_signal(signal.SIGALRM)
        with pytest.raises(GripperFault, match=r"^grasp: the part was lost"):
            states(hand, lambda _: False)
        assert not hand.read(0.0).holding


@pytest.mark.parametrize(("arm", "part", "width"), [("panda", 0, 0.02), ("fr3", 0.028, 0.02), ("panda", 0, 0.002)])
def test_a_failed_grasp_is_named_and_nothing_follows_it(arm, part, width, tmp_path):
    with fake_robot(arm, tmp_path, part=part), closing(FrankaHand(arm, HOST)) as hand:
        hand.move(0.03)
        hand.grasp(width)
        hand.move(0.08)
        words = f"grasp: no part of {1e3 * width:.1f} mm was found: the fingers stopped at {1e3 * part:.1f} mm"
        with pytest.raises(GripperFault, match=words):
            states(hand)
        hand.close()
        with closing(FrankaHand(arm, HOST)) as again:
            assert again.read(0.0).width == part


@BOTH
def test_a_killed_process_leaves_the_part_held_and_a_lost_hand_is_a_fault(arm, tmp_path):
    with fake_robot(arm, tmp_path) as robot:
        assert subprocess.run([sys.executable, "-c", SCRIPT, arm, HOST], timeout=HANG).returncode == -signal.SIGKILL
        with closing(FrankaHand(arm, HOST)) as hand:
            assert hand.read(0.0) == (0.02, False, True)
            robot.process.kill()
            with pytest.raises(GripperFault, match=r"^gripper: the connection to the Hand was lost"):
                states(hand, lambda _: False)


def test_an_arm_with_no_hand_is_refused(tmp_path):
    with fake_robot("panda", tmp_path, hand=False), pytest.raises(SetupError, match="cannot reach the Franka Hand"):
        FrankaHand("panda", HOST)


def test_the_simulated_gripper_goes_by_the_plants_clock():
    gripper = SimulatedGripper(0.0)
    gripper.move(0.06)
    gripper.grasp(0.02)
    seen = [gripper.read(period / 100) for period in range(101)]
    assert seen[30] == (pytest.approx(0.03), True, False) and seen[99].busy and seen[100] == (0.02, False, True)
