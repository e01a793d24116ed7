/* Samples of any format as words: uint32_t, with the sample's top 24 bits in the top bits.
 *
 * The host is little-endian, as x86-64 and ARM64 are. Nothing is assumed to be aligned.
 */
#ifndef SADM_WORDS_H
#define SADM_WORDS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define SADM_FULL_SCALE 2147483648.0

/* What packing and unpacking notice. Text has no zero word, and ASCII can hold no Pa. */
enum { SADM_ZERO_WORD = 1, SADM_NOT_ASCII = 2 };
#define SADM_HIGH_BITS 0x80808000u

typedef enum { SADM_INT16, SADM_INT24, SADM_INT32, SADM_FLOAT32, SADM_FLOAT64 } sadm_kind;

/* A view of (rows, channels) samples. The steps are in bytes, and may be negative. */
typedef struct {
    uint8_t *data;
    ptrdiff_t rows, channels, row_step, channel_step, width;
    sadm_kind kind;
    /* NULL, or what an earlier search found: for each row, 1 if it holds a Pa and otherwise 0. */
    const uint8_t *marks;
} sadm_block;

static inline uint32_t sadm_read32(const uint8_t *at)
{
    uint32_t value;
    memcpy(&value, at, 4);
    return value;
}

static inline void sadm_write32(uint8_t *at, uint32_t value) { memcpy(at, &value, 4); }

static inline uint32_t sadm_word_mask(int bits) { return 0xFFFFFFFFu << (32 - bits); }

/* The sync words of ST 337. */
static inline uint32_t sadm_pa(int bits) { return 0x96F872u << (32 - bits); }
static inline uint32_t sadm_pb(int bits) { return 0xA54E1Fu << (32 - bits); }

static inline uint32_t sadm_from_real(double value)
{
    if (!(value >= -1.0 && value < 1.0)) /* a NaN too */
        return 0x7FFFFF00u;
    return (uint32_t)(int32_t)(value * SADM_FULL_SCALE) & 0xFFFFFF00u;
}

static inline uint32_t sadm_load(const uint8_t *at, sadm_kind kind)
{
    uint16_t half;
    float single;
    double real;
    switch (kind) {
    case SADM_INT16:
        memcpy(&half, at, 2);
        return (uint32_t)half << 16;
    case SADM_INT24:
        memcpy(&half, at + 1, 2);
        return (uint32_t)half << 16 | (uint32_t)at[0] << 8;
    case SADM_INT32:
        return sadm_read32(at) & 0xFFFFFF00u;
    case SADM_FLOAT32:
        memcpy(&single, at, 4);
        return sadm_from_real(single);
    default:
        memcpy(&real, at, 8);
        return sadm_from_real(real);
    }
}

static inline void sadm_store(uint8_t *at, sadm_kind kind, uint32_t word)
{
    uint16_t half = (uint16_t)(word >> 16);
    double real = (int32_t)word / SADM_FULL_SCALE;
    float single = (float)real;
    switch (kind) {
    case SADM_INT16:
        memcpy(at, &half, 2);
        break;
    case SADM_INT24:
        at[0] = (uint8_t)(word >> 8);
        memcpy(at + 1, &half, 2);
        break;
    case SADM_INT32:
        sadm_write32(at, word);
        break;
    case SADM_FLOAT32:
        memcpy(at, &single, 4);
        break;
    default:
        memcpy(at, &real, 8);
    }
}

static inline uint8_t *sadm_at(const sadm_block *block, ptrdiff_t row, ptrdiff_t channel)
{
    return block->data + row * block->row_step + channel * block->channel_step;
}

/* One copy of a loop for each format, so that none of them tests the format as it runs. */
#define SADM_FOR_KIND(kind, LOOP) \
    switch (kind) { \
    case SADM_INT16: LOOP(SADM_INT16); break; \
    case SADM_INT24: LOOP(SADM_INT24); break; \
    case SADM_INT32: LOOP(SADM_INT32); break; \
    case SADM_FLOAT32: LOOP(SADM_FLOAT32); break; \
    default: LOOP(SADM_FLOAT64); \
    }

/* Read `count` samples that lie `step` bytes apart into every `spread`th of `words`. */
static inline void sadm_gather(const uint8_t *from, ptrdiff_t step, sadm_kind kind,
                               ptrdiff_t count, uint32_t mask, uint32_t *words, ptrdiff_t spread)
{
    ptrdiff_t i;
#define SADM_LOOP(KIND) \
    for (i = 0; i < count; i++) \
        words[i * spread] = sadm_load(from + i * step, KIND) & mask
    SADM_FOR_KIND(kind, SADM_LOOP)
#undef SADM_LOOP
}

/* The reverse of sadm_gather. */
static inline void sadm_scatter(uint8_t *to, ptrdiff_t step, sadm_kind kind, ptrdiff_t count,
                                const uint32_t *words, ptrdiff_t spread)
{
    ptrdiff_t i;
#define SADM_LOOP(KIND) \
    for (i = 0; i < count; i++) \
        sadm_store(to + i * step, KIND, words[i * spread])
    SADM_FOR_KIND(kind, SADM_LOOP)
#undef SADM_LOOP
}

/* The index of the first of `count` samples that has a bit of `mask`, or `count`. */
static inline ptrdiff_t sadm_first_sound(const uint8_t *from, ptrdiff_t step, sadm_kind kind,
                                         ptrdiff_t count, uint32_t mask)
{
    ptrdiff_t i;
#define SADM_ONE(KIND, n) sadm_load(from + (i + n) * step, KIND)
#define SADM_LOOP(KIND) \
    for (i = 0; i + 4 <= count; i += 4) \
        if ((SADM_ONE(KIND, 0) | SADM_ONE(KIND, 1) | SADM_ONE(KIND, 2) | SADM_ONE(KIND, 3)) \
            & mask) \
            break
    SADM_FOR_KIND(kind, SADM_LOOP)
    while (i < count && !(SADM_ONE(kind, 0) & mask))
        i++;
#undef SADM_LOOP
#undef SADM_ONE
    return i;
}

#endif
