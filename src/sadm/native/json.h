/* The inside of a JSON string, for the characters that XML mostly has: printable ASCII, and
 * \t, \n, \r, \" and \\. Each loop stops at anything else, and leaves that to its caller. */
#ifndef SADM_JSON_H
#define SADM_JSON_H

#include "vector.h"

/* A loop may write this many bytes past its result. */
#define SADM_JSON_SLACK 16

/* For each byte, the one or two that stand for it, and how many: none if it is not ours. */
static uint8_t sadm_spellings[256][2], sadm_spelling_sizes[256];
/* For the byte after a backslash, what the two stand for, or 0. */
static uint8_t sadm_meanings[256];
/* For each set of the eight bytes of a group: the shuffle that puts byte 8 before each of the
 * set, the shuffle that drops them, and their count. */
static uint8_t sadm_spread[256][16], sadm_squeeze[256][16], sadm_set_sizes[256];

static void sadm_json_init(void)
{
    static const char escaped[] = "\t\n\r\"\\", letters[] = "tnr\"\\";
    int i, bit;
    for (i = 0x20; i < 0x7F; i++) {
        sadm_spellings[i][0] = (uint8_t)i;
        sadm_spelling_sizes[i] = 1;
    }
    for (i = 0; escaped[i]; i++) {
        uint8_t byte = (uint8_t)escaped[i], letter = (uint8_t)letters[i];
        sadm_spellings[byte][0] = '\\';
        sadm_spellings[byte][1] = letter;
        sadm_spelling_sizes[byte] = 2;
        sadm_meanings[letter] = byte;
    }
    for (i = 0; i < 256; i++) {
        int count = 0;
        for (bit = 0; bit < 8; bit++) {
            if (i >> bit & 1)
                sadm_spread[i][bit + count++] = 8;
            else
                sadm_squeeze[i][bit - count] = (uint8_t)bit;
            sadm_spread[i][bit + count] = (uint8_t)bit;
        }
        sadm_set_sizes[i] = (uint8_t)count;
    }
}

/* Each loop moves `*target` on, and returns where it stopped in the source. */

static const uint8_t *sadm_escape_portable(const uint8_t *from, const uint8_t *end,
                                           uint8_t **target)
{
    uint8_t *to = *target;
    for (; from < end && sadm_spelling_sizes[*from]; from++) {
        uint8_t byte = *from;
        memcpy(to, sadm_spellings[byte], 2);
        to += sadm_spelling_sizes[byte];
    }
    *target = to;
    return from;
}

static const uint8_t *sadm_unescape_portable(const uint8_t *from, const uint8_t *end,
                                             uint8_t **target)
{
    uint8_t *to = *target;
    while (from < end) {
        if (sadm_spelling_sizes[*from] == 1) {
            *to++ = *from++;
        } else if (*from == '\\' && end - from > 1 && sadm_meanings[from[1]]) {
            *to++ = sadm_meanings[from[1]];
            from += 2;
        } else {
            break;
        }
    }
    *target = to;
    return from;
}

#ifdef SADM_HAS_AVX2

#define SADM_EQUAL(bytes, byte) _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte))
#define SADM_BITS(bytes) ((uint32_t)_mm256_movemask_epi8(bytes))

/* Store the four groups of `bytes`, each through the shuffle for its part of `set`. */
SADM_AVX2 static inline uint8_t *sadm_reshape(__m256i bytes, uint32_t set, int grow, uint8_t *to)
{
    __m128i slash = _mm_set1_epi8('\\'), groups[4];
    __m128i low = _mm256_castsi256_si128(bytes), high = _mm256_extracti128_si256(bytes, 1);
    int i;
    groups[0] = _mm_unpacklo_epi64(low, slash);
    groups[1] = _mm_unpackhi_epi64(low, slash);
    groups[2] = _mm_unpacklo_epi64(high, slash);
    groups[3] = _mm_unpackhi_epi64(high, slash);
    for (i = 0; i < 4; i++, set >>= 8) {
        const void *shuffle = grow ? sadm_spread[set & 255] : sadm_squeeze[set & 255];
        _mm_storeu_si128((__m128i *)(void *)to,
                         _mm_shuffle_epi8(groups[i], _mm_loadu_si128((const __m128i *)shuffle)));
        to += grow ? 8 + sadm_set_sizes[set & 255] : 8 - sadm_set_sizes[set & 255];
    }
    return to;
}

/* Controls, DEL and all that is not ASCII: adding one makes each of them less than 0x21. */
SADM_AVX2 static inline __m256i sadm_unprintable(__m256i bytes)
{
    return _mm256_cmpgt_epi8(_mm256_set1_epi8(0x21), _mm256_add_epi8(bytes, _mm256_set1_epi8(1)));
}

SADM_AVX2 static const uint8_t *sadm_escape_vector(const uint8_t *from, const uint8_t *end,
                                                   uint8_t **target)
{
    __m256i letters = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 0, 0, 0, 0, 0, 0, 0, 0, 't', 'n', 0, 0, 'r', 0, 0));
    uint8_t *to = *target;
    for (; end - from >= 32; from += 32) {
        __m256i bytes = SADM_LOAD(from);
        __m256i blanks = _mm256_or_si256(
            _mm256_or_si256(SADM_EQUAL(bytes, '\t'), SADM_EQUAL(bytes, '\n')),
            SADM_EQUAL(bytes, '\r'));
        __m256i marks = _mm256_or_si256(SADM_EQUAL(bytes, '"'), SADM_EQUAL(bytes, '\\'));
        if (SADM_BITS(_mm256_andnot_si256(blanks, sadm_unprintable(bytes))))
            break;
        bytes = _mm256_blendv_epi8(bytes, _mm256_shuffle_epi8(letters, bytes), blanks);
        to = sadm_reshape(bytes, SADM_BITS(_mm256_or_si256(blanks, marks)), 1, to);
    }
    *target = to;
    return sadm_escape_portable(from, end, target);
}

SADM_AVX2 static const uint8_t *sadm_unescape_vector(const uint8_t *from, const uint8_t *end,
                                                     uint8_t **target)
{
    /* By the low four bits of t, n and r. */
    __m256i blanks = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 0, '\r', 0, '\t', 0, 0, 0, 0, 0, 0, 0, 0, 0, '\n', 0));
    uint8_t *to = *target;
    /* The loop looks at the byte before each, so the first must be a plain one. */
    if (end - from > 32 && sadm_spelling_sizes[*from] == 1) {
        for (*to++ = *from++; end - from >= 32; from += 32) {
            __m256i bytes = SADM_LOAD(from), after = SADM_EQUAL(SADM_LOAD(from - 1), '\\');
            __m256i quotes = SADM_EQUAL(bytes, '"');
            __m256i letters = _mm256_and_si256(after, _mm256_or_si256(
                _mm256_or_si256(SADM_EQUAL(bytes, 't'), SADM_EQUAL(bytes, 'n')),
                SADM_EQUAL(bytes, 'r')));
            /* A bare quote or any other escape, \\ included, is for the portable loop. */
            __m256i others = _mm256_xor_si256(after, _mm256_or_si256(letters, quotes));
            uint32_t slashes = SADM_BITS(SADM_EQUAL(bytes, '\\'));
            if (SADM_BITS(_mm256_or_si256(others, sadm_unprintable(bytes))))
                break;
            bytes = _mm256_blendv_epi8(bytes, _mm256_shuffle_epi8(blanks, bytes), letters);
            to = sadm_reshape(bytes, slashes, 0, to);
        }
        from -= from[-1] == '\\';
    }
    *target = to;
    return sadm_unescape_portable(from, end, target);
}

#elif defined(SADM_HAS_NEON)

#define SADM_EQUAL(bytes, byte) vceqq_u8(bytes, vdupq_n_u8(byte))

/* Store a group of eight bytes through the shuffle for those that `set` marks. */
static inline uint8_t *sadm_reshape_group(uint8x8_t bytes, uint8x8_t set, int grow, uint8_t *to)
{
    static const uint8_t weights[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    const uint8_t bits = vaddv_u8(vand_u8(set, vld1_u8(weights)));
    const uint8x16_t shuffle = vld1q_u8(grow ? sadm_spread[bits] : sadm_squeeze[bits]);
    vst1q_u8(to, vqtbl1q_u8(vcombine_u8(bytes, vdup_n_u8('\\')), shuffle));
    return to + (grow ? 8 + sadm_set_sizes[bits] : 8 - sadm_set_sizes[bits]);
}

static inline uint8_t *sadm_reshape(uint8x16_t bytes, uint8x16_t set, int grow, uint8_t *to)
{
    to = sadm_reshape_group(vget_low_u8(bytes), vget_low_u8(set), grow, to);
    return sadm_reshape_group(vget_high_u8(bytes), vget_high_u8(set), grow, to);
}

/* Controls, DEL and all that is not ASCII. */
static inline uint8x16_t sadm_unprintable(uint8x16_t bytes)
{
    return vcgtq_u8(vsubq_u8(bytes, vdupq_n_u8(0x20)), vdupq_n_u8(0x7E - 0x20));
}

static const uint8_t *sadm_escape_vector(const uint8_t *from, const uint8_t *end, uint8_t **target)
{
    static const uint8_t by_blank[16] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 't', 'n', 0, 0, 'r', 0, 0};
    uint8_t *to = *target;
    for (; end - from >= 16; from += 16) {
        uint8x16_t bytes = vld1q_u8(from), letters = vqtbl1q_u8(vld1q_u8(by_blank), bytes);
        uint8x16_t blanks = vtstq_u8(letters, letters);
        uint8x16_t marks = vorrq_u8(SADM_EQUAL(bytes, '"'), SADM_EQUAL(bytes, '\\'));
        if (sadm_any_set(vbicq_u8(sadm_unprintable(bytes), blanks)))
            break;
        to = sadm_reshape(vbslq_u8(blanks, letters, bytes), vorrq_u8(blanks, marks), 1, to);
    }
    *target = to;
    return sadm_escape_portable(from, end, target);
}

static const uint8_t *sadm_unescape_vector(const uint8_t *from, const uint8_t *end,
                                           uint8_t **target)
{
    static const uint8_t from_n_on[16] = {'\n', 0, 0, 0, '\r', 0, '\t'};
    uint8_t *to = *target;
    /* As for AVX2: the first byte must be a plain one, and other escapes are left over. */
    if (end - from > 16 && sadm_spelling_sizes[*from] == 1) {
        for (*to++ = *from++; end - from >= 16; from += 16) {
            uint8x16_t bytes = vld1q_u8(from), after = SADM_EQUAL(vld1q_u8(from - 1), '\\');
            uint8x16_t blanks = vqtbl1q_u8(vld1q_u8(from_n_on), vsubq_u8(bytes, vdupq_n_u8('n')));
            uint8x16_t letters = vtstq_u8(after, blanks);
            uint8x16_t others = veorq_u8(after, vorrq_u8(letters, SADM_EQUAL(bytes, '"')));
            if (sadm_any_set(vorrq_u8(others, sadm_unprintable(bytes))))
                break;
            to = sadm_reshape(vbslq_u8(letters, blanks, bytes), SADM_EQUAL(bytes, '\\'), 0, to);
        }
        from -= from[-1] == '\\';
    }
    *target = to;
    return sadm_unescape_portable(from, end, target);
}

#else
#define sadm_escape_vector sadm_escape_portable
#define sadm_unescape_vector sadm_unescape_portable
#endif
#endif
