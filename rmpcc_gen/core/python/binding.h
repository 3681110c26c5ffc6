/* What the extension module keeps for one controller. module.c says what it is for. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define PY_ARRAY_UNIQUE_SYMBOL rmpcc_numpy
#ifndef IMPORTS_NUMPY
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>
#include <stdbool.h>
#include <stdint.h>

#define CACHE_LINE 64  /* bytes */
#define CACHED_STEPS 2 /* a loop mostly holds the last one while it asks for the next */

typedef void step_function(void *controller, const double *q, const void *obstacles, int count, void *result);
typedef void pose_function(const void *controller, const double *q, double *position, double *orientation);

/* One field of a Step. */
typedef struct {
    int kind;          /* a letter of `Kind` in runtime/binding.py */
    int offset;        /* in the result, in bytes */
    PyObject *members; /* of an enum, by their numbers */
} field;

typedef struct {
    PyVarObject ob_base;
    void *controller;
    step_function *step;
    pose_function *tool_pose;
    int joints, result_size, detail_offset;

    /* The obstacles */
    char *obstacles; /* room for the most */
    int obstacle_size, id_offset, most_obstacles;
    PyTypeObject *packed_type;                 /* `Packed` of obstacles/packed.py */
    Py_ssize_t record_slot, touches_none_slot; /* where its instances have those, in bytes */

    /* The steps */
    int said_cause[3];    /* the last cause, and its details */
    uint64_t said_id;     /* of its obstacle */
    PyObject *said_words; /* for it */
    PyObject *describe;   /* gives the words for a cause */
    PyTypeObject *step_type;
    PyObject *steps[CACHED_STEPS]; /* the last ones that were returned */
    int oldest;                    /* of those */
    PyObject *arguments;           /* of the constructor, which hold what is borrowed here */
    field fields[];
} binding;

static inline void prefetch(const void *first, size_t bytes) {
    for (size_t at = 0; at < bytes + CACHE_LINE; at += CACHE_LINE) {
        __builtin_prefetch((const void *)((uintptr_t)first + at));
    }
}

static inline bool is_list_or_tuple(PyObject *given) {
    return PyList_CheckExact(given) || PyTuple_CheckExact(given);
}

/* arguments.c. The two that read give false and -1 for what needs Python's own checks. The second gives how many
 * obstacles it has laid out in `obstacles`. */
bool is_joint_array(const binding *b, PyObject *given);
bool read_joints(const binding *b, PyObject *given, double *q);
int read_obstacles(binding *b, PyObject *given);
uint64_t obstacle_id(const binding *b, PyObject *given); /* the hash of its name, or 0 if it has none */

/* steps.c. The first makes a Step of an `rmpcc_result`. The others ask for the memory that it will fill, so that this
 * comes while the controller works: first the Step, and a little later its fields. */
PyObject *step_of(binding *b, const char *result, const double *q, PyObject *obstacles);
void prefetch_step(const binding *b);
void prefetch_fields(const binding *b);
