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
    Subsampler subsampler;
    float *strip = malloc((size_t)8 * width * sizeof(float));
    int ok = subsampler_start(&subsampler, image, component, width) && strip;
    for (int y = 0; ok && y < height; y++) {
        float *row = strip + (size_t)(y % 8) * width;
        if (factor == 1) {
            component_row(image, component, y, width, row);
        } else {
            subsampler_next(&subsampler, row);
            for (ptrdiff_t x = 0; x < width; x++) row[x] = CLAMP(row[x], -128, 127);
        }
        if (y % 8 == 7) transform_strip(strip, width, coefficients + (size_t)(y - 7) * width);
    }
    subsampler_end(&subsampler);
    free(strip);
    return ok;
}
