/* Borrowing Python's buffers, with their sizes checked, for work that runs without the GIL. */
#ifndef AUTOQ_BUFFERS_H
#define AUTOQ_BUFFERS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "simd.h"

/* The buffers that one call has borrowed. After a failure, further borrowing does nothing. */
typedef struct {
    Py_buffer views[12];
    int count, failed;
} Loans;

static inline void refuse(Loans *loans, const char *message) {
    if (!loans->failed) PyErr_SetString(PyExc_ValueError, message);
    loans->failed = 1;
}

static inline Py_buffer *borrow_view(Loans *loans, PyObject *object, int flags) {
    if (loans->failed || PyObject_GetBuffer(object, &loans->views[loans->count], PyBUF_C_CONTIGUOUS | flags)) {
        loans->failed = 1;
        return NULL;
    }
    return &loans->views[loans->count++];
}

static inline void *borrow(Loans *loans, PyObject *object, size_t items, size_t item_size, int flags) {
    Py_buffer *view = borrow_view(loans, object, flags);
    if (view && ((size_t)view->len != items * item_size || (size_t)view->itemsize != item_size))
        refuse(loans, "an array has the wrong size or type");
    return view ? view->buf : NULL;
}
#define READ(type, object, items) ((const type *)borrow(&loans, object, items, sizeof(type), 0))
#define WRITE(type, object, items) ((type *)borrow(&loans, object, items, sizeof(type), PyBUF_WRITABLE))

static inline Image borrow_image(Loans *loans, PyObject *object) {
    Py_buffer *view = borrow_view(loans, object, 0);
    if (view && view->ndim == 3 && view->itemsize == 1 && view->shape[2] == 4 && view->len > 0 &&
        view->shape[0] < 1 << 28 && view->shape[1] < 1 << 28)
        return (Image){view->buf, (int)view->shape[1], (int)view->shape[0]};
    refuse(loans, "pixels must be a height x width x 4 array of bytes");
    return (Image){NULL, 1, 1};
}

static inline PyObject *give_back(Loans *loans) {
    while (loans->count) PyBuffer_Release(&loans->views[--loans->count]);
    return loans->failed ? NULL : Py_NewRef(Py_None);
}

#define WITHOUT_GIL(work) \
    if (!loans.failed) { \
        int ok; \
        Py_BEGIN_ALLOW_THREADS ok = (work); \
        Py_END_ALLOW_THREADS if (!ok) loans.failed = !PyErr_NoMemory(); \
    }

static inline size_t cells(const Image *image, int side) {
    return (size_t)CEIL_DIV(image->width, side) * CEIL_DIV(image->height, side);
}

#define METHOD(name) {#name, py_##name, METH_VARARGS, NULL}

#endif
