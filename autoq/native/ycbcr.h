/* Luma and chroma as the lossy encoders see them: BT.601 at full range, each centred on zero. */
#ifndef AUTOQ_YCBCR_H
#define AUTOQ_YCBCR_H

#include "encoders.h"

static const float TO_YCBCR[3][4] = {
    {0.299f, 0.587f, 0.114f, -128}, {-0.168736f, -0.331264f, 0.5f, 0}, {0.5f, -0.418688f, -0.081312f, 0}};

INLINE float component_of(uint32_t pixel, const float *mix) {
    return mix[0] * CHANNEL(pixel, 0) + mix[1] * CHANNEL(pixel, 1) + mix[2] * CHANNEL(pixel, 2) + mix[3];
}

/* The luma that makes up for the share `compensation` of the lightness that a decoder's `cb` and `cr` shift. */
INLINE float compensated_luma(uint32_t pixel, float cb, float cr, float compensation) {
    float cb_error = cb - component_of(pixel, TO_YCBCR[1]), cr_error = cr - component_of(pixel, TO_YCBCR[2]);
    /* Each channel's share of perceived lightness grows with its own brightness. */
    float r = 0.265f * (CHANNEL(pixel, 0) + 6), g = 0.657f * (CHANNEL(pixel, 1) + 6),
          b = 0.078f * (CHANNEL(pixel, 2) + 6);
    float leak = (cb_error * (1.772f * b - 0.344136f * g) + cr_error * (1.402f * r - 0.714136f * g)) / (r + g + b);
    /* A leak of a level or so fades out: following it would print chroma's blocks into the luma of smooth colour. */
    float share = MIN(leak * leak * (1.0f / 5), 1);
    return component_of(pixel, TO_YCBCR[0]) - compensation * share * leak;
}

/* Ringing beyond pure white or black is clipped away, so the encoders aim there. */
INLINE float overshoot_of(uint32_t pixel, float overshoot) {
    uint32_t colour = pixel & 0xffffff;
    return (colour == 0xffffff ? overshoot : 0) - (colour == 0 ? overshoot : 0);
}

/* Row y of one component at full size, with its last value repeated up to `padded`. */
void component_row(const Image *image, int component, int y, int padded, float *out);

/* Gives the rows of a chroma component at 4:2:0, from the top down. */
typedef struct {
    const Image *image;
    int component, width, next_row;
    float *rows;
} Subsampler;

int subsampler_start(Subsampler *subsampler, const Image *image, int component, int width);
void subsampler_next(Subsampler *subsampler, float *out);
void subsampler_end(Subsampler *subsampler);

#endif
