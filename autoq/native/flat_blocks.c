/* For each 8x8 block: its pixel, as a word, if all of its pixels are the same, and otherwise 0. */
#include "encoders.h"

static uint32_t flat_colour(const Image *image, int left, int top) {
    uint32_t first = pixel_at(row_of(image, top), left), differences = 0;
    for (int y = top; y < top + 8 && !differences; y++)
        for (int x = left; x < MIN(left + 8, image->width); x++) differences |= first ^ pixel_at(row_of(image, y), x);
    return differences ? 0 : first;
}

void flat_blocks(const Image *image, uint32_t *colours) {
    for (int top = 0; top < image->height; top += 8)
        for (int left = 0; left < image->width; left += 8) *colours++ = flat_colour(image, left, top);
}
