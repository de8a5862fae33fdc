/* The Python face of the kernel: checks every buffer's size, then works without the GIL. See _kernel.pyi. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernel.h"

int instruction_set = BASELINE;
static const char *const INSTRUCTION_SETS[] = {"baseline", "avx2", "avx512"};

/* The buffers that one call has borrowed. After a failure, further borrowing does nothing. */
typedef struct {
    Py_buffer views[12];
    int count, failed;
} Loans;

static void refuse(Loans *loans, const char *message) {
    if (!loans->failed) PyErr_SetString(PyExc_ValueError, message);
    loans->failed = 1;
}

static Py_buffer *borrow_view(Loans *loans, PyObject *object, int flags) {
    if (loans->failed || PyObject_GetBuffer(object, &loans->views[loans->count], PyBUF_C_CONTIGUOUS | flags)) {
        loans->failed = 1;
        return NULL;
    }
    return &loans->views[loans->count++];
}

static void *borrow(Loans *loans, PyObject *object, size_t items, size_t item_size, int flags) {
    Py_buffer *view = borrow_view(loans, object, flags);
    if (view && ((size_t)view->len != items * item_size || (size_t)view->itemsize != item_size))
        refuse(loans, "an array has the wrong size or type");
    return view ? view->buf : NULL;
}
#define READ(type, object, items) ((const type *)borrow(&loans, object, items, sizeof(type), 0))
#define WRITE(type, object, items) ((type *)borrow(&loans, object, items, sizeof(type), PyBUF_WRITABLE))

static Image borrow_image(Loans *loans, PyObject *object) {
    Py_buffer *view = borrow_view(loans, object, 0);
    if (view && view->ndim == 3 && view->itemsize == 1 && view->shape[2] == 4 && view->len > 0 &&
        view->shape[0] < 1 << 28 && view->shape[1] < 1 << 28)
        return (Image){view->buf, (int)view->shape[1], (int)view->shape[0]};
    refuse(loans, "pixels must be a height x width x 4 array of bytes");
    return (Image){NULL, 1, 1};
}

static PyObject *give_back(Loans *loans) {
    while (loans->count) PyBuffer_Release(&loans->views[--loans->count]);
    return loans->failed ? NULL : Py_NewRef(Py_None);
}

#define WITHOUT_GIL(work) \
    if (!loans.failed) { \
        int ok; \
        Py_BEGIN_ALLOW_THREADS ok = (work); \
        Py_END_ALLOW_THREADS if (!ok) loans.failed = !PyErr_NoMemory(); \
    }

static size_t cells(const Image *image, int side) {
    return (size_t)CEIL_DIV(image->width, side) * CEIL_DIV(image->height, side);
}

static PyObject *py_ssimulacra2(PyObject *self, PyObject *args) {
    PyObject *pixels, *curves, *to_lms, *planes, *sums;
    View view;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOpOfIIOO", &pixels, &curves, &view.is_srgb, &to_lms, &view.backdrop, &view.wanted,
                          &view.lean, &planes, &sums))
        return NULL;
    if (!view.wanted || view.wanted >> SCALES * PLANES || !(view.backdrop <= 255)) refuse(&loans, "no such view");
    Image image = borrow_image(&loans, pixels);
    view.curves = READ(float, curves, 3 * CURVE_POINTS);
    view.to_lms = READ(float, to_lms, 9);
    float *prepared = WRITE(float, planes, ssimulacra2_planes_length(image.width, image.height, view.wanted));
    size_t plane_count = ssimulacra2_planes_length(1, 1, view.wanted);
    float *tile_sums = sums == Py_None ? NULL : WRITE(float, sums, plane_count * SUMS * cells(&image, TILE));
    WITHOUT_GIL(tile_sums ? ssimulacra2_compare(&image, &view, prepared, tile_sums)
                          : ssimulacra2_prepare(&image, &view, prepared));
    return give_back(&loans);
}

static PyObject *py_squared_error(PyObject *self, PyObject *args) {
    PyObject *first, *second, *sums;
    float backdrop;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOfO", &first, &second, &backdrop, &sums)) return NULL;
    Image original = borrow_image(&loans, first), other = borrow_image(&loans, second);
    if (original.width != other.width || original.height != other.height) refuse(&loans, "the sizes differ");
    double *tile_sums = WRITE(double, sums, cells(&original, TILE));
    WITHOUT_GIL((squared_error(&original, &other, backdrop, tile_sums), 1));
    return give_back(&loans);
}

static PyObject *py_block_statistics(PyObject *self, PyObject *args) {
    PyObject *pixels, *out;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OO", &pixels, &out)) return NULL;
    Image image = borrow_image(&loans, pixels);
    float *statistics = WRITE(float, out, BLOCK_STATISTICS * cells(&image, 8));
    WITHOUT_GIL((block_statistics(&image, statistics), 1));
    return give_back(&loans);
}

static PyObject *py_chroma_detail(PyObject *self, PyObject *args) {
    PyObject *pixels, *out;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OO", &pixels, &out)) return NULL;
    Image image = borrow_image(&loans, pixels);
    float *blocks = WRITE(float, out, 2 * cells(&image, 8));
    WITHOUT_GIL(chroma_detail(&image, blocks));
    return give_back(&loans);
}

static PyObject *py_jpeg_transform(PyObject *self, PyObject *args) {
    PyObject *pixels, *out;
    int component, halved;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OipO", &pixels, &component, &halved, &out)) return NULL;
    if (component < 0 || component > 2) refuse(&loans, "no such component");
    Image image = borrow_image(&loans, pixels);
    int16_t *coefficients = WRITE(int16_t, out, 64 * cells(&image, 8 << halved));
    WITHOUT_GIL(jpeg_transform(&image, component, 1 + halved, coefficients));
    return give_back(&loans);
}

static PyObject *py_jpeg_step_costs(PyObject *self, PyObject *args) {
    PyObject *values, *weights, *out;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOO", &values, &weights, &out)) return NULL;
    Py_ssize_t blocks = PyObject_Length(values);
    if (blocks < 1) refuse(&loans, "no blocks");
    const int16_t *coefficients = READ(int16_t, values, 64 * blocks);
    const float *block_weights = READ(float, weights, 2 * blocks);
    float *costs = WRITE(float, out, 3 * 64 * STEPS);
    WITHOUT_GIL(jpeg_step_costs(coefficients, block_weights, blocks, costs));
    return give_back(&loans);
}

static PyObject *py_jpeg_encode(PyObject *self, PyObject *args) {
    PyObject *pixels, *steps, *bands, *luma_weights, *chroma, *chroma_weights;
    int halved;
    JpegPlan plan = {0};
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OpffOOOOO", &pixels, &halved, &plan.compensation, &plan.overshoot, &steps, &bands,
                          &luma_weights, &chroma, &chroma_weights))
        return NULL;
    plan.image = borrow_image(&loans, pixels);
    plan.components = chroma == Py_None ? 1 : 3;
    plan.factor = plan.components == 3 ? 1 + halved : 1;
    size_t blocks = cells(&plan.image, 8 * plan.factor);
    const uint8_t *all_steps = READ(uint8_t, steps, 64 * plan.components);
    const float *all_bands = READ(float, bands, 128 * plan.components);
    plan.component[0] = (JpegComponent){NULL, all_steps, READ(float, luma_weights, 2 * cells(&plan.image, 8)), all_bands};
    if (plan.components == 3) {
        const int16_t *coefficients = READ(int16_t, chroma, 2 * 64 * blocks);
        const float *weights = READ(float, chroma_weights, 2 * 2 * blocks);
        for (int c = 1; c < 3 && !loans.failed; c++)
            plan.component[c] = (JpegComponent){coefficients + (c - 1) * 64 * blocks, all_steps + 64 * c,
                                                weights + (c - 1) * 2 * blocks, all_bands + 128 * c};
    }
    if (!loans.failed && (memchr(all_steps, 0, 64 * plan.components) || MAX(plan.image.width, plan.image.height) > 65535))
        refuse(&loans, "JPEG cannot hold these steps or this size");
    Bytes file = {0};
    WITHOUT_GIL(jpeg_encode(&plan, &file));
    Py_XDECREF(give_back(&loans));
    PyObject *result = loans.failed ? NULL : PyBytes_FromStringAndSize((char *)file.data, file.length);
    free(file.data);
    return result;
}

static int count_colours(Loans *loans, PyObject *palette) {
    Py_ssize_t colours = PyObject_Length(palette);
    if (colours < 1 || colours > 256) refuse(loans, "a palette has 1 to 256 colours");
    return (int)colours;
}

static PyObject *py_palette_nearest(PyObject *self, PyObject *args) {
    PyObject *values, *entries, *out;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOO", &values, &entries, &out)) return NULL;
    int colours = count_colours(&loans, entries);
    Py_ssize_t count = loans.failed ? 0 : PyObject_Length(values);
    const float *points = READ(float, values, 4 * count), *palette = READ(float, entries, 4 * colours);
    uint8_t *indices = WRITE(uint8_t, out, count);
    WITHOUT_GIL((palette_nearest(points, count, palette, colours, indices), 1));
    return give_back(&loans);
}

static PyObject *py_palette_remap(PyObject *self, PyObject *args) {
    PyObject *pixels, *mix, *alpha_axis, *entries, *out;
    float dither, slack;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOOOffO", &pixels, &mix, &alpha_axis, &entries, &dither, &slack, &out)) return NULL;
    int colours = count_colours(&loans, entries);
    Image image = borrow_image(&loans, pixels);
    PaletteSpace space;
    space.mix = READ(float, mix, 9);
    space.alpha_axis = READ(float, alpha_axis, 256);
    const float *palette = READ(float, entries, 4 * colours);
    uint8_t *indices = WRITE(uint8_t, out, cells(&image, 1));
    WITHOUT_GIL(palette_remap(&image, &space, palette, colours, dither, slack, indices));
    return give_back(&loans);
}

#define METHOD(name) {#name, py_##name, METH_VARARGS, NULL}
static PyMethodDef METHODS[] = {METHOD(ssimulacra2),     METHOD(squared_error),   METHOD(block_statistics),
                                METHOD(jpeg_transform),  METHOD(jpeg_step_costs), METHOD(jpeg_encode),
                                METHOD(chroma_detail),   METHOD(palette_nearest), METHOD(palette_remap),
                                {NULL}};
static PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, METHODS};

PyMODINIT_FUNC PyInit__kernel(void) {
#ifdef HAS_DISPATCH
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2"))
        instruction_set = AVX2;
    if (instruction_set == AVX2 && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        instruction_set = AVX512;
#endif
    const char *limit = getenv("AUTOQ_KERNEL");
    for (int set = 0; limit && set < instruction_set; set++)
        if (!strcmp(limit, INSTRUCTION_SETS[set])) instruction_set = set;
    PyObject *module = PyModule_Create(&MODULE);
    if (module && PyModule_AddStringConstant(module, "INSTRUCTION_SET", INSTRUCTION_SETS[instruction_set]))
        Py_CLEAR(module);
    return module;
}
