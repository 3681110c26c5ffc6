"""An arm as its description has it, read by Pinocchio and measured by Coal. It shares no geometry with the product."""

import functools
import itertools
import sysconfig

import coal
import numpy as np
import pinocchio as pin

SHARE = sysconfig.get_paths()["purelib"] + "/cmeel.prefix/share"
DESCRIPTIONS = {
    "panda": ("panda_description/urdf/panda.urdf", "panda_hand_tcp", (15, 7.5, 10, 12.5, 15, 20, 20)),
    "ur5": ("ur_description/urdf/ur5_robot.urdf", "tool0", (10,) * 6),
}
HELD = {  # its sides, its centre in the tool's frame, and the width of the fingers
    "bar": ((0.5, 0.02, 0.04), (0.1, 0, 0.04), 0.02),
    "tray": ((0.3, 0.2, 0.01), (0, 0.05, 0.05), 0.08),
}
TILT = pin.rpy.rpyToMatrix(0.05, -0.05, 0.3)
CORNERS = np.array(list(itertools.product((-1, 1), repeat=3)))


class Body:
    """A solid's own triangles, and their hull, which is quicker to measure and never further away."""

    def __init__(self, shape, name="", joint=0):
        self.exact, self.hull, self.name, self.joint = shape, shape, name, joint
        self.points = np.zeros((1, 3))
        if isinstance(shape, coal.BVHModelBase):
            copy = shape.clone()
            copy.buildConvexHull(True, "Qt")
            self.hull, self.points = copy.convex, np.array(copy.convex.points())
        elif isinstance(shape, coal.Box):
            self.points = CORNERS * shape.halfSide
        self.box = (self.points.max(0) + self.points.min(0)) / 2 + CORNERS * np.ptp(self.points, axis=0) / 2


def distance(one, at, other, other_at):
    """Between two of Coal's shapes, and the nearest point of the first. Their poses are matrices."""
    placed = [coal.Transform3s(pose[:3, :3], pose[:3, 3]) for pose in (at, other_at)]
    result = coal.DistanceResult()
    found = coal.distance(one, placed[0], other, placed[1], coal.DistanceRequest(), result)
    return found, result.getNearestPoint1().copy()


def gap(one, at, other, other_at, enough):
    """Between two bodies, or a lower bound that is at least `enough`."""
    found = distance(one.hull, at, other.hull, other_at)[0]
    if found >= enough or (one.hull is one.exact and other.hull is other.exact):
        return found
    return distance(one.exact, at, other.exact, other_at)[0]


def travelled(body, poses):
    """For each pose, a bound on the way that any point of the body has gone since the first."""
    moves = np.diff(poses[:, :3], axis=0)
    steps = np.linalg.norm(moves[:, :, :3] @ body.box.T + moves[:, :, 3:], axis=1).max(axis=1)
    return np.concatenate([[0], steps.cumsum()])


def least_gap(one, poses, other, other_poses, closing, enough):
    """Over all rows, or `enough` if that is less. `closing` bounds how much nearer the two have come by each row."""
    least, row = enough, 0
    while row < len(poses):
        found = gap(one, poses[row], other, other_poses[row], enough)
        least = min(least, found)
        row = max(row + 1, np.searchsorted(closing, closing[row] + max(found - least, 0) + 1e-6))
    return least


class TrueArm:
    """With `holding`, it has that one of HELD as its last body, and its fingers, if any, are `width` apart."""

    def __init__(self, name, holding=None):
        urdf, tool, acceleration = DESCRIPTIONS[name]
        urdf = f"{SHARE}/example-robot-data/robots/{urdf}"
        self.name, self.n, self.acceleration = name, len(acceleration), np.array(acceleration, dtype=float)
        self.model = pin.buildModelFromUrdf(urdf)
        self.shapes = pin.buildGeomFromUrdf(self.model, urdf, pin.COLLISION, package_dirs=[SHARE])
        self.tool_frame, self.holding, self.width = self.model.getFrameId(tool), holding, 0.0
        if holding:
            sides, centre, self.width = HELD[holding]
            placement = self.model.frames[self.tool_frame].placement * pin.SE3(TILT, np.array(centre))
            self.shapes.addGeometryObject(pin.GeometryObject(holding, self.n, placement, coal.Box(*sides)))
        self.data, self.shape_data = self.model.createData(), self.shapes.createData()
        self.lower, self.upper = self.model.lowerPositionLimit[: self.n], self.model.upperPositionLimit[: self.n]
        self.velocity = self.model.velocityLimit[: self.n]
        found = self.shapes.geometryObjects
        self.bodies = [Body(each.geometry, each.name, min(each.parentJoint, self.n)) for each in found]
        self.pairs = [
            (a, b)
            for (a, one), (b, other) in itertools.combinations(enumerate(self.bodies), 2)
            if abs(one.joint - other.joint) > 1
        ]
        self._q = np.full(self.model.nq, self.width / 2)

    def place(self, q):
        """Each body's pose, and then the tool's."""
        self._q[: self.n] = q
        pin.updateGeometryPlacements(self.model, self.data, self.shapes, self.shape_data, self._q)
        tool = pin.updateFramePlacement(self.model, self.data, self.tool_frame)
        return np.array([*(pose.homogeneous for pose in self.shape_data.oMg), tool.homogeneous])

    def self_gap(self, poses, enough):
        """Over rows of `place`. Returns it with the pair's names."""
        ways = [travelled(body, poses[:, index]) for index, body in enumerate(self.bodies)]
        found = enough, ""
        for a, b in self.pairs:
            one, other = self.bodies[a], self.bodies[b]
            if other.name == self.holding:  # it is kept from a link's whole hull, so it must not start inside that
                one = Body(one.hull, one.name, one.joint)
            closing = ways[a] + ways[b]
            if abs(one.joint - other.joint) == 2 and len(poses) > 1:  # neighbours move much alike
                closing = travelled(other, np.linalg.inv(poses[:, a]) @ poses[:, b])
            least = least_gap(one, poses[:, a], other, poses[:, b], closing, enough)
            found = min(found, (least, f"{one.name} and {other.name}"))
        return found

    def point_speeds(self, q, dq, index):
        """Of the vertices of one body."""
        moved = (self.place(q + 1e-6 * dq) - self.place(q))[index, :3] / 1e-6
        return np.linalg.norm(self.bodies[index].points @ moved[:, :3].T + moved[:, 3], axis=1)


true_arm = functools.cache(TrueArm)
