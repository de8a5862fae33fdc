/* Squared differences of the colour channels, summed per tile. */
#include "kernel.h"

INLINE int opaque_run(const uint8_t *restrict a, const uint8_t *restrict b, int count) {
    int total = 0;
    for (int x = 0; x < count; x++)
        for (int c = 0; c < 3; c++) {
            int difference = CHANNEL(pixel_at(a, x), c) - CHANNEL(pixel_at(b, x), c);
            total += difference * difference;
        }
    return total;
}

INLINE void opaque_row_body(const uint8_t *a, const uint8_t *b, int width, double *tiles) {
    int x = 0;
    for (; x + TILE <= width; x += TILE) *tiles++ += opaque_run(a + 4 * (size_t)x, b + 4 * (size_t)x, TILE);
    if (x < width) *tiles += opaque_run(a + 4 * (size_t)x, b + 4 * (size_t)x, width - x);
}
DISPATCHED(opaque_row, (const uint8_t *a, const uint8_t *b, int width, double *tiles), (a, b, width, tiles))

/* In integers, which can be added in any order and so vectorise. The backdrop is rounded to a sixteenth. */
INLINE void blended_row_body(const uint8_t *a, const uint8_t *b, int width, float backdrop, double *tiles) {
    int sixteenths = (int)(16 * backdrop + 0.5f);
    for (int left = 0; left < width; left += TILE) {
        int64_t total = 0;
        for (ptrdiff_t x = left; x < MIN(left + TILE, width); x++)
            for (int c = 0; c < 3; c++) {
                uint32_t first = pixel_at(a, x), second = pixel_at(b, x);
                int difference = (16 * CHANNEL(first, c) - sixteenths) * CHANNEL(first, 3) -
                                 (16 * CHANNEL(second, c) - sixteenths) * CHANNEL(second, 3);
                total += (int64_t)difference * difference;
            }
        *tiles++ += (double)total * (1.0 / (16 * 255 * 16 * 255));
    }
}
DISPATCHED(blended_row, (const uint8_t *a, const uint8_t *b, int width, float backdrop, double *tiles),
           (a, b, width, backdrop, tiles))

void squared_error(const Image *original, const Image *other, float backdrop, double *tile_sums) {
    for (int y = 0; y < original->height; y++) {
        double *tiles = tile_sums + (size_t)(y / TILE) * CEIL_DIV(original->width, TILE);
        if (backdrop < 0) opaque_row(row_of(original, y), row_of(other, y), original->width, tiles);
        else blended_row(row_of(original, y), row_of(other, y), original->width, backdrop, tiles);
    }
}
