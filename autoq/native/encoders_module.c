/* The Python face of the lossy encoders. See _encoders.pyi. */
#include "buffers.h"
#include "encoders.h"

/* Ends a call that made `bytes`, and frees them. */
static PyObject *give_back_with(Loans *loans, Bytes *bytes) {
    Py_XDECREF(give_back(loans));
    PyObject *result = loans->failed ? NULL : PyBytes_FromStringAndSize((char *)bytes->data, bytes->length);
    free(bytes->data);
    return result;
}

static PyObject *py_flat_blocks(PyObject *self, PyObject *args) {
    PyObject *pixels, *out;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OO", &pixels, &out)) return NULL;
    Image image = borrow_image(&loans, pixels);
    uint32_t *colours = WRITE(uint32_t, out, cells(&image, 8));
    WITHOUT_GIL((flat_blocks(&image, colours), 1));
    return give_back(&loans);
}

static PyObject *py_block_energies(PyObject *self, PyObject *args) {
    PyObject *pixels, *out;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OO", &pixels, &out)) return NULL;
    Image image = borrow_image(&loans, pixels);
    float *energies = WRITE(float, out, 3 * DETAILS * cells(&image, 8));
    WITHOUT_GIL(block_energies(&image, energies));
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
    int component, subsampled;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OipO", &pixels, &component, &subsampled, &out)) return NULL;
    if (component < 0 || component > 2) refuse(&loans, "no such component");
    Image image = borrow_image(&loans, pixels);
    int16_t *coefficients = WRITE(int16_t, out, 64 * cells(&image, 8 << subsampled));
    WITHOUT_GIL(jpeg_transform(&image, component, 1 + subsampled, coefficients));
    return give_back(&loans);
}

static PyObject *py_jpeg_step_costs(PyObject *self, PyObject *args) {
    PyObject *values, *weights, *out;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOO", &values, &weights, &out)) return NULL;
    Py_ssize_t blocks = PyObject_Length(values);
    if (blocks < 1) refuse(&loans, "no blocks");
    const int16_t *coefficients = READ(int16_t, values, 64 * blocks);
    const float *block_weights = READ(float, weights, JPEG_WEIGHTS *blocks);
    float *costs = WRITE(float, out, (JPEG_WEIGHTS + 1) * 64 * STEPS);
    WITHOUT_GIL(jpeg_step_costs(coefficients, block_weights, blocks, costs));
    return give_back(&loans);
}

static PyObject *py_jpeg_encode(PyObject *self, PyObject *args) {
    PyObject *pixels, *steps, *bands, *weights[2], *flat[2], *chroma;
    int subsampled;
    JpegPlan plan = {0};
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OpfffOOOOOOO", &pixels, &subsampled, &plan.compensation, &plan.overshoot,
                          &plan.edge_pull, &steps, &bands, &weights[0], &flat[0], &chroma, &weights[1], &flat[1]))
        return NULL;
    plan.image = borrow_image(&loans, pixels);
    plan.components = weights[1] == Py_None ? 1 : 3;
    plan.factor = plan.components == 3 ? 1 + subsampled : 1;
    const uint8_t *all_steps = READ(uint8_t, steps, 64 * plan.components);
    const float *all_bands = READ(float, bands, JPEG_WEIGHTS * 64 * plan.components);
    /* Luma has arrays of its own, and Cb and Cr share theirs. */
    for (int is_chroma = 0; is_chroma < MIN(plan.components, 2); is_chroma++) {
        int side = is_chroma ? 8 * plan.factor : 8, planes = 1 + is_chroma;
        size_t blocks = cells(&plan.image, side);
        const int16_t *coefficients = side > 8 ? READ(int16_t, chroma, planes * 64 * blocks) : NULL;
        const float *block_weights = READ(float, weights[is_chroma], planes * JPEG_WEIGHTS * blocks);
        const int16_t *samples = READ(int16_t, flat[is_chroma], planes *blocks);
        for (int i = 0, c = is_chroma; i < planes && !loans.failed; i++, c++)
            plan.component[c] = (JpegComponent){CEIL_DIV(plan.image.width, side),
                                                CEIL_DIV(plan.image.height, side),
                                                i && coefficients ? coefficients + 64 * blocks : coefficients,
                                                all_steps + 64 * c,
                                                block_weights + i * JPEG_WEIGHTS * blocks,
                                                all_bands + JPEG_WEIGHTS * 64 * c,
                                                samples + i * blocks};
    }
    if (!loans.failed &&
        (memchr(all_steps, 0, 64 * plan.components) || MAX(plan.image.width, plan.image.height) > 65535))
        refuse(&loans, "JPEG cannot hold these steps or this size");
    Bytes file = {0};
    WITHOUT_GIL(jpeg_encode(&plan, &file));
    return give_back_with(&loans, &file);
}

static PyObject *py_jpeg_progressive(PyObject *self, PyObject *args) {
    PyObject *data;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "O", &data)) return NULL;
    Py_buffer *baseline = borrow_view(&loans, data, 0);
    Bytes file = {0};
    WITHOUT_GIL(jpeg_progressive(baseline->buf, baseline->len, &file));
    if (!file.length) refuse(&loans, "not a JPEG from jpeg_encode");
    return give_back_with(&loans, &file);
}

static PyObject *py_vp8_steps(PyObject *self, PyObject *args) {
    PyObject *out;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "O", &out)) return NULL;
    uint16_t *steps = WRITE(uint16_t, out, 2 * VP8_INDICES);
    if (!loans.failed) {
        memcpy(steps, VP8_DC_STEPS, sizeof VP8_DC_STEPS);
        memcpy(steps + VP8_INDICES, VP8_AC_STEPS, sizeof VP8_AC_STEPS);
    }
    return give_back(&loans);
}

static PyObject *py_vp8_subsample(PyObject *self, PyObject *args) {
    PyObject *pixels, *out;
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OO", &pixels, &out)) return NULL;
    Image image = borrow_image(&loans, pixels);
    int16_t *chroma = WRITE(int16_t, out, 2 * 64 * cells(&image, 16));
    WITHOUT_GIL(vp8_subsample(&image, chroma));
    return give_back(&loans);
}

static int all_within(const int32_t *values, int count, int low, int high) {
    for (int i = 0; i < count; i++)
        if (values[i] < low || values[i] > high) return 0;
    return 1;
}

static int vp8_can_hold(const Vp8Plan *plan) {
    const Vp8Header *header = &plan->header;
    for (size_t i = 0, count = cells(&plan->image, 16); i < count; i++)
        if (plan->segments[i] >= SEGMENTS) return 0;
    return MAX(plan->image.width, plan->image.height) <= VP8_LONGEST_SIDE && plan->partition_limit < 1 << 19 &&
           all_within(header->indices, SEGMENTS, 0, VP8_INDICES - 1) &&
           all_within(header->filter_levels, SEGMENTS, 0, 63) &&
           all_within(header->index_offsets, INDEX_OFFSETS, -15, 15);
}

static PyObject *py_vp8_encode(PyObject *self, PyObject *args) {
    PyObject *pixels, *chroma, *blocks, *bands, *segments, *flat, *fields, *constants, *reconstruction;
    Vp8Plan plan = {0};
    Loans loans = {0};
    if (!PyArg_ParseTuple(args, "OOOOOOOOiiO", &pixels, &chroma, &blocks, &bands, &segments, &flat, &fields, &constants,
                          &plan.segment_reach, &plan.partition_limit, &reconstruction))
        return NULL;
    plan.image = borrow_image(&loans, pixels);
    size_t macroblocks = cells(&plan.image, 16);
    plan.chroma = READ(int16_t, chroma, 2 * 64 * macroblocks);
    plan.block_weights = READ(float, blocks, 3 * DETAILS * 4 * macroblocks);
    plan.band_weights = READ(float, bands, VP8_PLANES * DETAILS * 16);
    plan.segments = READ(uint8_t, segments, macroblocks);
    plan.flat = READ(uint8_t, flat, 4 * macroblocks);
    const int32_t *header = READ(int32_t, fields, sizeof plan.header / sizeof(int32_t));
    const float *tuning = READ(float, constants, sizeof plan.tuning / sizeof(float));
    if (reconstruction != Py_None) plan.reconstruction = WRITE(uint8_t, reconstruction, 384 * macroblocks);
    if (!loans.failed) {
        memcpy(&plan.header, header, sizeof plan.header);
        memcpy(&plan.tuning, tuning, sizeof plan.tuning);
        if (!vp8_can_hold(&plan)) refuse(&loans, "VP8 cannot hold this header or this size");
    }
    Bytes frame = {0};
    WITHOUT_GIL(vp8_encode(&plan, &frame));
    if (!frame.length) refuse(&loans, "the modes do not fit in VP8's first partition");
    return give_back_with(&loans, &frame);
}

PyMethodDef ENCODER_METHODS[] = {
    METHOD(flat_blocks),     METHOD(block_energies), METHOD(chroma_detail),    METHOD(jpeg_transform),
    METHOD(jpeg_step_costs), METHOD(jpeg_encode),    METHOD(jpeg_progressive), METHOD(vp8_steps),
    METHOD(vp8_subsample),   METHOD(vp8_encode),     {NULL}};
