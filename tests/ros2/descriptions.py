"""URDFs with the frames, names and figures of the makers' ROS 2 descriptions, which differ from the shipped robots'."""

from math import pi

# Each joint's origin, as a position and roll, pitch and yaw.
UR5 = [(0, 0, 0.089159), (0, 0, 0), (-0.425, 0, 0), (-0.39225, 0, 0.10915), (0, -0.09465, 0), (0, 0.0823, 0)]
UR5E = [(0, 0, 0.1625), (0, 0, 0), (-0.425, 0, 0), (-0.3922, 0, 0.1333), (0, -0.0997, 0), (0, 0.0996, 0)]
UR_TURNS = [(0, 0, 0), (pi / 2, 0, 0), (0, 0, 0), (0, 0, 0), (pi / 2, 0, 0), (pi / 2, pi, pi)]
UR_PARTS = ["shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3"]
UR_LINKS = ["base_link_inertia", "shoulder_link", "upper_arm_link", "forearm_link"]
UR_LINKS += ["wrist_1_link", "wrist_2_link", "wrist_3_link"]
FR3 = [(0, 0, 0.333), (0, 0, 0), (0, -0.316, 0), (0.0825, 0, 0), (-0.0825, 0.384, 0), (0, 0, 0), (0.088, 0, 0)]
FR3_ROLLS = [0, -pi / 2, pi / 2, pi / 2, -pi / 2, pi / 2, pi / 2]
FR3_LOWER = [-2.7437, -1.7837, -2.9007, -3.0421, -2.8065, 0.5445, -3.0159]
FR3_UPPER = [2.7437, 1.7837, 2.9007, -0.1518, 2.8065, 4.5169, 3.0159]
FR3_SPEEDS = [2.62, 2.62, 2.62, 2.62, 5.26, 4.18, 5.26]


def joint(name, parent, child, position=(0, 0, 0), turn=(0, 0, 0), limits=None, kind="revolute"):
    """With its child."""
    inside = f'<parent link="{parent}"/><child link="{child}"/>'
    inside += f'<origin xyz="{" ".join(map(str, position))}" rpy="{" ".join(map(str, turn))}"/>'
    if limits:
        inside += '<axis xyz="0 0 1"/><limit lower="{}" upper="{}" velocity="{}" effort="87"/>'.format(*limits)
    shape = '<collision><geometry><sphere radius="0.01"/></geometry></collision>' if limits else ""
    link = f'<link name="{child}">{shape}</link>'
    return f'{link}<joint name="{name}" type="{kind if limits else "fixed"}">{inside}</joint>'


def ur(places=UR5, prefix="", turns=UR_TURNS):
    links = [prefix + name for name in UR_LINKS]
    parts = [
        joint("mount", "world", f"{prefix}base_link", (1, 2, 0.8), (0, 0, 1)),
        joint("inertia", f"{prefix}base_link", links[0], turn=(0, 0, pi)),
    ]
    for index, name in enumerate(UR_PARTS):
        limits = (-pi, pi, pi) if name == "elbow" else (-2 * pi, 2 * pi, pi)
        parts.append(joint(f"{prefix}{name}_joint", *links[index : index + 2], places[index], turns[index], limits))
    parts.append(joint("to_flange", links[-1], f"{prefix}flange", turn=(0, -pi / 2, -pi / 2)))
    parts.append(joint("to_tool0", f"{prefix}flange", f"{prefix}tool0", turn=(pi / 2, 0, pi / 2)))
    return f'<robot name="ur"><link name="world"/>{"".join(parts)}</robot>'


def fr3():
    parts = [joint("mount", "base", "fr3_link0")]
    for index, limits in enumerate(zip(FR3_LOWER, FR3_UPPER, FR3_SPEEDS, strict=True)):
        names = f"fr3_joint{index + 1}", f"fr3_link{index}", f"fr3_link{index + 1}"
        parts.append(joint(*names, FR3[index], (FR3_ROLLS[index], 0, 0), limits))
    parts.append(joint("fr3_joint8", "fr3_link7", "fr3_link8", (0, 0, 0.107)))
    parts.append(joint("fr3_hand_joint", "fr3_link8", "fr3_hand", turn=(0, 0, -pi / 4)))
    parts.append(joint("fr3_hand_tcp_joint", "fr3_hand", "fr3_hand_tcp", (0, 0, 0.1034)))
    parts.append(joint("fr3_finger_joint1", "fr3_hand", "fr3_leftfinger", limits=(0, 0.04, 0.2), kind="prismatic"))
    parts.append(joint("fr3_link1_sc_joint", "fr3_link1", "fr3_link1_sc"))
    return f'<robot name="fr3"><link name="base"/>{"".join(parts)}</robot>'
