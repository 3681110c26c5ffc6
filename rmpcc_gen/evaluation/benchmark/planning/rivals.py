"""Free moves by other planners: RRT-Connect between two postures, and then each library's own shortening.

Each is set up for a cell outside the time that is measured, and gives the corners of its way, or None.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations, product

import coal
import numpy as np
import pinocchio as pin

from rmpcc_gen.obstacles import Box
from rmpcc_gen.robot.geometry import Geometry

STEP = 0.05  # radians between the postures that are checked, which is roboplan's default
TIME_LIMIT = 10.0  # seconds

Rival = Callable[[np.ndarray, np.ndarray], np.ndarray | None]


def _placement(box: Box) -> pin.SE3:
    return pin.XYZQUATToSE3(np.r_[box.centre, box.orientation])


def _checker(geometry: Geometry, boxes: Sequence[Box], margin: float) -> Callable[[np.ndarray], bool]:
    """Coal on the arm's own hulls, behind Pinocchio's tree of bounding boxes."""
    shapes = pin.GeometryModel()

    def added(joint: int, placement: pin.SE3, shape: coal.CollisionGeometry) -> int:
        return int(shapes.addGeometryObject(pin.GeometryObject(str(shapes.ngeoms), joint, placement, shape)))

    parts = [[added(part.joint, each.placement, each.shape) for each in part.solids] for part in geometry.parts]
    cell = [added(0, _placement(box), coal.Box(*box.size)) for box in boxes]
    moving = [solids for solids, part in zip(parts, geometry.parts, strict=True) if part.joint]
    for ones, others in [*((parts[a], parts[b]) for a, b in geometry.pairs), *((solids, cell) for solids in moving)]:
        for pair in product(ones, others):
            shapes.addCollisionPair(pin.CollisionPair(*pair))
    model, placed = geometry.robot.model, shapes.createData()
    for request in placed.collisionRequests:
        request.security_margin = margin
        request.distance_upper_bound = 2 * margin
    data, tree = model.createData(), pin.BroadPhaseManager_DynamicAABBTreeCollisionManager(model, shapes, placed)
    return lambda q, kept=(shapes, placed): not pin.computeCollisions(model, data, tree, q, True)  # type: ignore[misc]


def with_ompl(geometry: Geometry, boxes: Sequence[Box], margin: float) -> Rival:
    from ompl import base, geometric, util

    util.setLogLevel(util.LOG_NONE)
    robot, is_clear = geometry.robot, _checker(geometry, boxes, margin)
    space, bounds = base.RealVectorStateSpace(robot.n), base.RealVectorBounds(robot.n)
    for joint in range(robot.n):
        bounds.setLow(joint, robot.lower[joint])
        bounds.setHigh(joint, robot.upper[joint])
    space.setBounds(bounds)
    setup = geometric.SimpleSetup(space)
    setup.setStateValidityChecker(lambda state: is_clear(np.array(state[0 : robot.n])))
    setup.getSpaceInformation().setStateValidityCheckingResolution(STEP / space.getMaximumExtent())
    setup.setPlanner(geometric.RRTConnect(setup.getSpaceInformation()))

    def plan(start: np.ndarray, end: np.ndarray) -> np.ndarray | None:
        states = space.allocState(), space.allocState()
        for state, q in zip(states, (start, end), strict=True):
            state[0 : robot.n] = q.tolist()
        setup.setStartAndGoalStates(*states)
        setup.solve(TIME_LIMIT)
        if not setup.haveExactSolutionPath():
            return None
        setup.simplifySolution()
        return np.array([state[0 : robot.n] for state in setup.getSolutionPath().getStates()])

    return plan


def with_roboplan(geometry: Geometry, boxes: Sequence[Box], margin: float) -> Rival:
    """It reads the robot's own files, and has no margins. So the boxes are grown, and the arm may come near itself."""
    from roboplan import core, rrt

    robot = geometry.robot
    share = next(folder.parent for folder in robot.urdf.parents if folder.name == "example-robot-data")
    scene = core.Scene(robot.config.name, core.loadUrdfSceneDescription(robot.urdf, [share]))
    if srdf := robot.description.srdf:
        scene.importSrdf(core.loadTextFile(srdf.file))
    scene.addGroup("planned", robot.joint_names)
    for index, box in enumerate(boxes):
        grown = core.Box(*np.add(box.size, 2 * margin))
        scene.addBoxGeometry(
            f"box {index}", "universe", grown, np.asfortranarray(_placement(box).homogeneous), np.ones(4)
        )
    scene.setCollisions(list(combinations((f"box {index}" for index in range(len(boxes))), 2)), False)
    options = rrt.RRTOptions(
        "planned", 100_000, collision_check_step_size=STEP, max_planning_time=TIME_LIMIT, rrt_connect=True
    )
    search = rrt.RRT(scene, options)
    search.setRngSeed(0)
    shortening = core.PathShortcutter(scene, core.PathShortcuttingOptions("planned", STEP))

    def plan(start: np.ndarray, end: np.ndarray) -> np.ndarray | None:
        try:
            way = search.plan(*(core.JointConfiguration(robot.joint_names, np.array(q)) for q in (start, end)))
        except RuntimeError:
            return None
        return np.array(shortening.shortcut(way).positions)

    return plan
