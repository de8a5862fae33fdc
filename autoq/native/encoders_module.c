/* The Python face of the lossy encoders. See _encoders.pyi. */
#include "buffers.h"
#include "encoders.h"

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

PyMethodDef ENCODER_METHODS[] = {METHOD(chroma_detail), METHOD(jpeg_transform), METHOD(jpeg_step_costs),
                                 METHOD(jpeg_encode), {NULL}};
