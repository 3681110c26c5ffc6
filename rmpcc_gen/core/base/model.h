/* What is generated for one robot: its limits, kinematics, shapes and networks. */
#pragma once

#include "base/doubles.h"
#include "base/lanes.h"
#include "base/space.h"
#include "rmpcc.h"

#define JOINTS RMPCC_JOINTS
#define MOST_LAYERS 8
#define SPARE_BALLS 8

typedef struct {
    vectors axes[3], origin;
    vectors angular, linear; /* the twist at the base's origin, for a unit speed of this joint */
} frame;

/* The last layer has plain rows. The others are tiled [outputs / 8][inputs][8]. */
typedef struct {
    int inputs, outputs;
    int weights, biases; /* offsets into model_weights */
} layer;

typedef struct {
    int inputs, smooth, depth;
    void (*encode)(const lanes *x, lanes *features, lanes *base);
    void (*adjoint)(const lanes *x, const lanes *of_features, lanes *of_x);
    const char *code, *code_end; /* of those two */
    layer layers[MOST_LAYERS];
} network;

typedef struct {
    const float *vertices;   /* `count` x, then y, then z, aligned as `lanes` */
    int count;               /* a multiple of 16 */
    float centre[3], radius; /* a sphere round it */
    float opening[3];        /* of a finger: how far it moves as the gripper opens by a metre */
    float shift[3];          /* that is added to each vertex, for the present width */
} hull;

/* A few of these cover a part, roughly. */
typedef struct {
    float centre[3], radius;
} ball;

typedef struct {
    int joint;                                    /* 0 for a part that cannot move, and for a place that has no part */
    float axes[3][3], centre[3], half[3], radius; /* a box and a sphere round it, in the joint's frame */
    const hull *hull;
    const ball *ball;
    int hulls, balls;
    int network, output; /* against a point; with -1 its hulls are measured */
    float over_estimate;
    float padding;        /* by which its hulls count as grown */
    float levers[JOINTS]; /* in any posture, no point of it moves further for a unit of each joint */
    bool mount;           /* a shape on the base, such as a table */
    bool held;            /* an obstacle that the arm has picked up */
} part;

/* The angles of one joint, in any turn, outside which the two parts of a pair are never near each other. */
typedef struct {
    int joint; /* counted from 1. With 0 they may be near in any posture */
    float middle, least_cosine;
} band;

typedef struct {
    int a, b;    /* parts, or -1 if the network takes q and stands for every pair */
    int network; /* with -1 their hulls are measured */
    float over_estimate;
    bool close; /* they pass close by each other in ordinary work, and keep CLOSE_MARGIN at most */
    band band;
} pair;

/* The point that follows the path, in the last joint's frame. */
typedef struct {
    pose pose;
    float point[3];       /* the same position */
    float levers[JOINTS]; /* as a part's */
} tool_frame;

/* What the arm carries beyond its own links, in the last joint's frame. */
typedef struct {
    double mass, centre[3];
    double inertia[6]; /* about the centre: xx, yy, zz, xy, xz, yz */
} tool_load;

/* How a solid on the tool is kept from a part of the arm. */
typedef enum { NOT_KEPT, BY_GUARD, BY_BARRIER, BY_CLOSE_BARRIER } keeping;

/* What goes with a spare place among the parts. The last three are for a held part. */
typedef struct {
    keeping kept[ARM_PARTS];
    ball balls[SPARE_BALLS];
    tool_load load;
    hull hull;
    lanes vertices[3 * HELD_VERTICES / WIDTH];
} spare;

/* What `equipment/` makes the changing parts of. */
typedef struct {
    tool_load payload;
    double width, locked_width, most_width; /* of the fingers */
    hull arm_hulls[ARM_HULLS];              /* of the parts whose fingers have moved */
    hull tool_hulls[TOOL_HULLS];
    spare spares[SPARE_PARTS];
    lanes tool_vertices[3 * TOOL_VERTICES / WIDTH];
} equipment;

/* All of the robot that may differ between two controllers of one solver.
 *
 * The first PARTS parts are those that obstacles meet: ARM_PARTS that are compiled in, and then the spare places for
 * the tool's solids and for held parts. The rest are finer pieces of the arm's, which only pairs name. */
typedef struct {
    tool_frame tool;
    tool_load load;
    double gravity[3];
    bool on_path; /* and not on a free move */
    int pair_count, kept_apart_count;
    part parts[ALL_PARTS];
    pair pairs[PAIRS + 1];             /* those that have a barrier */
    int kept_apart[KEPT_APART + 1][2]; /* all parts that must not meet, the one nearer the base first */
    equipment equipment;
} robot_model;

typedef struct {
    vec axis;
    pose placement; /* in the frame of the joint before */
} joint_frame;

typedef struct {
    int joint;
    float start[3], along[3], radius;
} capsule;

typedef struct {
    double least, most;
    bool whole;
} setting_range;

extern const double model_lower[JOINTS], model_upper[JOINTS], model_velocity[JOINTS], model_acceleration[JOINTS];
extern const double model_effort[JOINTS];
extern const tool_load model_links[JOINTS]; /* what each joint moves before the next, in its own frame */
extern const rmpcc_settings model_settings;
extern const setting_range model_setting_ranges[]; /* in the order of the settings */
extern const robot_model model_as_built;           /* without a tool */
extern const double model_tool_table[];
extern const joint_frame model_joints[JOINTS];
extern const bool model_slides[JOINTS];
extern const bool model_continuous[JOINTS]; /* it has no ends, and may be reported within one turn */
extern const capsule model_capsules[];
extern const int model_capsule_pairs[CAPSULE_PAIRS + 1][2];
extern const network model_networks[];
extern const float model_weights[];
extern const char model_row_has_cause[ROWS];

void model_frames(const lanes *q, lanes *frames); /* JOINTS + 1 of `frame` */
void model_manipulability(const lanes *q, lanes *value);

/* The last joint's position, then its quaternion. The first is given the sines and cosines of half of `q`. */
void model_flange(const double *q, const double *sines, const double *cosines, double *values);
void model_flanges(const doubles *q, doubles *values);

/* The first link has one joint alone to move it, which seldom takes it out of an obstacle's way. */
static inline bool part_can_dodge(const part *p) {
    return p->joint > 1;
}

/* The most that the tool's point moves, for these changes of the joints. */
static inline double tool_travel_bound(const robot_model *m, const double *changes) {
    double travel = 0;
    for (int j = 0; j < JOINTS; j++) {
        travel += m->tool.levers[j] * fabs(changes[j]);
    }
    return travel;
}

static inline vec placed_by(pose frame, vec point) {
    return add(frame.position, rotated(frame.turn, point));
}

static inline pose flange_at(const double *q) {
    double halves[JOINTS];
    for (int j = 0; j < JOINTS; j++) {
        halves[j] = q[j] / 2;
    }
    double sines[JOINTS];
    double cosines[JOINTS];
    double values[7];
    sines_and_cosines(halves, JOINTS, sines, cosines);
    model_flange(q, sines, cosines, values);
    return (pose){vec_at(values), quat_at(values + 3)};
}

static inline pose tool_on(const robot_model *m, pose flange) {
    return (pose){placed_by(flange, m->tool.pose.position), product(flange.turn, m->tool.pose.turn)};
}

static inline pose tool_at(const robot_model *m, const double *q) {
    return tool_on(m, flange_at(q));
}
