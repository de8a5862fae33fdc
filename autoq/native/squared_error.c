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

static void blended_row(const uint8_t *a, const uint8_t *b, int width, float backdrop, double *tiles) {
    for (int x = 0; x < width; x++, a += 4, b += 4) {
        float total = 0;
        for (int c = 0; c < 3; c++) {
            float difference = (a[c] - backdrop) * a[3] - (b[c] - backdrop) * b[3];
            total += difference * difference;
        }
        tiles[x / TILE] += total * (1.0 / (255 * 255));
    }
}

void squared_error(const Image *original, const Image *other, float backdrop, double *tile_sums) {
    for (int y = 0; y < original->height; y++) {
        double *tiles = tile_sums + (size_t)(y / TILE) * CEIL_DIV(original->width, TILE);
        if (backdrop < 0) opaque_row(row_of(original, y), row_of(other, y), original->width, tiles);
        else blended_row(row_of(original, y), row_of(other, y), original->width, backdrop, tiles);
    }
}
