/* SSIMULACRA 2.1 error maps, summed per tile. metrics/ssimulacra2_numpy.py is the readable twin.
 * Rows stream through all scales at once, so the working set is a few rows whatever the picture's size. */
#include "kernel.h"

enum { RADIUS = 4, TAPS = 2 * RADIUS + 1, MARGIN = 16 };
static const float TAP[RADIUS + 1] = {0.26462110548819856f, 0.2129285920104222f, 0.10933537277746032f,
                                      0.036011114658364374f, 0.0094143678096537f};
static const float BIAS = 0.0037930732552754493f, CBRT_BIAS = 0.15595420054924863f;

typedef struct {
    float *original;   /* the whole prepared plane; NULL when the plane is not wanted */
    float *sum, *diff; /* rings of TAPS rows: original + other, original - other */
    float *columns;    /* SUMS rows: the current row of tiles, summed down each column */
    float *tiles;
    int lean;
} Plane;

typedef struct {
    int width, height;
    size_t stride;
    float *linear[2]; /* an even and an odd row, each as r, g and b rows */
    Plane plane[PLANES];
} Scale;

typedef struct {
    const View *view;
    int comparing, scales, tiles_across;
    size_t tile_count;
    float *xyb, *blurred, *zeros;
    float curve[3][256];
    Scale scale[SCALES];
} Stream;

INLINE float cube_root(float x) {
    int32_t bits;
    float y;
    memcpy(&bits, &x, 4);
    bits = 0x54a2fa8c - (int32_t)((float)bits * (1.0f / 3));
    memcpy(&y, &bits, 4);
    /* y is within 4% of x^(-1/3): one cubic and one Newton step reach float precision with no division. */
    float e = 1 - x * y * (y * y);
    y += y * e * (1.0f / 3 + e * (2.0f / 9));
    float root = x * y * y;
    return root + root * (1 - root * y) * (2.0f / 3);
}

INLINE float cone(const float *mix, float r, float g, float b) {
    float light = mix[0] * r + mix[1] * g + mix[2] * b + BIAS;
    return cube_root(MAX(light, 1e-9f)) - CBRT_BIAS;
}

INLINE void to_xyb_body(const float *restrict rgb, size_t stride, int width, const float *restrict to_lms,
                        int with_blue, float *restrict x_row, float *restrict y_row, float *restrict b_row) {
    const float *r = rgb, *g = rgb + stride, *b = rgb + 2 * stride;
    for (ptrdiff_t i = 0; i < width; i++) {
        float l = cone(to_lms, r[i], g[i], b[i]), m = cone(to_lms + 3, r[i], g[i], b[i]);
        x_row[i] = 7 * (l - m) + 0.42f;
        y_row[i] = 0.5f * (l + m) + 0.01f;
    }
    if (with_blue)
        for (ptrdiff_t i = 0; i < width; i++) b_row[i] = cone(to_lms + 6, r[i], g[i], b[i]) - y_row[i] + 0.56f;
}
DISPATCHED(to_xyb, (const float *restrict rgb, size_t stride, int width, const float *restrict to_lms,
                    int with_blue, float *restrict x, float *restrict y, float *restrict b),
           (rgb, stride, width, to_lms, with_blue, x, y, b))

INLINE void halve_body(const float *restrict upper, const float *restrict lower, int width, float *restrict out) {
    for (ptrdiff_t i = 0; i < width / 2; i++)
        out[i] = 0.25f * ((upper[2 * i] + lower[2 * i]) + (upper[2 * i + 1] + lower[2 * i + 1]));
    if (width % 2) out[width / 2] = 0.5f * (upper[width - 1] + lower[width - 1]);
}
DISPATCHED(halve, (const float *restrict upper, const float *restrict lower, int width, float *restrict out),
           (upper, lower, width, out))

INLINE void sum_and_diff_body(const float *restrict a, const float *restrict b, int width, float *restrict sum,
                              float *restrict diff) {
    for (ptrdiff_t i = 0; i < width; i++) {
        sum[i] = a[i] + b[i];
        diff[i] = a[i] - b[i];
    }
}
DISPATCHED(sum_and_diff, (const float *restrict a, const float *restrict b, int width, float *restrict sum,
                          float *restrict diff), (a, b, width, sum, diff))

INLINE void blur_down_body(const float *const *rows, int width, float *restrict mean, float *restrict square) {
    const float *r0 = rows[0], *r1 = rows[1], *r2 = rows[2], *r3 = rows[3], *r4 = rows[4], *r5 = rows[5],
                *r6 = rows[6], *r7 = rows[7], *r8 = rows[8];
    for (ptrdiff_t i = 0; i < width; i++) {
        mean[i] = TAP[0] * r4[i] + TAP[1] * (r3[i] + r5[i]) + TAP[2] * (r2[i] + r6[i]) +
                  (TAP[3] * (r1[i] + r7[i]) + TAP[4] * (r0[i] + r8[i]));
        square[i] = TAP[0] * (r4[i] * r4[i]) + TAP[1] * (r3[i] * r3[i] + r5[i] * r5[i]) +
                    TAP[2] * (r2[i] * r2[i] + r6[i] * r6[i]) +
                    (TAP[3] * (r1[i] * r1[i] + r7[i] * r7[i]) + TAP[4] * (r0[i] * r0[i] + r8[i] * r8[i]));
    }
    for (int i = 0; i < RADIUS; i++) mean[width + i] = square[width + i] = 0;
}
DISPATCHED(blur_down, (const float *const *rows, int width, float *restrict mean, float *restrict square),
           (rows, width, mean, square))

INLINE float blur_across(const float *p) {
    return TAP[0] * p[0] + TAP[1] * (p[-1] + p[1]) + TAP[2] * (p[-2] + p[2]) +
           (TAP[3] * (p[-3] + p[3]) + TAP[4] * (p[-4] + p[4]));
}

#define ERROR_PARAMETERS \
    (const float *restrict blurred, size_t stride, const float *restrict sum, const float *restrict diff, int width, \
     int lean, float *restrict ssim1, float *restrict ringing1, float *restrict blur1, float *restrict ssim4, \
     float *restrict ringing4, float *restrict blur4)

/* In terms of a + b and a - b, so that a small error is not the difference of two large floats. */
INLINE void add_some_errors ERROR_PARAMETERS {
    for (ptrdiff_t i = 0; i < width; i++) {
        float sum_mean = blur_across(blurred + i), diff_mean = blur_across(blurred + 2 * stride + i);
        float sum_variance = blur_across(blurred + stride + i) - sum_mean * sum_mean;
        float diff_variance = blur_across(blurred + 3 * stride + i) - diff_mean * diff_mean;
        float structure = 1 - diff_variance / (0.5f * (sum_variance + diff_variance) + 0.0009f);
        float ssim = 1 - (1 - diff_mean * diff_mean) * structure;
        float sum_detail = sum[i] - sum_mean, diff_detail = diff[i] - diff_mean;
        float edge = (2 + fabsf(sum_detail - diff_detail)) / (2 + fabsf(sum_detail + diff_detail)) - 1;
        float ringing = MAX(edge, 0), blur = ringing - edge;
        ssim = MAX(ssim, 0);
        ssim4[i] += (ssim * ssim) * (ssim * ssim);
        blur4[i] += (blur * blur) * (blur * blur);
        if (lean) continue;
        ssim1[i] += ssim;
        ringing1[i] += ringing;
        blur1[i] += blur;
        ringing4[i] += (ringing * ringing) * (ringing * ringing);
    }
}
#define ERROR_ARGUMENTS(lean) (blurred, stride, sum, diff, width, lean, ssim1, ringing1, blur1, ssim4, ringing4, blur4)
INLINE void add_errors_body ERROR_PARAMETERS {
    if (lean) add_some_errors ERROR_ARGUMENTS(1);
    else add_some_errors ERROR_ARGUMENTS(0);
}
DISPATCHED(add_errors, ERROR_PARAMETERS, ERROR_ARGUMENTS(lean))

static void close_tile_row(const Stream *stream, const Scale *scale, const Plane *plane, int side, int tile_row) {
    for (int k = 0; k < SUMS; k++) {
        float *columns = plane->columns + k * scale->stride;
        float *tiles = plane->tiles + k * stream->tile_count + (size_t)tile_row * stream->tiles_across;
        if (plane->lean && k != 3 && k != 5) {
            memset(tiles, 0, stream->tiles_across * sizeof(float));
            continue;
        }
        for (int tile = 0; tile < stream->tiles_across; tile++) {
            float total = 0;
            for (int i = tile * side; i < MIN((tile + 1) * side, scale->width); i++) total += columns[i];
            tiles[tile] = total;
        }
        memset(columns, 0, scale->width * sizeof(float));
    }
}

static void score_row(const Stream *stream, int level, const Plane *plane, int y) {
    const Scale *scale = &stream->scale[level];
    size_t stride = scale->stride, wide = stream->scale[0].stride;
    const float *sums[TAPS], *diffs[TAPS];
    for (int k = 0; k < TAPS; k++) {
        int row = y - RADIUS + k, inside = row >= 0 && row < scale->height;
        sums[k] = inside ? plane->sum + row % TAPS * stride : stream->zeros;
        diffs[k] = inside ? plane->diff + row % TAPS * stride : stream->zeros;
    }
    float *blurred = stream->blurred, *c = plane->columns;
    blur_down(sums, scale->width, blurred, blurred + wide);
    blur_down(diffs, scale->width, blurred + 2 * wide, blurred + 3 * wide);
    add_errors(blurred, wide, sums[RADIUS], diffs[RADIUS], scale->width, plane->lean, c, c + stride,
               c + 2 * stride, c + 3 * stride, c + 4 * stride, c + 5 * stride);
    int side = TILE >> level;
    if ((y + 1) % side == 0 || y + 1 == scale->height) close_tile_row(stream, scale, plane, side, y / side);
}

/* Takes in row y of a scale, which is waiting in scale->linear. */
static void push_row(const Stream *stream, int level, int y) {
    const Scale *scale = &stream->scale[level];
    size_t stride = scale->stride;
    int width = scale->width, last = y + 1 == scale->height;
    float *xyb = stream->xyb;
    to_xyb(scale->linear[y % 2], stride, width, stream->view->to_lms, scale->plane[2].original != NULL, xyb,
           xyb + stride, xyb + 2 * stride);
    for (int p = 0; p < PLANES; p++) {
        const Plane *plane = &scale->plane[p];
        if (!plane->original) continue;
        float *original = plane->original + (size_t)y * width;
        if (!stream->comparing) {
            memcpy(original, xyb + p * stride, width * sizeof(float));
            continue;
        }
        sum_and_diff(original, xyb + p * stride, width, plane->sum + y % TAPS * stride,
                     plane->diff + y % TAPS * stride);
        for (int ready = MAX(y - RADIUS, 0); ready <= (last ? y : y - RADIUS); ready++)
            score_row(stream, level, plane, ready);
    }
    if (level + 1 < stream->scales && (y % 2 || last)) {
        const Scale *next = scale + 1;
        for (int c = 0; c < 3; c++)
            halve(scale->linear[0] + c * stride, scale->linear[y % 2] + c * stride, width,
                  next->linear[y / 2 % 2] + c * next->stride);
        push_row(stream, level + 1, y / 2);
    }
}

/* sRGB's curve as t^2 times a polynomial in the root of t: within 0.015%, and faster than looking it up. */
INLINE void linearise_srgb_body(const uint8_t *restrict row, int width, float *restrict r, float *restrict g,
                                float *restrict b) {
    for (ptrdiff_t x = 0; x < width; x++) {
        float light[3];
        for (int c = 0; c < 3; c++) {
            float value = (float)CHANNEL(pixel_at(row, x), c), t = value * (1 / 269.025f) + 0.055f / 1.055f, s = sqrtf(t);
            float power = t * t * ((0.04435791f + 1.25911746f * s) + t * ((-0.53640432f + 0.31997078f * s) - 0.08709750f * t));
            light[c] = value > 10.5f ? power : value * (1 / (255 * 12.92f));
        }
        r[x] = light[0];
        g[x] = light[1];
        b[x] = light[2];
    }
}
DISPATCHED(linearise_srgb, (const uint8_t *restrict row, int width, float *restrict r, float *restrict g,
                            float *restrict b), (row, width, r, g, b))

static void linearise(const Stream *stream, const uint8_t *restrict row, float *restrict out) {
    size_t stride = stream->scale[0].stride;
    int width = stream->scale[0].width;
    float backdrop = stream->view->backdrop;
    if (backdrop < 0 && stream->view->is_srgb) {
        linearise_srgb(row, width, out, out + stride, out + 2 * stride);
        return;
    }
    if (backdrop < 0) {
        for (ptrdiff_t x = 0; x < width; x++)
            for (int c = 0; c < 3; c++) out[c * stride + x] = stream->curve[c][row[4 * x + c]];
        return;
    }
    for (ptrdiff_t x = 0; x < width; x++)
        for (int c = 0; c < 3; c++) {
            float blended = backdrop + (row[4 * x + c] - backdrop) * (row[4 * x + 3] * (1.0f / 255));
            int below = MIN((int)(blended * 16), CURVE_POINTS - 2);
            const float *curve = stream->view->curves + c * CURVE_POINTS + below;
            out[c * stride + x] = curve[0] + (curve[1] - curve[0]) * (blended * 16 - below);
        }
}

static float *take(float **arena, size_t length) {
    *arena += length;
    return *arena - length;
}

static int run(const Image *image, const View *view, float *planes, float *tile_sums) {
    Stream stream = {.view = view, .comparing = tile_sums != NULL, .tiles_across = CEIL_DIV(image->width, TILE)};
    stream.tile_count = (size_t)stream.tiles_across * CEIL_DIV(image->height, TILE);
    size_t length = 2 * MARGIN;
    for (int level = 0; level < SCALES && view->wanted >> PLANES * level; level++) {
        Scale *scale = &stream.scale[stream.scales++];
        scale->width = CEIL_DIV(image->width, 1 << level);
        scale->height = CEIL_DIV(image->height, 1 << level);
        scale->stride = (size_t)CEIL_DIV(scale->width, MARGIN) * MARGIN + MARGIN;
        length += scale->stride * (6 + PLANES * (2 * TAPS + SUMS) + (level ? 0 : 8));
    }
    float *memory = calloc(length, sizeof(float));
    if (!memory) return 0;
    /* Aligned to a cache line, with zeros in front for the first row's left margin. */
    float *arena = memory + 2 * MARGIN - (uintptr_t)memory % 64 / sizeof(float);
    stream.blurred = take(&arena, 4 * stream.scale[0].stride);
    stream.xyb = take(&arena, 3 * stream.scale[0].stride);
    stream.zeros = take(&arena, stream.scale[0].stride);
    for (int level = 0; level < stream.scales; level++) {
        Scale *scale = &stream.scale[level];
        for (int row = 0; row < 2; row++) scale->linear[row] = take(&arena, 3 * scale->stride);
        for (int p = 0; p < PLANES; p++) {
            if (!(view->wanted >> (PLANES * level + p) & 1)) continue;
            Plane *plane = &scale->plane[p];
            plane->original = take(&planes, (size_t)scale->width * scale->height);
            plane->lean = view->lean >> (PLANES * level + p) & 1;
            plane->sum = take(&arena, TAPS * scale->stride);
            plane->diff = take(&arena, TAPS * scale->stride);
            plane->columns = take(&arena, SUMS * scale->stride);
            if (tile_sums) plane->tiles = take(&tile_sums, SUMS * stream.tile_count);
        }
    }
    for (int c = 0; c < 3; c++)
        for (int value = 0; value < 256; value++) stream.curve[c][value] = view->curves[c * CURVE_POINTS + 16 * value];
    for (int y = 0; y < image->height; y++) {
        linearise(&stream, row_of(image, y), stream.scale[0].linear[y % 2]);
        push_row(&stream, 0, y);
    }
    free(memory);
    return 1;
}

size_t ssimulacra2_planes_length(int width, int height, unsigned wanted) {
    size_t length = 0;
    for (int bit = 0; bit < SCALES * PLANES; bit++)
        if (wanted >> bit & 1)
            length += (size_t)CEIL_DIV(width, 1 << bit / PLANES) * CEIL_DIV(height, 1 << bit / PLANES);
    return length;
}

int ssimulacra2_prepare(const Image *original, const View *view, float *planes) {
    return run(original, view, planes, NULL);
}

int ssimulacra2_compare(const Image *other, const View *view, const float *planes, float *tile_sums) {
    return run(other, view, (float *)planes, tile_sums);
}
