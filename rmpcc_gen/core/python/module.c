/* A step as a built-in function of Python's, for runtime/binding.py. After a sleep, ctypes and the Python round it
 * would take half as long as the step itself.
 *
 * This folder is an extension module of its own, and no part of a solver's library. It serves any solver, because it is
 * told the addresses of the solver's functions, and where its structs have their members. */
#define IMPORTS_NUMPY
#include "python/binding.h"

#include <alloca.h>
#include <structmember.h>

/* step(q, obstacles). It does nothing, and returns None, unless `q` is an array of doubles, and the obstacles are a
 * list or tuple of which none may be touched. */
static PyObject *step(PyObject *self, PyObject *const *arguments, Py_ssize_t count) {
    binding *b = (binding *)self;
    prefetch_step(b);
    double *q = alloca(b->joints * sizeof(double));
    int obstacles = count == 2 && read_joints(b, arguments[0], q) ? read_obstacles(b, arguments[1]) : -1;
    if (obstacles < 0) {
        Py_RETURN_NONE;
    }
    char *result = alloca(b->result_size);
    prefetch_fields(b);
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

static int to_slot_offset(PyObject *descriptor, Py_ssize_t *offset) {
    if (!Py_IS_TYPE(descriptor, &PyMemberDescr_Type)) {
        PyErr_Format(PyExc_TypeError, "expected a slot of a class");
        return false;
    }
    *offset = ((PyMemberDescrObject *)descriptor)->d_member->offset;
    return true;
}

static bool read_arguments(binding *b, PyObject *fields) {
    PyObject *same_fields;
    if (!PyArg_ParseTuple(b->arguments, "O(O&O&O&)(iiiiii)(O!O&O&)O!O", &same_fields, to_address, &b->controller,
                          to_address, &b->step, to_address, &b->tool_pose, &b->joints, &b->result_size,
                          &b->detail_offset, &b->obstacle_size, &b->id_offset, &b->most_obstacles, &PyType_Type,
                          &b->packed_type, to_slot_offset, &b->record_slot, to_slot_offset, &b->touches_none_slot,
                          &PyType_Type, &b->step_type, &b->describe)) {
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

/* Binding(fields, addresses, sizes, slots, Step, describe) */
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
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &binding_type)) {
        Py_CLEAR(module);
    }
    return module;
}
