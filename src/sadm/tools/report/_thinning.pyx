# cython: language_level=3, cdivision=True
"""Fewer points for a path: each round splits stretches at their worst (Douglas and Peucker)."""

from libc.math cimport fabs
from libc.stdlib cimport qsort
from libc.string cimport memmove

#: Leaving out a point that is this near its line changes nothing that the page can show.
cdef double EXACT = 0.001
cdef int ROUNDS = 48


# Between two kept points: how many lie off the line and how far, and where it is best split.
cdef struct Stretch:
    Py_ssize_t first, last, wrong, pick
    double error, score


cdef int worst_first(const void* one, const void* other) noexcept nogil:
    cdef const Stretch* a = <const Stretch*>one
    cdef const Stretch* b = <const Stretch*>other
    if a.score != b.score:
        return -1 if a.score > b.score else 1
    return (a.pick > b.pick) - (a.pick < b.pick)


cdef bint judge(
    Stretch* found, const double* rows, Py_ssize_t width, Py_ssize_t first, Py_ssize_t last
) noexcept:
    """Whether any point of a stretch is off its line."""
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
    found[0] = Stretch(first, last, wrong, pick, worst, best)
    return wrong > 0


def thin(bytes points not None, Py_ssize_t width, Py_ssize_t most):
    """At most `most` rows to keep, and how far the rest lie from the lines between them.

    `points` is rows of `width` doubles, of which the first is the time.
    """
    cdef const double* rows = <const double*><const char*>points
    cdef Py_ssize_t last = len(points) // (width * sizeof(double)) - 1
    cdef list kept = sorted({0, last})
    # There are fewer stretches than kept points, and in a round each may have two new beside it.
    cdef bytearray room = bytearray(3 * max(2, min(most, last + 1)) * sizeof(Stretch))
    cdef Stretch* stretches = <Stretch*><char*>room
    cdef Stretch old
    cdef Py_ssize_t at, split, wrong, count = judge(stretches, rows, width, 0, last)
    for _ in range(ROUNDS):
        split, wrong = min(count, most - len(kept)), 0
        if split <= 0:
            break
        qsort(stretches, count, sizeof(Stretch), worst_first)
        for at in range(count):
            wrong += stretches[at].wrong
        while len(kept) + wrong > most and stretches[split - 1].score < stretches[0].score / 2:
            split -= 1  # small errors wait
        for at in range(split):
            old = stretches[at]
            kept.append(old.pick)
            count += judge(stretches + count, rows, width, old.first, old.pick)
            count += judge(stretches + count, rows, width, old.pick, old.last)
        count -= split
        memmove(stretches, stretches + split, count * sizeof(Stretch))
    return sorted(kept), max([stretches[at].error for at in range(count)], default=0.0)
