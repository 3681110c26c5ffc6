"""A shipped arm's own collision triangles, read by Pinocchio alone."""

from itertools import combinations

import coal
import numpy as np
import pinocchio as pin


class Triangles:
    """`pairs` holds all links two joints apart or more, whatever an SRDF says. `width` opens the fingers."""

    def __init__(self, robot, width=0.0):
        self.model = pin.buildModelFromUrdf(str(robot.urdf))
        folders = [str(robot.urdf.parents[4])]
        self.shapes = pin.buildGeomFromUrdf(self.model, str(robot.urdf), pin.COLLISION, package_dirs=folders)
        self.links = [item.name.rsplit("_", 1)[0] for item in self.shapes.geometryObjects]
        self.joints = [min(item.parentJoint, robot.n) for item in self.shapes.geometryObjects]
        for a, b in combinations(range(self.shapes.ngeoms), 2):
            if abs(self.joints[a] - self.joints[b]) > 1:
                self.shapes.addCollisionPair(pin.CollisionPair(a, b))
        self.pairs = [(self.links[pair.first], self.links[pair.second]) for pair in self.shapes.collisionPairs]
        self.data, self.placed = self.model.createData(), self.shapes.createData()
        self.fingers = np.full(self.model.nq - robot.n, width / 2)

    def touching(self, q):
        """The pairs of links whose triangles cross."""
        pin.computeCollisions(self.model, self.data, self.shapes, self.placed, np.r_[q, self.fingers], False)
        return {
            pair for pair, found in zip(self.pairs, self.placed.collisionResults, strict=True) if found.isCollision()
        }

    def distance(self, q, shape, pose, last_joint=99):
        """From a Coal shape at a pose to the links up to a joint."""
        pin.updateGeometryPlacements(self.model, self.data, self.shapes, self.placed, np.r_[q, self.fingers])
        links = zip(self.shapes.geometryObjects, self.placed.oMg, self.joints, strict=True)
        return min(distance(item.geometry, at, shape, pose) for item, at, joint in links if joint <= last_joint)


def distance(one, one_pose, other, other_pose):
    at = [coal.Transform3s(pose.rotation, pose.translation) for pose in (one_pose, other_pose)]
    return coal.distance(one, at[0], other, at[1], coal.DistanceRequest(), coal.DistanceResult())
