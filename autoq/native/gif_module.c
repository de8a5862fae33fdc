/* The Python face of the GIF encoder. See _kernel.pyi. */
#include "buffers.h"
#include "gif.h"

static PyObject *py_gif_tolerances(PyObject *self, PyObject *args) {
    PyObject *now, *before, *on_show, *to_draw, *limits;
    int width, height;
    float tolerance;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOOiifOO", &now, &before, &on_show, &width, &height, &tolerance, &to_draw, &limits))
        return NULL;
    if (width < 1 || height < 1 || !(tolerance >= 0)) refuse(&loans, "no such size or tolerance");
    size_t count = (size_t)width * height;
    const uint32_t *source = READ(uint32_t, now, count), *previous = READ(uint32_t, before, count);
    const uint32_t *shown = READ(uint32_t, on_show, count);
    uint32_t *wanted = WRITE(uint32_t, to_draw, count);
    uint16_t *allowed = WRITE(uint16_t, limits, count);
    WITHOUT_GIL((gif_tolerances(source, previous, shown, width, height, tolerance, wanted, allowed), 1));
    return give_back(&loans);
}

static GifPixels borrow_pixels(Loans *loans, PyObject *wanted, PyObject *shown, PyObject *allowed) {
    Py_ssize_t count = PyObject_Length(wanted);
    if (count < 1) refuse(loans, "no pixels");
    GifPixels pixels = {.count = count};
    pixels.wanted = borrow(loans, wanted, count, sizeof(uint32_t), PyBUF_WRITABLE);
    pixels.shown = borrow(loans, shown, count, sizeof(uint32_t), 0);
    pixels.allowed = borrow(loans, allowed, count, sizeof(uint16_t), 0);
    return pixels;
}

static PyObject *py_gif_palette(PyObject *self, PyObject *args) {
    PyObject *wanted, *shown, *allowed, *entries;
    int fixed, colours = 0;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOOOi", &wanted, &shown, &allowed, &entries, &fixed)) return NULL;
    if (fixed < 0 || fixed > GIF_COLOURS) refuse(&loans, "a palette has at most 256 colours");
    GifPixels pixels = borrow_pixels(&loans, wanted, shown, allowed);
    uint32_t *palette = WRITE(uint32_t, entries, GIF_COLOURS);
    WITHOUT_GIL((colours = gif_palette(&pixels, palette, fixed), 1));
    Py_XDECREF(give_back(&loans));
    return loans.failed ? NULL : PyLong_FromLong(colours);
}

static PyObject *py_gif_lzw(PyObject *self, PyObject *args) {
    PyObject *wanted, *shown, *allowed, *entries;
    int code_bits;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOOOi", &wanted, &shown, &allowed, &entries, &code_bits)) return NULL;
    Py_ssize_t colours = PyObject_Length(entries);
    if (code_bits < 2 || code_bits > 8 || colours < 1 || colours > 1 << code_bits) refuse(&loans, "no such palette");
    GifPixels pixels = borrow_pixels(&loans, wanted, shown, allowed);
    const uint32_t *palette = READ(uint32_t, entries, colours);
    uint8_t *out = loans.failed ? NULL : malloc(2 * pixels.count + 16);
    size_t length = 0;
    WITHOUT_GIL(out && (length = gif_lzw(&pixels, palette, (int)colours, code_bits, out), 1));
    if (!length) refuse(&loans, "a pixel's colour is not in the palette");
    Py_XDECREF(give_back(&loans));
    PyObject *result = loans.failed ? NULL : PyBytes_FromStringAndSize((char *)out, length);
    free(out);
    return result;
}

PyMethodDef GIF_METHODS[] = {METHOD(gif_tolerances), METHOD(gif_palette), METHOD(gif_lzw), {NULL}};
