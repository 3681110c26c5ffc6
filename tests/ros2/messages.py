"""Plain objects with the fields of ROS's messages, for the tests that need no ROS."""

from types import SimpleNamespace as Fields

SECOND = 1_000_000_000


def time(nanoseconds):
    return Fields(sec=nanoseconds // SECOND, nanosec=nanoseconds % SECOND)


def header(frame="", stamp=0):
    return Fields(frame_id=frame, stamp=time(stamp))


def vector(values):
    return Fields(**dict(zip("xyzw", map(float, values), strict=False)))


def pose(position, orientation=(0, 0, 0, 1)):
    return Fields(position=vector(position), orientation=vector(orientation))


def joint_state(stamp, names, positions, velocities=()):
    return Fields(header=header(stamp=stamp), name=list(names), position=list(positions), velocity=list(velocities))


def trajectory(names, stamp, points):
    points = [
        Fields(time_from_start=time(round(t * SECOND)), positions=list(q), velocities=list(dq), effort=[])
        for t, q, dq in points
    ]
    return Fields(header=header(stamp=stamp), joint_names=names, points=points)


def marker(kind=2, at=(1, 0, 0), scale=(0.2, 0.2, 0.2), *, turn=(0, 0, 0, 1), frame="base_link", stamp=0, **given):
    fields = {"ns": "things", "id": 1, "action": 0, "frame_locked": False} | given
    fields["lifetime"] = time(round(given.get("lifetime", 0) * SECOND))
    fields["points"] = [vector(point) for point in given.get("points", ())]
    return Fields(header=header(frame, stamp), type=kind, pose=pose(at, turn), scale=vector(scale), **fields)


def markers(*each):
    return Fields(markers=each)
