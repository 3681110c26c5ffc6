/* From `rmpcc_result` to a Step. */
#include "python/binding.h"

#define POSE 7 /* a position, and a quaternion */

/* Whether an object of an earlier step can serve again, since none but its one holder can see it change. */
static bool is_spare(PyObject *old) {
    return old && Py_REFCNT(old) == 1;
}

static PyObject *number_of(double value, PyObject *old) {
    if (!is_spare(old)) {
        return PyFloat_FromDouble(value);
    }
    ((PyFloatObject *)old)->ob_fval = value;
    return Py_NewRef(old);
}

/* The old array's last user may have changed its shape, its type or its flags. */
static PyObject *joint_array(const binding *b, const char *values, PyObject *old) {
    npy_intp size = b->joints;
    bool spare = is_spare(old) && is_joint_array(b, old) && PyArray_ISCARRAY((PyArrayObject *)old);
    PyObject *array = spare ? Py_NewRef(old) : PyArray_SimpleNew(1, &size, NPY_DOUBLE);
    if (array) {
        memcpy(PyArray_DATA((PyArrayObject *)array), values, size * sizeof(double));
    }
    return array;
}

/* `obstacle` is the one that the cause may be about, or NULL. */
static PyObject *describe(const binding *b, const int *cause, PyObject *obstacle) {
    PyObject *name = obstacle ? PyObject_GetAttrString(obstacle, "name") : Py_NewRef(Py_None);
    PyObject *words = name ? PyObject_CallFunction(b->describe, "iiiO", cause[0], cause[1], cause[2], name) : NULL;
    Py_XDECREF(name);
    return words;
}

/* A cause mostly lasts for many steps, so the last one's words are kept. */
static PyObject *words_of(binding *b, int kind, const int *detail, PyObject *obstacles) {
    int cause[3] = {kind, kind ? detail[0] : -1, kind ? detail[1] : -1};
    bool listed = cause[1] >= 0 && cause[1] < PySequence_Fast_GET_SIZE(obstacles);
    PyObject *obstacle = listed ? PySequence_Fast_GET_ITEM(obstacles, cause[1]) : NULL;
    uint64_t id = obstacle ? obstacle_id(b, obstacle) : 0;
    if (b->said_words && id == b->said_id && !memcmp(cause, b->said_cause, sizeof cause)) {
        return Py_NewRef(b->said_words);
    }
    PyObject *words = describe(b, cause, obstacle);
    if (!words) {
        return NULL;
    }
    memcpy(b->said_cause, cause, sizeof cause);
    b->said_id = id;
    Py_XSETREF(b->said_words, words);
    return Py_NewRef(words);
}

static PyObject *packed_pose(const binding *b, const double *q) {
    double pose[POSE];
    b->tool_pose(b->controller, q, pose, pose + 3);
    return PyBytes_FromStringAndSize((const char *)pose, sizeof pose);
}

static PyObject *value_of(binding *b, const field *f, const char *result, const double *q, PyObject *obstacles,
                          PyObject *old) {
    const void *at = result + f->offset;
    switch (f->kind) {
    case 'd':
        return number_of(*(const double *)at, old);
    case 'i':
        return PyLong_FromLong(*(const int *)at);
    case 'b':
        return Py_NewRef(*(const int *)at ? Py_True : Py_False);
    case 'e':
        return Py_NewRef(PyTuple_GET_ITEM(f->members, *(const int *)at));
    case 'j':
        return joint_array(b, at, old);
    case 'c':
        return words_of(b, *(const int *)at, (const int *)(result + b->detail_offset), obstacles);
    case 'p':
        return packed_pose(b, q);
    }
    return PyErr_Format(PyExc_ValueError, "no field of a Step has the kind %c", f->kind);
}

/* A Step that nothing else holds any longer is filled again, as `zip` does with its tuples. After a sleep, freeing one
 * and making another is slow, mostly in NumPy. */
static PyObject *step_to_fill(binding *b) {
    PyObject **kept = &b->steps[b->oldest];
    b->oldest = (b->oldest + 1) % CACHED_STEPS;
    if (!is_spare(*kept)) {
        Py_XSETREF(*kept, b->step_type->tp_alloc(b->step_type, Py_SIZE(b)));
    }
    return Py_XNewRef(*kept);
}

PyObject *step_of(binding *b, const char *result, const double *q, PyObject *obstacles) {
    PyObject *step = step_to_fill(b);
    for (Py_ssize_t i = 0; step && i < Py_SIZE(b); i++) {
        PyObject *old = PyTuple_GET_ITEM(step, i);
        PyObject *value = value_of(b, b->fields + i, result, q, obstacles, old);
        if (!value) {
            Py_DECREF(step);
            return NULL;
        }
        PyTuple_SET_ITEM(step, i, value);
        Py_XDECREF(old);
    }
    return step;
}

void prefetch_step(const binding *b) {
    prefetch(b->steps[b->oldest], sizeof(PyTupleObject) + Py_SIZE(b) * sizeof(PyObject *));
    prefetch(b->fields, Py_SIZE(b) * sizeof(field));
}

void prefetch_fields(const binding *b) {
    PyObject *step = b->steps[b->oldest];
    for (Py_ssize_t i = 0; step && i < Py_SIZE(b); i++) {
        prefetch(PyTuple_GET_ITEM(step, i), sizeof(PyFloatObject));
    }
}
