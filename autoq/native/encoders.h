/* What the lossy encoders offer to encoders_module.c. Functions that return int give 0 when memory runs out. */
#ifndef AUTOQ_ENCODERS_H
#define AUTOQ_ENCODERS_H

#include "simd.h"

enum { STEPS = 256, COEFFICIENT_SCALE = 8 };

typedef struct {
    const int16_t *coefficients; /* [blocks][64]; unused for luma, which follows the coded chroma */
    const uint8_t *steps;        /* [64] */
    const float *block_weights;  /* [blocks][2], for coarse and for fine detail */
    const float *band_weights;   /* [2][64], bits per squared step, for the same two */
} JpegComponent;

typedef struct {
    Image image;
    int components, factor; /* 1 or 3; 1 for 4:4:4 or 2 for 4:2:0 */
    float compensation, overshoot;
    JpegComponent component[3];
} JpegPlan;

typedef struct {
    uint8_t *data;
    size_t length;
} Bytes;

int jpeg_transform(const Image *image, int component, int factor, int16_t *coefficients);
int chroma_detail(const Image *image, float *blocks);
int jpeg_step_costs(const int16_t *coefficients, const float *block_weights, size_t blocks, float *costs);
int jpeg_encode(const JpegPlan *plan, Bytes *file);

#endif
