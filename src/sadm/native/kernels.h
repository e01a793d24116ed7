/* The kernels on whole blocks and texts, over whichever loops were chosen at run time. */
#ifndef SADM_KERNELS_H
#define SADM_KERNELS_H

#include "portable.h"
#include "vector.h"

typedef struct {
    ptrdiff_t (*find)(const uint8_t *, sadm_kind, ptrdiff_t);
    int (*pack_trios)(const uint8_t *, ptrdiff_t, int, uint8_t *);
    int (*unpack_trios)(const uint8_t *, ptrdiff_t, int, uint8_t *);
} sadm_loop_set;

static const sadm_loop_set sadm_portable = {
    sadm_find_portable, sadm_pack_trios_portable, sadm_unpack_trios_portable};
static const sadm_loop_set *sadm_loops = &sadm_portable;

/* Take the vector loops if they are wanted and can run here. */
static void sadm_choose_loops(int vector)
{
#ifdef SADM_HAS_VECTOR
    static const sadm_loop_set fastest = {
        sadm_find_vector, sadm_pack_trios_vector, sadm_unpack_trios_vector};
    sadm_loops = vector && sadm_cpu_has_vector() ? &fastest : &sadm_portable;
#else
    (void)vector;
#endif
}

static inline int sadm_loops_are_vector(void) { return sadm_loops != &sadm_portable; }

static inline ptrdiff_t sadm_find_in_line(const sadm_block *block, const uint8_t *from,
                                          ptrdiff_t step, ptrdiff_t count)
{
    /* Bursts start side by side, and the loops take a while to get going. */
    if (step == block->width && count >= 32 && !sadm_is_sync(from, block->kind))
        return sadm_loops->find(from, block->kind, count);
    return sadm_find_strided(from, step, block->kind, count);
}

/* The first row from `row` on that holds a Pa, or the number of rows. Searching down the
 * channels suits planar arrays and narrow views; tiles keep their rows in the cache. */
static ptrdiff_t sadm_find_row(const sadm_block *block, ptrdiff_t row)
{
    const ptrdiff_t tile = block->row_step == block->width ? 1024 : 256;
    for (; row < block->rows; row += tile) {
        ptrdiff_t rows = block->rows - row < tile ? block->rows - row : tile;
        ptrdiff_t first = rows, channel;
        for (channel = 0; channel < block->channels && first; channel++)
            first = sadm_find_in_line(block, sadm_at(block, row, channel), block->row_step, first);
        if (first < rows)
            return row + first;
    }
    return block->rows;
}

/* The first Pa at or after `index`, which is row * channels + channel; or rows * channels. */
static ptrdiff_t sadm_search(const sadm_block *block, ptrdiff_t index)
{
    const ptrdiff_t channels = block->channels, total = block->rows * channels;
    const ptrdiff_t step = block->channel_step;
    if (index < total && block->row_step == channels * step)
        return index + sadm_find_in_line(block, block->data + index * step, step, total - index);
    while (index < total) {
        ptrdiff_t row = index / channels, left = channels - index % channels;
        ptrdiff_t at = sadm_find_in_line(block, sadm_at(block, row, channels - left), step, left);
        if (at < left)
            return index + at;
        row = step == block->width && channels >= 32 ? row + 1 : sadm_find_row(block, row + 1);
        index = row * channels;
    }
    return total;
}

/* The same, with a look at only the marked rows where there are marks. */
static ptrdiff_t sadm_find_sync(const sadm_block *block, ptrdiff_t index)
{
    const ptrdiff_t channels = block->channels;
    const uint8_t *mark;
    sadm_block part;
    if (!block->marks)
        return sadm_search(block, index);
    part = *block;
    part.rows = index / channels;
    while (part.rows < block->rows
           && (mark = memchr(block->marks + part.rows, 1, (size_t)(block->rows - part.rows)))) {
        const ptrdiff_t first = (mark - block->marks) * channels;
        part.rows = mark - block->marks + 1;
        if ((index = sadm_search(&part, index > first ? index : first)) < first + channels)
            return index;
    }
    return block->rows * channels;
}

static void sadm_mark_syncs(const sadm_block *block, uint8_t *marks)
{
    ptrdiff_t row = 0;
    memset(marks, 0, (size_t)block->rows);
    while ((row = sadm_search(block, row * block->channels) / block->channels) < block->rows)
        marks[row++] = 1;
}

static inline ptrdiff_t sadm_words_for(ptrdiff_t size, int bits)
{
    return size / bits * 8 + (size % bits * 8 + bits - 1) / bits;
}

static inline int sadm_pack_groups(const uint8_t *bytes, ptrdiff_t count, int bits, int msb,
                                   uint8_t *words)
{
    return bits == 24   ? sadm_loops->pack_trios(bytes, count, msb, words)
           : bits == 20 ? sadm_pack_pentads(bytes, count, msb, words)
                        : sadm_pack_pairs(bytes, count, msb, words);
}

static inline int sadm_unpack_groups(const uint8_t *words, ptrdiff_t count, int bits, int msb,
                                     uint8_t *bytes)
{
    return bits == 24   ? sadm_loops->unpack_trios(words, count, msb, bytes)
           : bits == 20 ? sadm_unpack_pentads(words, count, msb, bytes)
                        : sadm_unpack_pairs(words, count, msb, bytes);
}

/* Pack `size` bytes into sadm_words_for(size, bits) words, the last one padded with zeros.
 * This and its reverse return what they noticed in the whole groups. */
static int sadm_pack(const uint8_t *bytes, ptrdiff_t size, int bits, int msb, uint8_t *words)
{
    const ptrdiff_t group = bits == 20 ? 5 : bits / 8, span = bits == 20 ? 8 : 4;
    const ptrdiff_t whole = size / group, rest = size % group;
    int seen = sadm_pack_groups(bytes, whole, bits, msb, words);
    if (rest) {
        uint8_t last[5] = {0}, packed[8];
        memcpy(last, bytes + whole * group, (size_t)rest);
        sadm_pack_groups(last, 1, bits, msb, packed);
        memcpy(words + whole * span, packed, (size_t)(4 * sadm_words_for(rest, bits)));
    }
    return seen;
}

static int sadm_unpack(const uint8_t *words, ptrdiff_t size, int bits, int msb, uint8_t *bytes)
{
    const ptrdiff_t group = bits == 20 ? 5 : bits / 8, span = bits == 20 ? 8 : 4;
    const ptrdiff_t whole = size / group, rest = size % group;
    int seen = sadm_unpack_groups(words, whole, bits, msb, bytes);
    if (rest) {
        uint8_t last[5], packed[8] = {0};
        memcpy(packed, words + whole * span, (size_t)(4 * sadm_words_for(rest, bits)));
        sadm_unpack_groups(packed, 1, bits, msb, last);
        memcpy(bytes + whole * group, last, (size_t)rest);
    }
    return seen;
}

#endif
