/* Quantises a block to the levels with the least weighted error plus bits. */
#include "jpeg.h"

enum { MOST_TOKENS_PER_BLOCK = 65, MOST_AC = 1023 };
/* Weighing runs of more dropped candidates than this gains nothing measurable, and a fixed count has no
 * branch to mispredict. */
enum { LOOK_BACK = 3 };
static const float CHEAPEST_SYMBOL = 2.5f;

static void tabulate_runs(Coder *coder) {
    for (int size = 0; size < SIZES; size++)
        for (int run = 0; run < 64; run++)
            coder->run_bits[size][run] = coder->bits[(run & 15) << 4 | size] + (float)(run >> 4) * coder->bits[SIXTEEN_ZEROS];
}

void coder_start(Coder *coder, const uint8_t *steps) {
    memset(coder, 0, sizeof *coder);
    for (int z = 0; z < 64; z++) {
        coder->inverse_steps[z] = 1.0f / steps[z];
        coder->zigzag_bit[z / 32][ZIGZAG[z]] = z ? 1u << z % 32 : 0;
    }
    for (int symbol = 0; symbol < DC_SYMBOLS; symbol++) {
        int run = symbol >> 4, size = symbol & 15;
        coder->bits[symbol] = 1.5f + 1.6f * size + sqrtf((float)run) * (1 + 0.8f * size);
        coder->bits[DC_SYMBOLS + symbol] = 2.5f + size;
    }
    coder->bits[SIXTEEN_ZEROS] = 10;
    tabulate_runs(coder);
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
    tabulate_runs(coder);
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

#define BLOCK_PARAMETERS \
    (Coder *restrict coder, const JpegComponent *restrict component, size_t block, \
     const float *restrict coefficients, float *restrict decoded)

INLINE void add_block_body BLOCK_PARAMETERS {
    const float coarse = component->block_weights[2 * block], fine = component->block_weights[2 * block + 1];
    const float *bands = component->band_weights;
    const uint8_t *steps = component->steps;
    float exact[64], weight[64];
    uint32_t early = 0, late = 0;
    for (int k = 0; k < 64; k++) {
        exact[k] = fabsf(coefficients[k]) * coder->inverse_steps[k];
        weight[k] = coarse * bands[k] + fine * bands[64 + k];
        /* A level of 1 must remove more error than the cheapest symbol costs. */
        uint32_t worth_a_look = weight[k] * (2 * exact[k] - 1) > CHEAPEST_SYMBOL ? UINT32_MAX : 0;
        early |= worth_a_look & coder->zigzag_bit[0][k];
        late |= worth_a_look & coder->zigzag_bit[1][k];
    }

    /* Node 0 is the block's start; node n is "the nth candidate is the last non-zero so far". Its cost is
     * relative to dropping every candidate up to it. The nodes before 0 are never chosen. */
    int position_room[LOOK_BACK + 64] = {0}, *position = position_room + LOOK_BACK, level[64], from[64];
    float cost_room[LOOK_BACK + 64], *cost = cost_room + LOOK_BACK, least = 0;
    for (int m = 0; m <= LOOK_BACK; m++) cost_room[m] = m < LOOK_BACK ? INFINITY : 0;
    int last = 0, n = 1;
    for (uint64_t left = (uint64_t)late << 32 | early; left; left &= left - 1, n++) {
        position[n] = lowest_bit(left);
        int k = ZIGZAG[position[n]];
        float value = MIN(exact[k], MOST_AC);
        int nearest = (int)(value + 0.5f), size = bit_length(nearest);
        float error = value - (float)nearest, gain = weight[k] * (value * value - error * error);
        float best = INFINITY;
        int best_from = 0;
        for (int m = n - LOOK_BACK; m < n; m++) {
            float total = cost[m] + coder->run_bits[size][position[n] - position[m] - 1];
            best_from = total < best ? m : best_from;
            best = MIN(total, best);
        }
        /* One level lower saves bits only where it has fewer digits. */
        int run = position[n] - position[n - 1] - 1;
        float change = weight[k] * (2 * error + 1) + coder->run_bits[size - 1][run] - coder->run_bits[size][run];
        int lower = (nearest > 1) & !(nearest & (nearest - 1)) & (change < 0);
        /* Capped, since no coefficient worth this much is dropped, and floats would lose the small terms. */
        cost[n] = best + (change * (float)lower - MIN(gain, 1000));
        from[n] = best_from;
        level[n] = nearest - lower;
        last = cost[n] < least ? n : last;
        least = MIN(cost[n], least);
    }

    int dc = choose_dc(coder, coefficients[0] * coder->inverse_steps[0], weight[0], steps[0]);
    emit(coder, DC_SYMBOLS, dc - coder->previous_dc);
    coder->previous_dc = dc;
    if (decoded) {
        memset(decoded, 0, 64 * sizeof *decoded);
        decoded[0] = (float)(dc * steps[0]);
    }
    int path[64], length = 0;
    for (n = last; n > 0; n = from[n]) path[length++] = n;
    while (length--) {
        n = path[length];
        int k = ZIGZAG[position[n]], run = position[n] - position[from[n]] - 1;
        int value = level[n] * (1 - 2 * (coefficients[k] < 0));
        for (; run > 15; run -= 16) emit(coder, SIXTEEN_ZEROS, 0);
        emit(coder, run << 4, value);
        if (decoded) decoded[k] = (float)(value * steps[k]);
    }
    if (position[last] < 63) emit(coder, END_OF_BLOCK, 0);
}
DISPATCHED(add_block, BLOCK_PARAMETERS, (coder, component, block, coefficients, decoded))

void coder_add_block BLOCK_PARAMETERS { add_block(coder, component, block, coefficients, decoded); }
