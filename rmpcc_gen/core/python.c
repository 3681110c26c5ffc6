/* A step as a built-in function of Python's, for runtime/binding.py. After a sleep, ctypes and the Python round it
 * would take half as long as the step itself.
 *
 * This is an extension module of its own, and no part of a solver's library. It serves any solver, because it is told
 * the addresses of the solver's functions, and where its structs have their members. */
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#include <Python.h>

#include <alloca.h>
#include <numpy/arrayobject.h>
#include <stdbool.h>

#define POSE 7         /* a position, and a quaternion */
#define CACHE_LINE 64  /* bytes */
#define READ_AHEAD 8   /* obstacles */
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
    char *obstacles; /* room for the most */
    int joints, result_size, detail_offset, obstacle_size, most_obstacles;
    int said_cause[3];    /* the last cause, and its details */
    PyObject *said_name;  /* of its obstacle */
    PyObject *said_words; /* for it */
    PyObject *describe;   /* gives the words for a cause */
    PyTypeObject *step_type;
    PyObject *steps[CACHED_STEPS]; /* the last ones that were returned */
    int oldest;                    /* of those */
    PyObject *arguments;           /* of the constructor, which hold what is borrowed here */
    field fields[];
} binding;

static PyObject *record_name, *may_touch_name, *name_name, *no_words;

static bool is_joint_array(const binding *b, PyObject *given) {
    PyArrayObject *array = (PyArrayObject *)given;
    if (!PyArray_CheckExact(given) || PyArray_TYPE(array) != NPY_DOUBLE || !PyArray_ISNOTSWAPPED(array)) {
        return false;
    }
    return PyArray_NDIM(array) == 1 && PyArray_DIM(array, 0) == b->joints;
}

static bool read_joints(const binding *b, PyObject *given, double *q) {
    if (!is_joint_array(b, given)) {
        return false;
    }
    PyArrayObject *array = (PyArrayObject *)given;
    for (int j = 0; j < b->joints; j++) {
        memcpy(q + j, PyArray_GETPTR1(array, j), sizeof *q);
    }
    return true;
}

/* A new reference, or NULL if the obstacle needs Python's own checks. */
static PyObject *record_of(PyObject *given) {
    PyObject *touching = PyObject_GetAttr(given, may_touch_name);
    bool touches_none = touching && PyTuple_CheckExact(touching) && PyTuple_GET_SIZE(touching) == 0;
    Py_XDECREF(touching);
    PyObject *record = touches_none ? PyObject_GetAttr(given, record_name) : NULL;
    if (!record) {
        PyErr_Clear();
    }
    return record;
}

static void prefetch(const char *first, int bytes) {
    for (int at = 0; at < bytes + CACHE_LINE; at += CACHE_LINE) {
        __builtin_prefetch(first + at);
    }
}

static bool copy_record(const binding *b, PyObject *record, char *to) {
    bool whole = record && PyBytes_CheckExact(record) && PyBytes_GET_SIZE(record) == b->obstacle_size;
    if (whole) {
        memcpy(to, PyBytes_AS_STRING(record), b->obstacle_size);
    }
    Py_XDECREF(record);
    return whole;
}

static bool is_list_or_tuple(PyObject *given) {
    return PyList_CheckExact(given) || PyTuple_CheckExact(given);
}

/* Returns how many there are, or -1. The objects of a long list lie scattered in memory, so each is asked for some
 * turns before it is read. */
static int read_obstacles(const binding *b, PyObject *given) {
    if (!is_list_or_tuple(given) || PySequence_Fast_GET_SIZE(given) > b->most_obstacles) {
        return -1;
    }
    int count = PySequence_Fast_GET_SIZE(given);
    PyObject **records = alloca(count * sizeof *records);
    for (int i = 0; i < count; i++) {
        Py_ssize_t size = PySequence_Fast_GET_SIZE(given); /* which an attribute's own code could have changed */
        if (i + READ_AHEAD < size) {
            prefetch((const char *)PySequence_Fast_GET_ITEM(given, i + READ_AHEAD) - CACHE_LINE / 2, CACHE_LINE / 2);
        }
        records[i] = i < size ? record_of(PySequence_Fast_GET_ITEM(given, i)) : NULL;
    }
    bool whole = true;
    for (int i = 0; i < count; i++) {
        if (i + READ_AHEAD < count) {
            prefetch((const char *)records[i + READ_AHEAD], b->obstacle_size);
        }
        whole &= copy_record(b, records[i], b->obstacles + i * b->obstacle_size);
    }
    return whole ? count : -1;
}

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

/* Of the obstacle that a cause may be about. */
static PyObject *name_of(PyObject *obstacles, int index) {
    if (index < 0 || index >= PySequence_Fast_GET_SIZE(obstacles)) {
        Py_RETURN_NONE;
    }
    return PyObject_GetAttr(PySequence_Fast_GET_ITEM(obstacles, index), name_name);
}

/* A cause mostly lasts for many steps, so the last one's words are kept. */
static PyObject *words_of(binding *b, int kind, const int *detail, PyObject *obstacles) {
    if (!kind) {
        return Py_NewRef(no_words);
    }
    PyObject *name = name_of(obstacles, detail[0]);
    if (!name) {
        return NULL;
    }
    int cause[3] = {kind, detail[0], detail[1]};
    if (name == b->said_name && !memcmp(cause, b->said_cause, sizeof cause)) {
        Py_DECREF(name);
        return Py_NewRef(b->said_words);
    }
    PyObject *words = PyObject_CallFunction(b->describe, "iiiO", cause[0], cause[1], cause[2], name);
    if (!words) {
        Py_DECREF(name);
        return NULL;
    }
    memcpy(b->said_cause, cause, sizeof cause);
    Py_XSETREF(b->said_name, name);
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

static PyObject *step_of(binding *b, const char *result, const double *q, PyObject *obstacles) {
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

/* step(q, obstacles). It does nothing, and returns None, unless `q` is an array of doubles, and the obstacles are a
 * list or tuple of which none may be touched. */
static PyObject *step(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    binding *b = (binding *)self;
    double *q = alloca(b->joints * sizeof(double));
    int obstacles = count == 2 && read_joints(b, arguments[0], q) ? read_obstacles(b, arguments[1]) : -1;
    if (obstacles < 0) {
        Py_RETURN_NONE;
    }
    char *result = alloca(b->result_size);
    b->step(b->controller, q, b->obstacles, obstacles, result);
    return step_of(b, result, q, arguments[1]);
}

/* result(result, q, obstacles), of a call through ctypes. The first two are addresses, and `q` may be None. */
static PyObject *result(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    if (count != 3 || !is_list_or_tuple(arguments[2])) {
        return PyErr_Format(PyExc_TypeError, "expected two addresses and a list");
    }
    const char *at = PyLong_AsVoidPtr(arguments[0]);
    const double *q = arguments[1] == Py_None ? NULL : PyLong_AsVoidPtr(arguments[1]);
    return PyErr_Occurred() ? NULL : step_of((binding *)self, at, q, arguments[2]);
}

static int to_address(PyObject *number, void **address) {
    *address = PyLong_AsVoidPtr(number);
    return !PyErr_Occurred();
}

static bool read_arguments(binding *b, PyObject *fields) {
    PyObject *same_fields;
    if (!PyArg_ParseTuple(b->arguments, "O(O&O&O&)(iiiii)O!O", &same_fields, to_address, &b->controller, to_address,
                          &b->step, to_address, &b->tool_pose, &b->joints, &b->result_size, &b->detail_offset,
                          &b->obstacle_size, &b->most_obstacles, &PyType_Type, &b->step_type, &b->describe)) {
        return false;
    }
    for (Py_ssize_t i = 0; i < Py_SIZE(b); i++) {
        field *f = b->fields + i;
        if (!PyArg_ParseTuple(PyTuple_GET_ITEM(fields, i), "CiO!", &f->kind, &f->offset, &PyTuple_Type, &f->members)) {
            return false;
        }
    }
    b->obstacles = PyMem_Calloc(b->most_obstacles, b->obstacle_size);
    return b->obstacles || PyErr_NoMemory();
}

/* Binding(fields, addresses, sizes, Step, describe) */
static PyObject *create(PyTypeObject *type, PyObject *arguments, PyObject *keywords) {
    PyObject *fields = PyTuple_GetItem(arguments, 0);
    Py_ssize_t count = fields ? PyTuple_Size(fields) : -1;
    binding *b = count < 0 ? NULL : (binding *)type->tp_alloc(type, count);
    if (!b) {
        return NULL;
    }
    b->arguments = Py_NewRef(arguments);
    if (!read_arguments(b, fields)) {
        Py_CLEAR(b);
    }
    return (PyObject *)b;
}

static void destroy(PyObject *self) {
    binding *b = (binding *)self;
    PyMem_Free(b->obstacles);
    for (int i = 0; i < CACHED_STEPS; i++) {
        Py_XDECREF(b->steps[i]);
    }
    Py_XDECREF(b->said_name);
    Py_XDECREF(b->said_words);
    Py_XDECREF(b->arguments);
    Py_TYPE(self)->tp_free(self);
}

static PyMethodDef methods[] = {
    {"step", (PyCFunction)(void (*)(void))step, METH_FASTCALL, NULL},
    {"result", (PyCFunction)(void (*)(void))result, METH_FASTCALL, NULL},
    {NULL},
};

static PyTypeObject binding_type = {
    .ob_base = {PyObject_HEAD_INIT(NULL) 0},
    .tp_name = "rmpcc_python.Binding",
    .tp_basicsize = sizeof(binding),
    .tp_itemsize = sizeof(field),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = create,
    .tp_dealloc = destroy,
    .tp_methods = methods,
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "rmpcc_python", .m_size = -1};

PyMODINIT_FUNC PyInit_rmpcc_python(void) {
    import_array();
    record_name = PyUnicode_InternFromString("_record");
    may_touch_name = PyUnicode_InternFromString("may_touch");
    name_name = PyUnicode_InternFromString("name");
    no_words = PyUnicode_InternFromString("");
    PyObject *module = PyErr_Occurred() ? NULL : PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &binding_type)) {
        Py_CLEAR(module);
    }
    return module;
}
