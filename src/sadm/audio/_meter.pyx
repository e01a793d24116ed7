# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The loops of BS.1770: the power of K-weighted samples, and the peak between samples."""

from libc.float cimport FLT_MAX
from libc.math cimport fabs, fabsf
from libc.string cimport memcmp

cdef enum:
    # The samples that are interpolated at once: few enough to stay in the first cache.
    _RUN = 512


cdef inline float _finite(float sample) noexcept nogil:
    return sample if fabsf(sample) <= FLT_MAX else 0


cdef inline bint _is_silent(const float* samples, Py_ssize_t count) noexcept nogil:
    return samples[0] == 0 and not memcmp(samples, samples + 1, (count - 1) * sizeof(float))


cdef double _energy(
    const float* samples, Py_ssize_t count, const double* k, double* state
) noexcept nogil:
    """The sum of squares after the shelf and the high-pass, whose zeros are fixed."""
    cdef double a = state[0], b = state[1], c = state[2], d = state[3], total = 0, x, y, z
    cdef Py_ssize_t at
    if a == b == c == d == 0 and _is_silent(samples, count):
        return 0
    for at in range(count):
        x = _finite(samples[at])
        y = k[0] * x + a
        a = k[1] * x + b - k[3] * y
        b = k[2] * x - k[4] * y
        z = y + c
        c = d - 2 * y - k[5] * z
        d = y - k[6] * z
        total += z * z
    state[0], state[1], state[2], state[3] = a, b, c, d
    for at in range(4):  # in silence it would decay into slow denormal numbers
        if fabs(state[at]) < 1e-30:
            state[at] = 0
    return total


def weigh(
    const float[:, ::1] samples not None, const double[::1] weights not None,
    const double[::1] coefficients not None, double[:, ::1] state not None,
    const long long[::1] ends not None, double[::1] energies not None,
):
    """Add to each of `energies` that of the samples up to its end, from the end before."""
    cdef Py_ssize_t channels = samples.shape[0], channel, part, start, end
    if (
        weights.shape[0] != channels or state.shape[0] != channels or state.shape[1] != 4
        or coefficients.shape[0] != 7 or energies.shape[0] != ends.shape[0]
    ):
        raise ValueError("the arrays do not fit each other")
    with nogil:
        for channel in range(channels):
            start = 0
            for part in range(ends.shape[0]):
                end = min(ends[part], samples.shape[1])
                if end > start and weights[channel]:
                    energies[part] += weights[channel] * _energy(
                        &samples[channel, start], end - start, &coefficients[0], &state[channel, 0]
                    )
                    start = end


cdef void _raise_peaks(
    const float* samples, Py_ssize_t count, const float* taps, Py_ssize_t length, float* peaks
) noexcept nogil:
    # The samples are the inner loop, which compilers then turn into vector code.
    cdef float sums[_RUN]
    cdef float a, b, c, d, size
    cdef const float* x
    cdef Py_ssize_t at, four
    for at in range(count):
        sums[at] = 0
    for four in range(length // 4):
        x = samples + 4 * four
        a, b, c, d = taps[4 * four], taps[4 * four + 1], taps[4 * four + 2], taps[4 * four + 3]
        for at in range(count):
            sums[at] += a * x[at] + b * x[at + 1] + c * x[at + 2] + d * x[at + 3]
    for at in range(count):
        size = fabsf(_finite(sums[at]))
        peaks[at] = size if size > peaks[at] else peaks[at]


def peak(const float[:, ::1] samples not None, const float[:, ::1] phases not None):
    """The greatest size of a sample, or of a filter's output where it lies wholly over samples."""
    cdef Py_ssize_t length = phases.shape[1], total = samples.shape[1]
    cdef Py_ssize_t channel, run, phase, at, count, whole
    cdef const float* x
    cdef float peaks[_RUN]
    cdef float size
    if length < 4 or length % 4:
        raise ValueError("a filter's length must be a multiple of four")
    with nogil:
        for at in range(_RUN):
            peaks[at] = 0
        for channel in range(samples.shape[0]):
            for run in range((total + _RUN - 1) // _RUN):
                x, count = &samples[channel, run * _RUN], total - run * _RUN
                if _is_silent(x, min(count, _RUN + length - 1)):
                    continue
                for at in range(min(count, <Py_ssize_t>_RUN)):
                    size = fabsf(_finite(x[at]))
                    peaks[at] = size if size > peaks[at] else peaks[at]
                whole = min(count - length + 1, <Py_ssize_t>_RUN)
                for phase in range(phases.shape[0] if whole > 0 else 0):
                    _raise_peaks(x, whole, &phases[phase, 0], length, peaks)
        size = 0
        for at in range(_RUN):
            size = max(size, peaks[at])
    return size
