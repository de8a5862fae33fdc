/* Quantises a block to the levels with the least weighted error plus bits. */
#include "jpeg.h"

enum { MOST_TOKENS_PER_BLOCK = 65, MOST_AC = 1023 };
/* Dropping coefficients whose loss weighs more than this many bits never pays, which keeps the search short. */
static const float MOST_DROPPED = 14;

void coder_start(Coder *coder) {
    memset(coder, 0, sizeof *coder);
    for (int symbol = 0; symbol < DC_SYMBOLS; symbol++) {
        int run = symbol >> 4, size = symbol & 15;
        coder->bits[symbol] = 1.5f + 1.6f * size + sqrtf((float)run) * (1 + 0.8f * size);
        coder->bits[DC_SYMBOLS + symbol] = 2.5f + size;
    }
    coder->bits[SIXTEEN_ZEROS] = 10;
}

/* Sets the symbols' costs from the blocks added so far, and forgets those blocks. */
void coder_learn(Coder *coder) {
    const float prior = 64; /* symbols' worth of trust in the costs so far */
    for (int first = 0; first < SYMBOLS; first += DC_SYMBOLS) {
        double total = prior;
        for (int s = first; s < first + DC_SYMBOLS; s++) total += coder->counts[s];
        for (int s = first; s < first + DC_SYMBOLS; s++) {
            double expected = coder->counts[s] + prior * exp2((s & 15) - coder->bits[s]);
            /* In sixteenths of a bit, so that the last digit of a maths library does not matter. */
            float length = (float)(round(16 * log2(total / expected)) / 16);
            coder->bits[s] = CLAMP(length, 0, 16) + (s & 15);
        }
    }
    memset(coder->counts, 0, sizeof coder->counts);
    coder->length = 0;
    coder->previous_dc = 0;
}

int coder_reserve(Coder *coder, size_t blocks) {
    size_t needed = coder->length + blocks * MOST_TOKENS_PER_BLOCK;
    if (needed <= coder->capacity) return 1;
    uint32_t *grown = realloc(coder->tokens, 2 * needed * sizeof *grown);
    if (!grown) return 0;
    coder->tokens = grown;
    coder->capacity = 2 * needed;
    return 1;
}

INLINE void emit(Coder *coder, int symbol, int value) {
    int size = bit_length(abs(value));
    coder->counts[symbol + size]++;
    coder->tokens[coder->length++] = (uint32_t)(symbol + size) << 16 | ((value - (value < 0)) & ((1 << size) - 1));
}

void coder_skip_block(Coder *coder) {
    emit(coder, DC_SYMBOLS, 0);
    emit(coder, END_OF_BLOCK, 0);
}

INLINE int choose_dc(const Coder *coder, float exact, float weight, int step) {
    int most = MIN(CEIL_DIV(1024, step), 1023);
    float inside = CLAMP(exact, (float)-most, (float)most);
    int below = MIN((int)(inside + 1024) - 1024, most - 1);
    float costs[2];
    for (int up = 0; up < 2; up++) {
        float error = inside - (float)(below + up);
        costs[up] = weight * error * error + coder->bits[DC_SYMBOLS + bit_length(abs(below + up - coder->previous_dc))];
    }
    /* An error in DC is carried along a flat area, so rounding the far way is for near ties only. */
    float fraction = inside - (float)below;
    return below + (fraction < 0.3f ? 0 : fraction > 0.7f ? 1 : costs[1] < costs[0]);
}

INLINE float symbol_bits(const Coder *coder, int run, int size) {
    return coder->bits[(run & 15) << 4 | size] + (float)(run >> 4) * coder->bits[SIXTEEN_ZEROS];
}

#define BLOCK_PARAMETERS \
    (Coder *restrict coder, const JpegComponent *restrict component, size_t block, \
     const float *restrict coefficients, float *restrict decoded)

INLINE void add_block_body BLOCK_PARAMETERS {
    const float coarse = component->block_weights[2 * block], fine = component->block_weights[2 * block + 1];
    const float *bands = component->band_weights;
    const uint8_t *steps = component->steps;
    float exact[64], weight[64];
    int32_t worth_a_look[64], any = 0;
    for (int k = 0; k < 64; k++) {
        exact[k] = fabsf(coefficients[k]) / steps[k];
        weight[k] = coarse * bands[k] + fine * bands[64 + k];
        /* A level of 1 must remove more error than the cheapest symbol costs. */
        worth_a_look[k] = weight[k] * (2 * exact[k] - 1) > 1.5f;
        any += worth_a_look[k];
    }
    any -= worth_a_look[0];

    /* Node 0 is the block's start; node n is "the nth candidate is the last non-zero so far". */
    int position[65] = {0}, level[64], from[64], nodes = 1;
    float cost[64], dropped[64];
    for (int z = 1; nodes <= any; z++) {
        position[nodes] = z;
        nodes += worth_a_look[ZIGZAG[z]];
    }
    cost[0] = dropped[0] = 0;
    for (int n = 1; n < nodes; n++) {
        int k = ZIGZAG[position[n]];
        float value = MIN(exact[k], MOST_AC);
        int nearest = (int)(value + 0.5f), size = bit_length(nearest);
        float error = value - (float)nearest, kept = weight[k] * error * error;
        /* One level lower saves bits only where it has fewer digits. */
        int can_lower = nearest > 1 && !(nearest & (nearest - 1));
        float lowered = can_lower ? weight[k] * (error + 1) * (error + 1) : INFINITY, best = INFINITY;
        int best_from = n - 1, best_level = nearest;
        for (int m = n - 1; m >= 0 && dropped[n - 1] - dropped[m] <= MOST_DROPPED; m--) {
            int run = position[n] - position[m] - 1;
            float as_is = kept + symbol_bits(coder, run, size), lower = lowered + symbol_bits(coder, run, size - 1);
            float total = cost[m] + (dropped[n - 1] - dropped[m]) + MIN(as_is, lower);
            best_from = total < best ? m : best_from;
            best_level = total < best ? nearest - (lower < as_is) : best_level;
            best = MIN(best, total);
        }
        cost[n] = best;
        from[n] = best_from;
        level[n] = best_level;
        dropped[n] = dropped[n - 1] + MIN(weight[k] * value * value, 100 * MOST_DROPPED);
    }
    int last = nodes - 1;
    for (int m = nodes - 2; m >= 0 && dropped[nodes - 1] - dropped[m] <= 4 * MOST_DROPPED; m--)
        last = cost[m] - dropped[m] < cost[last] - dropped[last] ? m : last;

    int dc = choose_dc(coder, coefficients[0] / steps[0], weight[0], steps[0]);
    emit(coder, DC_SYMBOLS, dc - coder->previous_dc);
    coder->previous_dc = dc;
    if (decoded) {
        memset(decoded, 0, 64 * sizeof *decoded);
        decoded[0] = (float)(dc * steps[0]);
    }
    int path[64], length = 0;
    for (int n = last; n > 0; n = from[n]) path[length++] = n;
    while (length--) {
        int n = path[length], k = ZIGZAG[position[n]], run = position[n] - position[from[n]] - 1;
        int value = coefficients[k] < 0 ? -level[n] : level[n];
        for (; run > 15; run -= 16) emit(coder, SIXTEEN_ZEROS, 0);
        emit(coder, run << 4, value);
        if (decoded) decoded[k] = (float)(value * steps[k]);
    }
    if (position[last] < 63) emit(coder, END_OF_BLOCK, 0);
}
DISPATCHED(add_block, BLOCK_PARAMETERS, (coder, component, block, coefficients, decoded))

void coder_add_block BLOCK_PARAMETERS { add_block(coder, component, block, coefficients, decoded); }
