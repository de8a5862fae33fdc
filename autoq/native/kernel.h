/* What the C files offer to module.c. Functions that return int give 0 when memory runs out. */
#ifndef AUTOQ_KERNEL_H
#define AUTOQ_KERNEL_H

#include "simd.h"

enum { SCALES = 6, PLANES = 3, SUMS = 6, TILE = 32, CURVE_POINTS = 255 * 16 + 1 };

typedef struct {
    const float *curves; /* [3][CURVE_POINTS], stored value to linear light */
    const float *to_lms; /* [3][3] */
    float backdrop;      /* 0 to 255, or negative when alpha is ignored */
    unsigned wanted;     /* bit 3 * scale + plane */
    unsigned lean;       /* of those, the planes of which only the 4th powers of ssim and blur are needed */
    int is_srgb;         /* the curves are sRGB's */
} View;

size_t ssimulacra2_planes_length(int width, int height, unsigned wanted);
int ssimulacra2_prepare(const Image *original, const View *view, float *planes);
int ssimulacra2_compare(const Image *other, const View *view, const float *planes, float *tile_sums);
void squared_error(const Image *original, const Image *other, float backdrop, double *tile_sums);

enum { BLOCK_STATISTICS = 6 };

void block_statistics(const Image *image, float *statistics);

typedef struct {
    const float *mix;        /* [3][3], from premultiplied RGB to the first three axes */
    const float *alpha_axis; /* [256], from alpha to the fourth */
} PaletteSpace;

void palette_nearest(const float *points, size_t count, const float *palette, int colours, uint8_t *indices);
int palette_remap(const Image *image, const PaletteSpace *space, const float *palette, int colours, float dither,
                  float slack, uint8_t *indices);

#endif
