/* Writes tokens as a baseline JPEG with optimal Huffman tables (ITU-T T.81, annexes B, C and K.2). */
#include "jpeg.h"

enum { LONGEST_CODE = 16, RESERVED = 256, HEADER_ROOM = 2048 };

typedef struct {
    uint16_t code;
    uint8_t length;
} Code;

typedef struct {
    uint8_t *out;
    uint64_t pending;
    int pending_bits;
} Writer;

static void put8(Writer *writer, int value) { *writer->out++ = (uint8_t)value; }

static void put16(Writer *writer, int value) {
    put8(writer, value >> 8);
    put8(writer, value);
}

/* Huffman's algorithm, with one reserved symbol so that no real code is all ones. */
static void find_depths(const uint64_t *counts, int *depths) {
    uint64_t weight[RESERVED + 1];
    int symbol[RESERVED + 1], tree[RESERVED + 1], used = 0;
    for (int s = RESERVED; s >= 0; s--) {
        depths[s] = 0;
        if (s != RESERVED && !counts[s]) continue;
        weight[used] = s == RESERVED ? 1 : 2 * counts[s];
        symbol[used] = s;
        tree[used] = used;
        used++;
    }
    for (int joins = 1; joins < used; joins++) {
        int least = -1, next = -1;
        for (int i = 0; i < used; i++) {
            if (tree[i] != i) continue;
            if (least < 0 || weight[i] < weight[least]) next = least, least = i;
            else if (next < 0 || weight[i] < weight[next]) next = i;
        }
        weight[least] += weight[next];
        for (int i = 0; i < used; i++)
            if (tree[i] == least || tree[i] == next) tree[i] = least, depths[symbol[i]]++;
    }
}

static void write_huffman_table(Writer *writer, int identifier, const uint64_t *counts, Code *codes) {
    int depths[RESERVED + 1], per_length[RESERVED + 1] = {0}, symbols = 0, deepest = 0;
    find_depths(counts, depths);
    for (int s = 0; s <= RESERVED; s++)
        if (depths[s]) per_length[depths[s]]++, symbols++, deepest = MAX(deepest, depths[s]);
    for (int length = deepest; length > LONGEST_CODE; length--)
        while (per_length[length]) {
            int shorter = length - 2;
            while (!per_length[shorter]) shorter--;
            per_length[length] -= 2;
            per_length[length - 1] += 1;
            per_length[shorter + 1] += 2;
            per_length[shorter] -= 1;
        }
    int longest = LONGEST_CODE;
    while (!per_length[longest]) longest--;
    per_length[longest]--;

    put16(writer, 0xffc4);
    put16(writer, 3 + LONGEST_CODE + symbols - 1);
    put8(writer, identifier);
    for (int length = 1; length <= LONGEST_CODE; length++) put8(writer, per_length[length]);
    int code = 0, length = 1;
    for (int depth = 1; depth <= deepest; depth++)
        for (int s = 0; s < RESERVED; s++) {
            if (depths[s] != depth) continue;
            for (; !per_length[length]; length++) code <<= 1;
            per_length[length]--;
            codes[s] = (Code){(uint16_t)code++, (uint8_t)length};
            put8(writer, s);
        }
}

INLINE void flush_bytes(Writer *writer) {
    while (writer->pending_bits >= 8) {
        writer->pending_bits -= 8;
        uint8_t byte = (uint8_t)(writer->pending >> writer->pending_bits);
        writer->out[0] = byte;
        writer->out[1] = 0;
        writer->out += 1 + (byte == 0xff);
    }
}

INLINE const uint32_t *write_block(Writer *writer, const uint32_t *token, const uint32_t *end, const Code *codes) {
    do {
        int symbol = *token >> 16, size = symbol & 15, length = codes[symbol].length + size;
        writer->pending = writer->pending << length | (uint64_t)codes[symbol].code << size | (*token & 0xffff);
        writer->pending_bits += length;
        if (writer->pending_bits < 32) continue;
        uint32_t word = (uint32_t)(writer->pending >> (writer->pending_bits - 32));
        if (word & ~(word + 0x01010101) & 0x80808080) { /* It may hold a 0xff, which needs stuffing. */
            flush_bytes(writer);
            continue;
        }
        uint8_t bytes[4] = {(uint8_t)(word >> 24), (uint8_t)(word >> 16), (uint8_t)(word >> 8), (uint8_t)word};
        memcpy(writer->out, bytes, 4);
        writer->out += 4;
        writer->pending_bits -= 32;
    } while (++token < end && *token >> 16 < DC_SYMBOLS);
    return token;
}

static void write_frame(Writer *writer, const JpegPlan *plan) {
    put16(writer, 0xffd8);
    put16(writer, 0xffdb);
    put16(writer, 2 + 65 * plan->components);
    for (int c = 0; c < plan->components; c++) {
        put8(writer, c);
        for (int z = 0; z < 64; z++) put8(writer, plan->component[c].steps[ZIGZAG[z]]);
    }
    put16(writer, 0xffc0);
    put16(writer, 8 + 3 * plan->components);
    put8(writer, 8);
    put16(writer, plan->image.height);
    put16(writer, plan->image.width);
    put8(writer, plan->components);
    for (int c = 0; c < plan->components; c++) {
        put8(writer, c + 1);
        put8(writer, c ? 0x11 : 0x11 * plan->factor);
        put8(writer, c);
    }
}

static void write_scan(Writer writer, const JpegPlan *plan, const Coder *coders, Code (*codes)[SYMBOLS], Bytes *file) {
    put16(&writer, 0xffda);
    put16(&writer, 6 + 2 * plan->components);
    put8(&writer, plan->components);
    for (int c = 0; c < plan->components; c++) put16(&writer, (c + 1) << 8 | (c ? 0x11 : 0));
    put16(&writer, 63);
    put8(&writer, 0);
    const uint32_t *next[3] = {coders[0].tokens, coders[1].tokens, coders[2].tokens};
    while (next[0] < coders[0].tokens + coders[0].length)
        for (int c = 0; c < plan->components; c++)
            for (int block = 0; block < (c ? 1 : plan->factor * plan->factor); block++)
                next[c] = write_block(&writer, next[c], coders[c].tokens + coders[c].length, codes[c > 0]);
    writer.pending = writer.pending << 7 | 0x7f;
    writer.pending_bits += 7;
    flush_bytes(&writer);
    put16(&writer, 0xffd9);
    file->length = writer.out - file->data;
}

int jpeg_write(const JpegPlan *plan, const Coder *coders, Bytes *file) {
    /* A token has at most 27 bits, and each byte may be followed by a stuffed zero. */
    file->data = malloc(HEADER_ROOM + 7 * (coders[0].length + coders[1].length + coders[2].length));
    if (!file->data) return 0;
    Writer writer = {.out = file->data};
    write_frame(&writer, plan);
    Code codes[2][SYMBOLS];
    for (int table = 0; table < MIN(plan->components, 2); table++) {
        uint64_t counts[SYMBOLS];
        for (int s = 0; s < SYMBOLS; s++)
            counts[s] = table ? (uint64_t)coders[1].counts[s] + coders[2].counts[s] : coders[0].counts[s];
        write_huffman_table(&writer, table, counts + DC_SYMBOLS, codes[table] + DC_SYMBOLS);
        write_huffman_table(&writer, 0x10 | table, counts, codes[table]);
    }
    write_scan(writer, plan, coders, codes, file);
    return 1;
}
