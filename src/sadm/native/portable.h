/* The kernels in plain C: for any processor, and for what the vector versions leave over. */
#ifndef SADM_PORTABLE_H
#define SADM_PORTABLE_H

#include "words.h"

/* Pa at 24, 20 and 16 bits, as a sample of four bytes or fewer holds it. */
typedef struct {
    uint32_t mask, a, b, c;
} sadm_syncs;

static inline uint32_t sadm_sync_as(sadm_kind kind, int bits)
{
    uint8_t sample[4];
    sadm_store(sample, kind == SADM_FLOAT32 ? SADM_FLOAT32 : SADM_INT32, sadm_pa(bits));
    return sadm_read32(sample);
}

static inline sadm_syncs sadm_syncs_of(sadm_kind kind)
{
    sadm_syncs syncs;
    syncs.mask = kind == SADM_FLOAT32 ? 0xFFFFFFFFu : 0xFFFFFF00u;
    syncs.a = sadm_sync_as(kind, 24);
    syncs.b = sadm_sync_as(kind, 20);
    syncs.c = sadm_sync_as(kind, 16);
    return syncs;
}

static inline int sadm_is_sync(const uint8_t *at, sadm_kind kind)
{
    sadm_syncs syncs = sadm_syncs_of(kind);
    uint32_t value = kind == SADM_FLOAT32 ? sadm_read32(at) : sadm_load(at, kind);
    return (value == syncs.a) | (value == syncs.b) | (value == syncs.c);
}

/* The index of the first Pa among `count` samples that lie `step` bytes apart, or `count`. */
static inline ptrdiff_t sadm_find_strided(const uint8_t *from, ptrdiff_t step, sadm_kind kind,
                                          ptrdiff_t count)
{
    ptrdiff_t i;
#define SADM_LOOP(KIND) \
    for (i = 0; i < count && !sadm_is_sync(from + i * step, KIND); i++) {}
    SADM_FOR_KIND(kind, SADM_LOOP)
#undef SADM_LOOP
    return i;
}

static inline ptrdiff_t sadm_width_of(sadm_kind kind)
{
    return kind == SADM_INT16 ? 2 : kind == SADM_INT24 ? 3 : kind == SADM_FLOAT64 ? 8 : 4;
}

/* The same for neighbouring samples. Runs without a branch are what compilers vectorise. */
static ptrdiff_t sadm_find_portable(const uint8_t *from, sadm_kind kind, ptrdiff_t count)
{
    ptrdiff_t i, j, width = sadm_width_of(kind);
#define SADM_LOOP(KIND) \
    for (i = 0; i + 64 <= count; i += 64) { \
        int found = 0; \
        for (j = 0; j < 64; j++) \
            found |= sadm_is_sync(from + (i + j) * sadm_width_of(KIND), KIND); \
        if (found) \
            break; \
    }
    SADM_FOR_KIND(kind, SADM_LOOP)
#undef SADM_LOOP
    return i + sadm_find_strided(from + i * width, width, kind, count - i);
}

/* Packing takes bytes in groups: a trio in one word, a pentad in two, or a pair in one.
 * `msb` is the bit string of Table 6; otherwise the order is that of Table 5.
 * Each function does `count` whole groups, and returns SADM_ZERO_WORD if a word was zero.
 * Unpacking trios also notices SADM_NOT_ASCII. */

static inline uint32_t sadm_swap32(uint32_t value)
{
    return value << 24 | (value & 0xFF00u) << 8 | (value >> 8 & 0xFF00u) | value >> 24;
}

static int sadm_pack_trios_portable(const uint8_t *bytes, ptrdiff_t count, int msb, uint8_t *words)
{
    ptrdiff_t i;
    int zero = 0;
    for (i = 0; i < count; i++) {
        uint32_t word = sadm_load(bytes + 3 * i, SADM_INT24);
        zero |= !word;
        sadm_write32(words + 4 * i, msb ? sadm_swap32(word) << 8 : word);
    }
    return zero;
}

static int sadm_unpack_trios_portable(const uint8_t *words, ptrdiff_t count, int msb,
                                      uint8_t *bytes)
{
    ptrdiff_t i;
    uint32_t all = 0;
    int zero = 0;
    for (i = 0; i < count; i++) {
        uint32_t word = sadm_load(words + 4 * i, SADM_INT32);
        zero |= !word;
        all |= word;
        sadm_store(bytes + 3 * i, SADM_INT24, msb ? sadm_swap32(word) << 8 : word);
    }
    return zero | (all & SADM_HIGH_BITS ? SADM_NOT_ASCII : 0);
}

static inline int sadm_pack_pentads(const uint8_t *bytes, ptrdiff_t count, int msb, uint8_t *words)
{
    int zero = 0;
    for (; count > 0; count--, bytes += 5, words += 8) {
        uint32_t a = bytes[0], b = bytes[1], c = bytes[2], d = bytes[3], e = bytes[4];
        uint32_t odd = msb ? a << 12 | b << 4 | c >> 4 : a | b << 8 | (c >> 4) << 16;
        uint32_t even = msb ? (c & 15) << 16 | d << 8 | e : (c & 15) | d << 4 | e << 12;
        zero |= !odd || !even;
        sadm_write32(words, odd << 12);
        sadm_write32(words + 4, even << 12);
    }
    return zero;
}

static inline int sadm_unpack_pentads(const uint8_t *words, ptrdiff_t count, int msb,
                                      uint8_t *bytes)
{
    int zero = 0;
    for (; count > 0; count--, bytes += 5, words += 8) {
        uint32_t odd = sadm_read32(words) >> 12, even = sadm_read32(words + 4) >> 12;
        zero |= !odd || !even;
        bytes[0] = (uint8_t)(msb ? odd >> 12 : odd);
        bytes[1] = (uint8_t)(msb ? odd >> 4 : odd >> 8);
        bytes[2] = (uint8_t)(msb ? odd << 4 | even >> 16 : (odd >> 16) << 4 | (even & 15));
        bytes[3] = (uint8_t)(msb ? even >> 8 : even >> 4);
        bytes[4] = (uint8_t)(msb ? even : even >> 12);
    }
    return zero;
}

static inline int sadm_pack_pairs(const uint8_t *bytes, ptrdiff_t count, int msb, uint8_t *words)
{
    ptrdiff_t i;
    int zero = 0;
    for (i = 0; i < count; i++) {
        uint32_t word = sadm_load(bytes + 2 * i, SADM_INT16);
        zero |= !word;
        sadm_write32(words + 4 * i, msb ? sadm_swap32(word) << 16 : word);
    }
    return zero;
}

static inline int sadm_unpack_pairs(const uint8_t *words, ptrdiff_t count, int msb, uint8_t *bytes)
{
    ptrdiff_t i;
    int zero = 0;
    for (i = 0; i < count; i++) {
        uint32_t word = sadm_read32(words + 4 * i) & 0xFFFF0000u;
        zero |= !word;
        sadm_store(bytes + 2 * i, SADM_INT16, msb ? sadm_swap32(word) << 16 : word);
    }
    return zero;
}

#endif
