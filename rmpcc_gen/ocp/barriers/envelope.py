"""The envelope, a little inside where the guard enforces it.

For the tool's distance from the path and its angle, `h` is the room left, and `ḣ + k h ≥ 0`. The runtime gives `h` and
its slope in `q` at the nominal posture, and a `k` that leaves time to stop. The tool's speed along its nominal
direction is at most `top_speed`, even if its acceleration went on for `overshoot_time`, as a servo's does.
"""

import casadi as ca

from rmpcc_gen.ocp.stage import Rows, Stage

STIFFNESS = 3.0  # a factor on these rows, so that they outweigh several obstacles


def rows(stage: Stage) -> Rows:
    joints, gain, room = stage.robot.n, stage.parameter("envelope_gain"), stage.parameter("envelope_room", 2)
    slopes = ca.horzcat(stage.parameter("distance_slope", joints), stage.parameter("angle_slope", joints)).T
    h = room - slopes @ (stage.q - stage.q_bar)
    ahead = stage.command + stage.parameter("overshoot_time") * stage.ddq
    speed = stage.parameter("top_speed") - ca.dot(stage.parameter("speed_slope", joints), ahead)
    causes = [f"envelope: the tool is at its limit of {name}" for name in ("distance", "angle", "speed")]
    return Rows(STIFFNESS * ca.vertcat(gain * h - slopes @ stage.command, speed), causes)
