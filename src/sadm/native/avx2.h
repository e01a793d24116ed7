/* The hot loops for x86-64 with AVX2. Each hands what it leaves over to its portable twin. */
#ifndef SADM_AVX2_H
#define SADM_AVX2_H

#include "portable.h"

#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC) \
    && (defined(__GNUC__) || defined(_MSC_VER))
#define SADM_HAS_AVX2 1

#include <immintrin.h>

#if defined(__GNUC__) || defined(__clang__)
#define SADM_AVX2 __attribute__((target("avx2")))
#else
#define SADM_AVX2
#endif

#ifdef _MSC_VER
#include <intrin.h>

#ifdef __clang__
__attribute__((target("xsave")))
#endif
static int sadm_cpu_has_avx2(void)
{
    int answer[4];
    __cpuid(answer, 0);
    if (answer[0] < 7)
        return 0;
    __cpuid(answer, 1);
    if ((answer[2] >> 27 & 3) != 3 || (_xgetbv(0) & 6) != 6) /* the system saves the registers */
        return 0;
    __cpuidex(answer, 7, 0);
    return answer[1] >> 5 & 1;
}
#else
static int sadm_cpu_has_avx2(void) { return __builtin_cpu_supports("avx2") != 0; }
#endif

#define SADM_LOAD(at) _mm256_loadu_si256((const __m256i *)(const void *)(at))
#define SADM_STORE(at, value) _mm256_storeu_si256((__m256i *)(void *)(at), value)
#define SADM_ANY(value) (!_mm256_testz_si256(value, value))

/* How many of `count` words come before the next multiple of 32 bytes. */
static inline ptrdiff_t sadm_to_aligned(const uint8_t *words, ptrdiff_t count)
{
    ptrdiff_t head = (ptrdiff_t)((0 - (uintptr_t)words) % 32 / 4);
    return head < count ? head : count;
}

/* A load that starts 4 bytes before eight trios has four in each lane. This makes them words. */
SADM_AVX2 static inline __m256i sadm_widening(int msb)
{
    return msb ? _mm256_setr_epi8(-1, 6, 5, 4, -1, 9, 8, 7, -1, 12, 11, 10, -1, 15, 14, 13,
                                  -1, 2, 1, 0, -1, 5, 4, 3, -1, 8, 7, 6, -1, 11, 10, 9)
               : _mm256_setr_epi8(-1, 4, 5, 6, -1, 7, 8, 9, -1, 10, 11, 12, -1, 13, 14, 15,
                                  -1, 0, 1, 2, -1, 3, 4, 5, -1, 6, 7, 8, -1, 9, 10, 11);
}

/* Whether the top 24 bits of any word are zero. */
SADM_AVX2 static inline int sadm_any_zero(__m256i words)
{
    __m256i zero = _mm256_cmpeq_epi32(_mm256_srli_epi32(words, 8), _mm256_setzero_si256());
    return SADM_ANY(zero);
}

/* Each word's least difference from three others: zero, but for low bits, where it is one. */
SADM_AVX2 static inline __m256i sadm_nearest(__m256i words, __m256i a, __m256i b, __m256i c)
{
    return _mm256_min_epu32(
        _mm256_min_epu32(_mm256_xor_si256(words, a), _mm256_xor_si256(words, b)),
        _mm256_xor_si256(words, c));
}

/* Which of sixteen integer words have the top half of a Pa, in half the work of a full match. */
SADM_AVX2 static inline __m256i sadm_suspects(__m256i one, __m256i two)
{
    __m256i tops = _mm256_blend_epi16(_mm256_srli_epi32(one, 16), two, 0xAA);
#define SADM_TOP(bits) _mm256_cmpeq_epi16(tops, _mm256_set1_epi16((short)(sadm_pa(bits) >> 16)))
    return _mm256_or_si256(_mm256_or_si256(SADM_TOP(24), SADM_TOP(20)), SADM_TOP(16));
#undef SADM_TOP
}

SADM_AVX2 static ptrdiff_t sadm_find_vector(const uint8_t *from, sadm_kind kind, ptrdiff_t count)
{
    sadm_syncs syncs = sadm_syncs_of(kind);
    __m256i a = _mm256_set1_epi32((int)syncs.a), b = _mm256_set1_epi32((int)syncs.b);
    __m256i c = _mm256_set1_epi32((int)syncs.c), mask = _mm256_set1_epi32((int)syncs.mask);
    __m256i found;
    ptrdiff_t i = 0, width = sadm_width_of(kind);

#define SADM_FOUR(JOIN, ONE) JOIN(JOIN(ONE(0), ONE(1)), JOIN(ONE(2), ONE(3)))
#define SADM_NEAREST(n) sadm_nearest(SADM_ONE(n), a, b, c)
#define SADM_SEARCH(REACH, IS_INTEGER) \
    for (; i + REACH <= count; i += 32) { \
        _mm_prefetch((const char *)((uintptr_t)from + width * i + 1536), _MM_HINT_T0); \
        _mm_prefetch((const char *)((uintptr_t)from + width * i + 1600), _MM_HINT_T0); \
        found = _mm256_or_si256(sadm_suspects(SADM_ONE(0), SADM_ONE(1)), \
                                sadm_suspects(SADM_ONE(2), SADM_ONE(3))); \
        if (IS_INTEGER && !_mm256_movemask_epi8(found)) \
            continue; \
        found = _mm256_and_si256(SADM_FOUR(_mm256_min_epu32, SADM_NEAREST), mask); \
        if (_mm256_movemask_epi8(_mm256_cmpeq_epi32(found, _mm256_setzero_si256()))) \
            break; \
    }
    if (width == 4) {
        ptrdiff_t head = sadm_to_aligned(from, count);
        if ((i = sadm_find_strided(from, 4, kind, head)) < head)
            return i;
#define SADM_ONE(n) SADM_LOAD(from + 4 * i + 32 * n)
        SADM_SEARCH(32, kind == SADM_INT32)
#undef SADM_ONE
    } else if (width == 3 && count > 2) {
        __m256i widen = sadm_widening(0);
        /* The loads reach 4 bytes, so two samples, to either side. */
        if ((i = sadm_find_strided(from, 3, SADM_INT24, 2)) < 2)
            return i;
#define SADM_ONE(n) _mm256_shuffle_epi8(SADM_LOAD(from + (3 * i - 4 + 24 * n)), widen)
        SADM_SEARCH(34, 1)
#undef SADM_ONE
    } else if (width == 2) {
        c = _mm256_srli_epi32(c, 16);
        c = _mm256_packus_epi32(c, c);
#define SADM_ONE(n) _mm256_cmpeq_epi16(SADM_LOAD(from + 2 * i + 32 * n), c)
        for (; i + 64 <= count; i += 64) {
            found = SADM_FOUR(_mm256_or_si256, SADM_ONE);
            if (SADM_ANY(found))
                break;
        }
#undef SADM_ONE
    }
#undef SADM_SEARCH
#undef SADM_NEAREST
#undef SADM_FOUR
    return i + sadm_find_strided(from + i * width, width, kind, count - i);
}

SADM_AVX2 static int sadm_pack_trios_vector(const uint8_t *bytes, ptrdiff_t count, int msb,
                                            uint8_t *words)
{
    __m256i widen = sadm_widening(msb), least = _mm256_set1_epi32(-1);
    /* Two trios or more for the load to reach back over, and then the stores are aligned. */
    ptrdiff_t i = count < 2 ? count : 2 + sadm_to_aligned(words + 8, count - 2);
    int zero = sadm_pack_trios_portable(bytes, i, msb, words);
    for (; i + 18 <= count; i += 16) {
        __m256i one = _mm256_shuffle_epi8(SADM_LOAD(bytes + (3 * i - 4)), widen);
        __m256i two = _mm256_shuffle_epi8(SADM_LOAD(bytes + (3 * i + 20)), widen);
        least = _mm256_min_epu32(least, _mm256_min_epu32(one, two));
        SADM_STORE(words + 4 * i, one);
        SADM_STORE(words + 4 * i + 32, two);
    }
    zero |= sadm_any_zero(least);
    return zero | sadm_pack_trios_portable(bytes + 3 * i, count - i, msb, words + 4 * i);
}

SADM_AVX2 static int sadm_unpack_trios_vector(const uint8_t *words, ptrdiff_t count, int msb,
                                              uint8_t *bytes)
{
    __m256i narrow = _mm256_broadcastsi128_si256(
        msb ? _mm_setr_epi8(3, 2, 1, 7, 6, 5, 11, 10, 9, 15, 14, 13, -1, -1, -1, -1)
            : _mm_setr_epi8(1, 2, 3, 5, 6, 7, 9, 10, 11, 13, 14, 15, -1, -1, -1, -1));
    __m256i join = _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 7, 7), least = _mm256_set1_epi32(-1);
    ptrdiff_t i = sadm_to_aligned(words, count);
    __m256i all = _mm256_setzero_si256();
    int seen = sadm_unpack_trios_portable(words, i, msb, bytes);
    /* A store writes 8 bytes past its own 24, so three more trios must follow. */
    for (; i + 19 <= count; i += 16) {
        __m256i one = SADM_LOAD(words + 4 * i), two = SADM_LOAD(words + 4 * i + 32);
        _mm_prefetch((const char *)((uintptr_t)words + 4 * i + 1536), _MM_HINT_T0);
        least = _mm256_min_epu32(least, _mm256_min_epu32(one, two));
        all = _mm256_or_si256(all, _mm256_or_si256(one, two));
        one = _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(one, narrow), join);
        two = _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(two, narrow), join);
        SADM_STORE(bytes + 3 * i, one);
        SADM_STORE(bytes + 3 * i + 24, two);
    }
    seen |= sadm_any_zero(least);
    if (!_mm256_testz_si256(all, _mm256_set1_epi32((int)SADM_HIGH_BITS)))
        seen |= SADM_NOT_ASCII;
    return seen | sadm_unpack_trios_portable(words + 4 * i, count - i, msb, bytes + 3 * i);
}

#endif
#endif
