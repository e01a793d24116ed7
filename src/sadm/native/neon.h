/* The hot loops for ARM64, which always has NEON. Each hands what it leaves over to its portable
 * twin. Samples are loaded as bytes, since they need not be aligned. */
#ifndef SADM_NEON_H
#define SADM_NEON_H

#include "portable.h"

#if defined(__aarch64__) || defined(_M_ARM64)
#define SADM_HAS_NEON 1

#include <arm_neon.h>

static inline int sadm_any_set(uint8x16_t bytes) { return vmaxvq_u8(bytes) != 0; }

/* Which of four words are a Pa. */
static inline uint8x16_t sadm_syncs_in_words(const uint8_t *from, const sadm_syncs *syncs)
{
    uint32x4_t words = vandq_u32(vreinterpretq_u32_u8(vld1q_u8(from)), vdupq_n_u32(syncs->mask));
    uint32x4_t found = vceqq_u32(words, vdupq_n_u32(syncs->a));
    found = vorrq_u32(found, vceqq_u32(words, vdupq_n_u32(syncs->b)));
    return vreinterpretq_u8_u32(vorrq_u32(found, vceqq_u32(words, vdupq_n_u32(syncs->c))));
}

/* Which of eight 16-bit samples are. */
static inline uint8x16_t sadm_syncs_in_pairs(const uint8_t *from)
{
    uint16x8_t pa = vdupq_n_u16((uint16_t)(sadm_pa(16) >> 16));
    return vreinterpretq_u8_u16(vceqq_u16(vreinterpretq_u16_u8(vld1q_u8(from)), pa));
}

/* Which of sixteen trios, as their low, middle and high bytes, are this word. */
static inline uint8x16_t sadm_trios_equal(uint8x16x3_t trios, uint32_t word)
{
    uint8x16_t found = vceqq_u8(trios.val[0], vdupq_n_u8((uint8_t)(word >> 8)));
    found = vandq_u8(found, vceqq_u8(trios.val[1], vdupq_n_u8((uint8_t)(word >> 16))));
    return vandq_u8(found, vceqq_u8(trios.val[2], vdupq_n_u8((uint8_t)(word >> 24))));
}

static inline uint8x16_t sadm_syncs_in_trios(const uint8_t *from)
{
    uint8x16x3_t trios = vld3q_u8(from);
    uint8x16_t found = sadm_trios_equal(trios, sadm_pa(24));
    found = vorrq_u8(found, sadm_trios_equal(trios, sadm_pa(20)));
    return vorrq_u8(found, sadm_trios_equal(trios, sadm_pa(16)));
}

static ptrdiff_t sadm_find_vector(const uint8_t *from, sadm_kind kind, ptrdiff_t count)
{
    const sadm_syncs syncs = sadm_syncs_of(kind);
    ptrdiff_t i = 0, width = sadm_width_of(kind);

#define SADM_FOUR(ONE) vorrq_u8(vorrq_u8(ONE(0), ONE(1)), vorrq_u8(ONE(2), ONE(3)))
#define SADM_WORDS(n) sadm_syncs_in_words(from + 4 * i + 16 * n, &syncs)
#define SADM_TRIOS(n) sadm_syncs_in_trios(from + 3 * i + 48 * n)
#define SADM_PAIRS(n) sadm_syncs_in_pairs(from + 2 * i + 16 * n)
    while (width == 4 && i + 16 <= count && !sadm_any_set(SADM_FOUR(SADM_WORDS)))
        i += 16;
    while (width == 3 && i + 32 <= count && !sadm_any_set(vorrq_u8(SADM_TRIOS(0), SADM_TRIOS(1))))
        i += 32;
    while (width == 2 && i + 32 <= count && !sadm_any_set(SADM_FOUR(SADM_PAIRS)))
        i += 32;
#undef SADM_PAIRS
#undef SADM_TRIOS
#undef SADM_WORDS
#undef SADM_FOUR
    return i + sadm_find_strided(from + i * width, width, kind, count - i);
}

static int sadm_pack_trios_vector(const uint8_t *bytes, ptrdiff_t count, int msb, uint8_t *words)
{
    uint8x16_t least = vdupq_n_u8(0xFF);
    ptrdiff_t i;
    for (i = 0; i + 16 <= count; i += 16) {
        uint8x16x3_t trios = vld3q_u8(bytes + 3 * i);
        uint8x16x4_t wide;
        wide.val[0] = vdupq_n_u8(0);
        wide.val[1] = msb ? trios.val[2] : trios.val[0];
        wide.val[2] = trios.val[1];
        wide.val[3] = msb ? trios.val[0] : trios.val[2];
        least = vminq_u8(least, vorrq_u8(vorrq_u8(trios.val[0], trios.val[1]), trios.val[2]));
        vst4q_u8(words + 4 * i, wide);
    }
    return (vminvq_u8(least) ? 0 : SADM_ZERO_WORD)
           | sadm_pack_trios_portable(bytes + 3 * i, count - i, msb, words + 4 * i);
}

static int sadm_unpack_trios_vector(const uint8_t *words, ptrdiff_t count, int msb, uint8_t *bytes)
{
    uint8x16_t least = vdupq_n_u8(0xFF), all = vdupq_n_u8(0);
    ptrdiff_t i;
    for (i = 0; i + 16 <= count; i += 16) {
        uint8x16x4_t wide = vld4q_u8(words + 4 * i);
        uint8x16_t bits = vorrq_u8(vorrq_u8(wide.val[1], wide.val[2]), wide.val[3]);
        uint8x16x3_t trios;
        trios.val[0] = msb ? wide.val[3] : wide.val[1];
        trios.val[1] = wide.val[2];
        trios.val[2] = msb ? wide.val[1] : wide.val[3];
        least = vminq_u8(least, bits);
        all = vorrq_u8(all, bits);
        vst3q_u8(bytes + 3 * i, trios);
    }
    return (vminvq_u8(least) ? 0 : SADM_ZERO_WORD) | (vmaxvq_u8(all) & 0x80 ? SADM_NOT_ASCII : 0)
           | sadm_unpack_trios_portable(words + 4 * i, count - i, msb, bytes + 3 * i);
}

#endif
#endif
