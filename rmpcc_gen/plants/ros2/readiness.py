"""What must be true of the joint states and of the arm before it may move."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from rmpcc_gen.ros import SECOND

if TYPE_CHECKING:
    from rmpcc_gen.plants.ros2.link import Link
    from rmpcc_gen.plants.ros2.states import JointStates

WATCHING = 0.1  # seconds of joint states to judge by
STILL = 0.002  # radians that an arm at rest may move meanwhile
AHEAD, SIMULATED_AHEAD = 0.02, 0.25  # seconds that a stamp may be ahead of the clock; /clock may come seldom
FULL_SPEED = 99.0  # per cent of speed scaling


def unheard(link: Link, states: JointStates) -> str:
    """Why there are no joint states to go by, or nothing."""
    topic = link.states_topic
    if restamper := link.restamper():
        return (
            f"{topic}: the node {restamper} publishes old readings there with new stamps. "
            "Give the topic of the arm's own broadcaster: --ros-args -r joint_states:=TOPIC"
        )
    if states.fault:
        return f"{topic}: {states.fault}"
    if not states.samples and states.others:
        return (
            f"{topic}: has {', '.join(states.others)}, but none of the arm's joints {', '.join(states.names)} "
            "(the parameter joint_prefix goes before each of those, and joints replaces them)"
        )
    if not states.samples:
        return f"{topic}: no joint states come. Start the arm's driver, or remap it: --ros-args -r joint_states:=TOPIC"
    return ""


def slowed(link: Link) -> bool:
    """Whether the arm's driver says that it runs its trajectories slower than they are timed."""
    return link.scaling is not None and not link.scaling >= FULL_SPEED


def unready(link: Link, states: JointStates, allowed_age: float) -> str:
    """Why the arm cannot be driven yet, or nothing. A joint state must come within `allowed_age` seconds."""
    if cause := unheard(link, states):
        return cause
    if not link.has_listener():
        return (
            f"{link.trajectory_topic}: nothing subscribes to it. Start a joint trajectory controller, "
            "and give its name: --ros-args -p trajectory_controller:=NAME"
        )
    if link.scaling is None and link.has_scaling():
        return f"{link.scaling_topic}: no value comes. Activate its broadcaster"
    if slowed(link):
        return (
            f"{link.scaling_topic}: the speed scaling is {link.scaling:.0f}%. Clear any stop, start the robot's "
            "program and set its speed slider to 100%. To go slowly, lower the job's speed instead"
        )
    return _unfit(link, states, allowed_age)


def _unfit(link: Link, states: JointStates, allowed_age: float) -> str:
    topic, samples = link.states_topic, list(states.samples)
    age = (link.graph.now() - samples[-1].stamp) / SECOND
    if not -(SIMULATED_AHEAD if link.graph.simulated else AHEAD) <= age <= allowed_age:
        return (
            f"{topic}: the newest stamp is {abs(age):.3g} s {'behind' if age > 0 else 'ahead of'} this node's clock. "
            f"Check that use_sim_time should be {str(link.graph.simulated).lower()}, that the computers' clocks agree, "
            "and that the parameter lead covers the network's delay"
        )
    if samples[-1].stamp - samples[0].stamp < WATCHING * SECOND:
        return f"{topic}: its stamps do not advance"
    recent = [sample for sample in samples if sample.stamp >= samples[-1].stamp - WATCHING * SECOND]
    interval = float(np.median(np.diff([sample.stamp for sample in samples]))) / SECOND
    if interval > allowed_age:
        return f"{topic}: comes only every {1e3 * interval:.0f} ms. Publish it faster, or raise the parameter lead"
    moved = np.ptp([sample.q for sample in recent], axis=0)
    if moved.max() > STILL:
        return f"{topic}: {states.names[moved.argmax()]} is moving, and the arm must be at rest"
    return ""
