/* Bit counting and a quick logarithm, for the lossy encoders. */
#ifndef AUTOQ_ARITHMETIC_H
#define AUTOQ_ARITHMETIC_H

#include "simd.h"

INLINE int bit_length(unsigned value) {
#if defined(__GNUC__)
    return 31 - __builtin_clz(2 * value + 1);
#else
    int length = 0;
    for (; value; value >>= 1) length++;
    return length;
#endif
}

INLINE int lowest_bit(uint64_t set) {
#if defined(__GNUC__)
    return __builtin_ctzll(set);
#else
    int bit = 0;
    while (!(set >> bit & 1)) bit++;
    return bit;
#endif
}

/* Within 0.01. It vectorises, and is the same with every maths library. */
INLINE float rough_log2(float value) {
    int32_t bits;
    memcpy(&bits, &value, 4);
    float fraction = (float)(bits & 0x7fffff) * (1.0f / 0x800000);
    return (float)((bits >> 23) - 127) + fraction + 0.346f * fraction * (1 - fraction);
}

#endif
