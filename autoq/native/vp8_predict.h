/* VP8's intra predictions, laid out as `out[pixel][lane]`, with a block's sixteen pixels in raster order. */
#ifndef AUTOQ_VP8_PREDICT_H
#define AUTOQ_VP8_PREDICT_H

#include "vp8.h"

/* The flat prediction of a whole plane of a macroblock. It leaves out the edges that lie outside the picture. */
INLINE int mean_of_edges(const Neighbours *neighbours, const uint8_t *above, const uint8_t *left, int side) {
    int sum = 0, count = side * ((neighbours->y > 0) + (neighbours->x > 0));
    for (int i = 0; i < side; i++) sum += (neighbours->y ? above[i] : 0) + (neighbours->x ? left[i] : 0);
    return count ? (sum + count / 2) / count : 128;
}

/* Every whole mode has the form `base + above + left`, clamped, where a term that the mode does not use is zero. */
typedef struct {
    Lanes base, above[4], left[4];
} WholePrediction;

/* Sets one lane to block number `block` of a plane that is `side` pixels wide. */
INLINE void set_prediction(WholePrediction *prediction, int lane, int mode, int block, int side, const uint8_t *above,
                           const uint8_t *left, int corner, int mean) {
    int x = block % (side / 4) * 4, y = block / (side / 4) * 4;
    prediction->base[lane] = (float)(mode == DC_MODE ? mean : mode == TRUE_MOTION ? -corner : 0);
    for (int i = 0; i < 4; i++) {
        prediction->above[i][lane] = mode == TRUE_MOTION || mode == VERTICAL ? above[x + i] : 0;
        prediction->left[i][lane] = mode == TRUE_MOTION || mode == HORIZONTAL ? left[y + i] : 0;
    }
}

INLINE void predict_whole(const WholePrediction *restrict prediction, Lanes *restrict out) {
    for (int pixel = 0; pixel < 16; pixel++) EACH_LANE {
        float sum = prediction->base[lane] + prediction->above[pixel % 4][lane] + prediction->left[pixel / 4][lane];
        out[pixel][lane] = CLAMP(sum, 0, 255);
    }
}

/* A subblock's edge runs up its left side, through the corner and along eight pixels above, with each end repeated. */
enum { EDGE_CORNER = 5, EDGE_LENGTH = 15 };

/* A directional mode takes each pixel from the edge smoothed over three pixels (S) or over two (H, half way to the
 * next), here numbered from the bottom of the left side. M is the mean, and T is replaced by true motion. */
#define S(i) (i)
#define H(i) (17 + (i))
enum { M = 15, T = 15 };
static const uint8_t SUBBLOCK_SOURCES[16][LANES] = {
    /* DC, TM, vertical, horizontal, down-right, vertical-right, down-left, vertical-left, horizontal-down and -up */
    {M, T, S(5), S(3), S(4), H(4), S(6), H(5), H(3), H(2)},    {M, T, S(6), S(3), S(5), H(5), S(7), H(6), S(4), S(2)},
    {M, T, S(7), S(3), S(6), H(6), S(8), H(7), S(5), H(1)},    {M, T, S(8), S(3), S(7), H(7), S(9), H(8), S(6), S(1)},
    {M, T, S(5), S(2), S(3), S(4), S(7), S(6), H(2), H(1)},    {M, T, S(6), S(2), S(4), S(5), S(8), S(7), S(3), S(1)},
    {M, T, S(7), S(2), S(5), S(6), S(9), S(8), H(3), H(0)},    {M, T, S(8), S(2), S(6), S(7), S(10), S(9), S(4), S(0)},
    {M, T, S(5), S(1), S(2), S(3), S(8), H(6), H(1), H(0)},    {M, T, S(6), S(1), S(3), H(4), S(9), H(7), S(2), S(0)},
    {M, T, S(7), S(1), S(4), H(5), S(10), H(8), H(2), H(-1)},  {M, T, S(8), S(1), S(5), H(6), S(11), S(10), S(3), H(-1)},
    {M, T, S(5), S(0), S(1), S(2), S(9), S(7), H(0), H(-1)},   {M, T, S(6), S(0), S(2), S(4), S(10), S(8), S(1), H(-1)},
    {M, T, S(7), S(0), S(3), S(5), S(11), S(9), H(1), H(-1)},  {M, T, S(8), S(0), S(4), S(6), S(12), S(11), S(2), H(-1)},
};
#undef S
#undef H

/* One mode in each of the first ten lanes. `edge` has room to be read three bytes past its end. */
INLINE void predict_subblock(const uint8_t *restrict edge, Lanes *restrict out) {
    uint8_t sources[2 * LANES], picked[16][LANES];
    EACH_LANE {
        sources[lane] = (uint8_t)((edge[lane] + 2 * edge[lane + 1] + edge[lane + 2] + 2) >> 2);
        sources[LANES + lane] = (uint8_t)((edge[lane] + edge[lane + 1] + 1) >> 1);
    }
    const uint8_t *corner = edge + EDGE_CORNER;
    int sum = 4;
    for (int i = 1; i <= 4; i++) sum += corner[i] + corner[-i];
    sources[M] = (uint8_t)(sum >> 3);
    for (int pixel = 0; pixel < 16; pixel++) {
#if defined(__GNUC__) && !defined(__clang__)
        /* Compilers do not find the byte shuffle by themselves. */
        typedef uint8_t Row __attribute__((vector_size(LANES), aligned(1), may_alias));
        *(Row *)picked[pixel] =
            __builtin_shuffle(*(Row *)sources, *(Row *)(sources + LANES), *(const Row *)SUBBLOCK_SOURCES[pixel]);
#else
        for (int mode = 0; mode < LANES; mode++) picked[pixel][mode] = sources[SUBBLOCK_SOURCES[pixel][mode]];
#endif
    }
    for (int i = 0; i < 16 * LANES; i++) ((float *)out)[i] = ((const uint8_t *)picked)[i];
    for (int pixel = 0; pixel < 16; pixel++) {
        int moved = corner[1 + pixel % 4] + corner[-1 - pixel / 4] - corner[0];
        out[pixel][TRUE_MOTION] = (float)CLAMP(moved, 0, 255);
    }
}

#endif
