# cython: language_level=3, cdivision=True
"""Fewer points for a path: each round splits stretches at their worst (Douglas and Peucker)."""

from libc.math cimport fabs

#: Leaving out a point that is this near its line changes nothing that the page can show.
cdef double EXACT = 0.001
cdef int ROUNDS = 48


cdef tuple judged(const double* rows, Py_ssize_t width, Py_ssize_t first, Py_ssize_t last):
    """Of a stretch: minus its score, its worst point, its ends, its wrong points, their error."""
    cdef const double* a = rows + first * width
    cdef const double* b = rows + last * width
    cdef const double* row
    cdef Py_ssize_t at, column, wrong = 0, pick = 0
    cdef double along, error, score, best = 0, worst = 0
    for at in range(first + 1, last):
        row, error = rows + at * width, 0
        along = (row[0] - a[0]) / (b[0] - a[0]) if b[0] > a[0] else 0
        for column in range(1, width):
            error = max(error, fabs(a[column] + (b[column] - a[column]) * along - row[column]))
        if error > EXACT:
            # Leaning to the middle keeps a repeating movement from being split a turn at a time.
            score = error * (1 - fabs(<double>(at - first) / (last - first) - 0.5))
            wrong, worst = wrong + 1, max(worst, error)
            if score > best:
                best, pick = score, at
    return -best, pick, first, last, wrong, worst


def thin(bytes points not None, Py_ssize_t width, Py_ssize_t most):
    """At most `most` rows to keep, and how far the rest lie from the lines between them.

    `points` is rows of `width` doubles, of which the first is the time.
    """
    cdef const double* rows = <const double*><const char*>points
    cdef Py_ssize_t last = len(points) // (width * sizeof(double)) - 1
    cdef list kept = sorted({0, last}), stretches = [judged(rows, width, 0, last)], split
    for _ in range(ROUNDS):
        stretches = sorted([one for one in stretches if one[4]])
        split = stretches[:max(0, most - len(kept))]
        if not split:
            break
        if len(kept) + sum([one[4] for one in stretches]) > most:  # so small errors wait
            split = [one for one in split if one[0] <= split[0][0] / 2]
        del stretches[:len(split)]
        for stretch in split:
            pick, first, last = stretch[1:4]
            kept.append(pick)
            stretches += judged(rows, width, first, pick), judged(rows, width, pick, last)
    return sorted(kept), max([one[5] for one in stretches], default=0.0)
