/* A JPEG's coefficients, and the progressive scans (ITU-T T.81, annex G) that they can be shared among. */
#ifndef AUTOQ_JPEG_SCANS_H
#define AUTOQ_JPEG_SCANS_H

#include "jpeg_huffman.h"

/* An AC coefficient that is not zero. */
typedef struct {
    uint8_t position, negative; /* in zigzag order */
    uint16_t magnitude;
} Level;

typedef struct {
    uint32_t first, end;
} LevelRange;

typedef struct {
    LevelRange *blocks; /* row by row, without those that only fill an MCU */
    size_t across, down, level_count;
} Component;

/* Chroma's DC symbols follow luma's, so that one list of tokens can hold both. */
enum { CHROMA_DC = 16 };

typedef struct {
    const uint8_t *header; /* from the start of the file to the end of its frame header */
    size_t header_length, frame_at;
    int components;
    Component component[3];
    Level *levels;
    uint32_t *dc_tokens; /* in the order of MCUs */
    size_t dc_count;
} Coefficients;

/* jpeg_read.c. Leaves `components` 0 unless the file is laid out as `jpeg_write` does it. */
int jpeg_read(const uint8_t *data, size_t length, Coefficients *coefficients);
void free_coefficients(Coefficients *coefficients);

/* jpeg_scans.c */

/* The coefficients from `first` to `last`, less their lowest `dropped_bits`. A refinement has only the next bit. */
typedef struct {
    int first, last, dropped_bits, is_refinement;
} Scan;

enum { MOST_SCANS = 8 }; /* of one component; each one costs a browser another pass over the picture */
/* In an AC scan, this symbol plus n stands for n bits without a code. */
enum { PLAIN_BITS = DC_SYMBOLS };

INLINE size_t most_tokens(const Component *component) {
    /* A block may take three runs of sixteen zeros and its end, and a level one token for its correction bit. */
    return 4 * component->across * component->down + component->level_count;
}

/* Fills in `tokens` from one row of blocks in `every`, and returns their number. */
size_t tokenise_scan(const Component *component, const Level *levels, Scan scan, size_t every, uint32_t *tokens);
void put_ac_table(Writer *writer, const uint32_t *counts, Code *codes);
/* Fills in the scans that take the fewest bytes, and returns their number. `tokens` is room to work in. */
int choose_scans(const Component *component, const Level *levels, uint32_t *tokens, Scan *scans);

#endif
