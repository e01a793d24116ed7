/* The mixer's loops, each in a portable and a vector version. */
#ifndef SADM_MIXING_H
#define SADM_MIXING_H

#include <float.h>

#include "vector.h"
#include "words.h"

/* OR `rows` rows of `size` bytes into `sum`: a silent track leaves its bytes zero. */
static void sadm_or_rows_portable(const uint8_t *row, ptrdiff_t step, ptrdiff_t rows,
                                  ptrdiff_t size, uint8_t *sum)
{
    ptrdiff_t at;
    for (; rows > 0; rows--, row += step)
        for (at = 0; at < size; at++)
            sum[at] |= row[at];
}

/* A track as floats with full scale at 1. Returns how many were no number, and became 0. */
static ptrdiff_t sadm_floats_portable(const uint8_t *from, ptrdiff_t step, sadm_kind kind,
                                      ptrdiff_t count, float *to)
{
    const float scale = (float)(1 / SADM_FULL_SCALE);
    ptrdiff_t at, bad = 0;
    float single;
    double real;
    if (kind == SADM_INT16 || kind == SADM_INT24) {
        for (at = 0; at < count; at++, from += step)
            to[at] = (float)(int32_t)sadm_load(from, kind) * scale;
    } else if (kind == SADM_INT32) {
        for (at = 0; at < count; at++, from += step)
            to[at] = (float)(int32_t)sadm_read32(from) * scale;
    } else {
        for (at = 0; at < count; at++, from += step) {
            if (kind == SADM_FLOAT32) {
                memcpy(&single, from, 4);
                real = single;
            } else {
                memcpy(&real, from, 8);
            }
            if (real >= -FLT_MAX && real <= FLT_MAX) {
                to[at] = (float)real;
            } else {
                to[at] = 0;
                bad++;
            }
        }
    }
    return bad;
}

static void sadm_add_ramp_portable(const float *from, ptrdiff_t count, float gain, float slope,
                                   float *to)
{
    int at;
    for (at = 0; at < count; at++)
        to[at] += from[at] * (gain + slope * (float)at);
}

#ifdef SADM_HAS_AVX2

SADM_AVX2 static void sadm_or_rows_vector(const uint8_t *row, ptrdiff_t step, ptrdiff_t rows,
                                          ptrdiff_t size, uint8_t *sum)
{
    ptrdiff_t at, done = 0;
    /* The last load of a row overlaps the one before, which OR does not mind. */
    for (; size >= 32 && done + 4 <= rows; done += 4, row += 4 * step)
        for (at = 0; at < size; at += 32) {
            const ptrdiff_t place = at + 32 <= size ? at : size - 32;
            const uint8_t *first = row + place;
            __m256i upper = _mm256_or_si256(SADM_LOAD(first), SADM_LOAD(first + step));
            __m256i lower = _mm256_or_si256(SADM_LOAD(first + 2 * step), SADM_LOAD(first + 3 * step));
            upper = _mm256_or_si256(upper, SADM_LOAD(sum + place));
            SADM_STORE(sum + place, _mm256_or_si256(upper, lower));
        }
    sadm_or_rows_portable(row, step, rows - done, size, sum);
}

SADM_AVX2 static ptrdiff_t sadm_floats_vector(const uint8_t *from, ptrdiff_t step, sadm_kind kind,
                                              ptrdiff_t count, float *to)
{
    ptrdiff_t at = 0;
    if (kind <= SADM_INT32 && step >= 2) {
        const __m128i shift = _mm_cvtsi32_si128(kind == SADM_INT16 ? 16 : kind == SADM_INT24 ? 8 : 0);
        const __m256 scale = _mm256_set1_ps((float)(1 / SADM_FULL_SCALE));
        /* A load takes four bytes, so the last sample is left over: nothing may follow it. */
        for (; at + 8 < count; at += 8, from += 8 * step) {
            /* The gather instruction takes three times as long on some Intel processors. */
#define SADM_ROW(row) (int)sadm_read32(from + row * step)
            __m256i words = _mm256_setr_epi32(SADM_ROW(0), SADM_ROW(1), SADM_ROW(2), SADM_ROW(3),
                                              SADM_ROW(4), SADM_ROW(5), SADM_ROW(6), SADM_ROW(7));
#undef SADM_ROW
            __m256 values = _mm256_cvtepi32_ps(_mm256_sll_epi32(words, shift));
            _mm256_storeu_ps(to + at, _mm256_mul_ps(values, scale));
        }
    }
    return sadm_floats_portable(from, step, kind, count - at, to + at);
}

SADM_AVX2 static void sadm_add_ramp_vector(const float *from, ptrdiff_t count, float gain,
                                           float slope, float *to)
{
    const __m256 first = _mm256_set1_ps(gain), each = _mm256_set1_ps(slope);
    __m256 places = _mm256_setr_ps(0, 1, 2, 3, 4, 5, 6, 7);
    ptrdiff_t at = 0;
    for (; at + 8 <= count; at += 8, places = _mm256_add_ps(places, _mm256_set1_ps(8))) {
        __m256 gains = _mm256_add_ps(first, _mm256_mul_ps(each, places));
        __m256 values = _mm256_mul_ps(_mm256_loadu_ps(from + at), gains);
        _mm256_storeu_ps(to + at, _mm256_add_ps(_mm256_loadu_ps(to + at), values));
    }
    for (; at < count; at++)
        to[at] += from[at] * (gain + slope * (float)at);
}

#elif defined(SADM_HAS_NEON)

static void sadm_or_rows_vector(const uint8_t *row, ptrdiff_t step, ptrdiff_t rows, ptrdiff_t size,
                                uint8_t *sum)
{
    ptrdiff_t at, done = 0;
    for (; size >= 16 && done + 4 <= rows; done += 4, row += 4 * step)
        for (at = 0; at < size; at += 16) {
            const ptrdiff_t place = at + 16 <= size ? at : size - 16;
            const uint8_t *first = row + place;
            uint8x16_t upper = vorrq_u8(vld1q_u8(first), vld1q_u8(first + step));
            uint8x16_t lower = vorrq_u8(vld1q_u8(first + 2 * step), vld1q_u8(first + 3 * step));
            vst1q_u8(sum + place, vorrq_u8(vorrq_u8(upper, lower), vld1q_u8(sum + place)));
        }
    sadm_or_rows_portable(row, step, rows - done, size, sum);
}

static ptrdiff_t sadm_floats_vector(const uint8_t *from, ptrdiff_t step, sadm_kind kind,
                                    ptrdiff_t count, float *to)
{
    const int32x4_t shift = vdupq_n_s32(kind == SADM_INT16 ? 16 : kind == SADM_INT24 ? 8 : 0);
    ptrdiff_t at = 0;
    /* As for AVX2, the last sample is left over. */
    for (; kind <= SADM_INT32 && step >= 2 && at + 4 < count; at += 4, from += 4 * step) {
        uint32x4_t words = vdupq_n_u32(sadm_read32(from));
        words = vsetq_lane_u32(sadm_read32(from + step), words, 1);
        words = vsetq_lane_u32(sadm_read32(from + 2 * step), words, 2);
        words = vsetq_lane_u32(sadm_read32(from + 3 * step), words, 3);
        vst1q_f32(to + at, vcvtq_n_f32_s32(vreinterpretq_s32_u32(vshlq_u32(words, shift)), 31));
    }
    return sadm_floats_portable(from, step, kind, count - at, to + at);
}

static void sadm_add_ramp_vector(const float *from, ptrdiff_t count, float gain, float slope,
                                 float *to)
{
    static const float first_places[4] = {0, 1, 2, 3};
    float32x4_t places = vld1q_f32(first_places);
    ptrdiff_t at = 0;
    for (; at + 4 <= count; at += 4, places = vaddq_f32(places, vdupq_n_f32(4))) {
        float32x4_t gains = vmlaq_n_f32(vdupq_n_f32(gain), places, slope);
        vst1q_f32(to + at, vmlaq_f32(vld1q_f32(to + at), vld1q_f32(from + at), gains));
    }
    for (; at < count; at++)
        to[at] += from[at] * (gain + slope * (float)at);
}

#endif

typedef struct {
    void (*or_rows)(const uint8_t *, ptrdiff_t, ptrdiff_t, ptrdiff_t, uint8_t *);
    ptrdiff_t (*floats)(const uint8_t *, ptrdiff_t, sadm_kind, ptrdiff_t, float *);
    void (*add_ramp)(const float *, ptrdiff_t, float, float, float *);
} sadm_mixing;

static const sadm_mixing *sadm_mixing_loops(int vector)
{
    static const sadm_mixing portable = {
        sadm_or_rows_portable, sadm_floats_portable, sadm_add_ramp_portable};
#ifdef SADM_HAS_VECTOR
    static const sadm_mixing fastest = {
        sadm_or_rows_vector, sadm_floats_vector, sadm_add_ramp_vector};
    if (vector)
        return &fastest;
#endif
    (void)vector;
    return &portable;
}

#endif
