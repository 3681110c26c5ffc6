/* From a step's arguments in Python to those of `rmpcc_step`. None of this runs any Python code. */
#include "python/binding.h"

#define READ_AHEAD 8 /* obstacles */

bool is_joint_array(const binding *b, PyObject *given) {
    PyArrayObject *array = (PyArrayObject *)given;
    if (!PyArray_CheckExact(given) || PyArray_TYPE(array) != NPY_DOUBLE || !PyArray_ISNOTSWAPPED(array)) {
        return false;
    }
    return PyArray_NDIM(array) == 1 && PyArray_DIM(array, 0) == b->joints;
}

bool read_joints(const binding *b, PyObject *given, double *q) {
    if (!is_joint_array(b, given)) {
        return false;
    }
    PyArrayObject *array = (PyArrayObject *)given;
    for (int j = 0; j < b->joints; j++) {
        memcpy(q + j, PyArray_GETPTR1(array, j), sizeof *q);
    }
    return true;
}

static PyObject *slot_of(PyObject *given, Py_ssize_t offset) {
    return *(PyObject **)((char *)given + offset);
}

/* A class has the slots of the bases that it takes its layout from. */
static bool is_packed(const binding *b, PyObject *given) {
    PyTypeObject *type = Py_TYPE(given);
    while (type && type != b->packed_type) {
        type = type->tp_base;
    }
    return type != NULL;
}

/* NULL if it is no obstacle. */
static const char *record_of(const binding *b, PyObject *given) {
    PyObject *record = is_packed(b, given) ? slot_of(given, b->record_slot) : NULL;
    bool whole = record && PyBytes_CheckExact(record) && PyBytes_GET_SIZE(record) == b->obstacle_size;
    return whole ? PyBytes_AS_STRING(record) : NULL;
}

/* The objects of a long list lie scattered in memory, so each is asked for some turns before it is read, and after it
 * its record. */
static void prefetch_obstacles(const binding *b, PyObject *const *next, int left) {
    if (left > 2 * READ_AHEAD) {
        prefetch(next[2 * READ_AHEAD], 0);
    }
    if (left > READ_AHEAD && is_packed(b, next[READ_AHEAD])) {
        prefetch(slot_of(next[READ_AHEAD], b->record_slot), sizeof(PyBytesObject) + b->obstacle_size);
    }
}

int read_obstacles(binding *b, PyObject *given) {
    if (!is_list_or_tuple(given) || PySequence_Fast_GET_SIZE(given) > b->most_obstacles) {
        return -1;
    }
    int count = PySequence_Fast_GET_SIZE(given);
    PyObject *const *items = PySequence_Fast_ITEMS(given);
    for (int i = 0; i < count; i++) {
        prefetch_obstacles(b, items + i, count - i);
        const char *record = record_of(b, items[i]);
        if (!record || slot_of(items[i], b->touches_none_slot) != Py_True) {
            return -1;
        }
        memcpy(b->obstacles + i * b->obstacle_size, record, b->obstacle_size);
    }
    return count;
}

uint64_t obstacle_id(const binding *b, PyObject *given) {
    const char *record = record_of(b, given);
    uint64_t id = 0;
    if (record) {
        memcpy(&id, record + b->id_offset, sizeof id);
    }
    return id;
}
