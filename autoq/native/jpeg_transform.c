/* From pixels to DCT coefficients. */
#include "jpeg.h"

const uint8_t ZIGZAG[64] = {
     0,  1,  8, 16,  9,  2,  3, 10, 17, 24, 32, 25, 18, 11,  4,  5,
    12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13,  6,  7, 14, 21, 28,
    35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51,
    58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
};

const float DCT[64] = {
    C4,  C4,  C4,  C4,  C4,  C4,  C4,  C4,   C1,  C3,  C5,  C7, -C7, -C5, -C3, -C1,
    C2,  C6, -C6, -C2, -C2, -C6,  C6,  C2,   C3, -C7, -C1, -C5,  C5,  C1,  C7, -C3,
    C4, -C4, -C4,  C4,  C4, -C4, -C4,  C4,   C5, -C1,  C7,  C3, -C3, -C7,  C1, -C5,
    C6, -C2,  C2, -C6, -C6,  C2, -C2,  C6,   C7, -C5,  C3, -C1,  C1, -C3,  C5, -C7,
};
const float DCT_TRANSPOSED[64] = {
    C4,  C1,  C2,  C3,  C4,  C5,  C6,  C7,   C4,  C3,  C6, -C7, -C4, -C1, -C2, -C5,
    C4,  C5, -C6, -C1, -C4,  C7,  C2,  C3,   C4,  C7, -C2, -C5,  C4,  C3, -C6, -C1,
    C4, -C7, -C2,  C5,  C4, -C3, -C6,  C1,   C4, -C5, -C6,  C1, -C4, -C7,  C2, -C3,
    C4, -C3,  C6,  C7, -C4,  C1, -C2,  C5,   C4, -C1,  C2, -C3,  C4, -C5,  C6, -C7,
};

/* Halving with these taps, at 0.5, 2.5, 4.5 and 6.5 pixels to either side, is the least-squares inverse of
 * the triangle filter with which decoders enlarge chroma. It also recovers a 4:2:0 source's own samples. */
enum { REACH = 6, RING = 2 * REACH + 2 };
static const float HALVING[4] = {2.0f / 3, -2.0f / 9, 2.0f / 27, -1.0f / 54};

INLINE void convert_row_body(const uint8_t *restrict pixels, int width, int padded, const float *restrict mix,
                             float *restrict out) {
    for (ptrdiff_t x = 0; x < width; x++) out[x] = component_of(pixel_at(pixels, x), mix);
    for (ptrdiff_t x = width; x < padded; x++) out[x] = out[width - 1];
}
DISPATCHED(convert_row, (const uint8_t *restrict pixels, int width, int padded, const float *restrict mix,
                         float *restrict out), (pixels, width, padded, mix, out))

INLINE void halve_row_body(const float *const *rows, int width, float *restrict tall, float *restrict out) {
    const float *a = rows[0], *b = rows[2], *c = rows[4], *d = rows[6], *e = rows[7], *f = rows[9], *g = rows[11],
                *h = rows[13];
    for (ptrdiff_t x = 0; x < 2 * width; x++)
        tall[x] = HALVING[0] * (d[x] + e[x]) + HALVING[1] * (c[x] + f[x]) + HALVING[2] * (b[x] + g[x]) +
                  HALVING[3] * (a[x] + h[x]);
    for (int x = 0; x < REACH; x++) {
        tall[-1 - x] = tall[x];
        tall[2 * width + x] = tall[2 * width - 1 - x];
    }
    for (ptrdiff_t x = 0; x < width; x++) {
        const float *p = tall + 2 * x;
        float value = HALVING[0] * (p[0] + p[1]) + HALVING[1] * (p[-2] + p[3]) + HALVING[2] * (p[-4] + p[5]) +
                      HALVING[3] * (p[-6] + p[7]);
        out[x] = CLAMP(value, -128, 127);
    }
}
DISPATCHED(halve_row, (const float *const *rows, int width, float *restrict tall, float *restrict out),
           (rows, width, tall, out))

INLINE void transform_strip_body(float *strip, int width, int16_t *restrict out) {
    dct_columns(strip, width, width);
    for (int x = 0; x < width; x += 8, out += 64) {
        float block[64];
        dct_rows(strip + x, width, block);
        for (int k = 0; k < 64; k++) out[k] = (int16_t)(block[k] * COEFFICIENT_SCALE + copysignf(0.5f, block[k]));
    }
}
DISPATCHED(transform_strip, (float *strip, int width, int16_t *restrict out), (strip, width, out))

int jpeg_transform(const Image *image, int component, int factor, int16_t *coefficients) {
    int width = CEIL_DIV(image->width, 8 * factor) * 8, height = CEIL_DIV(image->height, 8 * factor) * 8;
    float *strip = malloc(((size_t)width * (8 + 2 * RING + 2) + 2 * REACH) * sizeof(float));
    if (!strip) return 0;
    float *ring = strip + (size_t)8 * width, *tall = ring + (size_t)2 * RING * width + REACH;
    const float *mix = TO_YCBCR[component];
    for (int y = 0; y < height; y++) {
        float *out = strip + (size_t)(y % 8) * width;
        if (factor == 1) {
            convert_row(row_of(image, y), image->width, width, mix, out);
        } else {
            const float *rows[RING];
            for (int k = 0; k < RING; k++) {
                float *slot = ring + (size_t)((2 * y + k) % RING) * 2 * width;
                int source = 2 * y + k - REACH;
                if (y == 0 || k >= RING - 2)
                    convert_row(row_of(image, source < 0 ? -1 - source : source), image->width, 2 * width, mix, slot);
                rows[k] = slot;
            }
            halve_row(rows, width, tall, out);
        }
        if (y % 8 == 7) transform_strip(strip, width, coefficients + (size_t)(y - 7) * width);
    }
    free(strip);
    return 1;
}

/* The third difference passes about what halving loses. */
#define DETAIL_PARAMETERS (const float *const *down, int width, float *restrict columns)
INLINE void add_detail_body DETAIL_PARAMETERS {
    const float *a = down[0], *b = down[1], *c = down[2], *d = down[3];
    for (ptrdiff_t x = 0; x < width; x++) {
        float vertical = (a[x] - d[x]) + 3 * (c[x] - b[x]), horizontal = (b[x] - b[x + 3]) + 3 * (b[x + 2] - b[x + 1]);
        columns[x] += vertical * vertical + horizontal * horizontal;
    }
}
DISPATCHED(add_detail, DETAIL_PARAMETERS, (down, width, columns))

int chroma_detail(const Image *image, float *blocks) {
    int across = CEIL_DIV(image->width, 8), down = CEIL_DIV(image->height, 8), stride = 8 * across + 8;
    float *ring = malloc((size_t)10 * stride * sizeof(float));
    if (!ring) return 0;
    float *columns = ring + (size_t)8 * stride;
    memset(columns, 0, (size_t)2 * stride * sizeof(float));
    for (int y = -3; y < 8 * down; y++)
        for (int c = 0; c < 2; c++) {
            float *rows[4], *sums = columns + (size_t)c * stride;
            for (int k = 0; k < 4; k++) rows[k] = ring + (size_t)(4 * c + (y + 4 + k) % 4) * stride;
            convert_row(row_of(image, y + 2), image->width, stride, TO_YCBCR[1 + c], rows[3]);
            if (y >= 0) add_detail((const float *const *)rows, 8 * across, sums);
            if (y % 8 != 7) continue;
            for (int block = 0; block < across; block++) {
                float total = 0;
                for (int x = 0; x < 8; x++) total += sums[8 * block + x];
                blocks[((size_t)c * down + y / 8) * across + block] = total / (64 * 64);
            }
            memset(sums, 0, stride * sizeof(float));
        }
    free(ring);
    return 1;
}
